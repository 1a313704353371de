"""The walk from a root to a descriptor, with identity, status codes and the trace. No I/O."""
