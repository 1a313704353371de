"""Changing zone files that people also edit by hand."""
