"""The servers that are measured, and wrk to measure them with."""

import re
import statistics
import subprocess
import sys
import tempfile
from itertools import count
from pathlib import Path

import tomli_w

from hxri.selection.criteria import BROWSER_ACCEPT
from tests.support.documents import canonical, delegation, endpoint, xrds
from tests.support.nginx import start_nginx
from tests.support.programs import Program, free_port, http, need, start_hxri
from tests.support.proxy import write_settings

ROUNDS, SECONDS, CONNECTIONS = 7, 2, 32
_runs = count()


class Bench:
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

    def settings(self, *authorities, **tables):
        """The shipped settings, but for a rate limit that is counted and never reached."""
        roots = [{"name": "=", "urls": [f"{authority.url}/1/" for authority in authorities]}]
        folder = Path(tempfile.mkdtemp(dir=self.folder))
        return write_settings(folder, roots=roots, limits={"misses_per_minute": 10**9}, **tables)

    def hxri(self, *authorities, **tables):
        return self.keep(start_hxri(self.folder, self.settings(*authorities, **tables)))

    def hxri_with_zone(self, zone):
        folder = Path(tempfile.mkdtemp(dir=self.folder))
        (folder / "zone.toml").write_text(tomli_w.dumps({"version": 1} | zone))
        settings = write_settings(folder, roots=[{"name": "=", "zone": "zone.toml"}])
        return self.keep(start_hxri(self.folder, settings))

    def baseline(self, kind, *arguments):
        port = free_port()
        application = f"benchmarks.baselines:{kind}({', '.join(map(repr, arguments))})"
        options = (
            "--workers",
            2,
            "--threads",
            16,
            "--no-control-socket",
            "--bind",
            f"127.0.0.1:{port}",
        )
        command = (sys.executable, "-m", "gunicorn", *options, application)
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
        return float(re.search(r"Requests/sec:\s*(\S+)", report)[1])


def expect(server, path, text, accept=BROWSER_ACCEPT):
    """A wrong answer is quick to give, so each case is checked before it is timed."""
    answer = http("GET", server.url + path, headers={"Accept": accept})
    assert text in answer.headers.get("Location", answer.text), answer.text


def compare(cases, rounds=ROUNDS):
    """Run the cases in turn, round after round. Ratios are to the first case in the same round."""
    rates = {label: [] for label in cases}
    for _ in range(rounds):
        for label, measure in cases.items():
            rates[label].append(measure())
    yardsticks = next(iter(rates.values()))
    print("| Case | A second | Ratio | Its range |\n|---|---|---|---|")
    for label, found in rates.items():
        rate = statistics.median(found)
        ratios = [own / yardstick for own, yardstick in zip(found, yardsticks, strict=True)]
        ratio, spread = statistics.median(ratios), f"{min(ratios):.2f} to {max(ratios):.2f}"
        if found is yardsticks:
            spread = f"{min(found):,.0f} to {max(found):,.0f} a second"
        print(f"| {label} | {rate:,.0f} | {ratio:.2f} | {spread} |", flush=True)
    print()


def resident_megabytes(process):
    status = Path(f"/proc/{process}/status").read_text()
    kibibytes = int(re.search(r"VmRSS:\s+(\d+)", status)[1])
    return f"{kibibytes * 1024 / 1e6:.0f}"
