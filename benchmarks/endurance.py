"""Memory under ever new names, and correctness while things fail. Linux only."""

import random
import re
import signal
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import requests

from tests.support.programs import start_redis

SOAK_SECONDS = 120


def memory(bench):
    """One worker meets every name, twice, so that both of its caches fill."""
    hxri = bench.hxri(bench.authority(), server={"workers": 1, "access_log": False})
    hxri.get("/healthz")
    master = hxri.process.pid
    worker = Path(f"/proc/{master}/task/{master}/children").read_text().split()[0]

    def visit(numbers):
        with requests.Session() as session:
            session.trust_env = False
            for number in numbers:
                for _ in range(2):
                    answer = session.get(f"{hxri.url}/=a*b*c{number}", allow_redirects=False)
                    assert answer.status_code == 302

    print("| Names | Resident MB |\n|---|---|")
    with ThreadPoolExecutor(16) as visitors:
        for end in range(0, 250_001, 50_000):
            shares = [range(max(0, end - 50_000) + offset, end, 16) for offset in range(16)]
            list(visitors.map(visit, shares))
            status = Path(f"/proc/{worker}/status").read_text()
            kilobytes = int(re.search(r"VmRSS:\s*(\d+)", status)[1])
            print(f"| {end:,} | {kilobytes * 1024 / 1e6:.0f} |", flush=True)


def soak(bench):
    """The root's first authority dies at 30 s, Redis at 60 s, and the second freezes at 90 s."""
    first, second = bench.authority(max_age=20), bench.authority(max_age=20)
    redis = bench.keep(start_redis(bench.folder))
    cache = {"url": f"redis://127.0.0.1:{redis.port}/0"}
    hxri = bench.hxri(first, second, cache=cache, fetch={"timeout": 2})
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
