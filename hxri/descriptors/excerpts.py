"""Cutting a short excerpt out of a faulty document, to show where the fault is."""

import re
from dataclasses import dataclass

from hxri.descriptors.charsets import decode_document
from hxri.descriptors.model import DescriptorError
from hxri.passwords import hide_passwords
from hxri.text import marked_encoding

_LINE_BREAK = re.compile(r"\r\n?|\n")
_MOST_LINES = 15
_LONGEST_LINE = 240
_CUT = "..."


@dataclass(frozen=True, slots=True)
class Excerpt:
    """A few lines of a document, with passwords masked and long lines cut. Lines count from 1."""

    lines: tuple[str, ...]
    first_line: int = 1
    faulty_line: int | None = None
    offset: int | None = None  # of the fault in its line as that is given here, counted from 0


def as_far_as_readable(body: bytes) -> str:
    """Decode a faulty document, replacing what cannot be decoded."""
    try:
        return decode_document(body, content_type=None, warnings=[])
    except DescriptorError:
        return body.decode(marked_encoding(body) or "utf-8", errors="replace")


def excerpt_at_fault(text: str, error: DescriptorError) -> Excerpt:
    """Return the lines of `text` around the place of `error`, or its start if that has none."""
    return _excerpt(text.removeprefix("\ufeff"), error.line, error.column)


def excerpt_at_element(document: str, *names: str) -> Excerpt:
    """Return the lines around the first XML element with one of `names`, or else the start."""
    found = re.search(rf"<(?:[\w.-]{{1,64}}:)?(?:{'|'.join(names)})[\s/>]", document)
    if not (names and found):
        return _excerpt(document, None, None)
    before = _LINE_BREAK.split(document[: found.end()])
    return _excerpt(document, len(before), len(before[-1]) + 1)


def _excerpt(text: str, line: int | None, column: int | None) -> Excerpt:
    first = max(1, (line or 1) - _MOST_LINES // 2)
    end = first + _MOST_LINES - 1
    lines, offset = [], None
    for number, whole in enumerate(_LINE_BREAK.split(text, maxsplit=end)[first - 1 : end], first):
        masked, start = hide_passwords(whole), 0
        if number == line and column:
            # Masking a password before the fault moves the fault.
            offset = max(0, len(masked) - len(hide_passwords(whole[column - 1 :])))
            if offset > _LONGEST_LINE * 3 // 4 and len(masked) > _LONGEST_LINE:
                start = offset - _LONGEST_LINE // 2
                offset += len(_CUT) - start
        is_cut_short = len(masked) > start + _LONGEST_LINE
        shown = masked[start : start + _LONGEST_LINE]
        lines.append(f"{_CUT if start else ''}{shown}{_CUT if is_cut_short else ''}")
    if lines and not lines[-1] and line != first + len(lines) - 1:
        lines.pop()  # it is only the end of the last line
    return Excerpt(tuple(lines), first, line, offset)
