"""Finding any part of a listed name, its number or its URLs, without reading every name.

SQLite's trigram index finds text of three characters or more. Each text is indexed a second time
with a gap around every character, which makes trigrams of single characters and of pairs.
"""

import sqlite3
import unicodedata

from hxri.zones.model import NameRecord

_GAP = "\x1f"
_MOST_TRIGRAMS = 32


def fold(text: str) -> str:
    return unicodedata.normalize("NFKC", text).casefold()


def searched_text(record: NameRecord) -> str:
    canonical_id = record.canonical_id or ""
    return fold("\n".join((record.name, canonical_id, *record.entry.aliases, *record.entry.url)))


def index_directory(database: sqlite3.Connection) -> None:
    """SQLite before 3.34, or without FTS5, has no trigrams; a search then reads every name."""
    try:
        database.execute(
            "CREATE VIRTUAL TABLE trigrams USING fts5 "
            "(text, content='', detail=none, columnsize=0, tokenize='trigram case_sensitive 1')"
        )
    except sqlite3.OperationalError as error:
        if error.sqlite_errorcode == sqlite3.SQLITE_ERROR:
            return
        raise
    rows = database.execute("SELECT position, searched FROM directory")
    database.executemany(
        "INSERT INTO trigrams (rowid, text) VALUES (?, ?)",
        ((position, text + _with_gaps(text)) for position, text in rows),
    )
    database.execute("INSERT INTO trigrams (trigrams) VALUES ('optimize')")


def matching(wanted: str, *, has_trigrams: bool) -> tuple[str, tuple[str, ...]]:
    """A query for the ids of the names that hold `wanted`, in order, and its parameters."""
    text = fold(wanted)
    if not text:
        return "SELECT position, name FROM directory ORDER BY position", ()
    if not has_trigrams:
        query = "SELECT position, name FROM directory WHERE instr(searched, ?) ORDER BY position"
        return query, (text,)
    query = (
        "SELECT position, name FROM trigrams CROSS JOIN directory ON position = trigrams.rowid "
        "WHERE trigrams MATCH ? AND instr(searched, ?) ORDER BY trigrams.rowid"
    )
    return query, (_all_trigrams_of(text), text)


def _with_gaps(text: str) -> str:
    return f"{_GAP}{_GAP.join(text)}{_GAP}"


def _all_trigrams_of(text: str) -> str:
    """An FTS5 query. Of a long text it takes the end, where one URL differs from the next."""
    if len(text) < 3:
        text = _with_gaps(text)
    trigrams = [text[start : start + 3] for start in range(len(text) - 2)][-_MOST_TRIGRAMS:]
    return " AND ".join('"' + trigram.replace('"', '""') + '"' for trigram in trigrams)
