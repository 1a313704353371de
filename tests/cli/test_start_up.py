"""Reading a name loads only what that needs."""

import subprocess
import sys

import pytest

import hxri as package
from hxri.cli import COMMANDS, main

NEEDED_LIBRARIES = {"hxri", "click", "idna"}
UNNEEDED_PACKAGES = ("hxri.descriptors", "hxri.resolution", "hxri.zones", "hxri.web")


def modules_loaded_by(code):
    program = f"""
import atexit, sys
before = set(sys.modules)
atexit.register(lambda: print(*set(sys.modules) - before, file=sys.stderr))
{code}
"""
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return set(done.stderr.split())


@pytest.mark.parametrize(
    "code",
    [
        "import hxri; hxri.read('=a')",
        *(
            f"from hxri.cli import main; main({command.split()})"
            for command in ("forms =a", "compare =a =A", "convert xri:=a.b", "iname =a")
        ),
    ],
)
def test_reading_a_name_loads_only_the_identifiers(code):
    modules = modules_loaded_by(code)
    assert "hxri.identifiers.xri" in modules
    libraries = {module.partition(".")[0] for module in modules} - sys.stdlib_module_names
    assert libraries <= NEEDED_LIBRARIES
    assert modules.isdisjoint(UNNEEDED_PACKAGES)


def test_public_names_are_listed_before_they_are_loaded():
    code = "import hxri; assert set(hxri.__all__) <= set(dir(hxri))"
    assert modules_loaded_by(code).isdisjoint(UNNEEDED_PACKAGES)


def test_a_star_import_gives_every_public_name():
    names = {}
    exec("from hxri import *", names)
    assert names.keys() - {"__builtins__"} == set(package.__all__)


def test_an_unknown_name_is_an_attribute_error():
    with pytest.raises(AttributeError, match="'hxri' has no attribute 'reed'"):
        package.reed  # noqa: B018


def test_help_lists_every_command_under_its_own_name(hxri):
    listing = hxri("--help").stdout.partition("Commands:\n")[2]
    assert [line.split()[0] for line in listing.splitlines()] == sorted(COMMANDS)
    assert [command.name for command in main.commands.values()] == list(main.commands)
    assert "..." not in listing  # click cuts a first sentence that is too long


def test_an_unknown_command_is_a_usage_error(hxri):
    result = hxri("froms")
    assert (result.exit_code, "No such command 'froms'" in result.output) == (2, True)
