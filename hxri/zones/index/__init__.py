"""The zone files compiled into one SQLite file, which all workers read."""
