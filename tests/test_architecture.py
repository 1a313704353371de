"""Imports point one way, the lower packages do no I/O, and the public API stays as promised."""

import ast
from graphlib import CycleError, TopologicalSorter
from pathlib import Path

import pytest

import hxri
from hxri.cli import COMMANDS

PACKAGE = Path(hxri.__file__).parent
HELPERS = ["version", "budget", "memoization", "passwords", "per_process", "text", "logs"]
CORE = ["identifiers", "descriptors", "selection", "resolution", "output"]
NETWORK = ["fetching", "caching"]
LAYERS = [
    *HELPERS,
    *CORE,
    *NETWORK,
    "settings",
    "zones",
    "resolver",
    "diagnosis",
    "web",
    "admin",
    "cli",
]
INPUT_AND_OUTPUT = {"flask", "os", "pathlib", "redis", "requests", "socket", "sqlite3", "urllib3"}

FILES = {
    ".".join(file.relative_to(PACKAGE.parent).with_suffix("").parts).removesuffix(".__init__"): file
    for file in PACKAGE.rglob("*.py")
} | {"app": Path(__file__).parent.parent / "app.py"}


def imports_of(module):
    """Yield every module that `module` imports, even in a function or under TYPE_CHECKING."""
    for node in ast.walk(ast.parse(FILES[module].read_bytes())):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert not node.level, f"{module} has a relative import"
            for alias in node.names:
                submodule = f"{node.module}.{alias.name}"
                yield submodule if submodule in FILES else node.module


def layer_of(module):
    return module.split(".")[1] if module.startswith("hxri.") else None


def imports_of_layer(layer):
    modules = [module for module in FILES if layer_of(module) == layer]
    assert modules
    return {imported for module in modules for imported in imports_of(module)}


def reachable_from(*modules):
    """Return the project's modules that importing these can load, directly or through others."""
    reached, pending = set(), set(modules)
    while pending:
        module = pending.pop()
        reached.add(module)
        package = module.rpartition(".")[0]
        pending |= ({package, *imports_of(module)} & FILES.keys()) - reached
    return reached


def module_of_command(name):
    return COMMANDS[name].partition(":")[0]


def test_every_module_is_in_a_layer():
    assert set(map(layer_of, FILES)) == {*LAYERS, "__main__", None}


@pytest.mark.parametrize("layer", LAYERS)
def test_imports_point_downwards(layer):
    used = {layer_of(module) for module in imports_of_layer(layer) & FILES.keys()}
    assert used <= set(LAYERS[: LAYERS.index(layer) + 1])


def test_the_server_does_not_import_admin():
    web = [module for module in FILES if layer_of(module) == "web"]
    server = reachable_from(
        *web, "app", "hxri.resolver", "hxri.__main__", module_of_command("serve")
    )
    assert [module for module in server if layer_of(module) == "admin"] == []


def test_an_operators_command_is_seen_to_import_admin():
    assert "hxri.admin" in reachable_from(module_of_command("check"))


def test_no_imports_run_in_a_circle():
    graph = {module: set(imports_of(module)) & FILES.keys() for module in FILES}
    try:
        TopologicalSorter(graph).prepare()
    except CycleError as error:
        pytest.fail(" is imported by ".join(error.args[1]))


@pytest.mark.parametrize("layer", CORE)
def test_the_core_does_no_io(layer):
    assert not {module.split(".")[0] for module in imports_of_layer(layer)} & INPUT_AND_OUTPUT


def test_released_names_stay():
    released = {
        *("XRI", "read", "compare", "join", "convert", "check_iname", "Resolver", "Resolution"),
        *("create_app", "mount", "XRISyntaxError", "ConversionError", "ConfigError", "__version__"),
    }
    assert released <= {name for name in hxri.__all__ if hasattr(hxri, name)}
