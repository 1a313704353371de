import json
import os
import stat
import subprocess

import pytest

from tests.support.documents import OTHER, PAGE, endpoint, tag, xrd1, xrds
from tests.support.programs import HXRI
from tests.support.proxy import write_settings


@pytest.fixture
def config(tmp_path, roots):
    return "--config", write_settings(tmp_path, roots=roots)


def test_a_readable_trace(hxri):
    lines = [line.split() for line in hxri("resolve", "=moved").stdout.splitlines()]
    assert [line[:2] for line in lines] == [
        ["xri://=moved"],
        ["Help", "desk"],
        ["*moved", "zone"],
        ["ref", "xri://@example*support"],
        ["*example", "zone"],
        ["*support", "zone"],
        ["The", "Ref"],
        ["The", "url"],
        ["CanonicalID", "@!2001!1"],
        ["->", "https://example.com/help"],
    ]


@pytest.mark.parametrize(("name", "code"), [("=a", 0), ("=none", 1), ("=a b", 2), ("=down", 3)])
def test_exit_codes(hxri, config, net, name, code):
    net.serve("/people/*a", xrds(endpoint()))
    net.serve("/people/*down", status=500)
    assert hxri("resolve", name, *config).exit_code == code
    assert (json.loads(hxri("resolve", name, "--json", *config).stdout)["target"] is None) is bool(
        code
    )


def test_an_authority_cannot_write_to_the_terminal(hxri, config, net):
    net.serve("/people/*a", json.dumps({"links": [{"href": "\x1b[2J"}]}), content_type="\x1b[2J")
    output = hxri("resolve", "=a", *config).output
    assert "[2J" in output
    assert "\x1b" not in output


def test_many_names_come_as_json_lines_in_order(hxri):
    names = ["=example", "=none", "=café"] * 10
    result = hxri("resolve", stdin="\r\n".join(["# a comment", "", *names]).encode("utf-16"))
    assert [json.loads(line)["input"] for line in result.stdout.splitlines()] == names
    assert (result.exit_code, result.stderr) == (1, "")


def test_a_terminal_gets_a_progress_bar():
    screen, terminal = os.openpty()
    command = [*HXRI, "resolve", "=example", "=café"]
    environment = os.environ | {"TERM": "xterm"}
    done = subprocess.run(
        command, stdout=subprocess.PIPE, stderr=terminal, env=environment, check=True
    )
    os.close(terminal)
    with os.fdopen(screen, "rb", buffering=0) as shown:
        assert b"Resolving" in shown.read(4096)
    assert len(done.stdout.splitlines()) == 2


def test_checking_a_zones_links(hxri, net, tmp_path):
    net.serve("/moved", status=301, location=net.serve("/alive"))
    (tmp_path / "zone.toml").write_text(
        f'version = 1\nnames.a.url = "{net.url}/moved"\n'
        f'names.a.services = [{{ path = "p", url = "{net.url}/dead" }}]'
    )
    roots, fetch = [{"name": "=", "zone": "zone.toml"}], {"allow_private": [net.host]}
    config = "--config", write_settings(tmp_path, roots=roots, fetch=fetch)
    result = hxri("resolve", "--check-links", *config, stdin=hxri("names", *config).stdout)
    found = {
        line["input"]: line["link_problem"] for line in map(json.loads, result.stdout.splitlines())
    }
    assert (found, result.exit_code) == ({"=a": None, "=a/p": "It answered HTTP 404."}, 1)


@pytest.mark.parametrize(
    ("arguments", "code", "output"),
    [
        (["forms", "=É", "--proxy", "https://p.example"], 0, "https://p.example/=%C3%A9"),
        (["forms", "../b", "--base", "=a/c/d", "--json"], 0, '"resolved": "xri://=a/b"'),
        (["forms", "=山 b"], 2, "  =山 b\n     ^\nDid you mean =山.b"),
        (["compare", "=A", "=a"], 0, "Equivalent"),
        (["compare", "=a", "@a"], 1, "roots differ"),
        (["convert", "@a.b:c"], 0, "xri://@a*b!c"),
        (["convert", "!!1", "--to", "1.0"], 2, "annotation"),
        (["iname", "=a_b"], 1, "=a%5Fb"),
        (["resolve", "=a", "--config", "absent.toml"], 2, "absent.toml: cannot be read"),
        (["resolve"], 2, "nothing to resolve"),
        (["verify", "absent.xml"], 2, "cannot be read"),
    ],
)
def test_output_and_exit_code(hxri, arguments, code, output):
    result = hxri(*arguments)
    assert result.exit_code == code
    assert output in result.output


def test_init_writes_working_files_and_overwrites_nothing(hxri, tmp_path):
    assert hxri("init").exit_code == hxri("check").exit_code == 0
    assert hxri("resolve", "=store*sale", "--config", "hxri.toml").exit_code == 0
    (tmp_path / "zone.toml").write_text("mine")
    (tmp_path / "hxri.toml").unlink()
    assert hxri("init").exit_code == 2
    assert (tmp_path / "zone.toml").read_text() == "mine"
    assert not (tmp_path / "hxri.toml").exists()


def test_check_reports_every_mistake_at_once(hxri, tmp_path):
    write_settings(tmp_path, roots=[{"name": "=", "zone": "zone.toml"}], fetch={"timeout": 0})
    names = f'a = "nowhere"\nb_c = "{PAGE}"\nd = "{PAGE}"\n"ｄ" = "{PAGE}"'
    (tmp_path / "zone.toml").write_text(f"version = 1\n[names]\n{names}", encoding="utf-8")
    result = hxri("check")
    expected = [
        "hxri.toml: fetch.timeout",
        "zone.toml: name a:",
        "name ｄ: *d is taken",
        'Write "b%5Fc"',
    ]
    assert all(
        words in line for words, line in zip(expected, result.stdout.splitlines(), strict=True)
    )
    assert result.exit_code == 1


def test_keygen_sign_and_verify(hxri, tmp_path):
    assert [hxri("keygen", "--name", "Ours").exit_code, hxri("keygen").exit_code] == [0, 2]
    assert stat.S_IMODE((tmp_path / "key.pem").stat().st_mode) == 0o600
    document = xrd1(tag("Subject", "xri://=é"), tag("Link", href=PAGE))
    (tmp_path / "a.xrd").write_bytes(document.encode("utf-16"))
    assert hxri("verify", "a.xrd").exit_code == 1

    assert hxri("sign", "a.xrd", "--output", "signed.xrd").exit_code == 0
    assert "CN=Ours" in hxri("verify", "signed.xrd", "--subject", "=É").stdout
    assert hxri("verify", "signed.xrd", "--subject", "=b").exit_code == 1
    (tmp_path / "b.xrd").write_bytes(
        (tmp_path / "signed.xrd").read_bytes().replace(PAGE.encode(), OTHER.encode())
    )
    assert "changed after" in hxri("verify", "b.xrd").stderr


def test_cache_statistics_and_purging_one_name(hxri, config, net):
    def entries():
        return json.loads(hxri("cache", "stats", "--json", *config).stdout)["entries"]

    hxri("resolve", "=a", "=b", *config)
    assert entries() == 2
    assert hxri("cache", "purge", "=A", *config).stdout == "Entries purged: 1\n"
    assert entries() == 1
    hxri("cache", "purge", *config)
    assert entries() == 0
