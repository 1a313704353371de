"""Reports on the names in the zones: exports, their destinations, and how they are used."""
