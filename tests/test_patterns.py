"""No regular expression uses a possessive quantifier or an atomic group.

Python 3.11.0 to 3.11.4, and so Debian 12's own, match those wrongly (CPython gh-106052).
"""

import ast
import importlib
import re
from pathlib import Path

import pytest

import hxri

PACKAGE = Path(hxri.__file__).parent
FILES = [file for file in sorted(PACKAGE.rglob("*.py")) if file.stem != "__main__"]

ESCAPE_OR_CLASS = re.compile(r"\\.|\[\^?\]?(?:\\.|[^\]\\])*\]", re.DOTALL)
POSSESSIVE_OR_ATOMIC = re.compile(r"(?:[*+?]|\{\d*,?\d*\})\+|\(\?>")


def is_possessive(pattern):
    text = pattern.decode("latin-1") if isinstance(pattern, bytes) else pattern
    return POSSESSIVE_OR_ATOMIC.search(ESCAPE_OR_CLASS.sub("x", text)) is not None


def written_patterns(source):
    """Yield the pattern of each call such as `re.sub`, with "x" for an f-string's fields."""
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Call) and node.args and ast.unparse(node.func).startswith("re."):
            pattern = node.args[0]
            if isinstance(pattern, ast.Constant):
                yield pattern.value
            elif isinstance(pattern, ast.JoinedStr):
                parts = pattern.values
                yield "".join(p.value if isinstance(p, ast.Constant) else "x" for p in parts)


def compiled_patterns(file):
    """Yield the text of each pattern among a module's globals, with its parts put together."""
    name = ".".join(file.relative_to(PACKAGE.parent).with_suffix("").parts)
    for value in vars(importlib.import_module(name.removesuffix(".__init__"))).values():
        for member in value.values() if isinstance(value, dict) else [value]:
            if isinstance(member, re.Pattern):
                yield member.pattern


@pytest.mark.parametrize("pattern", ["a*+", "(?:a|%41)++", "[a]?+", "a{1,2}+", "(?>a)", rb"\\*+"])
def test_a_possessive_pattern_is_recognised(pattern):
    assert is_possessive(pattern)


@pytest.mark.parametrize("pattern", [r"\*+", "[*+]+", r"[\]?+]", "[^]++]", r"\(?>", "a+?"])
def test_an_ordinary_pattern_is_let_through(pattern):
    assert not is_possessive(pattern)


def test_a_pattern_is_found_inside_a_function():
    source = "def strip(text): return re.sub(f'[{LETTERS}]*+', '', text)"
    assert list(written_patterns(source)) == ["[x]*+"]


def test_the_package_has_no_possessive_pattern():
    patterns = [
        (file.name, pattern)
        for file in FILES
        for pattern in (*written_patterns(file.read_bytes()), *compiled_patterns(file))
    ]
    assert len(patterns) > 100
    assert [(name, pattern) for name, pattern in patterns if is_possessive(pattern)] == []
