"""Decoding text from outside, and making it safe to show."""

import codecs
import encodings.aliases
import pkgutil
import re

from hxri.passwords import hide_passwords

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# Python lists these as codecs, but they are not character encodings, and some are very slow.
_NOT_CHARSETS = {"idna", "punycode", "raw_unicode_escape", "undefined", "unicode_escape"}
_CHARSETS = {module.name for module in pkgutil.iter_modules(encodings.__path__)} - _NOT_CHARSETS
_CONTROL_RANGES = (
    (0x00, 0x08), (0x0B, 0x1F), (0x7F, 0x9F), (0x061C, 0x061C), (0x200E, 0x200F),
    (0x2028, 0x202E), (0x2066, 0x2069), (0xD800, 0xDFFF), (0xFFFE, 0xFFFF),
)  # fmt: skip
_ESCAPES = {
    code: f"\\u{code:04x}" for first, last in _CONTROL_RANGES for code in range(first, last + 1)
}
CONTROL_CHARACTERS = "".join(map(chr, _ESCAPES))
_CONTROL = re.compile(f"[{CONTROL_CHARACTERS}]")
# `clip` looks this far past its cut for the "@" that shows a password.
_LOOK_AHEAD = 256


class EncodingError(ValueError):
    """Raised when bytes are not text in the encoding that they claim, or that is unknown."""


def marked_encoding(data: bytes) -> str | None:
    """Return the encoding shown by a byte-order mark or by UTF-16's zero bytes, or None."""
    for mark, encoding in _BYTE_ORDER_MARKS:
        if data.startswith(mark):
            return encoding
    if len(data) >= 2 and (data[0] == 0) != (data[1] == 0):
        return "utf-16-be" if data[0] == 0 else "utf-16-le"
    return None


def decode(data: bytes, declared: str | None = None) -> str:
    """Decode `data` by its byte-order mark, else as `declared`, else as UTF-8.

    Raises EncodingError if that fails. No other encoding is guessed.
    """
    encoding = marked_encoding(data) or declared or "utf-8"
    try:
        return data.decode(codec_name(encoding))
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        name = encoding.removesuffix("-sig").upper()
        raise EncodingError(f"line {line} is not {name} text; save it as UTF-8") from None
    except (LookupError, ValueError):
        raise EncodingError(f"the encoding {clip(encoding)!r} is unknown; use UTF-8") from None


def codec_name(label: str) -> str:
    """Return Python's name for the encoding `label`, or raise LookupError if it has none.

    codecs.lookup is not used, since it remembers for ever each name that it did not find.
    """
    name = encodings.normalize_encoding(label.lower())
    aliases = encodings.aliases.aliases
    name = aliases.get(name) or aliases.get(name.replace(".", "_"), name)
    if name not in _CHARSETS:
        raise LookupError(label)
    return name


def visible(text: str) -> str:
    """Return `text` with control characters written as Unicode escapes, and CRLF as LF.

    That covers the characters that would act on a terminal, reorder a page or break XML. Tabs and
    line feeds stay.
    """
    text = text.replace("\r\n", "\n")
    return text.translate(_ESCAPES) if _CONTROL.search(text) else text


def clip(text: str, length: int = 120) -> str:
    """Return `text` with its passwords masked, cut to `length` characters and "..." if longer.

    Passwords are masked first, since a URL that has been cut may not be recognised as one.
    """
    if len(text) > length + _LOOK_AHEAD:
        # The "@" stands for one that may follow, so that a very long password is masked too.
        start = hide_passwords(f"{text[: length + _LOOK_AHEAD]}@").removesuffix("@")
        return f"{start[:length]}..."
    text = hide_passwords(text)
    # The ellipsis is not U+2026, which would be escaped as a look-alike of the dot delimiter.
    return text if len(text) <= length else f"{text[:length]}..."
