"""Reading the name, the URL and the other keys in each row of a table."""

import re

from hxri.admin.export import PATH_COLUMNS, keys_in, path_keys_in
from hxri.admin.importing.columns import HTTP_STATUS, ColumnChoice, Columns, find_columns
from hxri.admin.importing.names import ImportedName, Name, reason_for
from hxri.admin.importing.tables import Row, Table
from hxri.admin.urls import read_url, without_host
from hxri.identifiers.iname import check_iname
from hxri.identifiers.tree import Syntax
from hxri.identifiers.uris import link_target
from hxri.text import clip
from hxri.zones.model import State

_YES, _NO = ("1", "true", "yes"), ("0", "false", "no")
# By heading: the cells with which other programs mark a link as not simply public.
_NOT_PUBLIC = {
    "status": ("disabled", "inactive", "deleted"),
    "enabled": _NO,
    "active": _NO,
    "banned": _YES,
    "password": _YES,
}
# The marks of a regular expression or a wildcard, as in ^/a$, a/(.*), a/\d+, a/* and a/:id.
_PATTERN = re.compile(r"^/?\^|\$$|\.[*+]|\\|\][*+?{]|\(\?|\([^(|]*\||/:\w|\*$")
_GROUP_REFERENCE = re.compile(r"\$\{?[1-9]")
# Dots are usual in names, so only these endings make mary.smith/cv look like a short link.
_STARTS_WITH_HOST = re.compile(
    r"[\w.-]+\.(?:com|org|net|edu|gov|int|info|link|page|app|dev|[a-z]{2})(?::\d+)?/.", re.I
)
_SPREADSHEET_ERROR = re.compile(r"#(?:NAME\?|REF!|VALUE!|N/A|ERROR!)")


def read_table(
    table: Table, choice: ColumnChoice, top: Name, notes: list[str]
) -> list[ImportedName]:
    """Return what each row says. A name that shows no root is below `top`.

    Remarks on the whole table are added to `notes`. Raises ValueError if its columns are unclear.
    """
    columns = find_columns(table.rows, choice)
    heading = columns.heading
    data: list[Row] = []
    is_above_heading = heading is not None
    for row in table.rows:
        if heading and row.cells == heading.cells:
            is_above_heading = False
        elif not data and _is_title(row, columns, is_above_heading):
            notes.append(f"{table.source}: {row.place} is taken as a title")
        else:
            data.append(row)

    if not data:
        notes.append(f"{table.source}: has no rows below its heading")
    used = {columns.name, columns.url, columns.path, *columns.others.values()}
    if unused := sorted({column for row in data for column in row.filled_columns} - used):
        shown = ", ".join(columns.describe(column) for column in unused)
        notes.append(f"{table.source}: columns that are not imported: {clip(shown, 400)}")
    if any(HTTP_STATUS.fullmatch(row.word(each)) for row in data for each in unused):
        notes.append(f"{table.source}: HTTP statuses are not imported; the zone's status applies")
    state = columns.others.get("state")
    if state is not None and any(row.text(state) == State.UNLISTED for row in data):
        notes.append(f"{table.source}: has unlisted names; a zone hides them with listed = false")

    names = [ImportedName(place=f"{table.source}: {row.place}") for row in data]
    for row, imported in zip(data, names, strict=True):
        try:
            _check_row(row, columns)
            if table.is_delimited:
                _check_extra_cells(row, columns, imported.notes)
            _read_row(row, columns, choice, top, imported)
        except ValueError as error:
            imported.problem = reason_for(error)
    return names


def _is_title(row: Row, columns: Columns, is_above_heading: bool) -> bool:
    """Return whether a row is a title. What may be a faulty row is not, so that it is counted."""
    if row.url_weight(columns.url):
        return False
    filled = row.filled_columns
    return is_above_heading or (
        columns.heading is None and len(filled) == 1 and " " in row.word(filled[0])
    )


def _check_row(row: Row, columns: Columns) -> None:
    """Raise ValueError if the row is not a plain link that is meant to be public."""
    if row.is_hidden:
        raise ValueError("it is hidden or filtered out; to import it, show it and save the file")
    for what, column in {"name": columns.name, "URL": columns.url, **columns.others}.items():
        # In an export, a cell with no value would be taken for one that was emptied.
        if column in row.faults and (columns.is_export or what not in columns.others):
            raise ValueError(f"its {what} {row.faults[column]}")
    if columns.is_export:
        return
    cells = {
        word: row.word(columns.headings[word])
        for word in (*_NOT_PUBLIC, "regex", "has", "missing")
        if word in columns.headings
    }
    for word, values in _NOT_PUBLIC.items():
        if cells.get(word, "").lower() in values:
            raise ValueError(f"it is marked {word} = {cells[word]}; to import it, empty that cell")
    if cells.get("has") or cells.get("missing"):
        raise ValueError("it has a condition, which a zone cannot take over")
    name = "/".join(row.word(each) for each in (columns.name, columns.path) if each is not None)
    has_groups = "(" in name and _GROUP_REFERENCE.search(row.word(columns.url))
    if has_groups or _PATTERN.search(name) or cells.get("regex", "").lower() in _YES:
        raise ValueError(
            f"{clip(name)!r} is a pattern; to match all that follows a start, write "
            "news/{rest} as the name and put {rest} in the URL"
        )


def _check_extra_cells(row: Row, columns: Columns, notes: list[str]) -> None:
    """Note a row that is longer than the heading. Raise ValueError if its URL may be cut short."""
    if columns.heading is None or row.filled_columns[-1] < len(columns.heading.cells):
        return
    if columns.url == len(columns.heading.cells) - 1 or columns.is_export:
        raise ValueError("it has extra cells: quote its URL, and any other cell with a comma")
    notes.append("it has more cells than there are headings; check its URL and title")


def _read_row(
    row: Row, columns: Columns, choice: ColumnChoice, top: Name, imported: ImportedName
) -> None:
    """Fill in `imported` from the row, or raise ValueError."""
    imported.written = _name_cell(row, columns, is_chosen=choice.name is not None)
    if columns.path is not None and (path := row.word(columns.path).removeprefix("/")):
        imported.written = f"{imported.written.removesuffix('/')}/{path}"
    name, imported.path = _split_path(imported.written)
    imported.name = _read_name(name, top, imported.notes)
    cells = {key: row.text(column) for key, column in columns.others.items()}
    imported.state = cells.pop("state").lower() if "state" in cells else None
    imported.link = cells.pop("link", None)
    url = _read_url(row, columns, choice.base, imported.notes)
    if imported.path:
        if not (url or cells.get("retired")):
            raise ValueError("it has no URL; to delete a path, use: hxri remove")
        own = {key: cells.pop(key) for key in PATH_COLUMNS if key in cells}
        imported.keys = path_keys_in({"url": url, **own})
        imported.notes += [
            f"its {key} is left out; a path has none" for key, cell in cells.items() if cell
        ]
    elif columns.is_export:
        imported.keys = keys_in({"url": url, **cells})
    else:
        given = {key: cell for key, cell in cells.items() if cell}
        imported.keys = keys_in({"url": url, **given})


def _name_cell(row: Row, columns: Columns, *, is_chosen: bool) -> str:
    """Return the name with any path. If the cell is a short link, that is what follows its host.

    Raise ValueError for a cell such as `example.com/a`, which could be either, unless the
    operator chose its column.
    """
    cell = row.word(columns.name)
    if columns.has_short_links or cell.lower().startswith(("http://", "https://", "/")):
        return without_host(cell)
    if _STARTS_WITH_HOST.match(cell):
        if is_chosen:
            return without_host(cell)
        raise ValueError(
            f"{clip(cell)!r} may be a short link or a name with a path; give --name-column "
            "for the first, or put the root in front for the second"
        )
    return cell


def _split_path(cell: str) -> tuple[str, str]:
    """Return the name and its path, which starts at the first slash outside a cross-reference."""
    start = len("xri://") if cell.lower().startswith("xri://") else 0
    depth = 0
    for position, character in enumerate(cell[start:], start):
        depth += {"(": 1, ")": -1}.get(character, 0)
        if character == "/" and depth <= 0:
            path = cell[position + 1 :]
            # A key loses one leading slash when it is matched.
            return cell[:position], f"/{path}" if path.startswith("/") else path
    return cell, ""


def _read_name(text: str, top: Name, notes: list[str]) -> Name:
    """Parse a name, in the i-name policy's spelling if it is not valid as it is."""
    if not text:
        raise ValueError("it has no name")
    if _SPREADSHEET_ERROR.fullmatch(text):
        raise ValueError(f"its name is the spreadsheet error {text}; type an apostrophe before =")
    if not text.startswith(("xri://(", "xri://!")):
        text = text.removeprefix("xri://")
    has_root = text.startswith(("=", "@", "+", "$", "xri:"))
    prefix = Syntax.V1.prefix if top.syntax is Syntax.V1 else ""
    xri = text if has_root else f"{prefix}={text}"
    name = Name.from_text(xri)
    has_tail = "?" in text or "#" in text
    if name is None and not has_tail and (suggestion := check_iname(xri).suggestion):
        notes.append(f"{clip(text)!r} is spelled {suggestion[1:]}")
        name = Name.from_text(suggestion)
    if name is None or not name.subsegments:
        cause = "; a name has no ? or #" if has_tail else ""
        raise ValueError(f"{clip(text)!r} is not a name{cause}")
    return name if has_root else Name(None, top.subsegments + name.subsegments)


def _read_url(row: Row, columns: Columns, base: str | None, notes: list[str]) -> str:
    """Return the row's URL. Only in an export may it be empty, or a page of this server."""
    exact = row.text(columns.url)
    if columns.is_export and (not exact or exact.startswith("/") or link_target(exact)):
        return exact
    text = row.url_text(columns.url)
    # Each line of an nginx map ends so, and a map has no headings.
    if columns.heading is None and text.endswith(";"):
        notes.append('the ";" at the end of its URL is left out; to keep it, add headings')
        text = text.removesuffix(";")
    url, note = read_url(text, base)
    if note:
        notes.append(note)
    hyperlink = row.hyperlinks.get(columns.url, "")
    if link_target(hyperlink) and hyperlink.rstrip("/") != url.rstrip("/"):
        notes.append(f"the URL shown is taken, and not its hyperlink to {clip(hyperlink)}")
    return url
