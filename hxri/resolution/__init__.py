"""The walk from a root to an endpoint. No I/O: it is handed something that fetches."""
