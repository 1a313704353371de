"""HTTP GETs of URLs that strangers have chosen.

The `HttpClient` (http_client.py) makes one GET. Its connections (connections.py) enforce a deadline
and a size limit, and go only to addresses that the `AddressGuard` (guard.py) permits. yadis.py
finds where a web page says that its XRDS is, and destinations.py checks that a link still works.
Nothing here is cached; hxri.caching does that.
"""
