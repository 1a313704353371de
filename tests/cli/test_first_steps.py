import pytest

from hxri.settings.loading import load_settings
from tests.support.programs import start_hxri, wait_until
from tests.support.proxy import write_settings


def test_a_line_added_to_the_starter_zone_is_a_top_level_name(hxri, tmp_path):
    hxri("init")
    with (tmp_path / "zone.toml").open("a") as zone:
        zone.write('library = "https://example.com/library"\n')
    for name, url in (("=library", "/library"), ("=shop/items/42", "/shop?item=42")):
        assert f"https://example.com{url}" in hxri("resolve", name, "--config", "hxri.toml").stdout


def test_an_empty_start_publishes_only_what_is_added(hxri, tmp_path):
    assert hxri("init", "--empty").exit_code == hxri("check").exit_code == 0
    assert sorted(path.name for path in tmp_path.iterdir()) == ["hxri.toml", "zone.toml"]
    hxri("set", "=maps", "https://example.com/maps")
    with (tmp_path / "zone.toml").open("a") as zone:
        zone.write('news = "https://example.com/news"\n')
    assert hxri("names", "--config", "hxri.toml").stdout.split() == ["=maps", "=news"]


def test_the_starter_settings_leave_workers_and_cache_to_the_platform(hxri, tmp_path):
    hxri("init")
    platform = {"WEB_CONCURRENCY": "5", "REDIS_URL": "redis://127.0.0.1/1"}
    settings = load_settings(tmp_path / "hxri.toml", platform)
    assert (settings.server.workers, settings.cache.url) == (5, "redis://127.0.0.1/1")


@pytest.mark.parametrize("command", [("resolve", "@example"), ("names",)])
def test_the_demo_names_are_mentioned_beside_a_settings_file(hxri, command):
    assert "demo names" not in hxri(*command).stderr
    hxri("init")
    assert "--config hxri.toml" in hxri(*command).stderr
    assert "demo names" not in hxri(*command, "--config", "hxri.toml").stderr


@pytest.mark.parametrize("command", [("resolve", "@example"), ("names",), ("check",)])
def test_the_demo_names_are_mentioned_under_settings_with_no_roots(hxri, tmp_path, command):
    (tmp_path / "empty.toml").touch()
    assert "empty.toml names no roots" in hxri(*command, "--config", "empty.toml").stderr


def test_a_server_logs_that_it_has_the_demo_names(tmp_path, cleanup):
    server = start_hxri(tmp_path, write_settings(tmp_path))
    cleanup(server.stop)
    assert wait_until(lambda: "names no roots" in server.log.read_text())
