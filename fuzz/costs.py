"""Search for the costliest request: python -m fuzz.costs [--seconds S] [--seed N] [--case N]

A real `hxri serve` with one worker is asked twice for each generated case, so that the descriptors
are met both fresh and cached. Its processor time and peak memory are read from Linux's /proc. The
exit status is 1 if a request broke the promised bounds, or got a 500.
"""

import argparse
import itertools
import os
import re
import sys
import tempfile
import time
from collections.abc import Iterable
from contextlib import ExitStack, closing
from dataclasses import dataclass
from http.client import HTTPConnection
from pathlib import Path
from random import Random

from fuzz import shapes
from tests.support.authority import Authority
from tests.support.programs import start_hxri
from tests.support.proxy import write_settings

MOST_SECONDS, MOST_MEGABYTES = 2, 100


@dataclass(frozen=True)
class Cost:
    case: int
    seconds: float
    megabytes: int
    status: int
    summary: str

    @property
    def is_fault(self) -> bool:
        return self.status == 500 or self.seconds > MOST_SECONDS or self.megabytes > MOST_MEGABYTES

    def __str__(self) -> str:
        figures = f"{self.seconds:.2f} s, {self.megabytes} MB, HTTP {self.status}"
        return f"case {self.case}: {figures}: {self.summary}"


class Worker:
    def __init__(self, master: int, port: int) -> None:
        self._port = port
        self._send(shapes.Request("/healthz"))
        child = Path(f"/proc/{master}/task/{master}/children").read_text().split()[0]
        self._proc = Path("/proc", child)

    def megabytes(self, kind: str) -> int:
        found = re.search(rf"{kind}:\s+(\d+)", (self._proc / "status").read_text())
        assert found
        return int(found[1]) // 1024

    def measure(self, request: shapes.Request) -> tuple[float, int, int]:
        (self._proc / "clear_refs").write_text("5")  # resets the peak to the present size
        seconds, megabytes = self._seconds(), self.megabytes("VmRSS")
        status = self._send(request)
        return self._seconds() - seconds, self.megabytes("VmHWM") - megabytes, status

    def _seconds(self) -> float:
        user, system = (self._proc / "stat").read_text().rpartition(")")[2].split()[11:13]
        return (int(user) + int(system)) / os.sysconf("SC_CLK_TCK")

    def _send(self, request: shapes.Request) -> int:
        headers = {"Accept": request.accept, "Content-Type": request.content_type}
        body = request.body.encode() if request.body else None
        with closing(HTTPConnection("127.0.0.1", self._port, timeout=120)) as connection:
            try:
                connection.request("POST" if body else "GET", request.target, body, headers)
            except ConnectionError:
                return 413  # the server stopped reading a body that is too large
            response = connection.getresponse()
            response.read()
            return response.status


def run_case(case: int, seed: int, authority: Authority, worker: Worker) -> Iterable[Cost]:
    random = Random(f"{seed} {case}")
    document = shapes.descriptor(random, f"{authority.url}/{case}/")
    request = shapes.request(random, f"=n{case}", document)
    authority.scripts.clear()
    authority.serve(f"/*n{case}", document)
    authority.serve(f"/{case}/*x", document)
    asked = f"{request.target[:70]} {request.target[-60:]} {(request.body or '')[:50]}"
    sample = f"{document[170:300]!a}"[:130]
    summary = f"{asked!a} for {len(document.encode())} bytes of {sample}"
    for _ in range(2):
        yield Cost(case, *worker.measure(request), summary)


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m fuzz.costs")
    parser.add_argument("--seconds", type=float, default=300)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--case", type=int, action="append", help="repeat only this case")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder, ExitStack() as cleanup:
        authority = cleanup.enter_context(closing(Authority()))
        settings = write_settings(
            Path(folder),
            roots=[{"name": "=", "urls": [authority.url]}],
            server={"workers": 1, "access_log": False},
            proxy={"discovery": False},
            limits={"misses_per_minute": 0},
        )
        server = start_hxri(Path(folder), settings)
        cleanup.callback(server.stop)
        worker, costs = Worker(server.process.pid, server.port), []
        end = time.monotonic() + options.seconds
        for case in options.case or itertools.count():
            if time.monotonic() > end:
                break
            for cost in run_case(case, options.seed, authority, worker):
                costs.append(cost)
                if cost.is_fault:
                    print(f"FAULT in {cost}", flush=True)
        print(f"{len(costs)} requests. The worker ends at {worker.megabytes('VmRSS')} MB.")
    print(f"Slowest: {max(costs, key=lambda cost: cost.seconds)}")
    print(f"Largest: {max(costs, key=lambda cost: cost.megabytes)}")
    sys.exit(any(cost.is_fault for cost in costs))


if __name__ == "__main__":
    main()
