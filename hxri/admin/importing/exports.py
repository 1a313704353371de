"""Reading what `hxri names --format` wrote."""

import json
from contextlib import suppress
from datetime import datetime

from hxri.admin.export import COLUMNS, LIST_COLUMNS, OTHER_KEYS, TEXT_COLUMNS, guard, rows_of
from hxri.admin.importing.columns import Columns
from hxri.admin.importing.draft_names import EntryTable
from hxri.admin.importing.rows import Row
from hxri.text import clip


def read_json_export(text: str) -> list[Row]:
    """The rows that the same export has as CSV. Raises ValueError for other JSON."""
    rows = [Row("the heading", list(COLUMNS))]
    try:
        for number, name in enumerate(json.loads(text), start=1):
            exported = rows_of({"name": name["name"], "state": ""} | name)
            rows += [Row(f"item {number}", list(map(guard, cells))) for cells in exported]
    except json.JSONDecodeError as error:
        raise ValueError(f"line {error.lineno} is not JSON ({error.msg})") from None
    except (AttributeError, KeyError, TypeError, RecursionError):
        raise ValueError("it is not a list of names as hxri names --format json writes") from None
    return rows


def exported_keys(row: Row, columns: Columns, url: str) -> EntryTable:
    """The keys that only an export has columns for. The draft validates them."""
    keys = _other_keys(row.text(columns.others[OTHER_KEYS]))
    for column in (*TEXT_COLUMNS, *LIST_COLUMNS):
        if text := row.text(columns.others.get(column)):
            keys[column] = list(filter(None, text.split(" "))) if column in LIST_COLUMNS else text
    if urls := list(filter(None, [url, *keys.pop("mirrors", ())])):
        keys["url"] = urls[0] if len(urls) == 1 else urls
    if "expires" in keys:
        try:
            keys["expires"] = datetime.fromisoformat(keys["expires"])
        except ValueError:
            raise ValueError(f"{clip(keys['expires'])!r} is no date such as 2030-01-31") from None
    return keys


def _other_keys(cell: str) -> EntryTable:
    keys = None
    with suppress(ValueError, RecursionError):
        keys = json.loads(cell or "{}", object_hook=_without_nulls)
        json.dumps(keys, ensure_ascii=False).encode()  # a lone surrogate cannot be written
        if isinstance(keys, dict) and keys.keys().isdisjoint((*COLUMNS, "names", "zone", "paths")):
            if isinstance(keys.get("delegate"), str):
                keys["delegate"] = [keys["delegate"]]
            return keys
    raise ValueError(f"{OTHER_KEYS} should be a JSON object of the keys that have no column")


def _without_nulls(table: EntryTable) -> EntryTable:
    return {key: value for key, value in table.items() if value is not None}
