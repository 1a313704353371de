"""Reading the TOML that operators write, and telling them what is wrong with it."""

import difflib
import re
import tomllib
from collections.abc import Sequence
from datetime import date
from pathlib import Path
from typing import Annotated, Any, TypeVar

from pydantic import AfterValidator, BeforeValidator, ConfigDict, Field, ValidationError
from pydantic_core import ErrorDetails

from hxri.identifiers.uris import web_url
from hxri.passwords import hide_userinfo
from hxri.settings.errors import ConfigError
from hxri.settings.toml_hints import BACKSLASH_HINT, invisible_character_in, syntax_hint
from hxri.text import EncodingError, clip, decode

NO_UNKNOWN_KEYS = ConfigDict(extra="forbid")

_TYPES_WITHOUT_QUOTES = ("int_type", "float_type", "bool_type", "literal_error")
_NUMBER_OR_BOOLEAN = re.compile(r"[0-9]+(\.[0-9]+)?|true|false")

_Item = TypeVar("_Item")


def _web_url(text: str) -> str:
    if url := web_url(text):
        return url
    raise ValueError(f"{clip(hide_userinfo(text))!r} is not an http:// or https:// URL")


def _as_list(value: object) -> object:
    return value if isinstance(value, list | tuple) else [value]


WebUrl = Annotated[str, AfterValidator(_web_url)]
OneOrMore = Annotated[tuple[_Item, ...], BeforeValidator(_as_list)]
Count = Annotated[int, Field(strict=True, ge=0, le=2**31)]
Positive = Annotated[int, Field(strict=True, ge=1, le=2**31)]


def read_bytes(path: Path) -> bytes:
    try:
        return path.read_bytes()
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", error)
        raise ConfigError([f"{path}: cannot be read ({reason}); {_path_hint(path)}"]) from None


def _path_hint(path: Path) -> str:
    if any(escape in str(path) for escape in "\b\t\n\f\r"):
        return BACKSLASH_HINT
    if invisible := invisible_character_in(str(path)):
        return f"the path holds {invisible}"
    return "write / between folders" if "\\" in path.name else "check the path"


def read_toml(path: Path) -> dict[str, Any]:
    return parse_toml(read_bytes(path), path)


def parse_toml(content: bytes, path: Path) -> dict[str, Any]:
    try:
        text = decode(content)
        if "\n" not in text:
            text = text.replace("\r", "\n")  # classic Mac OS line ends, which TOML does not allow
        return tomllib.loads(text)
    except EncodingError as error:
        raise ConfigError([f"{path}: {error}"]) from None
    except RecursionError:
        raise ConfigError(
            [f"{path}: not valid TOML: its lists or tables nest too deeply"]
        ) from None
    except ValueError as error:
        hint = syntax_hint(text, str(error))
        raise ConfigError([f"{path}: not valid TOML: {clip(str(error))}; {hint}"]) from None


def explain(error: ValidationError, place: str, keys: Sequence[str]) -> list[str]:
    """A line for each mistake. `keys` are those that a misspelt one may have meant."""
    return [f"{place}: {_explain_one(details, keys)}" for details in error.errors()]


def _key_path(location: Sequence[int | str]) -> str:
    """Such as roots[1].urls. Lists are counted from 1, as a reader of the file would."""
    parts = [f"[{part + 1}]" if isinstance(part, int) else f".{part}" for part in location]
    return "".join(parts).removeprefix(".")


def _explain_one(details: ErrorDetails, keys: Sequence[str]) -> str:
    path = _key_path(details["loc"])
    kind = details["type"]
    if kind == "unexpected_keyword_argument":
        key = str(details["loc"][-1])
        close = difflib.get_close_matches(key.lower(), keys, n=1)
        if key in close:
            return f"the key {path} is in the wrong table"
        return f"unknown key {path}" + (f"; did you mean {close[0]}?" if close else "")
    if kind == "missing":
        return f"{path} is missing; add it"
    if kind == "value_error":
        message = details["msg"].removeprefix("Value error, ")
    else:
        expected = {"dataclass_type": "should be a table", "tuple_type": "should be a list"}
        rule = expected.get(kind, details["msg"].removeprefix("Input "))
        message = f"{rule}, not {clip(hide_userinfo(repr(details['input'])), 60)}"
        message += _spelling_hint(kind, details["input"], details["loc"])
    return f"{path}: {message}" if path else message


def _spelling_hint(kind: str, given: object, location: Sequence[int | str]) -> str:
    """For a value of the right meaning that is written as another type."""
    is_quoted = isinstance(given, str) and _NUMBER_OR_BOOLEAN.fullmatch(given)
    if is_quoted and kind in _TYPES_WITHOUT_QUOTES:
        return "; remove the quotes"
    if kind == "bool_type":
        return "; write true or false, without quotes"
    if kind == "string_type" and isinstance(given, int | float | date):
        return "; put quotes around it"
    if kind == "tuple_type" and isinstance(given, dict):
        return f"; the heading that ends in {location[-1]} needs double brackets: [[...]]"
    return ""
