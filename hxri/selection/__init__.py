"""Choosing a service from a descriptor, and building its URL. Nothing here does I/O.

`services.select_services` is the entry point. It takes a request's `criteria`, applies `xrds_rules`
to an XRDS or `link_rules` to the other formats, and orders the matches by priority, keeping a
reason for each service. `urls` then builds the URL that the name leads to.
"""
