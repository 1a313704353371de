"""Finding the columns of a table that hold the names, the URLs and the rest.

Headings say which columns may be meant, and the cells rule some of them out. Where several are
left that say different things, the table is refused, and the operator chooses.
"""

import re
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, replace

from hxri.admin.export import COLUMNS
from hxri.admin.importing.tables import Row
from hxri.admin.urls import without_host
from hxri.text import clip
from hxri.zones.model import State

# Headings are compared without case, spaces and punctuation.
_NAMES = {
    *("name", "names", "iname", "xri", "label", "alias", "keyword", "shortcode", "shortname"),
    *("slug", "customslug", "backhalf", "linkname", "short", "code", "key", "path"),
}
_SHORT_LINKS = {
    *("shorturl", "shortlink", "bitlink", "customlink", "custombitlinks"),
    *("source", "sourceurl", "from", "oldurl"),
}
_DESTINATIONS = {
    *("longurl", "longlink", "target", "targeturl", "destination", "destinationurl"),
    *("originalurl", "fullurl", "newurl", "redirect", "redirecturl", "redirectto", "to"),
    "actiondataurl",  # in the JSON of WordPress's Redirection
}
# Beside a column of destinations, one of these may hold the short links, as in Bitly and Kutt.
_LINKS = {
    *("url", "urls", "uri", "link", "address", "website", "webaddress", "weblink", "hyperlink"),
    *("homepage", "href"),
}
# These have other uses too, so they give way to a heading that can mean only one thing.
_EVERYDAY_WORDS = {"label", "code", "key", "path", "source", "from"}
_DETAILS = {
    "title": ("title", "pagetitle", "linktitle"),
    "description": ("description", "desc", "summary"),
    "mirrors": ("mirrors",),
}
_SLUGS = {"slug", "customslug", "keyword", "shortcode", "backhalf"}
HTTP_STATUS = re.compile("200|30[0-8]|40[0-4]|410|451")
_ROWS_BEFORE_A_HEADING = 100
_NO_LINKS = (
    "no row has a name and a URL in cells of their own; a URL starts with https://, unless "
    "--base gives its site"
)


class NoTableError(ValueError):
    """The rows hold no names with URLs."""


@dataclass(frozen=True, slots=True)
class ColumnChoice:
    """What the operator said of the columns. Each is a heading, or a number counted from 1."""

    name: str | None = None
    url: str | None = None
    path: str | None = None
    base: str | None = None  # the site of relative destinations

    def as_judged(self, rows: Sequence[Row]) -> Sequence[Row]:
        """Return the rows with each path but a row's first as a URL, if there is a base for it."""
        if (base := self.base) is None:
            return rows

        def with_urls(row: Row) -> Row:
            cells = list(row.cells)
            for column in row.filled_columns[1:]:
                if row.word(column).startswith("/"):
                    cells[column] = base + row.word(column)
            return replace(row, cells=cells)

        return list(map(with_urls, rows))


@dataclass(frozen=True, slots=True)
class Columns:
    """What a table's columns hold. They are counted from 0."""

    name: int
    url: int
    path: int | None
    heading: Row | None
    headings: dict[str, int]  # every column, by the comparable form of its heading
    others: dict[str, int]  # the further columns to import, by an export's heading for them
    is_export: bool
    has_short_links: bool  # The names are headed as URLs, so they may start with a host.

    def describe(self, column: int) -> str:
        """Return a column's number for the operator, with its heading if it has one."""
        word = self.heading.word(column) if self.heading else ""
        return f"{column + 1} ({clip(word, 40)})" if word else str(column + 1)


def find_columns(rows: Sequence[Row], choice: ColumnChoice) -> Columns:
    """Return the table's columns. Raises ValueError if they cannot be told."""
    rows = choice.as_judged(rows)
    heading = _find_heading(rows, choice)
    words = _words(heading) if heading else []
    headings = {word: column for column, word in reversed(list(enumerate(words)))}
    options = {"name": choice.name, "url": choice.url, "path": choice.path}
    name, url, path = chosen = [_chosen(wanted, words) for wanted in options.values()]
    for (option, wanted), found in zip(options.items(), chosen, strict=True):
        if wanted and found is None:
            widest = max(rows[:10], key=lambda row: len(row.filled_columns), default=Row("", []))
            cells = ", ".join(map(widest.word, widest.filled_columns))
            raise NoTableError(
                f"no column is headed {clip(wanted)!r}; give --{option}-column one of "
                f"these, or its number: {clip(cells, 300)}"
            )
    if any(each is not None and chosen.count(each) > 1 for each in chosen):
        raise ValueError("the names, their paths and the URLs cannot be in the same column")

    # Another table's "contact" or "number" may mean anything, and may not be for publication. Its
    # "state" may be part of an address.
    states = {row.text(headings["state"]).lower() for row in rows} if "state" in words else set()
    has_states = not states.isdisjoint(State)
    is_export = {"name", "url"} <= set(words) and (has_states or "otherkeys" in words)
    known = {key: (_comparable(key),) for key in COLUMNS} if is_export else _DETAILS
    others = {
        key: headings[word]
        for key, spellings in known.items()
        for word in reversed(spellings)
        if word in headings
    }
    if is_export:
        name = headings["name"] if name is None else name
        url = headings["url"] if url is None else url
    else:
        body = [row for row in rows if len(row.filled_columns) > 1 and row is not heading]
        name, url = _Evidence(heading, body, path).name_and_url(name, url, others.values())
    return Columns(
        name=name,
        url=url,
        path=path,
        heading=heading,
        headings=headings,
        others={key: column for key, column in others.items() if column not in (name, url, path)},
        is_export=is_export,
        has_short_links=name in _headed(words, _SHORT_LINKS | _LINKS),
    )


def table_score(rows: Sequence[Row], choice: ColumnChoice) -> tuple[bool, int]:
    """Return a value that is higher the more the rows look like a table of links."""
    rows = choice.as_judged(rows)
    linked = sum(
        max(row.url_weight(column) for column in row.filled_columns)
        for row in rows
        if len(row.filled_columns) > 1
    )
    return _find_heading(rows, choice) is not None, linked


def _find_heading(rows: Sequence[Row], choice: ColumnChoice) -> Row | None:
    """Return the first row that heads both columns, or else one above all URLs that heads one."""
    partial = None
    is_above_urls = True
    for row in rows[:_ROWS_BEFORE_A_HEADING]:
        weight = max((row.url_weight(column) for column in row.filled_columns), default=0)
        if weight == 2:
            is_above_urls = False
        elif len(row.filled_columns) > 1:
            words = _words(row)
            is_chosen = bool(choice.name) and _comparable(choice.name or "") in words
            links = _LINKS if _headed(words, _DESTINATIONS) else set()
            heads_name = is_chosen or _headed(words, _NAMES | _SHORT_LINKS | links)
            heads_url = _headed(words, _DESTINATIONS | _LINKS) or (
                choice.url and _comparable(choice.url) in words
            )
            if heads_name and heads_url:
                return row
            # A row such as "link,example.com" is data, though its name could be a heading.
            if is_above_urls and not weight and (heads_url or is_chosen):
                partial = row
    return partial


def _comparable(heading: str) -> str:
    return re.sub(r"[\W_]", "", heading.casefold()) or heading


def _words(row: Row) -> list[str]:
    return [_comparable(row.word(column)) for column in range(len(row.cells))]


def _headed(words: list[str], wanted: Collection[str]) -> list[int]:
    """Return the columns that have one of these headings, with or without a number after it."""
    return [column for column, word in enumerate(words) if re.sub("[^a-z]", "", word) in wanted]


def _chosen(wanted: str | None, words: list[str]) -> int | None:
    """Return the column that an option names by its heading or its number."""
    if wanted and _comparable(wanted) in words:
        return words.index(_comparable(wanted))
    return int(wanted) - 1 if wanted and re.fullmatch("[1-9][0-9]{0,4}", wanted) else None


class _Evidence:
    """What the headings and the cells of a table say about its columns."""

    def __init__(self, heading: Row | None, body: list[Row], ruled_out: int | None) -> None:
        self._heading = heading or Row("", [])
        self._words = _words(self._heading)
        self._filled: dict[int, list[Row]] = {}  # the rows that have a cell in each column
        for row in body:
            for column in row.filled_columns:
                self._filled.setdefault(column, []).append(row)
        if ruled_out is not None:
            self._filled.pop(ruled_out, None)

    def name_and_url(
        self, name: int | None, url: int | None, details: Collection[int]
    ) -> tuple[int, int]:
        """Return the name and URL columns, finding whichever is None by heading or else by cells.

        `details` are the columns of titles and such, which matter only when no heading has names.
        """
        given = name, url
        try:
            name = self._headed_names(but=url) if name is None else name
            url = self._headed_urls(name) if url is None else url
        except ValueError:
            if not self._may_take_name_and_url(is_name_chosen=given[0] is not None):
                raise
            name = self._words.index("name") if given[0] is None else given[0]
            url = self._words.index("url") if given[1] is None else given[1]
        if url is None:
            url = self._unheaded_urls(but=name)
        if name is None:
            name = self._unheaded_names(url, details)
        return name, url

    def _may_take_name_and_url(self, *, is_name_chosen: bool) -> bool:
        """Return whether the headings "name" and "url" settle a doubt: no slugs are other names."""
        if self._words.count("name") != 1 or self._words.count("url") != 1:
            return False
        slugs = [each for each in _headed(self._words, _SLUGS) if each in self._filled]
        return is_name_chosen or all(
            self._agree(self._words.index("name"), each, lambda row, at: _name_in(row, at).lower())
            for each in slugs
        )

    def _headed_names(self, but: int | None) -> int | None:
        """Return the column, other than `but`, that the headings give to the names, if any."""
        columns = _headed(self._words, _NAMES | _SHORT_LINKS)
        if self._with_urls(_DESTINATIONS) and not _headed(self._words, _NAMES - {"code"}):
            columns = sorted(columns + _headed(self._words, _LINKS))
        codes = filter(self._holds_statuses, _headed(self._words, {"code"}))
        ruled_out = {but, *codes}
        columns = [each for each in columns if each not in ruled_out]
        if (sure := next(filter(self._surely_holds_names, columns), None)) is not None:
            everyday = _headed(self._words, _EVERYDAY_WORDS)
            columns = [
                each for each in columns if not (each in everyday or self._ends_with(each, sure))
            ]
        return self._only(columns, "name", _name_in)

    def _surely_holds_names(self, column: int) -> bool:
        """Return whether a column is headed and filled as only names are.

        Shorteners head their titles "name", so there a space or a capital leaves a doubt.
        """
        cells = [row.word(column) for row in self._filled.get(column, ())]
        if not cells or column not in _headed(self._words, _NAMES - _EVERYDAY_WORDS):
            return False
        return "name" not in self._words[column] or all(
            " " not in cell and cell == cell.lower() for cell in cells
        )

    def _headed_urls(self, name: int | None) -> int | None:
        """Return the column that the headings give to the destinations, if any."""
        destinations, links = self._with_urls(_DESTINATIONS), self._with_urls(_LINKS)
        if name is not None:
            urls = self._with_urls({"url"})
            if destinations:
                are_short = name in _headed(self._words, _SHORT_LINKS | _LINKS)
                links = [each for each in links if not (are_short or self._ends_with(each, name))]
            elif urls and not self._ends_with(urls[0], name):
                links = urls  # A "website" or a "link" beside it is only a further detail.
        columns = sorted(destinations + links) or _headed(self._words, _DESTINATIONS | _LINKS)[:1]
        return self._only([each for each in columns if each != name], "url", Row.url_text)

    def _ends_with(self, links: int, names: int) -> bool:
        """Return whether one column holds the short links of the names in another."""
        rows = self._filled.get(links, []) + self._filled.get(names, [])
        return links != names and all(
            f"/{_name_in(row, links)}".endswith(f"/{_name_in(row, names)}") for row in rows
        )

    def _unheaded_urls(self, but: int | None) -> int:
        """Return the column that is most like URLs, unless another is full of them too."""
        weights = {
            column: [row.url_weight(column) for row in rows]
            for column, rows in self._filled.items()
            if column != but
        }
        best = max(map(sum, weights.values()), default=0)
        if not best:
            raise NoTableError(_NO_LINKS)
        columns = [
            column
            for column, each in weights.items()
            if sum(each) == best or each.count(2) > len(each) / 2
        ]
        self._only(columns, "url", Row.url_text)
        return columns[0]

    def _unheaded_names(self, url: int, details: Collection[int]) -> int:
        """Return the one column beside the URLs that holds neither `details` nor statuses."""
        linked = (row for row in self._filled.get(url, ()) if row.url_weight(url))
        columns = {column for row in linked for column in row.filled_columns} - {url}
        if not columns:
            raise NoTableError(_NO_LINKS)
        columns = {each for each in columns if not self._holds_statuses(each)}
        name = self._only(sorted(columns - set(details)), "name", _name_in)
        if name is None:
            raise ValueError("no column looks like names; choose one with --name-column")
        return name

    def _only(
        self, columns: list[int], option: str, value: Callable[[Row, int], str]
    ) -> int | None:
        """Return the first of `columns` that is not empty. Raise ValueError if they disagree."""
        columns = [each for each in columns if each in self._filled] or columns[:1]
        if all(self._agree(columns[0], other, value) for other in columns[1:]):
            return columns[0] if columns else None
        shown = [f"{each + 1} ({clip(self._example(each), 40)})" for each in sorted(columns)[:10]]
        raise ValueError(
            f"the {'names' if option == 'name' else 'URLs'} could be in column "
            f"{' or '.join(shown)}; give --{option}-column a heading or a number"
        )

    def _example(self, column: int) -> str:
        """Return the column's heading, or else its first cell."""
        return self._heading.word(column) or self._filled[column][0].word(column)

    def _agree(self, first: int, second: int, value: Callable[[Row, int], str]) -> bool:
        rows = self._filled.get(first, []) + self._filled.get(second, [])
        return all(value(row, first) == value(row, second) for row in rows)

    def _with_urls(self, headings: Collection[str]) -> list[int]:
        """Return the columns that have one of these headings, and at least one URL."""
        return [
            column
            for column in _headed(self._words, headings)
            if any(row.url_weight(column) for row in self._filled.get(column, ()))
        ]

    def _holds_statuses(self, column: int) -> bool:
        """Return whether a column has only HTTP statuses, apart from a heading that is unknown."""
        cells = [row.word(column) for row in self._filled.get(column, ())]
        return all(map(HTTP_STATUS.fullmatch, cells if self._words else cells[1:] or cells))


def _name_in(row: Row, column: int) -> str:
    """Return what a short code and its short link have in common."""
    return without_host(row.word(column)).strip("/")
