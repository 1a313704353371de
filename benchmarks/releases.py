"""This checkout beside an earlier release, whose source is in the folder HXRI_EARLIER names."""

import os
import tempfile
from functools import partial
from pathlib import Path
from statistics import median

from benchmarks.bench import cost_of, expect, ratio_cells, take_turns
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
    for label, arguments in {
        f"Loading {NAMES:,} names": ("resolve", "=needle"),
        "`hxri set` among them": ("set", "=name7", TARGET, "--dry-run"),
    }.items():
        command = (*HXRI, *arguments, "--config", settings)
        runs = take_turns(
            [partial(_cost_with_no_index, command, source, bench.folder) for source in sources]
        )
        seconds, megabytes = zip(*(zip(*each, strict=True) for each in runs), strict=True)
        for unit, (old, new) in (("s", seconds), ("MB", megabytes)):
            cells = f"{median(old):,.1f} | {median(new):,.1f} | {ratio_cells(old, new)}"
            print(f"| {label}, {unit} | {cells} |")


def _cost_with_no_index(command, source, folder):
    return cost_of(command, folder, PYTHONPATH=source, XDG_CACHE_HOME=tempfile.mkdtemp(dir=folder))
