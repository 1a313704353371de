import pytest

from hxri import ConfigError, Resolver
from hxri.settings.loading import load_settings

ROOT = '[[roots]]\nname = "="\n'


@pytest.fixture
def file(tmp_path):
    def write(text):
        (tmp_path / "hxri.toml").write_text(text)
        return tmp_path / "hxri.toml"

    return write


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("[fetch]\ntimeuot = 1", "unknown key fetch.timeuot; did you mean timeout?"),
        ("timeout = 1", "timeout is in the wrong table"),
        ('[fetch]\ntimeout = "1"', "fetch.timeout: should be a valid number"),
        ("[server]\nworkers = true", "server.workers"),
        ("server = 1", "should be a table"),
        ('[cache]\nurl = "mysql://me:secret@h"', "cache.url: should be sqlite:///"),
        ('[fetch]\nallow_private = ["http://h"]', "fetch.allow_private[1]"),
        ('[fetch]\nca_file = "hxri.toml"', "file of PEM certificates"),
        ('[proxy]\nredirect_hosts = ["*.h"]', "subdomains count too"),
        ('[proxy]\npublic_url = "h"', "not an http"),
        ('[proxy]\nuser_base = "xri:*me"', "its own root"),
        ('[cache]\nurl = "redis://:secret/x@h"', "percent-encoded"),
        ("version = 2", "version"),
        (ROOT, "roots[1]: give exactly one of urls, zone, proxy and descriptor"),
        (ROOT + 'urls = "http://h"\nsyntax = "3"', "roots[1].syntax"),
        ((ROOT + 'urls = "http://h"\n') * 2, "stands twice"),
        (ROOT + 'urls = "http://h"\ncertificate = "hxri.toml"', "not a PEM certificate"),
        (ROOT + 'zone = "z"\nkey = "k"', "together"),
        ('[[roots]]\nname = "=a"\nurls = "http://h"', "[[zones]]"),
        ('[[roots]]\nurls = "http://h"', "roots[1].name is missing"),
    ],
)
def test_a_wrong_key_stops_start_up_and_is_named(file, text, message):
    with pytest.raises(ConfigError) as caught:
        Resolver(file(text))
    assert message in str(caught.value)
    assert "secret" not in str(caught.value)


def test_paths_are_relative_to_the_file(file, tmp_path):
    settings = load_settings(file(ROOT + 'zone = "z.toml"\n[cache]\nurl = "sqlite:///c.db"'), {})
    assert settings.roots[0].zone == tmp_path / "z.toml"
    assert settings.cache.url == f"sqlite:///{tmp_path}/c.db"


def test_the_environment_overrides_the_file_and_a_platform_does_not(file):
    environment = {
        "HXRI_FETCH_TIMEOUT": "2.5",
        "HXRI_PROXY_REDIRECT_HOSTS": '["a.example", "b.example"]',
        "HXRI_SERVER_TRUSTED_PROXIES": "*",
        "HXRI_FETCH_ALLOW_PRIVATE": "one, two:80",
        "HXRI_SERVER_METRICS": "0",
        "HXRI_UNRELATED": "x",
        "WEB_CONCURRENCY": "9",
        "REDIS_URL": "redis://127.0.0.1/1",
    }
    settings = load_settings(file("fetch.timeout = 1\nserver.workers = 3"), environment)
    assert (settings.fetch.timeout, settings.server.workers) == (2.5, 3)
    assert (settings.fetch.allow_private, settings.server.metrics) == (("one", "two:80"), False)
    assert settings.proxy.redirect_hosts == ("a.example", "b.example")
    assert (settings.server.trusted_proxies, settings.cache.url) == (("*",), "redis://127.0.0.1/1")


def test_a_wrong_variable_is_named():
    with pytest.raises(ConfigError, match="HXRI_CACHE_ULR"):
        load_settings(None, {"HXRI_CACHE_ULR": "memory://"})


def test_the_default_cache_is_in_a_cache_folder_that_need_not_exist_yet(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "new"))
    url = load_settings(None, {}).cache.url
    assert url == f"sqlite:///{tmp_path}/new/hxri-resolver/cache.sqlite"


@pytest.mark.parametrize("home", [None, "/dev/null"])
def test_a_user_with_no_home_has_the_cache_in_memory(home, monkeypatch, caplog):
    monkeypatch.delenv("XDG_CACHE_HOME")
    monkeypatch.delenv("HOME", raising=False)
    monkeypatch.setattr("pwd.getpwuid", {}.__getitem__)  # as for a container's arbitrary user id
    if home:
        monkeypatch.setenv("HOME", home)
    with Resolver() as resolver:
        assert resolver.resolve("@example*support").ok
        assert resolver.settings.cache.url == "memory://"
    assert "set XDG_CACHE_HOME or cache.url" in caplog.text
