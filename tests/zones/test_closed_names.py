"""Nothing below a retired, expired or inactive name resolves or is listed, by any route."""

import time
from datetime import UTC, datetime, timedelta

import pytest

from tests.support.documents import PAGE
from tests.support.pages import words

CLOSED = {'retired = "Closed."': 410, "expires = 2020-01-01": 410, "inactive = true": 404}
INSIDE = f'names.doc = {{ title = "Hidden", url = "{PAGE}", paths."a.pdf" = "{PAGE}/a.pdf" }}'
BELOW = {
    "a table": INSIDE,
    "a file": 'zone = "inside.toml"',
    "a delegation to this server": 'delegate = "http://127.0.0.1:1/"',
}


@pytest.fixture
def publish_below(publish, save):
    def start(keys, below, zone_name="=gone"):
        save(INSIDE, "inside.toml")
        is_hosted = "delegate" in below
        return publish(
            f'names.start.ref = "=gone*doc"\n'
            f'[names.gone]\naliases = "went"\nnumber = "!1"\n{keys}\n{below}',
            zones=[{"name": zone_name, "zone": "inside.toml"}] if is_hosted else [],
        )

    return start


@pytest.mark.parametrize("below", BELOW.values(), ids=BELOW)
@pytest.mark.parametrize(("keys", "status"), CLOSED.items())
def test_no_route_leads_below_a_closed_name(publish_below, hxri, keys, status, below):
    proxy = publish_below(keys, below)
    for link in ("=gone*doc", "=gone*doc/a.pdf", "=went*doc/a.pdf", "=!1*doc/a.pdf"):
        assert proxy.get(f"/{link}").status_code == status
    assert proxy.follow("=start/a.pdf") is None
    for route in ("/authority/=gone/*doc", "/authority/=/*gone*doc", "/", "/names", "/=gone*dok"):
        for accept in ("application/xrds+xml", "application/jrd+json", "text/html"):
            text = proxy.get(route, accept).text
            assert PAGE not in text
            assert "Hidden" not in text
    assert "No listed name" in proxy.get("/names?q=hidden").text
    assert proxy.resolve("=gon*dok")["suggestions"] == []
    assert hxri("names", "--config", proxy.settings_file).stdout.split() == ["=start"]


@pytest.mark.parametrize("below", BELOW.values(), ids=BELOW)
def test_the_same_names_resolve_below_an_open_one(publish_below, below):
    proxy = publish_below("", below)
    assert proxy.follow("=gone*doc/a.pdf") == f"{PAGE}/a.pdf"
    assert PAGE in proxy.get("/authority/=gone/*doc").text
    assert "Hidden" in proxy.get("/names?q=hidden").text


@pytest.mark.parametrize("zone_name", ["=went", "=!1", "=gone*far*away"])
def test_a_hosted_zone_is_closed_by_any_spelling_and_from_any_height(publish_below, zone_name):
    proxy = publish_below('retired = "Closed."', BELOW["a delegation to this server"], zone_name)
    assert proxy.get(f"/{zone_name}*doc/a.pdf").status_code == 410
    assert proxy.get(f"/authority/{zone_name}/*doc", "application/jrd+json").status_code == 410


@pytest.mark.parametrize("below", BELOW.values(), ids=BELOW)
def test_a_parent_expires_with_no_edit(publish_below, monkeypatch, below):
    expires = datetime.now(UTC) + timedelta(seconds=200)
    proxy = publish_below(f"expires = {expires.isoformat()}", below)
    assert 0 < proxy.get("/=gone*doc/a.pdf").cache_control.max_age <= 200
    assert 0 < proxy.get("/authority/=gone/*doc").cache_control.max_age <= 200
    assert "3 names" in words(proxy.get("/names"))
    monkeypatch.setattr(time, "time", lambda: expires.timestamp() + 1)
    assert proxy.get("/=gone*doc/a.pdf").status_code == 410
    assert "2 names" in words(proxy.get("/names"))


@pytest.mark.parametrize("more", ["", 'retired = "Secret"', "expires = 2020-01-01"])
def test_an_inactive_name_tells_nothing(publish, more):
    proxy = publish(
        '[names.a]\ninactive = true\ntitle = "Secret"\ndescription = "Secret"\n'
        f'contact = "Secret@example.com"\n{more}'
    )
    assert proxy.get("/=a").status_code == 404
    for route in ("/=a", "/inspect?xri==a", "/api/resolve?xri==a", "/authority/=/*a", "/names"):
        text = proxy.get(route).text
        assert "Secret" not in text
        assert "2020" not in text
