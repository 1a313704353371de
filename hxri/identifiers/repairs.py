"""Guessing which name was meant by text that a sentence, a mail program or a typist has damaged.

Every result is a guess, to be offered to a person and never followed.
"""

import html
import re
import unicodedata
from contextlib import suppress
from urllib.parse import unquote

from hxri.identifiers.grammar import ROOT_CHARACTERS, split_prefix
from hxri.identifiers.tree import DEFAULT_LIMITS
from hxri.identifiers.unparsed import from_any_form, from_native_form, is_hxri_target
from hxri.identifiers.uris import JOINERS
from hxri.identifiers.xri import xri_or_none

_QUOTES = "\"'`\u2018\u2019\u201a\u201c\u201d\u201e\u2039\u203a\u00ab\u00bb\u300c\u300d"
_LEADING_PUNCTUATION = f"{_QUOTES}<>[{{_~|#\u2022\u3010 "
_TRAILING_PUNCTUATION = f"{_QUOTES}>]}})_~|\\ .,;:!?*-\u2013\u2014\u3001\u3002\u3011"
_MAX_STRIPPED = 8
# Final punctuation or white space that a mail program or a web page has escaped.
_ESCAPED_AT_THE_END = re.compile(
    r"(?:%(?:2[0-279ACE]|3[ABEF]|5D|0[9AD]|C2%A0)|&(?:gt|quot|nbsp)){1,8}$", re.IGNORECASE
)
_HTML_ENTITY = re.compile(r"&(?:[a-z]{2,8}|#[0-9]{2,5}|#x[0-9a-f]{2,4});", re.IGNORECASE)
# Quoted-printable mail ends a broken line with "=", and a reply starts the next with ">".
_MAIL_LINE_BREAK = re.compile(r"=?\r?\n[> ]*")
_LATIN_1_LETTER = re.compile(r"%[C-F][0-9A-F](?!%[89AB])", re.IGNORECASE)
# Python keeps a byte that is not UTF-8 as a lone surrogate.
_BYTES_AS_LATIN_1 = {0xDC00 + byte: byte for byte in range(0xA0, 0x100)}
_END_OF_NAME = re.compile(r"[\s&\]<>\",;|\u2013\u2014\u2019\u201d]|--|\.\.")
_NAME_IN_A_SENTENCE = re.compile(
    rf"(?<= )[({re.escape(_LEADING_PUNCTUATION)}]{{0,3}}(?:[=@]\w|xri:)"
)
_REPEATED_DELIMITER = re.compile(r"^[=@]+(?=[=@])|(?<=\w)\*+(?=\*\w)")
_BETWEEN_WORDS = re.compile(r"(?<=\w)[ +.](?=\w)")
_SPACE_AT_A_DELIMITER = re.compile(r" ?([=@+*!()]) ?")


def repairs(text: str) -> list[str]:
    """Return guesses at the name that damaged `text` was meant to be, the likeliest first.

    They are not checked for validity, and a missing root symbol is not added.

    >>> repairs("<=Two Words>.")[:2]
    ['=Two.Words', '=TwoWords']
    """
    text = _strip_leading_text(
        _normalise_characters(_undo_encoding_damage(text[: DEFAULT_LIMITS.length]))
    )
    shortest_first = _trimmed_endings(_repair_authority(text))
    tidy = shortest_first[0]
    guesses = [
        _with_dots_for_spaces(tidy),
        "".join(tidy.split()),  # A line break may have split the name.
        *shortest_first[1:],  # Some of the final punctuation may belong to the name.
        _END_OF_NAME.split(tidy)[0],  # The rest of a sentence may have been included.
    ]
    return list(dict.fromkeys(filter(None, guesses)))


def with_other_separators(text: str) -> list[str]:
    """Return `text` with the words of its authority joined by dots, and again by stars.

    A web form writes a space as a plus sign, and people write a dot or a space for a star. These
    guesses are worth offering only if such a name exists. A single word gives an empty list.

    >>> with_other_separators("=library+maps")
    ['=library.maps', '=library*maps']
    """
    unparsed = from_any_form(text)
    if not _BETWEEN_WORDS.search(unparsed.authority):
        return []
    return [_BETWEEN_WORDS.sub(mark, unparsed.authority) + unparsed.local for mark in ".*"]


def lacks_root(text: str) -> bool:
    """Return whether `text` looks like a name typed without its root symbol, such as "alice"."""
    return text[:1].isalnum() and ":" not in text.partition("/")[0]


def has_a_name(text: str) -> bool:
    """Return whether `text` holds a name, however damaged, and is not just words or a URL.

    >>> has_a_name("see <=Two Words>"), has_a_name("Two Words")
    (True, False)
    """
    return any(map(is_hxri_target, repairs(text)[:1]))


def likeliest_repair(text: str) -> str | None:
    """Return the first of `repairs(text)` as a normalised XRI, or None if that is not valid.

    A name with no root symbol is given "=".
    """
    for likeliest in repairs(text)[:1]:
        if xri := xri_or_none(f"={likeliest}" if lacks_root(likeliest) else likeliest):
            return xri.normal
    return None


def _undo_encoding_damage(text: str) -> str:
    """Undo mail line breaks, HTML entities and decoding in the wrong character set."""
    text = _MAIL_LINE_BREAK.sub("\n", text)
    text = _HTML_ENTITY.sub(lambda entity: html.unescape(entity[0]), text)
    text = text.translate(_BYTES_AS_LATIN_1)
    with suppress(UnicodeError):
        return text.encode("cp1252").decode()  # UTF-8 that was read as Windows text
    return text


def _normalise_characters(text: str) -> str:
    """Replace full-width forms, drop invisible formatting marks, and collapse white space."""
    text = unicodedata.normalize("NFKC", text)[: DEFAULT_LIMITS.length]
    kept = (each for each in text if unicodedata.category(each) != "Cf" or each in JOINERS)
    return " ".join("".join(kept).split())


def _strip_leading_text(text: str) -> str:
    """Remove the words, punctuation or proxy URL that come before the name."""
    if text[:1].isalpha() and not split_prefix(text).prefix:
        name = _NAME_IN_A_SENTENCE.search(text)
        text = text[name.start() :] if name else text
    for _ in range(_MAX_STRIPPED):
        text = text.lstrip(_LEADING_PUNCTUATION).removeprefix("URL:")
        if not _starts_with_enclosing_mark(text):
            break
        text = text[1:]
    return from_any_form(text).text


def _starts_with_enclosing_mark(text: str) -> bool:
    """Return whether `text` starts with a "(" or "*" that encloses a name and is no part of it."""
    inner = text[1:].lstrip(_LEADING_PUNCTUATION)
    if text.startswith("*"):
        return inner.startswith(ROOT_CHARACTERS) and text.rstrip(".,").endswith("*")
    is_name = inner.startswith(ROOT_CHARACTERS) or split_prefix(inner).prefix or lacks_root(inner)
    is_link = from_any_form(inner).text != inner
    has_subsegments = re.search(r"\)[*!]\w", text) is not None
    return text.startswith("(") and bool(is_name or is_link) and not has_subsegments


def _repair_authority(text: str) -> str:
    """Decode Latin-1 escapes in the authority, and remove its doubled delimiters.

    The path is left alone, since only the destination knows what is right in it.
    """
    unparsed = from_native_form(text)
    authority = _LATIN_1_LETTER.sub(lambda found: unquote(found[0], "latin-1"), unparsed.authority)
    return _REPEATED_DELIMITER.sub("", authority) + unparsed.local


def _trimmed_endings(text: str) -> list[str]:
    """Return `text` with each possible amount of final punctuation removed, shortest first."""
    text = _ESCAPED_AT_THE_END.sub("", text)
    shorter = [text]
    while text and text[-1] in _TRAILING_PUNCTUATION and len(shorter) <= _MAX_STRIPPED:
        if text[-1] == ")" and text.count("(") >= text.count(")"):
            break  # This parenthesis closes a cross-reference.
        text = text[:-1]
        shorter.append(text)
    return shorter[::-1]


def _with_dots_for_spaces(text: str) -> str:
    """Turn the authority's spaces into dots, and remove those beside a delimiter (policy §5)."""
    unparsed = from_any_form(text)
    authority = _SPACE_AT_A_DELIMITER.sub(r"\1", unparsed.authority.strip()).replace(" ", ".")
    return authority + unparsed.local
