"""Requests a second, each beside its yardstick."""

from functools import partial

from benchmarks.bench import compare, expect
from tests.support.nginx import start_nginx, start_shipped_cache
from tests.support.programs import free_port

NAME, TARGET = "/=a*b*c", "https://example.com/c"
JSON, XRDS = "application/json", "application/xrds+xml"


def cached(bench):
    bare, hxri = bench.baseline("bare"), bench.hxri(bench.authority())
    names = {f"n{number}": f"https://example.com/{number}" for number in range(1000)}
    paths = {f"p{number}_{{rest}}": f"{TARGET}?{number}={{rest}}" for number in range(5000)}
    zone = bench.hxri_with_zone({"append": "local", "names": names | {"atlas": {"paths": paths}}})
    for accept in ("*/*", JSON, XRDS, "text/html"):
        expect(hxri, f"{NAME}/a?b", TARGET, accept)
    expect(zone, "/=n7/a", "https://example.com/7/a")
    expect(zone, "/=atlas/p7_a", f"{TARGET}?7=a")
    many_names = partial(bench.wrk, zone, "/=nANY/NEW", names=len(names))
    many_names(seconds=5)  # until both workers have met every name
    compare(
        {
            "Bare Flask 302": partial(bench.wrk, bare, NAME),
            "A new query each time": partial(bench.wrk, hxri, f"{NAME}?fbclid=NEW"),
            "A new path each time": partial(bench.wrk, hxri, f"{NAME}/NEW"),
            "1,000 zone names with new paths": many_names,
            "A name with 5,000 `paths`": partial(bench.wrk, zone, "/=atlas/pANY_NEW", names=5000),
            "A repeated link": partial(bench.wrk, hxri, NAME),
            "JSON": partial(bench.wrk, hxri, NAME, JSON),
            "XRDS": partial(bench.wrk, hxri, NAME, XRDS),
            "The trace page": partial(bench.wrk, hxri, f"/inspect?xri={NAME[1:]}"),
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
            "Flask view with three requests.get": partial(bench.wrk, plain, "/NEW"),
            "Uncached redirect": partial(bench.wrk, hxri, "/=NEW*NEW*NEW"),
        },
        rounds=15,  # this yardstick is the noisiest
    )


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
