import tomllib

import pytest

from tests.support.proxy import write_settings


@pytest.fixture
def imported(hxri, tmp_path):
    """Import text or bytes. A zone that is printed must pass `hxri check`."""

    def run(content, *options):
        saved = content if isinstance(content, bytes) else content.encode()
        (tmp_path / "saved").write_bytes(saved)
        result = hxri("import", "saved", *options)
        result.names = None if "--into" in options else tomllib.loads(result.stdout).get("names")
        result.summary = result.stderr.splitlines()[-1]
        if result.names:
            folder = tmp_path / "printed"
            folder.mkdir(exist_ok=True)
            (folder / "zone.toml").write_bytes(result.stdout_bytes)
            settings = write_settings(folder, roots=[{"name": "=", "zone": "zone.toml"}])
            checked = hxri("check", "--config", settings)
            assert checked.exit_code == 0, checked.output
        return result

    return run
