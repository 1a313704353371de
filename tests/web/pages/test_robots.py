from urllib.robotparser import RobotFileParser

import pytest

from tests.support.documents import PAGE

ALWAYS = ["/=atlas/map.pdf", "/%3Datlas", "/xri://=atlas", "/@far*lab*desk", "/names", "/help"]
ALWAYS += ["/xri:/=atlas", "/xri%3A%2F%2F%3Datlas"]
NEVER = ["/@far", "/%40far", "/xri://example.com/", "/(acct:a@b)", "/inspect?xri==a", "/api/names"]


@pytest.mark.parametrize(("parent", "short_links"), [(None, False), ("=", True), ("@far", False)])
def test_crawlers_may_follow_this_servers_own_names(new_proxy, net, tmp_path, parent, short_links):
    (tmp_path / "zone.toml").write_text("version = 1")
    proxy = new_proxy(
        roots=[{"name": "=", "zone": "zone.toml"}, {"name": "@", "urls": [net.url]}],
        zones=[{"name": "@far*lab", "zone": "zone.toml"}],
        proxy={"default_parent": parent} if parent else {},
    )
    robots = RobotFileParser()
    robots.parse(proxy.get("/robots.txt").text.splitlines())
    allowed = [link for link in (*ALWAYS, *NEVER) if robots.can_fetch("bot", link)]
    assert "Allow: /@far%2Alab\n" in proxy.get("/robots.txt").text
    assert (allowed, robots.can_fetch("bot", "/atlas")) == (ALWAYS, short_links)


def test_a_link_with_an_escaped_prefix_has_its_own_rule(publish):
    # RobotFileParser unescapes every rule, but crawlers do not (RFC 9309 §2.2.2).
    assert "Allow: /xri%3A%2F%2F%3D\n" in publish("").get("/robots.txt").text


def test_trace_pages_stay_out_of_indexes(publish):
    proxy = publish(f'names.a = "{PAGE}"')
    targets = ["/inspect?xri==a", "/=a?_xrd_r=text/html", "/=none", "/=a", "/names"]
    marked = [each for each in targets if proxy.get(each).headers.get("X-Robots-Tag") == "noindex"]
    assert marked == targets[:3]
