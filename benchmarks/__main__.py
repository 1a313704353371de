import argparse
import os
import platform
import tempfile
import time
from contextlib import ExitStack
from pathlib import Path

from benchmarks import endurance, in_process, large_zones, releases, throughput
from benchmarks.bench import Bench

PARTS = {
    "cached": throughput.cached,
    "uncached": throughput.uncached,
    "workers": throughput.second_worker,
    "nginx": throughput.behind_nginx,
    "memory": endurance.memory,
    "soak": endurance.soak,
    "parsing": in_process.parsing,
    "release": releases.beside_a_release,
    "zones": large_zones.large_zones,
}

parser = argparse.ArgumentParser(prog="python -m benchmarks")
parser.add_argument("parts", nargs="*", help=f"any of {', '.join(PARTS)}; all by default")
chosen = parser.parse_args().parts or list(PARTS)
if unknown := set(chosen) - set(PARTS):
    parser.error(f"unknown parts: {', '.join(unknown)}")

print(f"Python {platform.python_version()}, {os.cpu_count()} cores, {platform.machine()}")
started = time.monotonic()
for part in chosen:
    print(f"\n## {part}\n", flush=True)
    with tempfile.TemporaryDirectory() as folder, ExitStack() as cleanup:
        PARTS[part](Bench(Path(folder), cleanup))
print(f"\nIt took {(time.monotonic() - started) / 60:.1f} minutes.")
