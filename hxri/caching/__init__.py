"""Fetching as seldom as possible: freshness, the caches, one fetch for many callers, back-off."""
