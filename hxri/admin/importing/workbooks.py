"""Reading the rows of an .xlsx workbook, as a spreadsheet shows them."""

import io
import posixpath
import re
import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, datetime, time
from typing import Any
from zipfile import ZipFile

from openpyxl.packaging.relationship import get_dependents
from openpyxl.reader.excel import ExcelReader
from openpyxl.utils.cell import range_boundaries
from openpyxl.xml.constants import REL_NS, SHEET_MAIN_NS
from openpyxl.xml.functions import iterparse

from hxri.admin.importing.tables import Row
from hxri.text import clip

MOST_MEGABYTES = 50  # once unpacked
# A few bytes can describe a vast range, so the empty cells within it count too.
MOST_CELLS = 3_000_000

_HYPERLINK_FORMULA = re.compile(r'=HYPERLINK\(\s*"([^"]*)"\s*(?:[,;]\s*"([^"]*)"\s*)?[,;)]', re.I)
# Typing the name =faq into a cell makes a formula. =B2, in contrast, refers to a cell.
_NAME_AS_FORMULA = re.compile(r"=(?![A-Z]{1,3}[0-9]+\b)[^\W\d][\w.*/-]*")
# XML cannot hold control characters, so they are escaped (ECMA-376 §22.9.2.19), and openpyxl
# leaves them so. Other escapes stay: SharePoint's URLs have _x0020_ as their own text.
_ESCAPED_CHARACTER = re.compile(r"_x(00[01][0-9A-F]|005F)_", re.IGNORECASE)

_Hyperlinks = dict[int, dict[int, str]]  # by row number and then by column


class _TooLargeError(ValueError):
    def __init__(self, limit: str) -> None:
        super().__init__(f"the workbook has over {limit}; save the sheet of names as CSV")


@dataclass(frozen=True, slots=True)
class Sheet:
    """One sheet of a workbook, with its rows that are not empty."""

    title: str
    rows: list[Row]
    is_hidden: bool


def read_workbook(data: bytes) -> list[Sheet]:
    """Return the sheets. Raises ValueError if the file is too large, damaged or no workbook."""
    try:
        with ZipFile(io.BytesIO(data)) as archive, warnings.catch_warnings():
            # ZipFile reads no more of a member than the size that is declared here.
            if sum(member.file_size for member in archive.infolist()) > MOST_MEGABYTES * 2**20:
                raise _TooLargeError(f"{MOST_MEGABYTES} MB once unpacked")
            warnings.simplefilter("ignore")  # about styles and extensions, which are not needed
            return list(_WorkbookReader(data, archive).sheets())
    except _TooLargeError:
        raise
    except Exception as error:  # openpyxl passes on whatever error a damaged file happens to cause
        raise ValueError(
            "it is a damaged workbook, or not an .xlsx one; save it as .xlsx or CSV"
        ) from error


class _WorkbookReader:
    """Reads sheets in openpyxl's read-only mode. The other makes an object of every empty cell."""

    def __init__(self, data: bytes, archive: ZipFile) -> None:
        self._archive = archive
        self._cells_left = MOST_CELLS
        self._values = ExcelReader(io.BytesIO(data), read_only=True, data_only=True)
        self._formulas = ExcelReader(io.BytesIO(data), read_only=True)

    def sheets(self) -> Iterator[Sheet]:
        self._values.read()
        self._formulas.read()
        files = {sheet.name: part.target for sheet, part in self._values.parser.find_sheets()}
        pairs = zip(self._values.wb.worksheets, self._formulas.wb.worksheets, strict=True)
        for values, formulas in pairs:
            is_hidden = values.sheet_state != "visible"
            rows = list(self._rows(values, formulas, files[values.title]))
            yield Sheet(title=values.title, rows=rows, is_hidden=is_hidden)

    def _rows(self, values: Any, formulas: Any, file: str) -> Iterator[Row]:
        hyperlinks, hidden_rows = self._hyperlinks_and_hidden_rows(file)
        # Some programs state a wrong size for the sheet.
        values.reset_dimensions()
        formulas.reset_dimensions()
        for number, (cells, sources) in enumerate(zip(values.rows, formulas.rows, strict=True), 1):
            self._spend(len(cells) or 1)
            row = Row(
                f"row {number}", [], hyperlinks.get(number, {}), is_hidden=number in hidden_rows
            )
            for cell, source in zip(cells, sources, strict=True):
                _append_cell(row, cell, str(source.value) if source.data_type == "f" else "")
            if row.filled_columns:
                yield row

    def _hyperlinks_and_hidden_rows(self, file: str) -> tuple[_Hyperlinks, set[int]]:
        """Read from the sheet's XML what the read-only mode skips."""
        hyperlinks: _Hyperlinks = {}
        hidden_rows = set()
        targets = self._link_targets(file)
        row_number = 0
        for _, element in iterparse(self._archive.open(file)):
            if element.tag == f"{{{SHEET_MAIN_NS}}}row":
                row_number = int(element.get("r") or row_number + 1)
                if element.get("hidden") in ("1", "true"):
                    hidden_rows.add(row_number)
            target = targets.get(element.get(f"{{{REL_NS}}}id"))
            if target and element.tag == f"{{{SHEET_MAIN_NS}}}hyperlink":
                if fragment := element.get("location"):
                    target += f"#{fragment}"
                left, top, right, bottom = (n or 1 for n in range_boundaries(element.get("ref")))
                columns = range(left - 1, right)
                for number in range(top, bottom + 1):
                    self._spend(len(columns) or 1)
                    hyperlinks.setdefault(number, {}).update(dict.fromkeys(columns, target))
            element.clear()
        return hyperlinks, hidden_rows

    def _link_targets(self, file: str) -> dict[str | None, str]:
        """Return the URLs that a sheet's XML refers to, by their ids."""
        folder, name = posixpath.split(file)
        relationships = f"{folder}/_rels/{name}.rels"
        if relationships not in self._archive.namelist():
            return {}
        return {part.Id: part.Target for part in get_dependents(self._archive, relationships)}

    def _spend(self, cells: int) -> None:
        self._cells_left -= cells
        if self._cells_left < 0:
            raise _TooLargeError(f"{MOST_CELLS:,} cells")


def _append_cell(row: Row, cell: Any, formula: str) -> None:
    """Add the cell's text to `row`, with its hyperlink, or the reason that it has no value."""
    column = len(row.cells)
    is_error = cell.data_type == "e"
    text = "" if is_error or cell.value is None else _shown(cell.value, cell.number_format)
    if link := _HYPERLINK_FORMULA.match(formula):
        row.hyperlinks[column] = link[1]
        text = text or link[2] or link[1]
    elif cell.value in (None, "#NAME?") and _NAME_AS_FORMULA.fullmatch(formula):
        text = formula
    elif is_error:
        row.faults[column] = f"shows the error {cell.value}"
    elif formula and cell.value is None and cell.data_type != "str":
        row.faults[column] = (
            f"is the formula {clip(formula)} with no saved result; "
            "open the workbook in a spreadsheet and save it"
        )
    row.cells.append(text)


def _shown(value: object, number_format: str | None) -> str:
    """Return a cell's value as text, much as a spreadsheet shows it."""
    if isinstance(value, bool):
        return str(value).upper()
    if isinstance(value, datetime) and value.time() == time():
        value = value.date()
    if isinstance(value, date | time):
        return value.isoformat()
    if isinstance(value, int | float) and value == int(value):
        has_leading_zeros = re.fullmatch("0{2,20}", number_format or "")
        return str(int(value)).zfill(len(has_leading_zeros[0]) if has_leading_zeros else 0)
    return _ESCAPED_CHARACTER.sub(lambda found: chr(int(found[1], 16)), str(value))
