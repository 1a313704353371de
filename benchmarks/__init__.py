"""Speed and endurance, on loopback: `python -m benchmarks`. docs/performance.md has the method."""
