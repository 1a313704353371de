"""Requests a second, each beside its yardstick."""

import time
from functools import partial
from itertools import count

import requests

from benchmarks.baselines import three_gets
from benchmarks.bench import SECONDS, compare, expect
from hxri import Resolver
from tests.support.nginx import start_nginx, start_shipped_cache
from tests.support.programs import free_port

NAME, TARGET = "/=a*b*c", "https://example.com/c"
JSON, XRDS = "application/json", "application/xrds+xml"


def cached(bench):
    bare, curies = bench.baseline("bare"), bench.baseline("curies")
    hxri = bench.hxri(bench.authority())
    expect(curies, "/a:c", TARGET)
    for accept in ("*/*", JSON, XRDS):
        expect(hxri, NAME, TARGET, accept)
    many = partial(bench.wrk, hxri, f"{NAME}N", names=10_000)
    many(seconds=90)  # until both workers have met every name
    compare(
        {
            "Bare Flask 302": partial(bench.wrk, bare, NAME),
            "curies resolver": partial(bench.wrk, curies, "/a:c"),
            "Redirect, one name": partial(bench.wrk, hxri, NAME),
            "Redirect, 10,000 names": many,
            "JSON": partial(bench.wrk, hxri, NAME, JSON),
            "XRDS": partial(bench.wrk, hxri, NAME, XRDS),
            "Redirect, URL never seen before": partial(bench.wrk, hxri, f"{NAME}?N"),
        }
    )


def uncached(bench):
    """All three sub-segments are new each time, and are written to the SQLite cache."""
    authority = bench.authority()
    plain, hxri = bench.baseline("fetching", authority.url), bench.hxri(authority)
    expect(hxri, NAME, TARGET)
    compare(
        {
            "Flask view with three requests.get": partial(bench.wrk, plain, "/N"),
            "Uncached redirect": partial(bench.wrk, hxri, "/=N*N*N"),
        }
    )

    numbers = count()

    def rate(work):
        done, started = 0, time.perf_counter()
        while (elapsed := time.perf_counter() - started) < SECONDS:
            work(next(numbers))
            done += 1
        return done / elapsed

    with requests.Session() as session, Resolver(bench.settings(authority)) as resolver:

        def resolve(n):
            assert resolver.resolve(f"={n}*{n}*{n}").ok

        gets = partial(three_gets, session, authority.url)
        compare(
            {
                "Three requests.get, one thread": partial(rate, gets),
                "Uncached resolution, one thread": partial(rate, resolve),
            }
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
