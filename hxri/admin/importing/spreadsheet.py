"""Names and URLs from the rows of a table."""

import re
from collections.abc import Sequence

from hxri.admin.importing.columns import ColumnChoice, Columns, find_columns
from hxri.admin.importing.draft import ZoneDraft
from hxri.admin.importing.draft_names import EntryTable
from hxri.admin.importing.exports import exported_keys
from hxri.admin.importing.labels import root_and_labels
from hxri.admin.importing.rows import Row
from hxri.admin.importing.urls import read_url, url_text, url_weight
from hxri.identifiers.iname import check_iname
from hxri.identifiers.tree import Syntax
from hxri.identifiers.uris import link_target
from hxri.text import clip
from hxri.zones.paths import PathEntry

_SHORT_LINK_HOST = re.compile(r"\Ahttps?://[^/]*/|\A/", re.IGNORECASE)
_SPREADSHEET_ERROR = re.compile(r"#(?:NAME\?|REF!|VALUE!|N/A|ERROR!)")


def import_rows(draft: ZoneDraft, rows: Sequence[Row], choice: ColumnChoice, source: str) -> None:
    """Raises ValueError if the rows have no names and URLs."""
    columns = find_columns(rows, choice)
    heading = columns.heading
    data: list[Row] = []
    is_above_heading = heading is not None
    for row in rows:
        if heading and row.cells == heading.cells:
            is_above_heading = False
        elif not data and _is_title(row, columns, is_above_heading):
            draft.notes.append(f"{source}: {row.place} is taken as a title")
        else:
            data.append(row)

    if not data:
        draft.notes.append(f"{source}: has no rows below its heading")
    used = {columns.name, columns.url, *columns.others.values()}
    for column in sorted({column for row in data for column in row.filled_columns} - used):
        title = f" ({clip(heading.word(column))})" if heading and heading.word(column) else ""
        draft.notes.append(f"{source}: column {column + 1}{title} is left out")
    if any(row.text(columns.others.get("state")) == "unlisted" for row in data):
        draft.notes.append(f"{source}: has unlisted names; to hide them, give listed = false")
    for row in data:
        place = f"{source}: {row.place}"
        try:
            _import_row(draft, row, columns, place)
        except ValueError as error:
            draft.leave_out(place, str(error))


def _is_title(row: Row, columns: Columns, is_above_heading: bool) -> bool:
    """Anything that could be a faulty row of data is not, so that it is reported and counted."""
    if url_weight(row, columns.url):
        return False
    filled = row.filled_columns
    return is_above_heading or (
        columns.heading is None and len(filled) == 1 and " " in row.word(filled[0])
    )


def _import_row(draft: ZoneDraft, row: Row, columns: Columns, place: str) -> None:
    for what, column in (("name", columns.name), ("URL", columns.url)):
        if column in row.faults:
            raise ValueError(f"its {what} {row.faults[column]}")
    notes = _check_extra_cells(row, columns)
    name, path = _split_path(row.word(columns.name))
    root, labels = _read_name(name, draft, notes)
    url = _read_url(row, columns, notes)
    keys: EntryTable = exported_keys(row, columns, url) if columns.is_export else {"url": url}
    for key in ("title", "description"):
        if text := row.text(columns.others.get(key)):
            keys[key] = text
    if not draft.accepts_root(root, place):
        return

    left_out_before = draft.left_out
    if path:
        draft.add_path(labels, PathEntry(path, url), place)
        notes += [f"its {key} is left out; a path has only a URL" for key in keys if key != "url"]
    else:
        draft.add(labels, keys, place)
    if "certificate" in keys:
        notes.append(f"needs the file {keys['certificate']} beside the zone")
    if draft.left_out == left_out_before:
        draft.notes += [f"{place}: {note}" for note in notes]


def _check_extra_cells(row: Row, columns: Columns) -> list[str]:
    """A comma that is not quoted splits a cell, and may have cut the URL short."""
    heading = columns.heading
    if heading is None or not row.place.startswith("line"):
        return []
    if row.filled_columns[-1] < len(heading.cells):
        return []
    if columns.url == len(heading.cells) - 1:
        raise ValueError("it has extra cells: quote its URL")
    return ["it has more cells than there are headings; check its URL and title"]


def _split_path(cell: str) -> tuple[str, str]:
    """At the first slash outside a cross-reference. A short link gives the name after its host."""
    cell = _SHORT_LINK_HOST.sub("", cell)
    start = len("xri://") if cell.lower().startswith("xri://") else 0
    depth = 0
    for position, character in enumerate(cell[start:], start):
        depth += {"(": 1, ")": -1}.get(character, 0)
        if character == "/" and depth <= 0:
            path = cell[position + 1 :]
            # A key loses one leading slash when it is matched.
            return cell[:position], f"/{path}" if path.startswith("/") else path
    return cell, ""


def _read_name(name: str, draft: ZoneDraft, notes: list[str]) -> tuple[str | None, list[str]]:
    """Its root if it shows one, and its labels."""
    if not name:
        raise ValueError("it has no name")
    if _SPREADSHEET_ERROR.fullmatch(name):
        raise ValueError(f"its name is the spreadsheet error {name}; type an apostrophe before =")
    if not name.startswith(("xri://(", "xri://!")):
        name = name.removeprefix("xri://")
    has_root = name.startswith(("=", "@", "+", "$", "xri:"))
    prefix = Syntax.V1.prefix if draft.syntax is Syntax.V1 else ""
    text = name if has_root else f"{prefix}={name}"
    found = root_and_labels(text)
    has_tail = "?" in name or "#" in name
    if found is None and not has_tail and (suggestion := check_iname(text).suggestion):
        notes.append(f"{clip(name)!r} is spelled {suggestion[1:]}")
        found = root_and_labels(suggestion)
    if found is None or not found[1]:
        cause = "; a name has no ? or #" if has_tail else ""
        raise ValueError(f"{clip(name)!r} is not a name{cause}")
    root, labels = found
    return (root, labels) if has_root else (None, [*draft.above, *labels])


def _read_url(row: Row, columns: Columns, notes: list[str]) -> str:
    # An export may have a name with no URL, and a URL that is a page of this server.
    if columns.is_export:
        exact = row.text(columns.url)
        if not exact or exact.startswith("/") or link_target(exact):
            return exact
    url, note = read_url(url_text(row, columns.url))
    if note:
        notes.append(note)
    hyperlink = row.hyperlinks.get(columns.url, "")
    if link_target(hyperlink) and hyperlink.rstrip("/") != url.rstrip("/"):
        notes.append(f"the URL shown is taken, and not its hyperlink to {clip(hyperlink)}")
    return url
