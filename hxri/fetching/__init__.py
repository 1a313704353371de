"""One guarded HTTP GET, and nothing else."""
