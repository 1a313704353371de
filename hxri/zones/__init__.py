"""The names that this server publishes."""
