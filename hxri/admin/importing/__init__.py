"""Turning spreadsheets and saved descriptors into a zone file."""
