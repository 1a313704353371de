import io
from datetime import date
from zipfile import ZIP_DEFLATED, ZipFile

import openpyxl
import pytest

from hxri.admin.importing import workbooks
from tests.support.documents import OTHER, PAGE

SHEET = "xl/worksheets/sheet1.xml"


def workbook(*rows):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    return book


def saved(book, change=lambda xml: xml):
    """`change` rewrites the first sheet's XML, for what openpyxl does not write."""
    plain, changed = io.BytesIO(), io.BytesIO()
    book.save(plain)
    with ZipFile(plain) as source, ZipFile(changed, "w", ZIP_DEFLATED) as target:
        for name in source.namelist():
            content = source.read(name)
            target.writestr(name, change(content) if name == SHEET else content)
    return changed.getvalue()


def test_numbers_and_dates_are_read_as_they_are_shown(imported):
    values = (2024, 1.5, date(2024, 3, 1), 7, "=faq")
    book = workbook(["Our links"], [], ["Name", "URL"], *([value, PAGE] for value in values))
    book.active["A7"].number_format = "000"
    assert list(imported(saved(book)).names) == ["2024", "1.5", "2024-03-01", "007", "faq"]


def test_hyperlinks(imported):
    book = workbook(["a", "Click"], ["b", f'=HYPERLINK("{OTHER}","Click")'], ["c", PAGE])
    book.active["B1"].hyperlink = PAGE
    book.active["B1"].hyperlink.location = "top"
    book.active["B3"].hyperlink = OTHER
    result = imported(saved(book))
    assert result.names == {"a": f"{PAGE}#top", "b": OTHER, "c": PAGE}
    assert "row 3: the URL shown is taken" in result.stderr


def test_a_formula_gives_its_saved_result_or_a_reason(imported):
    book = workbook(["name", "url"], ["a", "=C2"], ["b", "=C3"], ["c", "#REF!"])
    with_result = f'<c r="B2" t="str"><f>C2</f><v>{PAGE}</v>'.encode()
    result = imported(
        saved(book, lambda xml: xml.replace(b'<c r="B2"><f>C2</f><v></v>', with_result))
    )
    assert result.names == {"a": PAGE}
    assert "row 3: left out; its URL is the formula =C3 with no saved result" in result.stderr
    assert "row 4: left out; its URL shows the error #REF!" in result.stderr


def test_only_the_first_sheet_of_links_is_read_unasked(imported):
    book = workbook(["Read me first"])
    for name in ("a", "b", "c"):
        book.create_sheet(name).append([name, PAGE])
    book["a"].sheet_state = "hidden"
    result = imported(saved(book))
    assert result.names == {"b": PAGE}
    for note in ("Sheet is passed over", "a is hidden, and is not read", "c is not read; --sheet"):
        assert f"sheet {note}" in result.stderr
    assert imported(saved(book), "--sheet", "a", "--sheet", "c").names == {"a": PAGE, "c": PAGE}
    assert "one of: Sheet, a, b, c" in imported(saved(book), "--sheet", "d").stderr


def test_a_hidden_row_is_listed_and_left_out(imported):
    book = workbook(["a", PAGE], ["b", PAGE])
    book.active.row_dimensions[2].hidden = True
    result = imported(saved(book))
    assert result.names == {"a": PAGE}
    assert "row 2: left out; it is hidden" in result.stderr


def test_escaped_control_characters_are_decoded(imported):
    book = workbook(["a_x000D_", f"{PAGE}_x000D_\n"], ["b", f"{PAGE}?f=Doc_x005F_x0020_Type"])
    assert imported(saved(book)).names == {"a": PAGE, "b": f"{PAGE}?f=Doc_x0020_Type"}


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda xml: xml + b" " * 2**20, "over 1 MB once unpacked"),
        (lambda xml: xml.replace(b'<row r="1"', b'<row r="999999999"'), "over 1,000 cells"),
        (lambda xml: xml.replace(b'ref="B1"', b'ref="A1:XFD1048576"'), "over 1,000 cells"),
        (lambda xml: b'<!DOCTYPE x [<!ENTITY a "b">]>' + xml, "damaged"),
        (lambda xml: xml[:-40], "damaged"),
    ],
)
def test_a_workbook_is_bounded(imported, monkeypatch, change, cause):
    monkeypatch.setattr(workbooks, "MOST_MEGABYTES", 1)
    monkeypatch.setattr(workbooks, "MOST_CELLS", 1000)
    book = workbook(["a", PAGE])
    book.active["B1"].hyperlink = PAGE
    result = imported(saved(book, change))
    assert result.exit_code == 2
    assert cause in result.stderr
