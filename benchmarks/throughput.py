"""Requests a second, each beside its yardstick."""

from functools import partial
from statistics import median

from benchmarks.bench import compare, expect, ratio_cells, take_turns
from tests.support.nginx import start_nginx, start_shipped_cache
from tests.support.programs import free_port

NAME, TARGET = "/=a*b*c", "https://example.com/c"
TRACE_PAGE = "/inspect?xri==a*b*c"
JSON, XRDS, TURTLE = "application/json", "application/xrds+xml", "text/turtle"


def cached(bench):
    bare, hxri = bench.baseline("bare"), bench.hxri(bench.authority())
    names = {f"n{number}": f"https://example.com/{number}" for number in range(1000)}
    paths = {f"p{number}_{{rest}}": f"{TARGET}?{number}={{rest}}" for number in range(5000)}
    by_type = {"text/html": TARGET + "/{v}#{term}", TURTLE: TARGET + "/{v}/{term}.ttl"}
    paths["{v:version}/{term}"] = {"url": by_type, "status": 303}
    zone = bench.hxri_with_zone({"append": "local", "names": names | {"atlas": {"paths": paths}}})
    for accept in ("*/*", JSON, XRDS, "text/html"):
        expect(hxri, f"{NAME}/a?b", TARGET, accept)
    expect(hxri, TRACE_PAGE, TARGET)
    expect(zone, "/=n7/a", "https://example.com/7/a")
    expect(zone, "/=atlas/p7_a", f"{TARGET}?7=a")
    expect(zone, "/=atlas/1.2/a", f"{TARGET}/1.2/a.ttl", TURTLE)
    many_names = partial(bench.wrk, zone, "/=nANY/NEW", names=len(names))
    many_names(seconds=3)  # until the worker has met every name
    compare(
        {
            "Bare Flask 302": partial(bench.wrk, bare, NAME),
            "A new query each time": partial(bench.wrk, hxri, f"{NAME}?fbclid=NEW"),
            "A new path each time": partial(bench.wrk, hxri, f"{NAME}/NEW"),
            "1,000 zone names with new paths": many_names,
            "A name with 5,000 `paths`": partial(bench.wrk, zone, "/=atlas/pANY_NEW", names=5000),
            "Beside those, a pattern and a media type, with 303": partial(
                bench.wrk, zone, "/=atlas/1.2/NEW", TURTLE
            ),
            "A repeated link": partial(bench.wrk, hxri, NAME),
            "JSON": partial(bench.wrk, hxri, NAME, JSON),
            "XRDS": partial(bench.wrk, hxri, NAME, XRDS),
            "The trace page": partial(bench.wrk, hxri, TRACE_PAGE),
            "A bare WSGI function": partial(bench.wrk, bench.baseline("bare_wsgi"), NAME),
        }
    )


def uncached(bench):
    """All three sub-segments are new each time, and are written to the SQLite cache."""
    authority = bench.authority()
    plain, hxri = bench.baseline("fetching", authority.url), bench.hxri(authority)
    expect(hxri, NAME, TARGET)
    compare(
        {
            "A Flask view that makes three GETs": partial(bench.wrk, plain, "/NEW"),
            "Every name new": partial(bench.wrk, hxri, "/=NEW*NEW*NEW"),
        }
    )


def second_worker(bench):
    """How each rate grows with a second worker. Each case is compared with itself on one."""
    authority = bench.authority()
    bare = [bench.baseline("bare", workers=workers) for workers in (1, 2)]
    proxies = [bench.hxri(authority, workers=workers) for workers in (1, 2)]
    for server in (*bare, *proxies):
        expect(server, NAME, TARGET)
    cases = {
        "Bare Flask 302": (bare, NAME),
        "A new query each time": (proxies, f"{NAME}?fbclid=NEW"),
        "Every name new": (proxies, "/=NEW*NEW*NEW"),
    }
    print("| Case | One worker | Two | Ratio | Its range |\n|---|---|---|---|---|")
    for label, (servers, path) in cases.items():
        one, two = take_turns([partial(bench.wrk, server, path) for server in servers])
        print(f"| {label} | {median(one):,.0f} | {median(two):,.0f} | {ratio_cells(two, one)} |")


def behind_nginx(bench):
    port = free_port()
    block = f"server {{ listen 127.0.0.1:{port}; return 302 {TARGET}; }}"
    fixed = bench.keep(start_nginx(bench.folder, block, port))
    cache = bench.keep(start_shipped_cache(bench.folder, bench.hxri(bench.authority()).port))
    expect(cache, NAME, TARGET)
    compare(
        {
            "nginx, a fixed 302": partial(bench.wrk, fixed, NAME),
            "Behind the shipped nginx cache": partial(bench.wrk, cache, NAME),
        }
    )
