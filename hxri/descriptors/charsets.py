"""Decoding a document whose encoding labels may be missing, unknown or wrong.

The order is that of browsers and RFC 7303 §3: a byte-order mark, the Content-Type's charset, the
XML declaration, UTF-8. A label is ignored if it is unknown or does not fit the bytes.
"""

import re

from hxri.descriptors.model import DescriptorError, warn
from hxri.text import EncodingError, codec_name, decode, marked_encoding

_DECLARED_ENCODING = re.compile(rb"\s*<\?xml\s[^>]{0,80}encoding\s*=\s*[\"']([\w.:\-]{1,64})")
_CHARSET = re.compile(r";\s*charset\s*=\s*[\"']?([\w.:\-]{1,64})", re.IGNORECASE | re.ASCII)
_JSON = re.compile(rb"\s*[{\[]")

# Labels of the WHATWG Encoding Standard that Python does not know, less any "x-".
_WEB_LABELS = {
    "dos-874": "cp874",
    "iso-8859-8-i": "iso8859_8",
    "koi8-ru": "koi8_u",
    "mac": "mac_roman",
    "windows-31j": "cp932",
    "windows-874": "cp874",
    "windows-949": "cp949",
}
# Files with these labels are often in a larger encoding, so browsers decode them with that.
_SUPERSETS = {
    "ascii": "cp1252",
    "big5": "big5hkscs",
    "euc_kr": "cp949",
    "gb2312": "gb18030",
    "gbk": "gb18030",
    "iso8859_9": "cp1254",
    "iso8859_11": "cp874",
    "latin_1": "cp1252",
    "shift_jis": "cp932",
    "tis_620": "cp874",
}
# Browsers refuse these encodings, because markup can hide in what looks like plain text.
_REFUSED = {"hz", "iso2022_kr", "utf_7"}
# Python leaves five bytes of windows-1252 undefined; browsers read them as in Latin-1.
_WINDOWS_1252 = "".join(
    bytes([byte]).decode("cp1252", errors="ignore") or chr(byte) for byte in range(256)
)


def decode_document(body: bytes, content_type: str | None, warnings: list[str]) -> str:
    """Decode an XML or JSON document to text, or raise DescriptorError if no encoding fits.

    Unusual encodings and wrong labels are noted in `warnings`.
    """
    if marked := marked_encoding(body):
        _warn_unless_utf8(marked, warnings)
    elif not _JSON.match(body):  # JSON is UTF-8, whatever its label (RFC 8259 §8.1)
        text = _decode_by_label(body, _labels(body, content_type), warnings)
        if text is not None:
            return text
    try:
        return decode(body)
    except EncodingError as error:
        raise DescriptorError(str(error)) from None


def _labels(body: bytes, content_type: str | None) -> list[str]:
    """Return the encodings named by the Content-Type and by the XML declaration, in that order."""
    labels = []
    if charset := _CHARSET.search(content_type or ""):
        labels.append(charset[1])
    if declared := _DECLARED_ENCODING.match(body):
        labels.append(declared[1].decode())
    return labels


def _decode_by_label(body: bytes, labels: list[str], warnings: list[str]) -> str | None:
    """Decode `body` with the first label that fits it, or return None if none does."""
    for label in labels:
        if re.match("utf-?(16|32)", label, re.IGNORECASE):
            # Real UTF-16 or UTF-32 was detected earlier, so this file was saved again as UTF-8.
            continue
        codec = _codec_for(label)
        if codec is None:
            warn(warnings, "The encoding {!r} is unknown, and is ignored.", label)
            continue
        text = _decode_or_none(body, codec)
        # Many servers put ISO-8859-1 on everything, and any bytes would pass for that. Real text
        # in it is hardly ever valid UTF-8 too.
        is_mislabelled_utf8 = codec == "cp1252" and _decode_or_none(body, "utf_8") not in (
            None,
            text,
        )
        if text is None or is_mislabelled_utf8:
            warn(warnings, "It is labelled as {}, but is not in that encoding.", label.upper())
            continue
        _warn_unless_utf8(label, warnings)
        return text
    return None


def _codec_for(label: str) -> str | None:
    """Return the Python codec that matches a browser's reading of `label`, or None to ignore it."""
    label = label.lower().removeprefix("x-")
    try:
        codec = codec_name(_WEB_LABELS.get(label, label))
        extends_ascii = b"<?xml ".decode(codec) == "<?xml "
    except (LookupError, ValueError):
        return None
    if codec in _REFUSED or not extends_ascii:
        return None
    return _SUPERSETS.get(codec, codec)


def _decode_or_none(body: bytes, codec: str) -> str | None:
    if codec == "cp1252":
        return body.decode("latin-1").translate(_WINDOWS_1252)
    try:
        return body.decode(codec)
    except UnicodeError:
        return None


def _warn_unless_utf8(encoding: str, warnings: list[str]) -> None:
    if not encoding.lower().startswith(("utf-8", "utf8", "us-ascii")):
        warn(warnings, "It is encoded as {}; UTF-8 is the usual choice.", encoding.upper())
