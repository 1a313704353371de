"""Reading the TOML files that operators write, and explaining what is wrong with them.

A file can fail at three stages, which come in this order below: it cannot be read, it is not TOML,
or its values do not fit the schema. No syntax hint quotes the file, since a line of it may hold a
password.
"""

import difflib
import re
import tomllib
import unicodedata
from collections.abc import Sequence
from datetime import date
from pathlib import Path
from typing import Annotated, Any, TypeVar

from pydantic import AfterValidator, BeforeValidator, ConfigDict, Field, ValidationError
from pydantic_core import ErrorDetails

from hxri.identifiers.uris import web_url
from hxri.passwords import hide_userinfo
from hxri.settings.errors import ConfigError
from hxri.text import EncodingError, clip, decode

_BACKSLASH_HINT = (
    "a backslash between double quotes starts an escape; write / or use 'single quotes'"
)

_POSITION = re.compile(r"\(at line (\d+), column (\d+)\)$")
_TYPOGRAPHIC_QUOTES = frozenset("\u2018\u2019\u201a\u201c\u201d\u201e\u00ab\u00bb\u2033\uff02")
_CONFLICT_MARKS = ("<<<<<<<", "=======", ">>>>>>>")
_DOTTED_KEY = re.compile(r"\s*[\w-]+\.[\w.-]+\s*=")
_OTHER_SEPARATOR = re.compile(r"""\s*("[^"]*"|[^\s=:,;"]+)\s*([:,;\t]|\s["']|\shttps?:|$)""")
_DATE = re.compile(r"\d{1,4}([-./])\d{1,2}\1\d{1,4}")
_NUMBER_WITH_MORE = re.compile(r"\d[\d,. ]*[A-Za-z]{0,7}")
_QUOTES = ('"', "'")
_TYPES_WITHOUT_QUOTES = ("int_type", "float_type", "bool_type", "literal_error")
_NUMBER_OR_BOOLEAN = re.compile(r"[0-9]+(\.[0-9]+)?|true|false")


def read_toml(path: Path) -> dict[str, Any]:
    """Read and parse a TOML file, or raise ConfigError with a hint at the fix."""
    return parse_toml(read_bytes(path), path)


def read_bytes(path: Path) -> bytes:
    """Return a file's bytes, or raise ConfigError that says why it cannot be read."""
    try:
        return path.read_bytes()
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", error)
        raise ConfigError([f"{path}: cannot be read ({reason}); {_path_hint(path)}"]) from None


def parse_toml(content: bytes, path: Path) -> dict[str, Any]:
    """Decode and parse TOML, or raise ConfigError with a hint. `path` is only for messages."""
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
        hint = _syntax_hint(text, str(error))
        raise ConfigError([f"{path}: not valid TOML: {clip(str(error))}; {hint}"]) from None


def _path_hint(path: Path) -> str:
    if any(escape in str(path) for escape in "\b\t\n\f\r"):
        return _BACKSLASH_HINT
    if invisible := invisible_character_in(str(path)):
        return f"the path holds {invisible}"
    return "write / between folders" if "\\" in path.name else "check the path"


def invisible_character_in(text: str) -> str | None:
    """Describe the first unprintable character in `text` by its number and name, or return None."""
    for character in text:
        if not character.isprintable() and character not in "\t\n":
            name = unicodedata.name(character, "control character").lower()
            return f"an invisible character, U+{ord(character):04X} ({name})"
    return None


def _syntax_hint(text: str, message: str) -> str:
    """Return advice, in plain words, on how to mend the syntax error in the TOML `text`.

    `message` is tomllib's, which ends with the place of the mistake.
    """
    lines = text.replace("\r\n", "\n").split("\n")
    position = _POSITION.search(message)
    line = lines[int(position[1]) - 1] if position else lines[-1]
    column = int(position[2]) - 1 if position else len(line)
    at_fault = line[column : column + 1]

    if "Cannot declare" in message:
        return "this table's heading stands twice; move its lines up under the first"
    if "overwrite" in message or "twice" in message or "Duplicate" in message:
        dotted = ", or a name with a dot lacks its quotes" if _DOTTED_KEY.match(line) else ""
        return f"a name or key stands twice{dotted}"
    if line.startswith(_CONFLICT_MARKS):
        return "this line marks a merge conflict; keep one side and remove the marks"
    if line.startswith("```"):
        return "this line is Markdown that was copied with an example; remove it"
    if "\\" in line and re.search("Unescaped|hex value|Escaped", message):
        return _BACKSLASH_HINT
    if invisible := invisible_character_in(at_fault):
        return f"that is {invisible}; delete it, or type an ordinary space"
    is_unclosed = re.search(
        "Illegal character|Unterminated|Expected \"'|invalid character", message
    )
    if _TYPOGRAPHIC_QUOTES.intersection(line if is_unclosed else at_fault):
        return 'it has typographic quotes, as word processors make them; type straight ones: "'
    if is_unclosed:
        return "the closing quote is missing"
    if "Unclosed" in message or "inline table" in message:
        return "a comma or a closing bracket is missing; a table in { } must stay on one line"
    return _punctuation_hint(line, column, message) or _quoting_hint(line, column, message)


def _punctuation_hint(line: str, column: int, message: str) -> str | None:
    """Return advice on punctuation that belongs to another format or language, or None."""
    before, rest = line[:column], line[column:].strip()
    value = line.partition("=")[2].partition("#")[0].strip()
    if line.lstrip().startswith(("//", ";")) or (rest.startswith("//") and '"' in before):
        return "a comment starts with #"
    if "Invalid date" in message or _DATE.fullmatch(value):
        return "write a real date as year-month-day, such as 2030-01-31"
    if rest in (",", ";"):
        return f"remove the {rest} at the end of the line"
    if _NUMBER_WITH_MORE.fullmatch(value):
        return "write a number as digits alone, with no unit or comma; other text needs quotes"
    if "Expected ']" in message and "]" not in rest:
        return "the heading lacks its closing ]"
    if rest and rest[0] != (plain := unicodedata.normalize("NFKC", rest[0])) and plain in "=[]{},":
        return f"that is a full-width sign; type a plain {plain}"
    if "Expected newline" in message and before.endswith(_QUOTES) and rest[:1].isalnum():
        return "a quote within text needs the other kind around it, as in 'The \"best\" one'"
    return None


def _quoting_hint(line: str, column: int, message: str) -> str:
    """Return advice on quotes, which are the likeliest cause of any other syntax error."""
    before, rest = line[:column], line[column:].strip()
    if "Invalid value" in message and rest.lower() in ("true", "false", "yes", "no"):
        return "write true or false, in lower case"
    if "Invalid value" in message and not rest:
        return "the value is missing, or a list is not closed"
    if "Invalid value" in message:
        return 'a URL or other text needs quotes around it, as in "https://example.com/"'
    if "Expected newline" in message and "=" in before:
        return "text needs one pair of quotes around it, and each key a line of its own"
    if "Expected '='" in message and _OTHER_SEPARATOR.match(line):
        return 'a line should read: name = "value"'
    if rest.startswith("}") or (not rest and "{" in before):
        return "a table in { } must stay on one line, with no comma at its end"
    return "a name or path with other characters than A-Z, 0-9, - and _ needs straight quotes"


def _web_url(text: str) -> str:
    if url := web_url(text):
        return url
    raise ValueError(f"{clip(hide_userinfo(text))!r} is not an http:// or https:// URL")


def _as_list(value: object) -> object:
    return value if isinstance(value, list | tuple) else [value]


_Item = TypeVar("_Item")

# The schemas of settings and of zones share these.
NO_UNKNOWN_KEYS = ConfigDict(extra="forbid")
WebUrl = Annotated[str, AfterValidator(_web_url)]
OneOrMore = Annotated[tuple[_Item, ...], BeforeValidator(_as_list)]
Count = Annotated[int, Field(strict=True, ge=0, le=2**31)]
Positive = Annotated[int, Field(strict=True, ge=1, le=2**31)]


def explain(error: ValidationError, place: str, keys: Sequence[str]) -> list[str]:
    """Return a plain message for each mistake in a pydantic `error`, prefixed with `place`.

    `keys` are the valid keys, from which one is suggested for a misspelt key.
    """
    return [f"{place}: {_explain_one(details, keys)}" for details in error.errors()]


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
        message += _type_hint(kind, details["input"], details["loc"])
    return f"{path}: {message}" if path else message


def _key_path(location: Sequence[int | str]) -> str:
    """Write a pydantic location as in roots[1].urls, counting from 1 as a reader would."""
    parts = [f"[{part + 1}]" if isinstance(part, int) else f".{part}" for part in location]
    return "".join(parts).removeprefix(".")


def _type_hint(kind: str, given: object, location: Sequence[int | str]) -> str:
    """Return advice for a value written as the wrong type, such as a quoted number, or ""."""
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
