import tempfile

import pytest
from platformdirs import user_cache_path

from tests.support.proxy import Proxy


@pytest.fixture
def save(tmp_path):
    """Replace a zone file in one step."""

    def replace(text, file="zone.toml"):
        (tmp_path / "saving").write_text(f"version = 1\n{text}", encoding="utf-8")
        (tmp_path / "saving").replace(tmp_path / file)

    return replace


@pytest.fixture
def restart(cleanup):
    """Another proxy with the same settings, which shares only files with the first."""

    def start(proxy):
        other = Proxy(proxy.settings_file)
        cleanup(other.resolver.close)
        return other

    return start


@pytest.fixture
def index_folder(tmp_path, monkeypatch):
    """Give the test a cache folder and a temporary folder of its own."""
    (tmp_path / "temporary").mkdir()
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "temporary"))
    return user_cache_path("hxri-resolver") / "zones"
