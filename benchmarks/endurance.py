"""Memory under ever new names, and correctness while things fail. Linux only."""

import random
import signal
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor

import requests

from benchmarks.bench import expect, resident_megabytes
from tests.support.programs import start_redis, workers_of

MEMORY_STEPS, SECONDS_A_STEP = 5, 12
SOAK_SECONDS = 60


def memory(bench):
    """One worker meets nothing but new names. The first few thousand fill its caches."""
    hxri = bench.hxri(bench.authority())
    expect(hxri, "/=a*b*c", "https://example.com/c")
    (worker,) = workers_of(hxri)
    names = 0
    print(f"| Names | Resident MB |\n|---|---|\n| 0 | {resident_megabytes(worker)} |")
    for _ in range(MEMORY_STEPS):
        names += bench.wrk(hxri, "/=a*b*NEW", seconds=SECONDS_A_STEP) * SECONDS_A_STEP
        print(f"| {round(names, -2):,.0f} | {resident_megabytes(worker)} |", flush=True)


def soak(bench):
    """At each quarter something fails: the root's first authority, Redis, then its second."""
    first, second = bench.authority(max_age=10), bench.authority(max_age=10)
    redis = bench.keep(start_redis(bench.folder))
    cache = {"url": f"redis://127.0.0.1:{redis.port}/0"}
    hxri = bench.hxri(first, second, workers=2, cache=cache, fetch={"timeout": 2})
    end = time.monotonic() + SOAK_SECONDS

    def visit(seed):
        seen, draw = Counter(), random.Random(seed)
        with requests.Session() as session:
            session.trust_env = False
            while time.monotonic() < end:
                a, c = draw.randrange(20), draw.randrange(200)
                answer = session.get(f"{hxri.url}/=a{a}*b{a}*c{a}-{c}", allow_redirects=False)
                location = answer.headers.get("Location")
                wrong = location not in (None, f"https://example.com/c{a}-{c}")
                seen["wrong redirect" if wrong else answer.status_code] += 1
        return seen

    with ThreadPoolExecutor(16) as visitors:
        results = visitors.map(visit, range(16))
        for fault in (first.stop, redis.stop, lambda: second.signal(signal.SIGSTOP)):
            time.sleep(SOAK_SECONDS / 4)
            fault()
        seen = sum(results, Counter())
    print("| Answer | Count |\n|---|---|")
    for outcome in dict.fromkeys((*seen, 500, "wrong redirect")):
        print(f"| {outcome} | {seen[outcome]:,} |")
    assert not seen[500] + seen["wrong redirect"]
