"""The export format: every name as JSON or CSV, and reading the CSV's cells back.

An exported name is its zone entry with `name`, `state` and `link` added, and with the first URL
apart from its mirrors. In CSV a few keys have columns of their own. Every other field of NameEntry
travels in the `other_keys` column, so a new field needs no code here. Of a `url` by media type,
`url` and `mirrors` hold the default, and `media_types` the table with null in the default's place.
"""

import csv
import io
import json
import re
import unicodedata
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import fields
from datetime import datetime
from typing import Any, TypeGuard
from urllib.parse import quote

from hxri.admin.zone_files import ZoneFiles
from hxri.descriptors.model import Append
from hxri.identifiers.qxri import short_name
from hxri.identifiers.unparsed import from_native_form, from_target
from hxri.selection.rules import ANY_TYPE, DEFAULT_STATUS, Rule
from hxri.text import clip
from hxri.zones.labels import plain_spelling
from hxri.zones.model import NameRecord, State
from hxri.zones.schema import ENTRY, NameEntry, as_table

EntryTable = dict[str, Any]  # a name's keys, as a zone file has them
ExportedName = dict[str, Any]

OTHER_KEYS = "other_keys"
# Programs may read these by position, so their order is fixed.
COLUMNS = (
    *("name", "url", "title", "description", "state", "mirrors", "aliases", "ref", "contact"),
    *("retired", "successor", "expires", "append", "number", OTHER_KEYS, "link"),
)
_MEDIA_TYPES = "media_types"
# An export has no zone header, so each name carries these keys if it inherits other values.
INHERITED_DEFAULTS = {"append": Append.NONE.value, "status": DEFAULT_STATUS, "strict_paths": False}
PATH_COLUMNS = ("mirrors", "retired", "successor", OTHER_KEYS)
_FIELDS = {field.name: field for field in fields(NameEntry)}
# The names below a name, and its paths, have rows of their own.
_OTHER_FIELDS = [key for key in _FIELDS if key not in (*COLUMNS, "names", "zone", "paths")]
# No URL, label or XRI holds a space, so spaces separate the items of a list.
_LIST_COLUMNS = {
    "mirrors",
    *(key for key in COLUMNS[2:] if key in _FIELDS and _FIELDS[key].default == ()),
}
_BETWEEN_ITEMS = re.compile(r"[,;]?\s+")
_FORMULA_STARTS = ("=", "+", "-", "@")


def export_names(files: ZoneFiles) -> Iterator[ExportedName]:
    """Yield every name, whatever its state."""
    for record in files.all_names():
        entry = record.entry
        keys = ENTRY.dump_python(
            entry, mode="json", exclude_defaults=True, exclude={"names", "zone"}
        )
        for key in inherited_keys(is_ref=bool(entry.ref)):
            if (value := getattr(record.zone, key)) != INHERITED_DEFAULTS[key]:
                keys.setdefault(key, _as_toml(value))
        # Without its prefix, a root such as (example) would be read as a name below another root.
        bare_name = short_name(record.name)
        yield {
            "name": record.name if bare_name.startswith(("(", "!")) else bare_name,
            "url": record.url,
            "title": entry.title,
            "state": record.state.value,
            **_with_first_url_apart(keys),
            "link": link_to(record, files),
        }


def inherited_keys(*, is_ref: bool) -> list[str]:
    """Return the keys that a name takes from its zone. A ref has only its target's status."""
    return ["append"] if is_ref else list(INHERITED_DEFAULTS)


def _with_first_url_apart(keys: EntryTable) -> EntryTable:
    """Return the keys of a name or a path, with `url` split into url, mirrors and media_types."""
    url, media_types = keys.get("url"), None
    if isinstance(url, dict):
        default = ANY_TYPE if ANY_TYPE in url else next(iter(url), ANY_TYPE)
        media_types = url | {default: None}
        url = url.get(default)
    first, *mirrors = url if url and isinstance(url, list) else [url]
    further = {"mirrors": mirrors, _MEDIA_TYPES: media_types}
    return keys | {"url": first} | {key: value for key, value in further.items() if value}


def link_to(record: NameRecord, files: ZoneFiles) -> str:
    """Return a name's link under `proxy.public_url`, or just its path if that is not set."""
    return files.roots.read(from_native_form(record.name)).link_at(files.public_url or "/")


def path_link(name_link: str, path: str) -> str:
    """Return the link to one of a name's paths. A path with a placeholder has none."""
    plain = Rule(path).path
    return "" if plain is None else f"{name_link}/{plain}" if path else name_link


def listed_links(record: NameRecord, files: ZoneFiles) -> Iterator[str]:
    """Yield a name's links as text that works both after a proxy's URL and in `hxri resolve`.

    A link loses one level of escapes, so =c%2B%2B is given as xri://=c%252B%252B.
    """
    name = spelling = short_name(record.name)
    if from_target(plain_spelling(name)).authority != plain_spelling(name):
        link = link_to(record, files).removeprefix(files.public_url or "/")
        spelling = link if link.startswith("xri:") else f"xri://{link}"
    return (spelling + link.removeprefix(name) for link in record.links)


def to_json(names: Iterable[ExportedName]) -> str:
    """Return the names as a JSON list."""
    return json.dumps(list(names), indent=2) + "\n"


def to_csv(names: Iterable[ExportedName]) -> str:
    """Return the names as CSV in which a spreadsheet runs no cell as a formula."""
    text = io.StringIO()
    csv.writer(text).writerow(COLUMNS)
    writer = csv.writer(text, quoting=csv.QUOTE_ALL)
    for name in names:
        writer.writerows(map(guard, row) for row in rows_of(name))
    return text.getvalue()


def rows_of(name: ExportedName) -> Iterator[list[str]]:
    """Yield the cells under COLUMNS: a row for the name, and one for each of its paths."""
    yield _cells(name)
    for key, value in (name.get("paths") or {}).items():
        path = _with_first_url_apart(as_table(value))
        path["name"] = f"{name['name']}/{_without_blanks(key.removeprefix('/'))}"
        path["link"] = path_link(name["link"], key) if name.get("link") else ""
        yield _cells(path | {"state": name.get("state")})


def _cells(keys: ExportedName) -> list[str]:
    other_keys = {key: value for key, value in keys.items() if key not in (*COLUMNS, "paths")}
    cells = keys | {
        key: " ".join(keys[key]) for key in _LIST_COLUMNS if isinstance(keys.get(key), list)
    }
    cells[OTHER_KEYS] = json.dumps(other_keys) if other_keys else ""
    return [cells.get(column) or "" for column in COLUMNS]


def _without_blanks(path: str) -> str:
    """Escape the blanks in a path, since those at the end of a cell do not survive."""
    return "".join(each if each.isprintable() and each != " " else quote(each) for each in path)


def guard(text: str) -> str:
    """Return `text` with an apostrophe in front if a spreadsheet would run it as a formula.

    >>> print(guard("=1+1"), guard("'=1+1"), guard("'tis"))
    '=1+1 ''=1+1 'tis
    """
    return f"'{text}" if _needs_guard(text) else text


def unguard(cell: str) -> str:
    """Return the text that `guard` made this cell from."""
    return cell[1:] if cell.startswith("'") and _needs_guard(cell[1:]) else cell


def _needs_guard(text: str) -> bool:
    # Text that looks guarded already is guarded again, or it would lose its own apostrophe.
    first = text.lstrip("'")[:1]
    # Spreadsheets skip blanks and invisible characters, and some read full-width signs as ASCII.
    is_skipped = first.isspace() or not first.isprintable()
    return is_skipped or unicodedata.normalize("NFKC", first).startswith(_FORMULA_STARTS)


def is_export(document: object) -> TypeGuard[list[ExportedName]]:
    """Return whether a JSON document is a list of names in this format."""
    if not isinstance(document, list):
        return False
    if not all(isinstance(name, dict) and "name" in name for name in document):
        return False
    # Another list's "contact" may not be for publication.
    has_states = any(name.get("state") in list(State) for name in document)
    return has_states or all(
        name.keys() <= {"name", "mirrors", *_FIELDS} - {"contact"} for name in document
    )


def path_keys_in(cells: Mapping[str, str]) -> EntryTable:
    """Return the zone keys that a path's cells give, as `keys_in` does, but unchecked."""
    return _given_keys(cells, other_fields=("status", "example"))


def _given_keys(cells: Mapping[str, str], other_fields: Iterable[str]) -> EntryTable:
    given: dict[str, Any] = {
        column: list(filter(None, _BETWEEN_ITEMS.split(cell))) if column in _LIST_COLUMNS else cell
        for column, cell in cells.items()
        if column in _FIELDS or column == "mirrors"
    }
    if "mirrors" in given:
        given["url"] = list(filter(None, [given["url"], *given.pop("mirrors")]))
    given = {key: value or None for key, value in given.items()}
    if OTHER_KEYS in cells:
        given |= dict.fromkeys(other_fields) | _read_other_keys(cells[OTHER_KEYS])
    if table := given.pop(_MEDIA_TYPES, None):
        if not isinstance(table, dict) or list(table.values()).count(None) != bool(given["url"]):
            raise ValueError(
                f"in {_MEDIA_TYPES}, one null should stand for the URL in the url cell"
            )
        default = given["url"][0] if len(given["url"] or ()) == 1 else given["url"]
        given["url"] = {key: default if urls is None else urls for key, urls in table.items()}
    return given


def keys_in(cells: Mapping[str, str]) -> EntryTable:
    """Return the zone keys that a name's cells give, by heading. An empty cell gives None.

    `url` is no plain text if the cells include the mirrors. Raises ValueError for a faulty value.
    """
    given = _given_keys(cells, _OTHER_FIELDS)
    filled = {key: value for key, value in given.items() if value is not None}
    if "expires" in filled:
        try:
            datetime.fromisoformat(filled["expires"])
        except ValueError:
            raise ValueError(f"{clip(filled['expires'])!r} is no date such as 2030-01-31") from None
    table = entry_table(ENTRY.validate_json(json.dumps(filled)))
    return {key: table.get(key) for key in given} | {"url": given["url"]}


def _read_other_keys(cell: str) -> dict[str, Any]:
    with suppress(ValueError, RecursionError):
        keys = json.loads(cell or "{}")
        if isinstance(keys, dict) and keys.keys().isdisjoint(
            {*COLUMNS, *_FIELDS} - {*_OTHER_FIELDS}
        ):
            return keys
    raise ValueError(f"{OTHER_KEYS} should be a JSON object of the keys that have no column")


def entry_table(entry: NameEntry) -> EntryTable:
    """Return an entry's keys as a zone file would have them."""
    table: EntryTable = _as_toml(ENTRY.dump_python(entry, exclude_defaults=True))
    return table


def _as_toml(value: object) -> Any:
    """Return `value` with lists for its tuples and plain text for its enumerations."""
    if isinstance(value, Mapping):
        return {key: _as_toml(member) for key, member in value.items()}
    if isinstance(value, tuple | list):
        return list(map(_as_toml, value))
    return str(value) if isinstance(value, str) else value
