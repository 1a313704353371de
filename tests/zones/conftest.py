import pytest


@pytest.fixture
def publish(new_proxy, tmp_path):
    """A proxy whose "=" root is a zone with the given text."""

    def start(text, root=None, **tables):
        (tmp_path / "zone.toml").write_text(f"version = 1\n{text}", encoding="utf-8")
        return new_proxy(roots=[{"name": "=", "zone": "zone.toml"} | (root or {})], **tables)

    return start
