"""Finding the characters that make one XRI look like another (2.0 §3.3, UTS #39).

A character is a suspect if it is invisible, looks like a delimiter, or imitates a letter of the
script that its label is mainly in. A label is the text between two delimiters. Names that are
ordinary in their own language are left alone.

confusable-homoglyphs takes long to load its tables, and ASCII names do not need them, so it is
imported inside the functions that use it.
"""

import re
import unicodedata
from collections import Counter
from collections.abc import Iterator
from functools import lru_cache
from urllib.parse import quote, unquote

from hxri.budget import check_time
from hxri.identifiers.escaping import percent_encode, unescape
from hxri.identifiers.tree import Syntax
from hxri.identifiers.uris import JOINERS
from hxri.identifiers.xri import XRI

_DELIMITERS = frozenset("/?#[]()*!=@+$:;&.")
_LABEL = re.compile(r"[^/?#()*!=@+$:&\s]+|[^\S ]+")
_WORD = re.compile(r"[^.\-_]+")
# These characters are default-ignorable or blank, although their general category does not say so.
_INVISIBLE = re.compile(
    "[\u034f\u115f\u1160\u17b4\u17b5\u180b-\u180d\u2800\u3164\ufe00-\ufe0f\uffa0]"
)
_JOINING_SCRIPTS = {"ARABIC", "BENGALI", "DEVANAGARI", "KANNADA", "MALAYALAM", "SINHALA", "TELUGU"}
# Scripts that are written together, and with Latin (UTS #39, "highly restrictive").
_EAST_ASIAN = {"HAN", "HIRAGANA", "KATAKANA", "HANGUL", "BOPOMOFO"}
_KATAKANA_DOUBLE_HYPHEN = "\u30a0"
_UNDECODED_BYTE = re.compile("[\udc80-\udcff]")  # as the "surrogateescape" handler leaves it


def warnings_about(xri: XRI) -> list[str]:
    """Return warnings of deceptive characters in `xri`, and of what a strict parser may refuse."""
    text = unescape(str(xri))
    warnings = [
        f"U+{ord(text[index]):04X} {unicodedata.name(text[index], 'unnamed')} {reason}."
        for index, reason in sorted(suspects(text).items())
    ]
    if xri.syntax is Syntax.V2 and _has_symbol_in_path(xri):
        warnings.append("XRI 2.0 reserves = @ + $; a strict parser needs them escaped in a path.")
    if byte := _UNDECODED_BYTE.search(unquote(str(xri), errors="surrogateescape")):
        warnings.append(
            f"{quote(byte[0], errors='surrogateescape')} is not UTF-8, which is the encoding of "
            "XRIs. Escape each character as its UTF-8 bytes: ü is %C3%BC."
        )
    return list(dict.fromkeys(warnings))


def escape_suspects(text: str) -> str:
    """Return `text` with its deceptive characters percent-encoded, so that they can be seen."""
    found = suspects(text)
    if not found:
        return text
    return "".join(
        percent_encode(character) if index in found else character
        for index, character in enumerate(text)
    )


def suspects(text: str) -> dict[int, str]:
    """Map the index of each deceptive character in `text` to a phrase that says what is wrong."""
    if text.isascii() and text.isprintable():
        return {}
    found: dict[int, str] = {}
    for label in _LABEL.finditer(text):
        check_time()
        for offset, reason in (*_mixed_scripts(label[0]), *_deceptive_characters(label[0])):
            found[label.start() + offset] = reason
    return found


def _has_symbol_in_path(xri: XRI) -> bool:
    values = [subsegment.value for segment in xri.written.path for subsegment in segment]
    plain_text = "".join(value for value in values if isinstance(value, str))
    return any(symbol in plain_text for symbol in "=@+$")


def _deceptive_characters(label: str) -> Iterator[tuple[int, str]]:
    """Yield the index and the reason for each character that is invisible or like a delimiter."""
    scripts = Counter(map(_script_group, label))
    for index, character in enumerate(label):
        if character.isascii() and character.isprintable():
            continue
        if _is_invisible(character):
            if not _is_part_of_spelling(label, index):
                yield index, "is invisible or changes the direction of text"
            continue
        script = _script_group(character)
        # Katakana "no" resembles a slash, but among other kana it is only a letter.
        if script not in (None, "LATIN") and scripts[script] > 1:
            continue
        resembled = {*unicodedata.normalize("NFKC", character), *_lookalikes(character)}
        if delimiters := sorted(resembled & _DELIMITERS):
            yield index, f"looks like the delimiter '{delimiters[0]}'"


def _is_invisible(character: str) -> bool:
    category = unicodedata.category(character)
    return category in ("Cc", "Cf", "Cs") or category[0] == "Z" or bool(_INVISIBLE.match(character))


def _is_part_of_spelling(label: str, index: int) -> bool:
    """Return whether the invisible character at `index` is needed to spell its word.

    Joiners spell Persian and Indic words, and variation selectors pick a kanji's form.
    """
    before = _unicode_script(label[index - 1]) if index else None
    if label[index] in JOINERS:
        return before in _JOINING_SCRIPTS and index + 1 < len(label)
    return before == "HAN" and "VARIATION SELECTOR" in unicodedata.name(label[index], "")


def _mixed_scripts(label: str) -> Iterator[tuple[int, str]]:
    """Yield the index and the reason for each letter that imitates the label's main script."""
    scripts = Counter(
        script for script in map(_script_group, label) if script not in (None, "EAST ASIAN")
    )
    if len(scripts) < 2:
        return
    main = "LATIN" if "LATIN" in scripts else scripts.most_common(1)[0][0]
    for word in _WORD.finditer(label):
        foreign = [(i, c) for i, c in enumerate(word[0]) if _script_group(c) not in (None, main)]
        imitations = [
            (index, character)
            for index, character in foreign
            if any(main in map(_script_group, other) for other in _lookalikes(character))
        ]
        # A whole word in another script is ordinary, unless all of it passes for the main one.
        if main in map(_script_group, word[0]) or len(imitations) == len(foreign):
            for index, _ in imitations:
                yield (
                    word.start() + index,
                    f"imitates a {str(main).title()} letter beside real ones",
                )


@lru_cache(maxsize=4096)
def _script_group(character: str) -> str | None:
    """Return a character's script, counting East Asian ones as one, or None if it has none."""
    script = _unicode_script(character)
    if script in _EAST_ASIAN or character == _KATAKANA_DOUBLE_HYPHEN:
        return "EAST ASIAN"
    return None if script in ("COMMON", "INHERITED", "Unknown") else script


def _unicode_script(character: str) -> str:
    from confusable_homoglyphs import categories

    return str(categories.alias(character))


def _lookalikes(character: str) -> list[str]:
    """Return the strings that Unicode lists as confusable with `character`."""
    from confusable_homoglyphs import confusables

    return [entry["c"] for entry in confusables.confusables_data.get(character, ())]
