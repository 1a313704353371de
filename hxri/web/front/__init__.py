"""The WSGI layer in front of Flask.

The `Gateway` (gateway.py) sees each request first. It works out the client and the public address
as an `HTTPExchange` (exchange.py), and offers the request to the `QuickPath` (quick_path.py) before
Flask. It then writes the access log and updates the `Metrics` (metrics.py), whose numbers all
workers share through counters.py.
"""
