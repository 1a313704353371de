"""Text as people search for it: without letter case or accents."""

import re
import unicodedata

# Only the marks of Latin, Greek and Cyrillic. In other scripts a mark makes another letter.
_ACCENT = re.compile("[\u0300-\u036f]")
# Unicode does not take these apart into a letter and a mark.
_PLAIN_LETTERS = str.maketrans(
    {"æ": "ae", "œ": "oe", "ø": "o", "ł": "l", "đ": "d", "ð": "d", "þ": "th", "\u0131": "i"}
)
# Phones and word processors put these in for what was typed.
_PLAIN_PUNCTUATION = str.maketrans("\u2018\u2019\u201c\u201d\u2010\u2013\u2014", "''\"\"---")
_PLAIN_CHARACTERS = _PLAIN_LETTERS | _PLAIN_PUNCTUATION


def fold(text: str) -> str:
    """
    >>> fold("Café Łódź")
    'cafe lodz'
    """
    if text.isascii():
        return text.lower()
    letters_and_marks = unicodedata.normalize(
        "NFKD", unicodedata.normalize("NFKD", text).casefold()
    )
    plain = _ACCENT.sub("", letters_and_marks).translate(_PLAIN_CHARACTERS)
    return unicodedata.normalize("NFC", plain)
