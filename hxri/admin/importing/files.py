"""Telling what kind of file it is, and importing it."""

import re
from pathlib import Path

from hxri.admin.importing.columns import ColumnChoice, NoTableError
from hxri.admin.importing.csv_files import read_csv
from hxri.admin.importing.descriptors import import_descriptors
from hxri.admin.importing.draft import ZoneDraft
from hxri.admin.importing.exports import read_json_export
from hxri.admin.importing.spreadsheet import import_rows
from hxri.descriptors.documents import read_document
from hxri.descriptors.limits import NO_LIMITS
from hxri.settings.toml_files import read_bytes
from hxri.text import decode

_ZIP_SIGNATURE = b"PK\x03\x04"
_XLS_SIGNATURE = b"\xd0\xcf\x11\xe0"  # an .xlsx with a password has it too
_MARKS_AND_SPACE = b"\x00\xef\xbb\xbf\xfe\xff \t\r\n"  # in UTF-8, UTF-16 and UTF-32
_JSON_LIST = re.compile(r"\s*\[\s*[{\]]")


def import_file(draft: ZoneDraft, file: Path, choice: ColumnChoice, encoding: str | None) -> None:
    """Raises ValueError if nothing can be made of it."""
    data = read_bytes(file)
    if data.startswith(_XLS_SIGNATURE):
        raise ValueError("it is an old or encrypted workbook; save it as plain .xlsx or as CSV")
    if data.startswith(_ZIP_SIGNATURE):
        _import_workbook(draft, data, choice, file)
    elif data[:400].lstrip(_MARKS_AND_SPACE).startswith((b"<", b"{")):
        body = decode(data, encoding) if encoding else data
        import_descriptors(draft, read_document(body, limits=NO_LIMITS), file)
    else:
        text = decode(data, encoding)
        rows = read_json_export(text) if _JSON_LIST.match(text) else read_csv(text, choice)
        import_rows(draft, rows, choice, str(file))


def _import_workbook(draft: ZoneDraft, data: bytes, choice: ColumnChoice, file: Path) -> None:
    # Here, so that only a workbook pays for loading openpyxl.
    from hxri.admin.importing.workbooks import read_workbook

    sheets = [sheet for sheet in read_workbook(data) if sheet.rows or sheet.is_hidden]
    if not sheets:
        raise NoTableError("the workbook is empty")
    for sheet in sheets:
        source = f"{file}: sheet {sheet.title}"
        if sheet.is_hidden:
            draft.notes.append(f"{source} is hidden, and is not read")
            continue
        try:
            import_rows(draft, sheet.rows, choice, source)
        except NoTableError as error:
            draft.notes.append(f"{source} is passed over; {error}")
        except ValueError as error:
            draft.leave_out(source, str(error), count=len(sheet.rows))
