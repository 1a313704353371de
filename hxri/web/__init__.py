"""Flask: read the request, call the resolver, render."""
