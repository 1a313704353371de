import pytest

from tests.support.checked_zones import write_zones


@pytest.fixture
def check(hxri, tmp_path):
    def run(names, *options, **files):
        write_zones(tmp_path, names, **files)
        result = hxri("check", *options)
        assert result.exit_code == (0 if "No mistakes" in result.stdout else 1)
        return result.stdout if result.exit_code else ""

    return run


@pytest.fixture
def compare(check, tmp_path):
    def run(earlier, present, *options, **files):
        write_zones(tmp_path / "earlier", earlier)
        return check(present, "--against", "earlier/hxri.toml", *options, **files)

    return run
