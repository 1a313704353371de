import gzip
import json
from pathlib import Path

import pytest

from hxri.admin import usage as counting

ZONE = """version = 1
[names]
home = "/"
idle = "/"
kim = { number = "!1", aliases = "kimberly", names = { cv = "/", "zoë" = "/" } }
away = { delegate = "http://127.0.0.1:9/" }
gone = { retired = "Closed." }
"""


def line(target, status=302):
    return json.dumps({"method": "GET", "target": target, "status": status}) + "\n"


@pytest.fixture
def usage(hxri):
    Path("hxri.toml").write_text('roots = [{ name = "=", zone = "zone.toml" }]')
    Path("zone.toml").write_text(ZONE, encoding="utf-8")

    def run(log, *options):
        Path("log").write_bytes(log if isinstance(log, bytes) else log.encode())
        return hxri("usage", "--config", "hxri.toml", "log", *options)

    return run


def report(usage, log):
    return json.loads(usage(log, "--json").stdout)


def test_every_way_to_ask_counts_for_the_name(usage):
    home = ["/=home", "/=HOME/a/b?c", "/xri://=home", "/%3Dhome", "/authority/=/*home"]
    others = ["/=kimberly*cv", "/=!1*CV", "/=away*x", "/healthz", "/@firm", "/=", "/=a%20(", "/*"]
    log = "".join(map(line, home + others)) + line("/=HMOE/x", 404) + line("/=!1*no", 404)
    found = report(usage, log)
    assert found["used"] == {"=home": 5, "=kim*cv": 2, "=away": 1}
    assert found["missing"] == {"=hmoe": 1, "=kim*no": 1}
    assert found["unused"] == ["=idle", "=kim*zoë"]


def test_other_formats_and_broken_lines(usage):
    start = '127.0.0.1 - - [01/Jan/2030:00:00:00 +0000] "GET'
    lines = [
        f"Jan 01 00:00:00 host hxri[7]: {line('/=home')}",
        json.dumps({"log": line("/=home")}),
        f'{start} /=home HTTP/1.1" 302 0',
        f'{start} /=kim*zo\\xC3\\xAB HTTP/2.0" 302 0 "-" "agent"',
        *('{"target": 1}', '{"a":' * 9999, "x" * 300_000 + line("/=idle"), line("/=idle")[:30]),
    ]
    found = report(usage, "\n".join(map(str.strip, lines)).encode() + b"\n\xff\x00")
    assert found["used"] == {"=home": 3, "=kim*zoë": 1}
    assert (found["requests"], found["skipped_lines"]) == (4, 5)


def test_a_blank_line_is_skipped_and_is_in_no_format(usage):
    assert report(usage, line("/=home") + "\n")["skipped_lines"] == 1
    assert [usage(log).exit_code for log in ("\n", "words\n\n")] == [0, 2]


def test_gzip_on_standard_input(usage, hxri):
    packed = gzip.compress(line("/=home").encode())
    done = hxri("usage", "--config", "hxri.toml", "--json", "-", stdin=packed * 2)
    assert json.loads(done.stdout)["used"] == {"=home": 2}


def test_a_gzip_that_is_cut_short_counts_up_to_there(usage):
    done = usage(gzip.compress(line("/=home").encode() * 1000)[:-4], "--json")
    assert "cut short" in done.stderr
    assert json.loads(done.stdout)["used"]["=home"] > 0


def test_strangers_cannot_fill_the_memory(usage, monkeypatch):
    monkeypatch.setattr(counting, "MOST_MISSING_NAMES", 20)
    found = report(usage, "".join(line(f"/=n{n}", 404) + line("/=hmoe", 404) for n in range(200)))
    assert len(found["missing"]) <= 20
    assert found["missing"]["=hmoe"] == 200
    assert "left out" in found["notes"][1]


def test_the_report_is_plain_text_and_mentions_caches(usage):
    targets = ["/=a%1B%5B2J", "/=b\x1b[2J", "/=c%E2%80%AE", "/=d\ud800"]
    shown = usage(line("/=home") + "".join(line(each, 404) for each in targets)).stdout
    assert "Used: 1\n  1  =home\n" in shown
    assert "cache in front" in shown
    assert shown.replace("\n", "").isprintable()


def test_a_log_that_is_not_there(usage):
    done = usage("", "absent.log")
    assert done.exit_code == 2
    assert "absent.log: cannot be read" in done.stderr


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_a_name_that_is_reached_through_refs_is_not_unused(hxri, tmp_path, encoding):
    (tmp_path / "refs.toml").write_text('roots = [{ name = "=", zone = "renamed.toml" }]')
    (tmp_path / "renamed.toml").write_text(
        """version = 1
        [names]
        oldest.ref = "=old"
        old.ref = "=new"
        new.names = { a = "/a", b = "/b" }
        loop.ref = "=loop"
        """
    )
    lines = (json.dumps({"target": target, "status": 302}) for target in ("/=oldest*a", "/=loop"))
    (tmp_path / "saved.log").write_text("\n".join(lines), encoding=encoding, newline="\r\n")
    report = json.loads(hxri("usage", "saved.log", "--json", "--config", "refs.toml").stdout)
    assert report["used"] == {"=oldest": 1, "=loop": 1}
    assert report["unused"] == ["=new*b"]


def test_only_get_counts_and_a_target_may_be_in_absolute_form(usage):
    requests = ("GET http://xri.example.org/=home", "HEAD /=idle", "POST /=idle")
    lines = [f'::1 - - [01/Jan/2030:00:00:00 +0000] "{each} HTTP/1.1" 302 0\n' for each in requests]
    lines += [line("HTTPS://xri.example.org:8443/=home"), line("/=idle").replace("GET", "HEAD")]
    assert report(usage, "".join(lines))["used"] == {"=home": 2}


def test_a_log_that_cannot_be_read_calls_no_name_unused(usage):
    done = usage("2030-01-01 10:00:00 W3SVC1 GET /=home - 302\n")
    assert (done.exit_code, done.stdout) == (2, "")
    assert "Is it an access log" in done.stderr


@pytest.mark.parametrize(
    "log",
    [
        "",
        '::1 - - [01/Jan/2030:10:00:00 +0000] "-" 400 0 "-" "-"\n',
        "Serving on http://127.0.0.1:8000/\n",
        '{"time": "1", "level": "info"}\n',
    ],
)
def test_a_quiet_log_is_no_error(usage, log):
    assert report(usage, log)["used"] == {}


def test_robots_can_be_left_out(usage):
    log = line("/=home")
    for agent in ("Mozilla/5.0 (X11; rv:128.0) Firefox/128.0", "Slackbot-LinkExpanding 1.0"):
        log += json.dumps({"target": "/=home", "status": 302, "agent": agent}) + "\n"
        log += f'::1 - - [01/Jan/2030:10:00:00 +0000] "GET /=home HTTP/1.1" 302 0 "-" "{agent}"\n'
    counted = json.loads(usage(log, "--json", "--no-robots").stdout)
    assert (report(usage, log)["used"], counted["used"]) == ({"=home": 5}, {"=home": 3})
