"""The servers that are measured, and wrk to measure them with."""

import os
import re
import statistics
import subprocess
import sys
import tempfile
import time
from itertools import count
from pathlib import Path

import tomli_w

from hxri.selection.criteria import BROWSER_ACCEPT
from tests.support.documents import canonical, delegation, endpoint, xrds
from tests.support.nginx import start_nginx
from tests.support.programs import Program, free_port, http, need, start_hxri
from tests.support.proxy import write_settings

ROUNDS, SECONDS, CONNECTIONS = 5, 2, 32
_DRAINING_SECONDS = 0.25  # for the requests that wrk leaves behind, which would slow the next case
_runs = count()

# A process starts with its parent's peak memory, so the parent of a measured one must be small.
_MEASURING_PARENT = """
import resource, subprocess, sys
subprocess.run(sys.argv[1:], stdout=subprocess.DEVNULL, check=True)
used = resource.getrusage(resource.RUSAGE_CHILDREN)
print(used.ru_utime + used.ru_stime, used.ru_maxrss * 1024 / 1e6)
"""


class Bench:
    """Starts servers in `folder`, with one worker unless told otherwise, until `cleanup` ends."""

    def __init__(self, folder, cleanup):
        self.folder = folder
        self._cleanup = cleanup

    def keep(self, program):
        self._cleanup.callback(program.stop)
        return program

    def authority(self, max_age=3600):
        """nginx as three levels of authority. Any =A*B*C resolves to https://example.com/C."""
        port = free_port()
        url = f"http://127.0.0.1:{port}"
        levels = {
            1: xrds(canonical("=!1"), delegation(f"{url}/2/NAME/")),
            2: xrds(canonical("=!1!2"), delegation(f"{url}/3/NAME/")),
            3: xrds(canonical("=!1!2!3"), endpoint("https://example.com/NAME", append="local")),
        }
        locations = "".join(
            rf"location ~ ^/{level}/.*\*(.+)$ {{ return 200 '{body}'; }}"
            for level, document in levels.items()
            for body in [document.replace("$", "${dollar}").replace("NAME", "$1")]
        )
        block = f"""geo $dollar {{ default "$"; }}
            server {{
                listen 127.0.0.1:{port}; keepalive_requests 1000000;
                types {{}} default_type application/xrds+xml;
                add_header Cache-Control max-age={max_age};
                {locations}
            }}"""
        return self.keep(start_nginx(self.folder, block, port))

    def settings(self, *authorities, workers=1, **tables):
        """The shipped settings, but for the workers and a rate limit that is never reached."""
        roots = [{"name": "=", "urls": [f"{authority.url}/1/" for authority in authorities]}]
        return write_settings(
            Path(tempfile.mkdtemp(dir=self.folder)),
            roots=roots,
            server={"workers": workers},
            limits={"misses_per_minute": 10**9},
            **tables,
        )

    def hxri(self, *authorities, **options):
        return self.keep(start_hxri(self.folder, self.settings(*authorities, **options)))

    def hxri_with_zone(self, zone):
        folder = Path(tempfile.mkdtemp(dir=self.folder))
        (folder / "zone.toml").write_text(tomli_w.dumps({"version": 1} | zone))
        roots = [{"name": "=", "zone": "zone.toml"}]
        settings = write_settings(folder, roots=roots, server={"workers": 1})
        return self.keep(start_hxri(self.folder, settings))

    def baseline(self, kind, *arguments, workers=1):
        """Start the application that baselines.py's function `kind` makes of `arguments`."""
        port = free_port()
        application = f"benchmarks.baselines:{kind}({', '.join(map(repr, arguments))})"
        options = f"--workers {workers} --threads 16 --no-control-socket --bind 127.0.0.1:{port}"
        command = (sys.executable, "-m", "gunicorn", *options.split(), application)
        environment = {"PYTHONPATH": str(Path(__file__).parents[1])}
        return self.keep(Program(command, port, self.folder, environment))

    def wrk(self, server, path, accept=BROWSER_ACCEPT, names=None, seconds=SECONDS):
        """Requests a second. In `path`, NEW never repeats, and ANY cycles through `names`."""
        filled = f'("{path}"):gsub("NEW", "r{next(_runs)}n" .. n):gsub("ANY", n % {names or 1})'
        lines = ["local n = 0", f'wrk.headers["Accept"] = "{accept}"']
        if "NEW" in path or "ANY" in path:
            lines.append(f"request = function() n = n + 1; return wrk.format(nil, ({filled})) end")
        script = self.folder / "requests.lua"
        script.write_text("\n".join(lines))
        command = [need("wrk"), "-t1", f"-c{CONNECTIONS}", f"-d{seconds}s", "-s", script]
        report = subprocess.check_output([*command, server.url + path], text=True)
        assert "Non-2xx" not in report, report
        time.sleep(_DRAINING_SECONDS)
        return float(re.search(r"Requests/sec:\s*(\S+)", report)[1])


def expect(server, path, text, accept=BROWSER_ACCEPT):
    """A wrong answer is quick to give, so each case is checked before it is timed."""
    answer = http("GET", server.url + path, headers={"Accept": accept})
    assert text in answer.headers.get("Location", answer.text), answer.text


def compare(cases):
    """Print a table of each case's rate, and of its ratio to the first case's."""
    rates = take_turns(list(cases.values()))
    yardsticks = rates[0]
    print("| Case | A second | Ratio | Its range |\n|---|---|---|---|")
    for label, found in zip(cases, rates, strict=True):
        cells = ratio_cells(found, yardsticks)
        if found is yardsticks:
            cells = f"1 | {min(found):,.0f} to {max(found):,.0f} a second"
        print(f"| {label} | {statistics.median(found):,.0f} | {cells} |")


def take_turns(measures):
    """Call each of `measures` in turn, round after round, and return the results of each."""
    rounds = [[measure() for measure in measures] for _ in range(ROUNDS)]
    return list(zip(*rounds, strict=True))


def ratio_cells(rates, yardsticks):
    """Return two table cells: the median and the range of the ratios, taken round by round."""
    ratios = [rate / yardstick for rate, yardstick in zip(rates, yardsticks, strict=True)]
    return f"{statistics.median(ratios):.2f} | {min(ratios):.2f} to {max(ratios):.2f}"


def cost_of(command, folder, **environment):
    """Return the processor seconds and the peak megabytes of a command and what it starts."""
    measured = [sys.executable, "-c", _MEASURING_PARENT, *command]
    report = subprocess.check_output(measured, cwd=folder, env=os.environ | environment)
    return tuple(map(float, report.split()))


def resident_megabytes(process):
    status = Path(f"/proc/{process}/status").read_text()
    kibibytes = int(re.search(r"VmRSS:\s+(\d+)", status)[1])
    return f"{kibibytes * 1024 / 1e6:.0f}"
