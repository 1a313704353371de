"""Which columns of a table hold the names, the URLs and the rest."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from hxri.admin.export import COLUMNS, OTHER_KEYS
from hxri.admin.importing.rows import Row
from hxri.admin.importing.urls import url_weight
from hxri.text import clip

# Headings are compared without case, spaces and punctuation. Where a table has both of these
# plain kinds, the first of each counts.
_PLAIN_NAMES = {"name", "names", "iname", "xri", "label", "alias"}
_PLAIN_URLS = {"url", "urls", "uri", "link", "target", "address", "destination", "website"}
# Otherwise the earliest in these lists does. YOURLS has keyword and url, or source and target;
# Shlink has shortCode or shortUrl, and longUrl.
_NAMES = (
    *("keyword", "shortcode", "shortname", "slug", "customslug", "backhalf", "linkname"),
    *sorted(_PLAIN_NAMES),
    *("shorturl", "shortlink", "short", "code", "key", "path", "source", "sourceurl", "from"),
)
_URLS = (
    *("longurl", "targeturl", "destinationurl", "originalurl", "redirecturl", "fullurl"),
    *("longlink", "target", "destination", "url", "urls", "uri", "link", "address", "website"),
    *("webaddress", "weblink", "hyperlink", "homepage", "href", "redirect", "redirectto", "to"),
)
_TITLES = ("title", "pagetitle", "linktitle")
_DESCRIPTIONS = ("description", "desc", "summary")
_ROWS_BEFORE_A_HEADING = 100


class NoTableError(ValueError):
    """The rows hold no names with URLs."""


@dataclass(frozen=True, slots=True)
class ColumnChoice:
    """The operator's: each a heading, or a number counted from 1."""

    name: str | None = None
    url: str | None = None


@dataclass(frozen=True, slots=True)
class Columns:
    name: int
    url: int
    heading: Row | None
    others: dict[str, int]  # by the export's word for what they hold

    @property
    def is_export(self) -> bool:
        return OTHER_KEYS in self.others


def find_columns(rows: Sequence[Row], choice: ColumnChoice) -> Columns:
    """Raises ValueError if that cannot be told."""
    heading = find_heading(rows, choice)
    name, url = _headed_columns(heading or Row("", []), choice)
    for option, wanted, found in (("name", choice.name, name), ("url", choice.url, url)):
        if wanted and found is None:
            widest = max(rows[:10], key=lambda row: len(row.filled_columns), default=Row("", []))
            cells = ", ".join(map(widest.word, widest.filled_columns))
            raise NoTableError(
                f"no column is headed {clip(wanted)!r}; give --{option}-column one of "
                f"these, or its number: {clip(cells, 300)}"
            )
    if name is not None and name == url:
        raise ValueError("the names and the URLs cannot be in the same column")
    others = _other_columns(heading, taken=(name, url)) if heading else {}
    if url is None:
        url = _url_column([row for row in rows if row is not heading], name)
    if name is None:
        name = _name_column(rows, url, others)
    return Columns(name=name, url=url, heading=heading, others=others)


def find_heading(rows: Sequence[Row], choice: ColumnChoice) -> Row | None:
    """The first row that heads both columns, or else one above all URLs that heads either."""
    partial = None
    is_above_urls = True
    for row in rows[:_ROWS_BEFORE_A_HEADING]:
        filled = row.filled_columns
        if any(url_weight(row, column) == 2 for column in filled):
            is_above_urls = False
        elif len(filled) > 1:
            name, url = _headed_columns(row, choice)
            heads_name = name is not None and not _is_number(choice.name)
            heads_url = url is not None and not _is_number(choice.url)
            if heads_name and heads_url:
                return row
            # A row such as "link,example.com" is data, though its name could be a heading.
            is_data = any(url_weight(row, column) for column in filled)
            if is_above_urls and not is_data and (heads_url or (heads_name and choice.name)):
                partial = row
    return partial


def _is_number(wanted: str | None) -> bool:
    return re.fullmatch("[1-9][0-9]{0,4}", wanted or "") is not None


def _comparable(heading: str) -> str:
    return re.sub(r"[\W_]", "", heading.casefold()) or heading


def _words(row: Row) -> list[str]:
    return [_comparable(row.word(column)) for column in range(len(row.cells))]


def _first_of(wanted: Sequence[str], words: list[str]) -> int | None:
    return next((words.index(word) for word in wanted if word in words), None)


def _headed_columns(row: Row, choice: ColumnChoice) -> tuple[int | None, int | None]:
    words = _words(row)
    letters = [re.sub("[^a-z]", "", word) for word in words]
    name = next((i for i, word in enumerate(letters) if word in _PLAIN_NAMES), None)
    url = next((i for i, word in enumerate(letters) if word in _PLAIN_URLS), None)
    if name is None or url is None:
        name, url = _first_of(_NAMES, letters), _first_of(_URLS, letters)
    if choice.name:
        name = _chosen(choice.name, words)
        url = None if url == name else url
    if choice.url:
        url = _chosen(choice.url, words)
        name = None if name == url and not choice.name else name
    return name, url


def _chosen(wanted: str, words: list[str]) -> int | None:
    found = _first_of([_comparable(wanted)], words)
    return int(wanted) - 1 if found is None and _is_number(wanted) else found


def _other_columns(heading: Row, taken: tuple[int | None, ...]) -> dict[str, int]:
    words = _words(heading)
    found = {"title": _first_of(_TITLES, words), "description": _first_of(_DESCRIPTIONS, words)}
    # Another table's "contact" or "number" may mean anything, and may not be for publication.
    if _comparable(OTHER_KEYS) in words:
        found = {column: _first_of([_comparable(column)], words) for column in COLUMNS}
    return {key: i for key, i in found.items() if i is not None and i not in taken}


def _url_column(rows: Sequence[Row], name: int | None) -> int:
    weights: Counter[int] = Counter()
    for row in rows:
        if len(filled := row.filled_columns) > 1:
            weights.update({column: url_weight(row, column) for column in filled if column != name})
    if not weights.total():
        raise NoTableError("no row has a name and a URL; a URL starts with https:// or the like")
    # Of two columns that look alike, such as mary.smith and example.com, names come first.
    return max(weights, key=lambda column: (weights[column], column))


def _name_column(rows: Sequence[Row], url: int, others: dict[str, int]) -> int:
    linked = (row for row in rows if url_weight(row, url))
    candidates = {column for row in linked for column in row.filled_columns} - {url}
    candidates = candidates - set(others.values()) or candidates
    if not candidates:
        raise NoTableError("no row has a name and a URL; a URL starts with https:// or the like")
    if len(candidates) > 1:
        raise ValueError(
            "several columns could hold the names; head two of them name and url, "
            "or give --name-column a heading or a number"
        )
    return candidates.pop()
