"""Fetching the URLs that names lead to, to see that they still work."""
