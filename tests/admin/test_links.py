import json
import threading
import time
from pathlib import Path

import pytest


@pytest.fixture
def links(hxri, net):
    def run(names, *options, hosts=(), settings=""):
        allowed = json.dumps([server.host for server in (net, *hosts)])
        Path("hxri.toml").write_text(
            f'roots = [{{ name = "=", zone = "zone.toml" }}]\nfetch.allow_private = {allowed}\n'
            + settings
        )
        Path("zone.toml").write_text(f"version = 1\n[names]\n{names}".replace("NET", net.url))
        return hxri("links", "--config", "hxri.toml", *options)

    return run


def test_every_kind_of_destination_is_fetched_once(links, net):
    net.serve("/good")
    net.serve("/login", status=400)
    done = links(
        """
        a.url = ["NET/good", "NET/mirror", "mailto:kim@example.com", "/welcome"]
        a.services = [{ type = "+photo", url = "NET/photo" }]
        a.paths = { map = "NET/map", "x{rest}" = "NET/{rest}" }
        a.names.below = "NET/mirror#part"
        b = { number = "!1", openid = ["NET/login", "NET/no-login"], delegate = "NET/authority/" }
        c = { url = "NET/retired", retired = "Gone.", successor = "NET/next" }
        d = { url = "NET/inactive", inactive = true }
        e = { expires = 2001-01-01, names.below = "NET/expired" }
        """,
        "--json",
    )
    report = json.loads(done.stdout)
    failed = {each["url"].removeprefix(net.url): each for each in report["failed"]}
    assert done.exit_code == 1
    assert set(failed) == {"/mirror", "/photo", "/map", "/no-login", "/next"}
    assert sorted(net.targets) == sorted([*failed, "/good", "/login", "/authority/"])
    assert [use["name"] for use in failed["/mirror"]["names"]] == ["=a", "=a*below"]
    assert (report["checked"], len(report["skipped"])) == (8, 3)


def test_the_table_has_only_failures(links, net):
    net.serve("/good")
    assert links('a = "NET/good"').exit_code == 0
    assert links('a = "NET/good"\nb = "NET/dead"').stdout.splitlines() == [
        "Name  Problem                URL",
        f"=b    It answered HTTP 404.  {net.url}/dead",
        "Destinations checked: 2. Failed: 1.",
    ]


def test_own_pages_are_fetched_at_the_public_url(links, net):
    links('a = "/welcome"', settings=f'proxy.public_url = "{net.url}/xri"')
    assert net.targets == ["/xri/welcome"]


def test_the_address_guard_applies(links, new_authority):
    unlisted = new_authority()
    assert "fetch.allow_private" in links(f'a = "{unlisted.url}/"').stdout
    assert not unlisted.connections


def test_a_host_gets_few_requests_at_once_even_through_redirects(links, net, new_authority):
    pair, present, crowds = threading.Barrier(2, timeout=10), [], []

    def meet(handler):
        present.append(handler)
        pair.wait()
        time.sleep(0.02)
        crowds.append(len(present))
        present.remove(handler)

    page = net.serve("/page", take_over=meet)
    hosts = [new_authority() for _ in range(6)]
    names = [f'n{host.port} = "{host.serve("/", status=302, location=page)}"' for host in hosts]
    assert links("\n".join(names), "--per-host", 2, hosts=hosts).exit_code == 0
    assert max(crowds) == 2


def test_a_request_for_a_pause_is_heeded(links, net):
    times = []

    def relent(handler):
        times.append(time.monotonic())
        net.serve("/busy", take_over=relent)

    net.serve("/busy", status=429, take_over=relent)
    assert links('a = "NET/busy"').exit_code == 0
    assert times[1] - times[0] >= 1


def test_a_host_that_keeps_refusing_is_left_alone(links, net, monkeypatch):
    monkeypatch.setattr("hxri.admin.links._USUAL_PAUSE_SECONDS", 0)
    urls = [net.serve(f"/{n}", status=429) for n in range(30)]
    names = [f'n{n} = "{url}"' for n, url in enumerate(urls)]
    done = links("\n".join(names), "--per-host", 1)
    assert len(net.targets) == 20
    assert done.stdout.count("Not checked") == 23


def test_a_host_that_asks_for_a_long_pause_is_left_alone(links, net):
    net.serve("/a", status=429, retry_after="3600")
    done = links('a = "NET/a"\nb = "NET/b"', "--per-host", 1)
    assert net.targets == ["/a"]
    assert "Not checked" in done.stdout


def test_a_page_is_asked_for_as_a_browser_does(links, net):
    links('a = "NET/a"')
    assert dict(net.requests)["/a"]["Accept"].startswith("text/html")


def test_statuses_can_be_accepted(links, net):
    net.serve("/a", status=403)
    net.serve("/b", status=999)
    names = 'a = "NET/a"\nb = "NET/b"'
    assert links(names, "--accept", "403").exit_code == 1
    assert links(names, "--accept", "403, 999").exit_code == 0
    assert "'4xx' is no HTTP status" in links(names, "--accept", "4xx").stderr


def test_only_a_permanent_move_to_a_working_page_is_listed_as_moved(links, net):
    net.serve("/page")
    net.serve("/login", status=302, location="/page")
    net.serve("/a", status=301, location="/b")
    net.serve("/b", status=308, location="/login")
    net.serve("/c", status=302, location="/a")
    net.serve("/d", status=301, location="/dead")
    assert links('a = "NET/a"').stdout.splitlines()[1:] == [
        f"=a    {net.url}/a  {net.url}/login",
        "Destinations checked: 1. Failed: 0. Moved: 1.",
    ]
    report = json.loads(links('a = "NET/a"\nc = "NET/c"\nd = "NET/d"', "--json").stdout)
    assert [(each["url"], each["moved_to"]) for each in report["moved"]] == [
        (f"{net.url}/a", f"{net.url}/login")
    ]
    assert [each["url"] for each in report["failed"]] == [f"{net.url}/d"]


@pytest.mark.parametrize(
    ("location", "exit_code"), [("mailto:kim@example.com?subject=A b", 0), ("javascript:go()", 1)]
)
def test_a_redirect_to_a_mail_address_is_alive(links, net, location, exit_code):
    net.serve("/a", status=302, location=location)
    assert links('a = "NET/a"').exit_code == exit_code


def test_cookies_last_for_one_check(links, net):
    cookies = "a=1; Expires=Wed, 01 Jan 2098 00:00:00 GMT\r\nSet-Cookie: b=2; Path=/"
    net.serve("/door", status=302, location="/hall", set_cookie=cookies)
    net.serve("/hall")
    net.serve("/other")
    assert links('a = "NET/door"\nb = "NET/other"', "--per-host", 1).exit_code == 0
    sent = dict(net.requests)
    assert [sent[target].get("Cookie") for target in ("/door", "/hall", "/other")] == [
        None,
        "a=1; b=2",
        None,
    ]


def test_an_example_is_fetched_for_each_media_type(links, net):
    urls = '{ "text/html" = "NET/{n}.html", "text/turtle" = "NET/{n}.ttl" }'
    links(f'a.paths."{{n}}" = {{ url = {urls}, example = "7" }}\na.paths."x{{m}}" = "NET/{{m}}"')
    assert sorted(net.targets) == ["/7.html", "/7.ttl"]


def test_fix_moves_pages_and_nothing_that_is_only_the_start_of_urls(links, net):
    net.serve("/old", status=301, location=net.serve("/new"))
    net.serve("/lost", status=301, location=net.serve("/index.html"))
    net.serve("/dead", status=301, location="/nowhere")
    kept = """
        b = { url = "NET/old", append = "path" }
        c.paths."{x}" = { url = "NET/{x}", example = "old" }
        d.delegate = "NET/old"
        e = "NET/lost"
        g.url."text/turtle" = "NET/old"
        f = "NET/dead"
        h.paths."{n}".url = { "text/html" = "NET/old#{n}", "*/*" = "NET/old" }
    """
    zone = 'a = { url = "NET/PAGE#top", number = "!1", openid = "NET/old" }' + kept
    assert "Dry run" in links(zone.replace("PAGE", "old"), "--fix", "--dry-run").stdout
    report = json.loads(links(zone.replace("PAGE", "old"), "--fix", "--json").stdout)
    assert (
        Path("zone.toml").read_text().endswith(zone.replace("PAGE", "new").replace("NET", net.url))
    )
    assert [each["place"] for each in report["left_out"]] == ["=a", "=b", "=c", "=d", "=g", "=h"]
    assert [each["url"] for each in report["doubtful"]] == [f"{net.url}/lost"]
