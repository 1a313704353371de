"""The rows of a CSV file, however it was saved."""

import csv
import io
import re

from hxri.admin.importing.columns import ColumnChoice, find_heading
from hxri.admin.importing.rows import Row
from hxri.admin.importing.urls import url_weight

_DELIMITERS = ",;\t|"
_ROWS_TO_JUDGE_BY = 200
_OPENING, _CLOSING = "\u201c\u201e\u00ab", "\u201d\u201c\u00bb"
_QUOTED_URL = re.compile(f"[{_OPENING}]https?://")
_DELIMITER_LINE = re.compile(r"sep=.(?=[\r\n])", re.IGNORECASE)  # Excel's


def read_csv(text: str, choice: ColumnChoice) -> list[Row]:
    """Raises ValueError if its quoting is faulty."""
    csv.field_size_limit(max(csv.field_size_limit(), len(text)))
    if found := _DELIMITER_LINE.match(text):
        text = text[found.end() :]

    def fit(delimiter: str) -> tuple[bool, int]:
        rows = _rows(text, delimiter, most=_ROWS_TO_JUDGE_BY)
        linked = sum(
            max(url_weight(row, column) for column in filled)
            for row in rows
            if len(filled := row.filled_columns) > 1
        )
        return find_heading(rows, choice) is not None, linked

    delimiter = max(_DELIMITERS, key=fit)
    rows = _rows(text, delimiter)
    for row in rows:
        if any("://" in cell.replace("\r", "\n").partition("\n")[2] for cell in row.cells):
            # A description may well have a URL on a later line, but then its quotes are closed.
            if not _quotes_are_closed(text, delimiter):
                raise ValueError(f"a quote opens on {row.place} and swallows rows; close it")
            break
    return rows


def _rows(text: str, delimiter: str, most: int | None = None) -> list[Row]:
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
    """Typographic quotes count as CSV quoting where they do its job, in a file with no other."""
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


def _quotes_are_closed(text: str, delimiter: str) -> bool:
    lines = io.StringIO(text, newline="")
    try:
        list(csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=True))
    except csv.Error:
        return False
    return True
