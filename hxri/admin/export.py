"""Keeping a spreadsheet from running a cell as a formula, in a way that can be undone.

Every name in the zone files, as JSON or CSV that `hxri import` reads again.
"""

import csv
import io
import json
import unicodedata
from collections.abc import Iterable, Iterator
from typing import Any
from urllib.parse import quote

from pydantic import TypeAdapter

from hxri.admin.zone_files import ZoneFiles
from hxri.descriptors.model import Append
from hxri.identifiers.qxri import short_name
from hxri.zones.model import NameRecord
from hxri.zones.schema import NameEntry

_FORMULA_STARTS = ("=", "+", "-", "@")


def guard(text: str) -> str:
    """An apostrophe in front makes a spreadsheet take the cell as text.

    >>> print(guard("=1+1"), guard("'=1+1"), guard("'tis"))
    '=1+1 ''=1+1 'tis
    """
    return f"'{text}" if _needs_guard(text) else text


def unguard(cell: str) -> str:
    """The text that `guard` was given."""
    return cell[1:] if cell.startswith("'") and _needs_guard(cell[1:]) else cell


def _needs_guard(text: str) -> bool:
    # Text that looks guarded already is guarded again, or it would lose its own apostrophe.
    first = text.lstrip("'")[:1]
    # Spreadsheets skip blanks and invisible characters, and some read full-width signs as ASCII.
    is_skipped = first.isspace() or not first.isprintable()
    return is_skipped or unicodedata.normalize("NFKC", first).startswith(_FORMULA_STARTS)


ExportedName = dict[str, Any]

# No URL, label or XRI holds a space, so a space can separate them in a cell.
LIST_COLUMNS = ("mirrors", "aliases", "ref")
TEXT_COLUMNS = ("contact", "retired", "successor", "expires", "append", "number")
OTHER_KEYS = "other_keys"  # the rest of the entry, as a JSON object
COLUMNS = ("name", "url", "title", "description", "state", *LIST_COLUMNS, *TEXT_COLUMNS, OTHER_KEYS)

_ENTRY = TypeAdapter(NameEntry)


def export_names(files: ZoneFiles) -> Iterator[ExportedName]:
    return (_exported(record, record.state.value) for record in files.all_names())


def _exported(record: NameRecord, state: str) -> ExportedName:
    entry = record.entry
    keys = _ENTRY.dump_python(
        entry, mode="json", exclude_defaults=True, exclude={"url", "names", "zone"}
    )
    if len(entry.url) > 1:
        keys["mirrors"] = list(entry.url[1:])
    # An export has no zone header, so each name carries the `append` that it inherits.
    if record.zone.append is not Append.NONE:
        keys.setdefault("append", record.zone.append.value)
    # Without its prefix, a root such as (example) would be read as a name below another root.
    bare_name = short_name(record.name)
    return {
        "name": record.name if bare_name.startswith(("(", "!")) else bare_name,
        "url": entry.url[0] if entry.url else None,
        "title": entry.title,
        "state": state,
        **keys,
    }


def rows_of(name: ExportedName) -> Iterator[list[str]]:
    """The cells under COLUMNS: a row for the name, and one for each of its paths."""
    other_keys = {key: value for key, value in name.items() if key not in (*COLUMNS, "paths")}
    cells = name | {column: " ".join(name.get(column, ())) for column in LIST_COLUMNS}
    cells[OTHER_KEYS] = json.dumps(other_keys) if other_keys else ""
    yield [cells.get(column) or "" for column in COLUMNS]
    for key, url in name.get("paths", {}).items():
        cells = {"name": f"{name['name']}/{_path_cell(key)}", "url": url, "state": name["state"]}
        yield [cells.get(column, "") for column in COLUMNS]


def _path_cell(key: str) -> str:
    """Blanks are escaped, since those at the end of a cell do not survive."""
    return "".join(
        character if character.isprintable() and character != " " else quote(character)
        for character in key.removeprefix("/")
    )


def to_csv(names: Iterable[ExportedName]) -> str:
    text = io.StringIO()
    csv.writer(text).writerow(COLUMNS)
    writer = csv.writer(text, quoting=csv.QUOTE_ALL)
    for name in names:
        writer.writerows(map(guard, row) for row in rows_of(name))
    return text.getvalue()


def to_json(names: Iterable[ExportedName]) -> str:
    return json.dumps(list(names), indent=2) + "\n"
