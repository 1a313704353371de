"""This checkout beside an earlier release, whose source is in the folder HXRI_EARLIER names."""

import os
import subprocess
import tempfile
from functools import partial
from pathlib import Path
from statistics import median

from benchmarks.bench import expect, ratio_cells, take_turns
from benchmarks.large_zones import write_zone
from benchmarks.throughput import JSON, NAME, TARGET, TRACE_PAGE
from tests.support.programs import HXRI, Program, free_port

NAMES = 50_000


def beside_a_release(bench):
    if not (earlier := os.environ.get("HXRI_EARLIER")):
        print("Skipped, since HXRI_EARLIER is not set.")
        return
    sources, authority = (earlier, str(Path(__file__).parents[1])), bench.authority()
    servers = []
    for source in sources:
        port = free_port()
        command = (*HXRI, "serve", "--port", port, "--config", bench.settings(authority))
        servers.append(bench.keep(Program(command, port, bench.folder, {"PYTHONPATH": source})))
        for path in (NAME, TRACE_PAGE):
            expect(servers[-1], path, TARGET)

    print("| Case | Earlier | Now | Gain | Its range |\n|---|---|---|---|---|")
    for label, request in {
        "Links with a new path, a second": (f"{NAME}/NEW",),
        "JSON with a new path, a second": (f"{NAME}/NEW", JSON),
        "Trace pages, a second": (TRACE_PAGE,),
        "New names, a second": ("/=NEW*NEW*NEW",),
    }.items():
        old, new = take_turns([partial(bench.wrk, server, *request) for server in servers])
        print(f"| {label} | {median(old):,.0f} | {median(new):,.0f} | {ratio_cells(new, old)} |")

    settings = write_zone(bench.folder, NAMES)
    for label, command in {
        f"Loading {NAMES:,} names": (*HXRI, "resolve", "=needle", "--config", settings),
        "`hxri set` among them": (
            *HXRI,
            "set",
            "=name7",
            TARGET,
            "--dry-run",
            "--config",
            settings,
        ),
    }.items():
        runs = take_turns([partial(_cost_of, command, source, bench.folder) for source in sources])
        seconds, megabytes = zip(*(zip(*each, strict=True) for each in runs), strict=True)
        for unit, (old, new) in (("s", seconds), ("MB", megabytes)):
            cells = f"{median(old):,.1f} | {median(new):,.1f} | {ratio_cells(old, new)}"
            print(f"| {label}, {unit} | {cells} |")


def _cost_of(command, source, folder):
    """Return the processor seconds and the peak megabytes of a command, with no index to start."""
    environment = {"PYTHONPATH": source, "XDG_CACHE_HOME": tempfile.mkdtemp(dir=folder)}
    with subprocess.Popen(
        command, cwd=folder, env=os.environ | environment, stdout=subprocess.DEVNULL
    ) as process:
        _, status, usage = os.wait4(process.pid, 0)
    assert status == 0
    return usage.ru_utime + usage.ru_stime, usage.ru_maxrss * 1024 / 1e6
