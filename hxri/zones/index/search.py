"""Finding words in what the directory shows of a name, without reading every name.

SQLite's trigram index finds text of three characters or more. Each text is indexed a second time
with a gap around every character, which makes trigrams of single characters and of pairs. The
trigrams only narrow the search, and each candidate's text is then checked.
"""

import sqlite3
import unicodedata

from hxri.identifiers.unparsed import is_hxri_target
from hxri.passwords import hide_passwords
from hxri.zones.model import NameRecord, Role

_GAP = "\x1f"
_MOST_WORDS = 8
_MOST_TRIGRAMS = 32

# The combining classes of overlays, the nukta, Hebrew, Arabic and Syriac points, and accents. Other
# marks, such as Indic vowel signs, Thai tones and the voicing of kana, make another word.
_OPTIONAL_MARKS = frozenset({1, 7, *range(10, 37), *range(200, 241)})
_TATWEEL = "\u0640"  # It only stretches an Arabic word.
# Unicode does not take these apart into a letter and a mark.
_PLAIN_LETTERS = str.maketrans(
    {"æ": "ae", "œ": "oe", "ø": "o", "ł": "l", "đ": "d", "ð": "d", "þ": "th", "\u0131": "i"}
)
# Phones and word processors put these in for what was typed.
_PLAIN_PUNCTUATION = str.maketrans("\u2018\u2019\u201c\u201d\u2010\u2013\u2014", "''\"\"---")
_PLAIN_CHARACTERS = _PLAIN_LETTERS | _PLAIN_PUNCTUATION

# The condition that a row of `names` is listed at the time that parameter 1 gives. The plus sign
# keeps SQLite from reading the names file by file, which would lose their order.
IS_LISTED = "listed_until > ?1 AND +file IN (SELECT file FROM files WHERE listed_until > ?1)"


def fold(text: str) -> str:
    """Return text as people search for it: without case, or the marks that writers leave out.

    >>> fold("Café Łódź")
    'cafe lodz'
    """
    if text.isascii():
        return text.lower()
    letters_and_marks = unicodedata.normalize(
        "NFKD", unicodedata.normalize("NFKD", text).casefold()
    )
    plain = "".join(
        each
        for each in letters_and_marks.replace(_TATWEEL, "")
        if unicodedata.combining(each) not in _OPTIONAL_MARKS and unicodedata.category(each) != "Cf"
    )
    return unicodedata.normalize("NFC", plain.translate(_PLAIN_CHARACTERS))


def sort_key(record: NameRecord) -> str:
    """Return the text by which the directory orders a name. No two names have the same."""
    name = record.name.removeprefix(record.zone.syntax.prefix)
    return f"{fold(name)} {record.zone.key} {record.label}"


def searched_text(record: NameRecord) -> str:
    """Return a name's folded text to search in.

    Passwords are masked, or a search would confirm a guess at one. A name that has ended leads
    nowhere, so it has no destinations here.
    """
    entry, name = record.entry, record.name.removeprefix(record.zone.syntax.prefix)
    urls = (use.url for use in record.urls() if use.role in (Role.DESTINATION, Role.LOGIN))
    destinations = dict.fromkeys(() if record.is_closed else urls)
    about = (name, record.canonical_id, entry.title, entry.description, *entry.aliases)
    return fold(hide_passwords("\n".join(filter(None, (*about, *destinations)))))


def create_trigrams(database: sqlite3.Connection) -> None:
    """Create the trigram table, unless SQLite is older than 3.34 or lacks FTS5."""
    try:
        database.execute(
            "CREATE VIRTUAL TABLE trigrams USING fts5 "
            "(text, content='', detail=none, columnsize=0, tokenize='trigram case_sensitive 1')"
        )
    except sqlite3.OperationalError as error:
        if error.sqlite_errorcode != sqlite3.SQLITE_ERROR:
            raise


def add_trigrams(database: sqlite3.Connection, file: str) -> None:
    """Make the names of a zone file searchable."""
    _write_trigrams(database, "NULL", "file = ?", (file,))


def remove_trigrams(database: sqlite3.Connection, file: str, last_row: float) -> None:
    """Take a zone file's names up to `last_row` out of the search, before they are deleted."""
    _write_trigrams(database, "'delete'", "file = ? AND id <= ?", (file, last_row))


def _write_trigrams(
    database: sqlite3.Connection, command: str, condition: str, parameters: tuple[object, ...]
) -> None:
    if not database.execute("PRAGMA table_info(trigrams)").fetchall():
        return
    # FTS5 is quick only when it is given rows in order.
    rows = database.execute(
        f"SELECT id, searched FROM names WHERE id IN (SELECT id FROM names WHERE {condition})",
        parameters,
    )
    database.executemany(
        f"INSERT INTO trigrams (trigrams, rowid, text) VALUES ({command}, ?, ?)",
        ((row, text + _with_gaps(text)) for row, text in rows),
    )


def words_of(wanted: str) -> list[str]:
    """Return the folded words that a name must hold to match a search.

    Punctuation parts words, except in a name, a URL or a number.

    >>> words_of('"Plans,maps" =a*b 1.2')
    ['plans', 'maps', '=a*b', '1.2']
    """
    words = []
    for text in fold(wanted).removeprefix("xri://").removeprefix("xri:").split():
        is_url = text[0].isalnum() and "/" in text and "." in text[:-1]
        is_whole = is_url or (is_hxri_target(text) and not text.startswith("("))
        spaced = (
            " "
            if unicodedata.category(each)[0] == "P"
            and not (text[at - 1 : at].isdigit() and text[at + 1 : at + 2].isdigit())
            else each
            for at, each in enumerate(text)
        )
        words += [text] if is_whole else "".join(spaced).split()
    return words[:_MOST_WORDS]


def holding(words: list[str]) -> str:
    """Return SQL that holds for a listed name with all `words`. Bind the time, and then those."""
    return " AND ".join([IS_LISTED, *["instr(searched, ?)"] * len(words)])


def matching(words: list[str], *, has_trigrams: bool) -> tuple[str, list[str]]:
    """Return a query, and its parameters, for the listed names with all `words`.

    It gives each name's `sort_key` and `id`, in the order of the files. The caller supplies the
    first parameter, which is the time.
    """
    if not has_trigrams:
        return f"SELECT sort_key, id FROM names WHERE {holding(words)} ORDER BY id", words
    query = (
        "SELECT sort_key, id FROM trigrams CROSS JOIN names ON id = trigrams.rowid "
        f"WHERE {holding(words)} AND trigrams MATCH ? ORDER BY trigrams.rowid"
    )
    return query, [*words, _all_trigrams_of(words)]


def _with_gaps(text: str) -> str:
    return f"{_GAP}{_GAP.join(text)}{_GAP}"


def _all_trigrams_of(words: list[str]) -> str:
    """Return an FTS5 query for the words. Of a long one it takes the end, where URLs differ."""
    trigrams = []
    for word in words:
        text = _with_gaps(word) if len(word) < 3 else word
        of_word = [text[start : start + 3] for start in range(len(text) - 2)]
        trigrams += of_word[-(_MOST_TRIGRAMS // len(words)) :]
    return " AND ".join('"' + trigram.replace('"', '""') + '"' for trigram in trigrams)
