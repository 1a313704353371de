"""Names and URLs from a spreadsheet's CSV, however it was saved."""

import csv
import io
import re
import unicodedata
from collections import Counter

from hxri.identifiers.iname import check_iname
from hxri.identifiers.uris import link_target
from hxri.identifiers.xri import xri_or_none
from hxri.text import clip
from hxri.zones.importing.draft import ZoneDraft

_DELIMITERS = ",;\t|"
_NAME_HEADINGS = {"name", "names", "iname", "xri", "label", "alias"}
_URL_HEADINGS = {"url", "urls", "uri", "link", "target", "address", "destination", "website"}
# How spreadsheets keep "=name" from being read as a formula.
_GUARDED_CELL = re.compile(r"'([=@+].*)|=\"(.*)\"", re.DOTALL)
_INVISIBLE_PADDING = "\ufeff\u200b\u200e\u200f\x1a"

Row = tuple[int, list[str]]


def import_spreadsheet(draft: ZoneDraft, text: str, file: str) -> None:
    """Raises ValueError if the text has no names and URLs."""
    rows = max((_rows(text, delimiter) for delimiter in _DELIMITERS), key=_rows_with_links)
    if not _rows_with_links(rows):
        raise ValueError("no row has a name and a URL; a URL starts with https:// or the like")
    first = next(
        index
        for index, (_, cells) in enumerate(rows)
        if any(map(_is_link, cells)) and _filled(cells) > 1
    )
    headed = [index for index in range(first) if _columns_by_heading(rows[index][1])]
    start = headed[-1] + 1 if headed else first
    heading = rows[start - 1][1] if headed else []
    name_column, url_column = _columns_by_heading(heading) or _columns_by_content(rows[start:])

    title_rows = rows[: start - 1] if headed else rows[:start]
    for line, _ in title_rows:
        draft.notes.append(f"{file}: line {line} is taken as a title")
    others = {i for _, cells in rows[start:] for i, cell in enumerate(cells) if cell}
    for column in sorted(others - {name_column, url_column}):
        has_title = column < len(heading) and heading[column] != ""
        title = f" ({clip(heading[column])})" if has_title else ""
        draft.notes.append(f"{file}: column {column + 1}{title} is left out")
    for line, cells in rows[start:]:
        name, url = (cells[i] if i < len(cells) else "" for i in (name_column, url_column))
        if heading and any(cells[len(heading) :]) and url_column == len(heading) - 1:
            draft.notes.append(f"{file}: line {line}: left out; it has extra cells: quote its URL")
        else:
            _add(draft, name, url, f"{file}: line {line}")


def _rows(text: str, delimiter: str) -> list[Row]:
    reader = csv.reader(io.StringIO(text, newline=""), delimiter=delimiter, skipinitialspace=True)
    try:
        rows = [(reader.line_num, list(map(_cell, cells))) for cells in reader]
    except csv.Error as error:
        raise ValueError(f"line {reader.line_num} is not CSV ({error}); check its quotes") from None
    for line, cells in rows:
        if any("\n" in cell and "://" in cell.partition("\n")[2] for cell in cells):
            raise ValueError(f"a quote opens before line {line} and swallows rows; close it")
    return [(line, cells) for line, cells in rows if any(cells)]


def _cell(text: str) -> str:
    text = text.strip().strip(_INVISIBLE_PADDING).strip()
    guarded = _GUARDED_CELL.fullmatch(text)
    if guarded:
        text = guarded[1] or guarded[2] or ""
    return unicodedata.normalize("NFC", text)


def _filled(cells: list[str]) -> int:
    return sum(map(bool, cells))


def _is_link(cell: str) -> bool:
    return link_target(cell) is not None


def _rows_with_links(rows: list[Row]) -> int:
    return sum(_filled(cells) > 1 and any(map(_is_link, cells)) for _, cells in rows)


def _columns_by_heading(cells: list[str]) -> tuple[int, int] | None:
    words = [re.sub(r"[^a-z]", "", cell.lower()) for cell in cells]
    name = next((i for i, word in enumerate(words) if word in _NAME_HEADINGS), None)
    url = next((i for i, word in enumerate(words) if word in _URL_HEADINGS), None)
    return None if name is None or url is None else (name, url)


def _columns_by_content(rows: list[Row]) -> tuple[int, int]:
    cells = [(index, cell) for _, row in rows for index, cell in enumerate(row) if cell]
    url = Counter(index for index, cell in cells if _is_link(cell)).most_common(1)[0][0]
    others = {index for index, _ in cells} - {url}
    if len(others) > 1:
        raise ValueError("several columns could hold the names; head two of them name and url")
    return others.pop(), url


def _add(draft: ZoneDraft, name: str, url: str, place: str) -> None:
    if not name or not _is_link(url):
        fault = f"{clip(url)!r} is not a URL with a scheme" if name else "it has no name"
        draft.notes.append(f"{place}: left out; {fault}")
        return
    name = name.removeprefix("xri://")
    root = name[0] if name.startswith(tuple("=@+$")) else None
    text = name if root else f"={name}"
    xri = xri_or_none(text)
    if xri is None and (suggestion := check_iname(text).suggestion):
        draft.notes.append(f"{place}: {clip(name)!r} is spelled {suggestion[1:]}")
        xri = xri_or_none(suggestion)
    if xri is None or not xri.subsegments or xri.path or xri.written.tail_text:
        draft.notes.append(f"{place}: left out; {clip(name)!r} is not a name")
    elif draft.accepts_root(root, place):
        draft.add(list(xri.subsegments), {"url": url}, place)
