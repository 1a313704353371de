"""Where each header and each `key = value` stands in a TOML text.

Adding many keys to a whole document takes tomlkit quadratic time, so it is given only the values
that change.
"""

import re
import tomllib
from collections.abc import Iterator
from dataclasses import dataclass

KeyPath = tuple[str, ...]

_STRING = r"""
    "{3} (?: [^"\\] | \\. | "(?!"") )*+ "{3,5}
  | '{3} .*? '{3,5}
  | " (?: [^"\\] | \\. )*+ "
  | ' [^']*+ '
"""
_KEY = rf"(?: [ \t]*+ (?: [\w.-]++ | {_STRING} ) )++"
_FLAGS = re.VERBOSE | re.DOTALL
_COMMENTS_AND_BLANK_LINES = re.compile(r"(?:[ \t]*+(?:#[^\n]*+|\r)?(?:\n|\Z))*+")
_HEADER = re.compile(rf"[ \t]*+ \[\[? (?P<key>{_KEY}) [ \t]*+ \]\]?", _FLAGS)
_ASSIGNMENT = re.compile(rf"(?P<key>{_KEY}) [ \t]*+ = [ \t]*+", _FLAGS)
_VALUE_TOKEN = re.compile(rf"""{_STRING} | \#[^\n]* | [^\s"'\#\[\]{{}}]+ | [^ \t\r]""", _FLAGS)
_BARE_KEY = re.compile(r"[\w.-]+")


@dataclass(frozen=True, slots=True, kw_only=True)
class Statement:
    """The numbers are offsets in the text. A header has no value: that span is empty."""

    path: KeyPath  # from the top of the document
    section: KeyPath  # of the header that it is, or stands under
    start: int  # of its first line
    key_end: int
    value_start: int
    value_end: int
    end: int  # after any comment, and the line end

    @property
    def is_header(self) -> bool:
        return self.path == self.section


def statements_in(text: str) -> Iterator[Statement]:
    """`text` must be valid TOML."""
    section: KeyPath = ()
    start = _next_statement(text, 0)
    while found := _HEADER.match(text, start) or _ASSIGNMENT.match(text, start):
        if found.re is _HEADER:
            path = section = _key_path(found["key"])
            value_end = found.end()
        else:
            path = section + _key_path(found["key"])
            value_end = _end_of_value(text, found.end())
        line_end = text.find("\n", value_end)
        end = len(text) if line_end < 0 else line_end + 1
        yield Statement(
            path=path,
            section=section,
            start=start,
            key_end=found.end("key"),
            value_start=found.end(),
            value_end=value_end,
            end=end,
        )
        start = _next_statement(text, end)


def _next_statement(text: str, start: int) -> int:
    skipped = _COMMENTS_AND_BLANK_LINES.match(text, start)
    return skipped.end() if skipped else start


def _key_path(key: str) -> KeyPath:
    if _BARE_KEY.fullmatch(key):
        return tuple(key.split("."))
    path = []
    table = tomllib.loads(f"{key} = {{}}")
    while table:
        part, table = table.popitem()
        path.append(part)
    return tuple(path)


def _end_of_value(text: str, start: int) -> int:
    end, open_brackets = start, 0
    for token in _VALUE_TOKEN.finditer(text, start):
        first = token[0][0]
        if first in "#\n" and not open_brackets:
            break
        if first in "[{":
            open_brackets += 1
        elif first in "]}":
            open_brackets -= 1
        end = token.end()
    return end
