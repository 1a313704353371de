"""Mending links that a sentence, a mail program, a typesetter or a typist has damaged.

`mendings` serves names, paths and short links alike. `repairs` adds the guesses that only a name
needs. A name that is found in this way is offered to a person, and never followed.
"""

import html
import re
import unicodedata
from collections.abc import Callable, Iterator
from contextlib import suppress
from urllib.parse import quote, unquote

from hxri.identifiers.grammar import ROOT_CHARACTERS, split_prefix
from hxri.identifiers.tree import DEFAULT_LIMITS
from hxri.identifiers.unparsed import from_any_form, from_native_form, is_hxri_target
from hxri.identifiers.uris import CHARACTER, JOINERS
from hxri.identifiers.xri import xri_or_none
from hxri.memoization import memoize_short_texts

_QUOTES = "\"'`\u2018\u2019\u201a\u201c\u201d\u201e\u2039\u203a\u00ab\u00bb\u300c\u300d"
_LEADING_PUNCTUATION = f"{_QUOTES}<>[{{_~|#\u2022\u3010 "
# Beyond ASCII, all punctuation counts.
_CLOSING_PUNCTUATION = frozenset("\"'`<>()[]{}_~|\\.,;:!?*-")
_MAX_STRIPPED = 8
_LAST_CHARACTER = re.compile(rf"(?:&(?:gt|quot|nbsp)|{CHARACTER.pattern})\Z", CHARACTER.flags)
_PLAIN_PUNCTUATION = str.maketrans(
    dict.fromkeys("\u2010\u2011\u2012\u2013\u2014\u2015\u2212", "-")
    | dict.fromkeys("\u2018\u2019\u201a\u02bc", "'")
    | dict.fromkeys("\u201c\u201d\u201e", '"')
    | dict.fromkeys(JOINERS, "")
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
_OPENING_MARKS = re.compile(r"(?<=[=@*])(?:%22|%27|%3C|%5B|[\"'<\[\u201c\u201e\u00ab])+", re.I)
_BETWEEN_WORDS = re.compile(r"(?<=\w)[ +.](?=\w)")
_SPACE_AT_A_DELIMITER = re.compile(r" ?([=@+*!()]) ?")


def mendings(text: str, also_closing: str = "") -> Iterator[str]:
    """Yield `text`, and what it may have been before it was typeset or put in a sentence.

    The nearest come first. A character counts whether it is escaped or not, and those that need no
    mending stay as they are. `also_closing` has further characters that may be cut from the end.

    >>> list(mendings("r%26d%E2%80%93a."))
    ['r%26d%E2%80%93a.', 'r%26d%E2%80%93a', 'r%26d-a.', 'r%26d-a']
    """
    for spelling in _retypings(text):
        yield from _endings(spelling, also_closing)


def _retypings(text: str) -> list[str]:
    """Return `text`, and then without invisible characters, typographic ones, and spaces."""
    visible = _retyped(text, without_invisibles)
    plain = _retyped(visible, _as_on_a_keyboard)
    without_spaces = (_retyped(each, str.strip) for each in (visible, plain))
    return list(dict.fromkeys((text, visible, plain, *without_spaces)))


def _retyped(text: str, retype: Callable[[str], str]) -> str:
    """Return `text` with `retype` applied to each character. An escaped one stays escaped."""

    def replace(found: re.Match[str]) -> str:
        character = unquote(found[0], errors="surrogateescape")
        if (retyped := retype(character)) == character:
            return found[0]
        return retyped if character == found[0] else quote(retyped, "'", errors="surrogateescape")

    is_plain = text.isascii() and text.isprintable() and " " not in text and "%" not in text
    return text if is_plain else CHARACTER.sub(replace, text)


def without_invisibles(text: str) -> str:
    """Return `text` without the characters that show nothing, except those that spell words."""
    return "".join(each for each in text if unicodedata.category(each) != "Cf" or each in JOINERS)


def _as_on_a_keyboard(text: str) -> str:
    """Return `text` with plain dashes, quotes and spaces, and with its ligatures taken apart."""
    return unicodedata.normalize("NFKC", text).translate(_PLAIN_PUNCTUATION)


def _endings(text: str, also_closing: str = "") -> list[str]:
    """Return `text`, and then with ever more of its closing punctuation removed."""
    shorter = [text]
    while len(shorter) <= _MAX_STRIPPED and (last := _LAST_CHARACTER.search(text[-12:])):
        character, rest = html.unescape(unquote(last[0]))[0], text.removesuffix(last[0])
        is_closing = (
            character in _CLOSING_PUNCTUATION
            or character in also_closing
            or character.isspace()
            or (not character.isascii() and unicodedata.category(character)[0] == "P")
        )
        closes_a_pair = last[0] == ")" and rest.count("(") > rest.count(")") and rest[-1] != "("
        if closes_a_pair or not is_closing:
            break
        shorter.append(text := rest)
    return shorter


def repairs(text: str) -> list[str]:
    """Return guesses at the name that damaged `text` was meant to be, the likeliest first.

    They are not checked for validity, and a missing root symbol is not added.

    >>> repairs("<=Two Words>.")[0]
    '=Two.Words'
    """
    text = without_invisibles(_undo_encoding_damage(text[: DEFAULT_LIMITS.length]))
    text = " ".join(unicodedata.normalize("NFKC", text)[: DEFAULT_LIMITS.length].split())
    spellings = _retypings(_repair_authority(_strip_leading_text(text)))
    tidy = _endings(spellings[0])[-1]
    unparsed = from_native_form(spellings[0])
    guesses = [
        _with_dots_for_spaces(tidy),
        # Some of the final punctuation may belong to the name.
        *(each for spelling in spellings for each in reversed(_endings(spelling))),
        # The marks may be around the name alone, as they are once a short link has been expanded.
        _endings(_OPENING_MARKS.sub("", unparsed.authority))[-1] + unparsed.local,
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


@memoize_short_texts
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


def _with_dots_for_spaces(text: str) -> str:
    """Turn the authority's spaces into dots, and remove those beside a delimiter (policy §5)."""
    unparsed = from_any_form(text)
    words = unparsed.authority.replace("%20", " ").strip()
    authority = _SPACE_AT_A_DELIMITER.sub(r"\1", words).replace(" ", ".")
    return authority + unparsed.local
