"""Finding words in a listed name, its title, its number or its URLs, without reading every name.

SQLite's trigram index finds text of three characters or more. Each text is indexed a second time
with a gap around every character, which makes trigrams of single characters and of pairs.
"""

import sqlite3

from hxri.zones.index.folding import fold
from hxri.zones.model import NameRecord

_GAP = "\x1f"
_MOST_WORDS = 8
_MOST_TRIGRAMS = 32


def searched_text(record: NameRecord) -> str:
    """The name comes first, so that the directory can be sorted by this text."""
    entry = record.entry
    name = record.name.removeprefix(record.zone.syntax.prefix)
    parts = (name, record.canonical_id or "", entry.title or "", *entry.aliases, *entry.url)
    return fold("\n".join(parts))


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
    """A query for the names that hold every word of `wanted`, in order, and its parameters."""
    words = fold(wanted).removeprefix("xri://").removeprefix("xri:").split()[:_MOST_WORDS]
    if not words:
        return "SELECT position, name FROM directory ORDER BY position", ()
    holds_all = " AND ".join(["instr(searched, ?)"] * len(words))
    if not has_trigrams:
        query = f"SELECT position, name FROM directory WHERE {holds_all} ORDER BY position"
        return query, tuple(words)
    query = (
        "SELECT position, name FROM trigrams CROSS JOIN directory ON position = trigrams.rowid "
        f"WHERE trigrams MATCH ? AND {holds_all} ORDER BY trigrams.rowid"
    )
    return query, (_all_trigrams_of(words), *words)


def _with_gaps(text: str) -> str:
    return f"{_GAP}{_GAP.join(text)}{_GAP}"


def _all_trigrams_of(words: list[str]) -> str:
    """An FTS5 query. Of a long word it takes the end, where one URL differs from the next."""
    trigrams = []
    for word in words:
        text = _with_gaps(word) if len(word) < 3 else word
        of_word = [text[start : start + 3] for start in range(len(text) - 2)]
        trigrams += of_word[-(_MOST_TRIGRAMS // len(words)) :]
    return " AND ".join('"' + trigram.replace('"', '""') + '"' for trigram in trigrams)
