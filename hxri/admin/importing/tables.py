"""Tables of text, and reading them from CSV, JSON and lists of redirects."""

import csv
import io
import json
import re
import unicodedata
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from hxri.admin.export import COLUMNS, guard, is_export, rows_of, unguard
from hxri.admin.urls import read_url
from hxri.identifiers.uris import link_target
from hxri.zones.schema import as_table

_PADDING = "\ufeff\u200b\u200e\u200f\u2060\x1a\x00"
_COLOUR_CODE = re.compile(r"\x1b\[[0-9;]*m")  # Text that was copied from a terminal has these.
_TEXT_FORMULA = re.compile(r'="(.*)"', re.DOTALL)  # This too keeps "=name" from being run.
# Word processors turn straight quotes into these, which no CSV reader takes for quoting.
_OPENING, _CLOSING = "\u201c\u201e\u00ab", "\u201d\u201c\u00bb"
_QUOTED = re.compile(
    "[\u201c\u201d\u201e\u00ab\u00bb](.*)[\u201c\u201d\u00ab\u00bb]"
    "|[\u2018\u2019\u201a](.*)[\u2018\u2019]"
    "|[\u2018\u2019]([=@+].*)"
)
_QUOTED_URL = re.compile(f"[{_OPENING}]https?://")
_DELIMITERS = ",;\t|"
_DELIMITER_LINE = re.compile(r"sep=.(?=[\r\n])", re.IGNORECASE)  # Excel reads such a first line.
_LINE_BREAK = re.compile(r"\r\n?|\n")
_COMMENT = re.compile(r"(?:^|(?<=[\s;]))#.*")
_WORD = re.compile(r""""[^"]*"|\S+""")
_MAP_SYNTAX = ("}", "hostnames;", "volatile;")
_SOURCE_PATH = re.compile(r"(?:Redirect\w*\s+(?:\w+\s+)?)?[\"']?/", re.IGNORECASE)
_CONDITIONAL_BLOCK = re.compile(r"<(/?)(?:If|ElseIf|Else)\b", re.IGNORECASE)
_APACHE_REDIRECT = re.compile("Redirect(?:Permanent|Temp)?", re.IGNORECASE)
_REDIRECT_STATUS = re.compile("30[12378]!?|permanent|temp|seeother", re.IGNORECASE)
_VARIABLE = re.compile(r"\$[\w{]|%\{|:splat")
_ROWS_TO_JUDGE_BY = 200
_MOST_JSON_MEMBERS = 200  # Every row gets a cell for each.


@dataclass(frozen=True)
class Row:
    """The cells of one row. Columns are counted from 0."""

    place: str  # such as "line 3"
    cells: list[str]
    hyperlinks: dict[int, str] = field(default_factory=dict)  # by column
    faults: dict[int, str] = field(default_factory=dict)  # why a column has no value
    is_hidden: bool = False

    def text(self, column: int) -> str:
        """Return a cell without its padding, and without what kept it from being a formula."""
        if column >= len(self.cells):
            return ""
        cell = self.cells[column].strip().strip(_PADDING).strip()
        if formula := _TEXT_FORMULA.fullmatch(cell):
            return formula[1]
        return unguard(cell)

    def word(self, column: int) -> str:
        """Return a cell that holds a name, a URL or a heading, without any quotes around it."""
        text = _COLOUR_CODE.sub("", self.text(column)).strip()
        if quoted := _QUOTED.fullmatch(text):
            text = (quoted[1] or quoted[2] or quoted[3] or "").strip()
        return unicodedata.normalize("NFC", text)

    def url_text(self, column: int) -> str:
        """Return what a cell shows if that is a URL, and otherwise its hyperlink if it has one."""
        text = self.word(column)
        return text if link_target(text) else self.hyperlinks.get(column, text)

    def url_weight(self, column: int) -> int:
        """Return 2 for a URL with a scheme, 1 for text such as mary.smith that may be one, or 0."""
        text = self.url_text(column)
        if "." not in text and ":" not in text:
            return 0
        try:
            url, _ = read_url(text)
        except ValueError:
            return 0
        return 2 if url.partition(":")[0] == text.partition(":")[0] else 1

    @cached_property
    def filled_columns(self) -> list[int]:
        """The columns whose cells are not empty."""
        return [
            column
            for column, cell in enumerate(self.cells)
            if (cell and self.text(column)) or column in self.faults
        ]


@dataclass(frozen=True, slots=True)
class Table:
    """The rows of a file or a sheet that are not empty, with any titles and headings."""

    source: str  # the file, and the sheet if it is one
    rows: list[Row]
    is_delimited: bool = False  # If so, a delimiter that lacks quotes may have split a cell.


def read_csv(text: str, source: str, score: Callable[[Sequence[Row]], tuple[int, ...]]) -> Table:
    """Read `text` with the delimiter whose first rows get the highest `score`.

    Raises ValueError if the quoting is faulty.
    """
    csv.field_size_limit(max(csv.field_size_limit(), len(text)))
    if found := _DELIMITER_LINE.match(text):
        text = text[found.end() :]
    delimiter = max(_DELIMITERS, key=lambda each: score(_csv_rows(text, each, _ROWS_TO_JUDGE_BY)))
    rows = _csv_rows(text, delimiter)
    # A description may well have a URL on a later line, but then its quotes are closed.
    suspect = next(filter(_has_url_on_a_later_line, rows), None)
    if suspect and not _quotes_are_closed(text, delimiter):
        raise ValueError(f"a quote opens on {suspect.place} and swallows rows; close it")
    return Table(source, rows, is_delimited=True)


def read_redirects(text: str, source: str) -> Table:
    """Read a list of redirects whose words are parted by spaces, as web servers keep them.

    A line is a source, a destination and perhaps a status. Any other has a fault.
    """
    lines = [_COMMENT.sub("", line.strip(_PADDING)).strip() for line in _LINE_BREAK.split(text)]
    # Where sources are paths, a line that starts with a word is one of the server's directives.
    has_paths = any(_SOURCE_PATH.match(line) for line in lines)
    rows, is_conditional = [Row("the heading", ["source", "destination", "status"])], False
    for number, line in enumerate(lines, start=1):
        if block := _CONDITIONAL_BLOCK.match(line):
            is_conditional = not block[1]
        words = [word.strip("\"'") for word in _WORD.findall(line.removesuffix(";"))]
        if not words or line.endswith("{") or line in _MAP_SYNTAX:
            continue
        if _APACHE_REDIRECT.fullmatch(words[0]) and len(words) > 2 and words[-2].startswith("/"):
            words = [*words[-2:], *words[1:-2]]
        is_plain = (
            len(words) in (2, 3)
            and all(map(_REDIRECT_STATUS.fullmatch, words[2:]))
            and not (is_conditional or words[0].startswith("~") or _VARIABLE.search(words[1]))
            and ("/" in words[0] or not (has_paths or line.startswith("default ")))
            and ("/" in words[1] or ":" in words[1])
        )
        faults = {} if is_plain else {0: "comes with a pattern or a condition, or is no redirect"}
        rows.append(Row(f"line {number}", words[:3], faults=faults))
    return Table(source, rows)


def _csv_rows(text: str, delimiter: str, most: int | None = None) -> list[Row]:
    lines = io.StringIO(_with_straight_quotes(text, delimiter), newline="")
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    rows: list[Row] = []
    first_line = 1
    try:
        for cells in reader:
            row = Row(f"line {first_line}", cells)
            first_line = reader.line_num + 1
            if row.filled_columns:
                rows.append(row)
            if len(rows) == most:
                break
    except csv.Error as error:
        raise ValueError(f"line {reader.line_num} is not CSV ({error}); check its quotes") from None
    return rows


def _with_straight_quotes(text: str, delimiter: str) -> str:
    """Straighten the typographic quotes that do the job of CSV quoting, in a file with no other."""
    if '"' in text:
        return text
    edge = rf"[^{re.escape(delimiter)}\r\n]"
    inside = rf"[^{_OPENING}{_CLOSING}\r\n]*"
    quotes_every_cell = _QUOTED_URL.search(text) is not None
    return re.sub(
        rf"(?<!{edge}) ?[{_OPENING}]({inside})[{_CLOSING}](?!{edge})",
        lambda found: f'"{found[1]}"' if quotes_every_cell or delimiter in found[1] else found[0],
        text,
    )


def _has_url_on_a_later_line(row: Row) -> bool:
    return any("://" in cell.replace("\r", "\n").partition("\n")[2] for cell in row.cells)


def _quotes_are_closed(text: str, delimiter: str) -> bool:
    lines = io.StringIO(text, newline="")
    try:
        list(csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=True))
    except csv.Error:
        return False
    return True


def read_json(document: object, source: str) -> Table:
    """Return the one list of links in a JSON document as a table, with its members as headings.

    An export of this program gives the rows that it has as CSV. Raises ValueError if the document
    has no list of links, or several.
    """
    if is_export(document):
        try:
            rows = [
                Row(f"item {number}", list(map(guard, cells)))
                for number, name in enumerate(document, start=1)
                for cells in rows_of(name)
            ]
        except (AttributeError, TypeError):
            raise ValueError("a value is not as hxri names --format json writes it") from None
        return Table(source, [Row("the heading", list(COLUMNS)), *rows])

    found = [(items, json.dumps(items)) for items in _lists_of_objects(document)]
    lists = (
        [items for items, text in found if "://" in text]
        or [items for items, text in found if '"/' in text]
        or list(_objects_of_urls(document))
    )
    if len(lists) != 1:
        lack = "several lists of links" if lists else "no list of links"
        raise ValueError(f"it is JSON with {lack}, and no descriptor; save the links as CSV")
    items = [dict(_members(item)) for item in lists[0]]
    headings = list(dict.fromkeys(key for item in items for key in item))
    if len(headings) > _MOST_JSON_MEMBERS:
        raise ValueError("its items have too many different members; save the links as CSV")
    rows = [
        Row(f"item {number}", [guard(item.get(key, "")) for key in headings])
        for number, item in enumerate(items, start=1)
    ]
    return Table(
        source, [Row("the heading", headings), *(row for row in rows if row.filled_columns)]
    )


def _lists_of_objects(value: object) -> Iterator[list[dict[str, Any]]]:
    """Yield the outermost lists of objects. YOURLS writes its list as link_1, link_2 and so on."""
    if isinstance(value, dict) and all(key[-1:].isdigit() for key in value):
        value = list(value.values())
    if isinstance(value, list) and all(isinstance(item, dict) for item in value):
        yield value
    elif isinstance(value, dict):
        for member in value.values():
            yield from _lists_of_objects(member)


def _objects_of_urls(value: object) -> Iterator[list[dict[str, Any]]]:
    """Yield, as lists of links, the outermost objects whose members are mostly names with URLs."""
    if not isinstance(value, dict):
        return
    entries = {name: as_table(each) for name, each in value.items()}
    urls = (each.get("url") or each.get("destination") for each in entries.values())
    if sum(isinstance(url, str) and "/" in url for url in urls) > len(value) / 2:
        yield [each | {"source": name} for name, each in entries.items()]
    else:
        for member in value.values():
            yield from _objects_of_urls(member)


def _members(item: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, str]]:
    """Yield each member's name and text. That of an object within is named as in meta.title."""
    for key, value in item.items():
        if isinstance(value, dict):
            yield from _members(value, f"{prefix}{key}.")
        elif value is not None:
            parts = value if isinstance(value, list) else [value]
            yield prefix + key, " ".join(map(str, parts))
