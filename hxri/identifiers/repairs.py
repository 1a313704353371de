"""Guessing the name in text that a sentence, a mail program or a keyboard has left its marks on.

Every result is a guess, to be offered to a person and never followed.
"""

import html
import re
import unicodedata
from contextlib import suppress
from urllib.parse import unquote

from hxri.identifiers.grammar import ROOT_CHARACTERS, split_prefix
from hxri.identifiers.tree import DEFAULT_LIMITS
from hxri.identifiers.unparsed import from_any_form, from_native_form
from hxri.identifiers.uris import JOINERS
from hxri.identifiers.xri import xri_or_none

_QUOTES = "\"'`\u2018\u2019\u201a\u201c\u201d\u201e\u2039\u203a\u00ab\u00bb\u300c\u300d"
_OPENING = f"{_QUOTES}<>[{{_~|#\u2022\u3010 "
_CLOSING = f"{_QUOTES}>]}})_~|\\ .,;:!?*-\u2013\u2014\u3001\u3002\u3011"
_MOST_STRIPPED = 8
# Escaped by a mail program or for a web page, and not unescaped since.
_ESCAPED_AT_THE_END = re.compile(
    r"(?:%(?:2[0-279ACE]|3[ABEF]|5D|0[9AD]|C2%A0)|&(?:gt|quot|nbsp)){1,8}$", re.IGNORECASE
)
_HTML_ENTITY = re.compile(r"&(?:[a-z]{2,8}|#[0-9]{2,5}|#x[0-9a-f]{2,4});", re.IGNORECASE)
# Quoted-printable mail ends a broken line with "=", and a reply starts the next with ">".
_MAIL_LINE_BREAK = re.compile(r"=?\r?\n[> ]*")
_LATIN_1_LETTER = re.compile(r"%[C-F][0-9A-F](?!%[89AB])", re.IGNORECASE)
# Python keeps a byte that is not UTF-8 as a lone surrogate.
_BYTES_AS_LATIN_1 = {0xDC00 + byte: byte for byte in range(0xA0, 0x100)}
_RUNS_ON = re.compile(r"[\s&\]<>\",;|\u2013\u2014\u2019\u201d]|--|\.\.")
_NAME_IN_A_SENTENCE = re.compile(rf"(?<= )[({re.escape(_OPENING)}]{{0,3}}(?:[=@]\w|xri:)")
_REPEATED_DELIMITER = re.compile(r"^[=@]+(?=[=@])|(?<=\w)\*+(?=\*\w)")
_BETWEEN_WORDS = re.compile(r"(?<=\w)[ +.](?=\w)")
_SPACE_AT_A_DELIMITER = re.compile(r" ?([=@+*!()]) ?")


def repairs(text: str) -> list[str]:
    """What `text` may have been, the likeliest first. A missing root symbol stays missing.

    >>> repairs("<=Two Words>.")[:2]
    ['=Two.Words', '=TwoWords']
    """
    text = _without_opening(_as_typed(_decoded(text[: DEFAULT_LIMITS.length])))
    shortest_first = _without_closing(_with_mended_authority(text))
    tidy = shortest_first[0]
    guesses = [
        _with_dots_for_spaces(tidy),
        "".join(tidy.split()),  # a line was broken in the middle of it
        *shortest_first[1:],  # some of the punctuation is its own
        _RUNS_ON.split(tidy)[0],  # the rest of the sentence was taken for a part of it
    ]
    return list(dict.fromkeys(filter(None, guesses)))


def with_other_separators(text: str) -> list[str]:
    """A form writes a space as a plus sign, and people write a dot or a space for a star.

    These are wild guesses, worth offering only if there is such a name.

    >>> with_other_separators("=library+maps")
    ['=library.maps', '=library*maps']
    """
    unparsed = from_any_form(text)
    if not _BETWEEN_WORDS.search(unparsed.authority):
        return []
    return [_BETWEEN_WORDS.sub(mark, unparsed.authority) + unparsed.local for mark in ".*"]


def lacks_root(text: str) -> bool:
    return text[:1].isalnum() and ":" not in text.partition("/")[0]


def likeliest_repair(text: str) -> str | None:
    """The likeliest valid XRI, as far as that shows with no look-up."""
    for likeliest in repairs(text)[:1]:
        if xri := xri_or_none(f"={likeliest}" if lacks_root(likeliest) else likeliest):
            return xri.normal
    return None


def _decoded(text: str) -> str:
    """Without what mail, HTML or the wrong character set has made of it."""
    text = _MAIL_LINE_BREAK.sub("\n", text)
    text = _HTML_ENTITY.sub(lambda entity: html.unescape(entity[0]), text)
    text = text.translate(_BYTES_AS_LATIN_1)
    with suppress(UnicodeError):
        return text.encode("cp1252").decode()  # UTF-8 that was read as Windows text
    return text


def _as_typed(text: str) -> str:
    """Without full-width forms, and without the invisible marks that word processors add."""
    text = unicodedata.normalize("NFKC", text)[: DEFAULT_LIMITS.length]
    kept = (each for each in text if unicodedata.category(each) != "Cf" or each in JOINERS)
    return " ".join("".join(kept).split())


def _without_opening(text: str) -> str:
    if text[:1].isalpha() and not split_prefix(text).prefix:
        name = _NAME_IN_A_SENTENCE.search(text)
        text = text[name.start() :] if name else text
    for _ in range(_MOST_STRIPPED):
        text = text.lstrip(_OPENING).removeprefix("URL:")
        if not _opens_a_remark(text):
            break
        text = text[1:]
    return from_any_form(text).text


def _opens_a_remark(text: str) -> bool:
    """A bracket or a star around a name, and not the start of a cross-reference or of a name."""
    inner = text[1:].lstrip(_OPENING)
    if text.startswith("*"):
        return inner.startswith(ROOT_CHARACTERS) and text.rstrip(".,").endswith("*")
    is_name = inner.startswith(ROOT_CHARACTERS) or split_prefix(inner).prefix or lacks_root(inner)
    is_link = from_any_form(inner).text != inner
    has_subsegments = re.search(r"\)[*!]\w", text) is not None
    return text.startswith("(") and bool(is_name or is_link) and not has_subsegments


def _with_mended_authority(text: str) -> str:
    """The path is left alone, since only the destination knows what is right in it."""
    unparsed = from_native_form(text)
    authority = _LATIN_1_LETTER.sub(lambda found: unquote(found[0], "latin-1"), unparsed.authority)
    return _REPEATED_DELIMITER.sub("", authority) + unparsed.local


def _without_closing(text: str) -> list[str]:
    """The text with less and less taken off its end."""
    text = _ESCAPED_AT_THE_END.sub("", text)
    shorter = [text]
    while text and text[-1] in _CLOSING and len(shorter) <= _MOST_STRIPPED:
        if text[-1] == ")" and text.count("(") >= text.count(")"):
            break  # it ends a cross-reference
        text = text[:-1]
        shorter.append(text)
    return shorter[::-1]


def _with_dots_for_spaces(text: str) -> str:
    """White space beside a delimiter goes, and between words it becomes a dot (policy §5)."""
    unparsed = from_any_form(text)
    authority = _SPACE_AT_A_DELIMITER.sub(r"\1", unparsed.authority.strip()).replace(" ", ".")
    return authority + unparsed.local
