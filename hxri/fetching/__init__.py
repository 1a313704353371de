"""The only network code: a guarded transport, two levels of cache, one fetch for many callers."""
