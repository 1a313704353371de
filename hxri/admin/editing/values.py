"""The TOML text of keys and values."""

import tomllib
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import tomli_w
import tomlkit
from tomlkit.exceptions import TOMLKitError

from hxri.admin.editing.statements import KeyPath

# These tables grow, so each of their keys gets a line, and a change shows as one line in a diff.
_GROWING_TABLES = ("names", "paths")


def key_text(path: KeyPath) -> str:
    return ".".join(tomli_w.dumps({part: 0}).removesuffix(" = 0\n") for part in path)


def value_text(value: Any) -> str:
    """On one line."""
    if isinstance(value, dict):
        pairs = [f"{key_text((key,))} = {value_text(item)}" for key, item in value.items()]
        return f"{{ {', '.join(pairs)} }}" if pairs else "{}"
    if isinstance(value, list):
        return f"[{', '.join(map(value_text, value))}]"
    # tomlkit would write U+001B as \e, which TOML 1.0 does not have.
    return tomli_w.dumps({"value": value}).removeprefix("value = ").removesuffix("\n")


def assignments(path: KeyPath, value: Any) -> Iterator[tuple[KeyPath, Any]]:
    """The key and the value of each line that a new value is written on."""
    if _takes_several_lines(path[-1], value):
        for key, item in value.items():
            yield from assignments((*path, key), item)
    else:
        yield path, value


def _takes_several_lines(key: str, value: Any) -> bool:
    if not isinstance(value, dict) or not value:
        return False
    return key in _GROWING_TABLES or any(isinstance(item, dict) for item in value.values())


def edited_value_text(text: str, old: Any, new: Any) -> str:
    """`text`, which means `old`, changed as little as may be to mean `new`."""
    if _are_alike(old, new):
        # tomlkit garbles some inline tables with dotted keys. Those are written afresh.
        with suppress(TOMLKitError, tomllib.TOMLDecodeError):
            item = tomlkit.value(text)
            _change_items(item, old, new)
            edited = item.as_string()
            if tomllib.loads(f"value = {edited}") == {"value": new}:
                return _with_closing_space(edited) if text.endswith(" }") else edited
    return value_text(new)


def _with_closing_space(inline_table: str) -> str:
    return inline_table.removesuffix("}").rstrip(" ") + " }"


def _are_alike(old: Any, new: Any) -> bool:
    if isinstance(old, list) and isinstance(new, list):
        return len(old) == len(new)
    return isinstance(old, dict) and isinstance(new, dict)


def _change_items(container: Any, old: Any, new: Any) -> None:
    if isinstance(old, list):
        old, new = dict(enumerate(old)), dict(enumerate(new))
    for key, value in new.items():
        if value == old.get(key):
            continue
        if _are_alike(old.get(key), value):
            _change_items(container[key], old[key], value)
        else:
            container[key] = tomlkit.value(value_text(value))
    for key in old.keys() - new.keys():
        del container[key]
