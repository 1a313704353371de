"""The WSGI layer in front of Flask: the exchange, the quick path, the access log and metrics."""
