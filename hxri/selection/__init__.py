"""Choosing where a link leads, and building its URL. Nothing here does I/O.

`destinations.choose` is the entry point. For a name that this server publishes it applies the
`rules`, whose keys and URLs are `patterns`. `services` takes a request's `criteria`, applies
`xrds_rules` to an XRDS or `link_rules` to the other formats, and orders the matches by priority,
keeping a reason for each service. `urls` then builds the URL that the name leads to.
"""
