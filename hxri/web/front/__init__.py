"""The WSGI layer in front of Flask: the visit, the quick path, the access log and metrics."""
