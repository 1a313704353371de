"""What a large zone costs a real server: to load, start, hold, search and edit."""

import os
import random
import statistics
import time
from pathlib import Path

from benchmarks.bench import cost_of, expect, resident_megabytes
from tests.support.programs import HXRI, start_hxri, wait_until, workers_of
from tests.support.proxy import write_settings

SIZES = (2_000, 200_000, 1_000_000)
LINKS, SEARCHES, RESTARTS, EDITS = 1_000, 20, 3, 3
WORDS = {
    "a rare word": "needle",
    "one name among many alike": "name1234",
    "a common word": "example",
    "one common letter": "e",
    "one rare letter": "ж",
    "two absent letters": "zq",
    "an absent word": "haystack",
    "an absent word made of common pieces": "exame",
}


def large_zones(bench):
    columns = [_measure(bench, size) for size in SIZES]
    print(f"| Names | {' | '.join(f'{size:,}' for size in SIZES)} |")
    print(f"{'|---' * (len(SIZES) + 1)}|")
    for label in columns[0]:
        print(f"| {label} | {' | '.join(column[label] for column in columns)} |")


def _measure(bench, size):
    folder = bench.folder / str(size)
    folder.mkdir()
    os.environ["XDG_CACHE_HOME"] = str(folder)
    settings = write_zone(folder, size)
    figures = _first_load(settings)

    starts = []
    for _ in range(RESTARTS):
        server = bench.keep(start_hxri(folder, settings))
        expect(server, "/=needle", "https://example.com/needle")
        starts.append(_seconds_used(server.process.pid) + _seconds_used(_worker_of(server)))
        if len(starts) < RESTARTS:
            server.stop()
    figures["Restart, s"] = f"{statistics.median(starts):.1f}"

    numbers = random.Random(1).choices(range(size - 1), k=LINKS)
    links = [(f"/=name{n}?{turn}", f"/{n}") for turn, n in enumerate(numbers)]
    figures["A link, ms"] = _milliseconds_each(server, links)
    for label, word in WORDS.items():
        shown = "No listed name" if "absent" in label else "=n"
        searches = [(f"/names?q={word}", shown)] * SEARCHES
        figures[f"Search for {label}, ms"] = _milliseconds_each(server, searches)
    pages = [(f"/names?url=https://example.com/{n}", f"=name{n}") for n in numbers[:SEARCHES]]
    figures["The link to a page, ms"] = _milliseconds_each(server, pages)
    delays = [_seconds_until_live(server, folder, edit) for edit in range(1, EDITS + 1)]
    figures["An edit of the small file goes live, s"] = f"{statistics.median(delays):.1f}"
    figures["Worker, MB"] = resident_megabytes(_worker_of(server))
    figures["Master, MB"] = resident_megabytes(server.process.pid)
    server.stop()
    return figures


def write_zone(folder, size):
    """Write a zone of `size` names with a small child zone, and return the settings file.

    The rare word and letter are in the last name, which a plain scan would reach last.
    """
    _write_small_zone(folder, 0)
    with (folder / "zone.toml").open("w", encoding="utf-8") as zone:
        zone.write("version = 1\n[names]\nsmall = { zone = 'small.toml' }\n")
        zone.writelines(f'name{n} = "https://example.com/{n}"\n' for n in range(size - 1))
        zone.write('needle = { url = "https://example.com/needle", aliases = "ж" }\n')
    return write_settings(folder, roots=[{"name": "=", "zone": "zone.toml"}], server={"workers": 1})


def _write_small_zone(folder, edit):
    text = f'version = 1\n[names]\nnews = "https://example.com/edit{edit}"\n'
    (folder / "small.toml").write_text(text)


def _seconds_until_live(server, folder, edit):
    """Edit the small zone, and return the time on the clock until its link follows the edit."""
    _write_small_zone(folder, edit)
    started = time.monotonic()
    wait_until(lambda: server.get("/=small*news").headers["Location"].endswith(f"/edit{edit}"))
    return time.monotonic() - started


def _first_load(settings):
    command = [*HXRI, "resolve", "=needle", "--config", settings]
    seconds, megabytes = cost_of(command, settings.parent)
    (index,) = settings.parent.glob("hxri-resolver/zones/*.sqlite")
    return {
        "First load, s": f"{seconds:.1f}",
        "Memory at its peak, MB": f"{megabytes:.0f}",
        "Index on disk, MB": f"{index.stat().st_size / 1e6:.1f}",
    }


def _milliseconds_each(server, requests):
    """The worker's processor time. The first request is a warm-up."""
    expect(server, *requests[0])
    worker = _worker_of(server)
    before = _seconds_used(worker)
    for path, text in requests[1:]:
        expect(server, path, text)
    return f"{(_seconds_used(worker) - before) / (len(requests) - 1) * 1000:.1f}"


def _worker_of(server):
    (worker,) = workers_of(server)
    return worker


def _seconds_used(process):
    threads = Path(f"/proc/{process}/task").glob("*/schedstat")
    return sum(int(thread.read_text().split()[0]) for thread in threads) / 1e9
