"""The XDI.org policy on how i-names are spelled."""

import re
import unicodedata
from dataclasses import dataclass

from hxri.identifiers.escaping import percent_encode
from hxri.identifiers.grammar import closing_parenthesis
from hxri.identifiers.tree import DEFAULT_LIMITS
from hxri.identifiers.unparsed import from_any_form, mxri_mailbox
from hxri.identifiers.uris import BIDI_CONTROLS, ESCAPE, UCSCHAR
from hxri.identifiers.xri import xri_or_none

_KINDS = {"=": "personal", "@": "organisational", "+": "general"}
_DISALLOWED = re.compile(rf"[^A-Za-z0-9\-.:{UCSCHAR}]|[{BIDI_CONTROLS}]")
_ESCAPE_OR_TEXT = re.compile(rf"({ESCAPE})|%?[^%]+|%")
_WHITE_SPACE = re.compile(r"\s+")
_PADDED = "White space around a name must be removed (policy §5)."


@dataclass(frozen=True, slots=True)
class INameVerdict:
    """`kind` is personal, organisational, general or i-number; `scope` global or community."""

    valid: bool
    kind: str | None
    scope: str | None
    problems: tuple[str, ...]
    suggestion: str | None


def check_iname(text: str) -> INameVerdict:
    """Judge `text` by the policy, and spell it the policy's way where that mends it.

    >>> check_iname("=Mary Smith").suggestion
    '=mary.smith'
    """
    if len(text) > DEFAULT_LIMITS.length:
        problem = f"It is longer than {DEFAULT_LIMITS.length} characters."
        return INameVerdict(
            valid=False, kind=None, scope=None, problems=(problem,), suggestion=None
        )
    name = text.strip()
    if not mxri_mailbox(name):  # an address is judged whole, and not by the part before its "@"
        name = from_any_form(name).text
    name = re.sub("^xri://", "", name, flags=re.IGNORECASE)
    speller = _PolicySpeller()
    if text != text.strip():
        speller.problems.append(_PADDED)
    spelled = speller.name(name)
    problems = tuple(dict.fromkeys(speller.problems))
    is_mended = bool(problems) and speller.mendable and xri_or_none(spelled) is not None
    subsegments = _subsegments(name[1:])
    kind = _kind_of(name, subsegments)
    scope = "global" if len(subsegments) <= 1 else "community"
    return INameVerdict(
        valid=not problems,
        kind=kind,
        scope=scope if kind else None,
        problems=problems,
        suggestion=spelled if is_mended else None,
    )


def _kind_of(name: str, subsegments: list[str]) -> str | None:
    delimiters = {subsegment[0] for subsegment in subsegments}
    if name.startswith("!!") or (name[:1] in _KINDS and delimiters == {"!"}):
        return "i-number"
    return _KINDS.get(name[:1])


def _subsegments(text: str) -> list[str]:
    """Split at the delimiters outside parentheses; each part keeps or is given one."""
    text = text.strip()
    parts = [] if text[:1] in ("*", "!", "") else ["*"]
    position = 0
    while position < len(text):
        end = position + 1
        if text[position] in "*!":
            parts.append("")
        elif text[position] == "(":
            end = (closing_parenthesis(text, position, len(text)) or position) + 1
        parts[-1] += text[position:end]
        position = end
    return parts


class _PolicySpeller:
    """Rewrites a name and notes each rule that made it do so."""

    def __init__(self) -> None:
        self.problems: list[str] = []
        self.mendable = True

    def refuse(self, problem: str) -> None:
        self.problems.append(problem)
        self.mendable = False

    def name(self, text: str, depth: int = 0) -> str:
        symbol = unicodedata.normalize("NFKC", text[:1])
        if symbol in _KINDS and symbol != text[0]:
            self.problems.append(f"{text[0]!r} must be written as {symbol} (policy §4).")
            text = symbol + text[1:]
        if text[:1] not in _KINDS or depth > DEFAULT_LIMITS.depth:
            where = "A cross-reference must hold an i-name, which" if depth else "An i-name"
            self.refuse(f"{where} starts with =, @ or + (policy §3, §4).")
            return text
        if text[1:2].isspace():
            self.problems.append(_PADDED)
        parts = _subsegments(text[1:]) or ["*"]
        if any(part[0] == "!" for part in parts):
            self.refuse("'!' marks a persistent i-number; an i-name is reassignable (policy §3).")
        return text[0] + "*".join(self.subsegment(part[1:], depth) for part in parts)

    def subsegment(self, text: str, depth: int) -> str:
        if text != text.strip():
            self.problems.append(_PADDED)
        text = text.strip()
        if not text:
            self.refuse("Every sub-segment needs a name (policy §3).")
        if text.startswith("(") and closing_parenthesis(text, 0, len(text)) == len(text) - 1:
            return f"({self.name(text[1:-1], depth + 1)})"
        return _ESCAPE_OR_TEXT.sub(self.escape_or_text, text)

    def escape_or_text(self, found: re.Match[str]) -> str:
        if found[1]:
            return found[1].upper()
        # Names are compared in NFKC, where a full-width underscore is an underscore (Forms §4).
        text = unicodedata.normalize("NFKC", found[0]).lower()
        if _WHITE_SPACE.search(text):
            self.problems.append("White space between words becomes a dot (policy §5).")
        return _DISALLOWED.sub(self.disallowed_character, _WHITE_SPACE.sub(".", text))

    def disallowed_character(self, found: re.Match[str]) -> str:
        escaped = percent_encode(found[0])
        self.problems.append(f"{found[0]!r} must be written as {escaped} (policy §5).")
        return escaped
