"""Editing TOML text so that every line that need not change stays as it is.

`rewrite` compares the old tables with the new, finds the statement (a header, or a `key = value`)
that holds each difference, and splices new text in there. Adding many keys to a whole document
takes tomlkit quadratic time, so it is given only the inline tables and arrays that change.
"""

import re
import tomllib
from collections import defaultdict
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, NamedTuple

import tomli_w
import tomlkit
from tomlkit.exceptions import TOMLKitError

Table = dict[str, Any]
KeyPath = tuple[str, ...]

# These tables grow, so each of their keys gets a line, and a change shows as one line in a diff.
_GROWING_TABLES = ("names", "paths")

_STRING = r"""
    "{3} (?: [^"\\] | \\. | "(?!"") )* "{3,5}
  | '{3} .*? '{3,5}
  | " (?: [^"\\] | \\. )* "
  | ' [^']* '
"""
_KEY = rf"(?: [ \t]* (?: [\w.-] | {_STRING} ) )+"
_FLAGS = re.VERBOSE | re.DOTALL
_COMMENTS_AND_BLANK_LINES = re.compile(r"(?:[ \t]*(?:#[^\n]*|\r)?(?:\n|\Z))*")
_HEADER = re.compile(rf"[ \t]* \[\[? (?P<key>{_KEY}) [ \t]* \]\]?", _FLAGS)
_ASSIGNMENT = re.compile(rf"(?P<key>{_KEY}) [ \t]* = [ \t]*", _FLAGS)
_TOKEN = re.compile(rf"{_STRING} | \#[^\n]* | [\w-]+ | [^ \t\r]", _FLAGS)
_BARE_KEY = re.compile(r"[\w.-]+")


@dataclass(frozen=True, slots=True, kw_only=True)
class _Statement:
    """A header or a `key = value`, with its offsets in the text. A header's value is empty."""

    path: KeyPath  # from the top of the document
    section: KeyPath  # of the header that it is, or stands under
    start: int  # of its first line
    key_start: int
    key_end: int
    value_start: int
    value_end: int
    end: int  # after any comment, and the line end

    @property
    def is_header(self) -> bool:
        return self.path == self.section


class _Splice(NamedTuple):
    """New text for the span from `start` to `end`."""

    start: int
    end: int
    text: str
    # At one offset a new header goes last, or it would take over the lines meant for another.
    opens_section: bool = False


def rewrite(text: str, old: Table, new: Table) -> str:
    """Edit the TOML `text` so that it parses to `new` instead of `old`, keeping its comments."""
    if "\n" not in text and "\r" in text:  # classic Mac OS line ends
        return rewrite(text.replace("\r", "\n"), old, new).replace("\n", "\r")
    first_line, _, _ = text.partition("\n")
    line_end = "\r\n" if first_line.endswith("\r") else "\n"
    if not text.endswith("\n"):
        return rewrite(text + line_end, old, new).removesuffix(line_end)
    rewriter = _Rewriter(text, line_end)
    rewriter.change_table((), old, new)
    return _spliced(text, rewriter.splices)


def rename_key(text: str, path: KeyPath, new_key: str) -> str:
    """Replace the last key of `path` with `new_key`, wherever the TOML `text` spells it out."""
    # Classic Mac OS line ends are one character too, so the offsets hold for `text`.
    scanned = text if "\n" in text else text.replace("\r", "\n")
    splices = [
        _Splice(token.start(), token.end(), _key_text((new_key,)))
        for statement in _statements_in(scanned)
        if statement.path[: len(path)] == path[: len(statement.path)]
        for found, token in _keys_in(scanned, statement)
        if found == path
    ]
    return _spliced(text, splices)


def _spliced(text: str, splices: Iterable[_Splice]) -> str:
    pieces, position = [], 0
    for splice in sorted(splices, key=lambda each: (each.start, each.end, each.opens_section)):
        pieces += [text[position : splice.start], splice.text]
        position = splice.end
    return "".join(pieces) + text[position:]


class _Rewriter:
    """Collects the splices that turn one text's tables into others."""

    def __init__(self, text: str, line_end: str) -> None:
        self._text = text
        self._line_end = line_end
        self.splices: list[_Splice] = []
        self._at_or_below: defaultdict[KeyPath, list[_Statement]] = defaultdict(list)
        for statement in _statements_in(text):
            for length in range(len(statement.path) + 1):
                self._at_or_below[statement.path[:length]].append(statement)

    def change_table(self, path: KeyPath, old: Table, new: Table) -> None:
        """Add the splices that turn the table at `path` from `old` into `new`."""
        added = {}
        for key, value in new.items():
            if key not in old:
                added[key] = value
            elif value == old[key]:
                continue
            elif assignment := self._assignment_of((*path, key)):
                self._replace_value(assignment, old[key], value)
            elif _are_tables(old[key], value) and (value or self._has_header((*path, key))):
                self.change_table((*path, key), old[key], value)
            else:
                self._remove((*path, key))
                added[key] = value
        for key in old.keys() - new.keys():
            self._remove((*path, key))
        if added:
            self._add(path, added)

    def _assignment_of(self, path: KeyPath) -> _Statement | None:
        """Return the one `key = value` that holds everything at `path`, if there is one."""
        first = self._at_or_below[path][0]
        return first if first.path == path and not first.is_header else None

    def _has_header(self, path: KeyPath) -> bool:
        """Return whether a table has a header. Without one, it is gone once it has no keys."""
        return any(each.is_header and each.path == path for each in self._at_or_below[path])

    def _replace_value(self, statement: _Statement, old: Any, new: Any) -> None:
        if not isinstance(old, dict):
            # A plain URL that gains paths or names becomes name.url = …, with more lines below.
            (path, new), *others = _assignments(statement.path, new)
            if further_keys := path[len(statement.path) :]:
                suffix = f".{_key_text(further_keys)}"
                self.splices.append(_Splice(statement.key_end, statement.key_end, suffix))
            self._add_lines(statement, others)
        start, end = statement.value_start, statement.value_end
        self.splices.append(
            _Splice(start, end, _edited_value_text(self._text[start:end], old, new))
        )

    def _remove(self, path: KeyPath) -> None:
        for statement in self._at_or_below[path]:
            comment = self._text[statement.value_end : statement.end].lstrip()
            kept = self._indent_of(statement) + comment if comment else ""
            self.splices.append(_Splice(statement.start, statement.end, kept))

    def _add(self, table: KeyPath, added: Table) -> None:
        if not table and isinstance(added.get("names"), dict):
            self._add_section(("names",), added.pop("names"), len(self._text))
        statements = self._at_or_below[table]
        own_lines = [line for line in statements if len(line.section) <= len(table)]
        if own_lines:
            self._add_lines(own_lines[-1], _assignments_in(table, added))
        elif table:  # so far it is only implied, by the headers of tables below it
            self._add_section(table, added, statements[-1].end)
        else:
            self.splices.append(_Splice(0, 0, self._lines(_assignments_in((), added))))

    def _add_lines(self, after: _Statement, lines: list[tuple[KeyPath, Any]]) -> None:
        relative = [(path[len(after.section) :], value) for path, value in lines]
        text = self._lines(relative, self._indent_of(after))
        self.splices.append(_Splice(after.end, after.end, text))

    def _add_section(self, table: KeyPath, added: Table, offset: int) -> None:
        header = f"{self._line_end}[{_key_text(table)}]{self._line_end}"
        text = header + self._lines(_assignments_in((), added))
        self.splices.append(_Splice(offset, offset, text, opens_section=True))

    def _lines(self, lines: list[tuple[KeyPath, Any]], indent: str = "") -> str:
        return "".join(
            f"{indent}{_key_text(path)} = {value_text(value)}{self._line_end}"
            for path, value in lines
        )

    def _indent_of(self, statement: _Statement) -> str:
        key = self._text[statement.start : statement.key_end]
        return key.removesuffix(key.lstrip())


def _assignments_in(table: KeyPath, added: Table) -> list[tuple[KeyPath, Any]]:
    return [line for key, value in added.items() for line in _assignments((*table, key), value)]


# Finding statements and keys


def _statements_in(text: str) -> Iterator[_Statement]:
    """Yield the statements of a valid TOML text, in order."""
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
        yield _Statement(
            path=path,
            section=section,
            start=start,
            key_start=found.start("key"),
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
    for token in _TOKEN.finditer(text, start):
        first = token[0][0]
        if first in "#\n" and not open_brackets:
            break
        if first in "[{":
            open_brackets += 1
        elif first in "]}":
            open_brackets -= 1
        end = token.end()
    return end


def _keys_in(text: str, statement: _Statement) -> Iterator[tuple[KeyPath, re.Match[str]]]:
    """Yield each part of each key in a statement, inline tables included, with its full path."""
    path = [] if statement.is_header else list(statement.section)
    brackets: list[tuple[str, int]] = []  # each open one, and the length of the path at it
    is_key = True
    end = statement.key_end if statement.is_header else statement.value_end
    for token in _TOKEN.finditer(text, statement.key_start, end):
        if token[0] in ("{", "["):
            brackets.append((token[0], len(path)))
        if token[0] in ("{", "[", ","):
            bracket, length = brackets[-1]
            path, is_key = path[:length], bracket == "{"
        elif token[0] in ("}", "]"):
            brackets.pop()
            is_key = False
        elif token[0] == "=":
            is_key = False
        elif is_key and token[0] != ".":
            path += _key_path(token[0])
            yield tuple(path), token


# Writing keys and values


def _key_text(path: KeyPath) -> str:
    return ".".join(tomli_w.dumps({part: 0}).removesuffix(" = 0\n") for part in path)


def value_text(value: Any) -> str:
    """Return a value as TOML, on one line."""
    if isinstance(value, dict):
        pairs = [f"{_key_text((key,))} = {value_text(item)}" for key, item in value.items()]
        return f"{{ {', '.join(pairs)} }}" if pairs else "{}"
    if isinstance(value, list):
        return f"[{', '.join(map(value_text, value))}]"
    # tomlkit would write U+001B as \e, which TOML 1.0 does not have.
    return tomli_w.dumps({"value": value}).removeprefix("value = ").removesuffix("\n")


def _assignments(path: KeyPath, value: Any) -> Iterator[tuple[KeyPath, Any]]:
    """Yield the key and the value of each line that a new value is written on."""
    if _takes_several_lines(path[-1], value):
        for key, item in value.items():
            yield from _assignments((*path, key), item)
    else:
        yield path, value


def _takes_several_lines(key: str, value: Any) -> bool:
    if not isinstance(value, dict) or not value:
        return False
    return key in _GROWING_TABLES or any(isinstance(item, dict) for item in value.values())


def _edited_value_text(text: str, old: Any, new: Any) -> str:
    """Edit the TOML value `text` as little as possible, so that it parses to `new`, not `old`."""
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
    return _are_tables(old, new)


def _are_tables(old: Any, new: Any) -> bool:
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
