"""Imports point one way, the lower packages do no I/O, and the public API stays as promised."""

import ast
from pathlib import Path

import pytest

import hxri

PACKAGE = Path(hxri.__file__).parent
LAYERS = [
    *(
        "version",
        "budget",
        "memo",
        "passwords",
        "text",
        "identifiers",
        "descriptors",
        "resolution",
        "fetching",
        "toml_files",
    ),
    *("environment", "config", "zones", "runtime", "resolver", "logs", "web", "cli"),
]
INPUT_AND_OUTPUT = {"flask", "os", "pathlib", "redis", "requests", "socket", "sqlite3", "urllib3"}


def imports_of(layer):
    files = [*PACKAGE.glob(f"{layer}.py"), *PACKAGE.glob(f"{layer}/*.py")]
    assert files
    for node in (node for file in files for node in ast.walk(ast.parse(file.read_bytes()))):
        if isinstance(node, ast.ImportFrom):
            yield node.module.split(".")
        elif isinstance(node, ast.Import):
            yield from (alias.name.split(".") for alias in node.names)


@pytest.mark.parametrize("layer", LAYERS)
def test_imports_point_downwards(layer):
    used = {parts[1] for parts in imports_of(layer) if parts[0] == "hxri"}
    assert used <= set(LAYERS[: LAYERS.index(layer) + 1])


@pytest.mark.parametrize("layer", ["identifiers", "descriptors", "resolution"])
def test_the_core_does_no_io(layer):
    assert not {parts[0] for parts in imports_of(layer)} & INPUT_AND_OUTPUT


def test_released_names_stay():
    released = {
        *("XRI", "read", "compare", "join", "convert", "check_iname", "Resolver", "Resolution"),
        *("create_app", "mount", "XRISyntaxError", "ConversionError", "ConfigError", "__version__"),
    }
    assert released <= set(hxri.__all__) & vars(hxri).keys()
