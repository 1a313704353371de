"""Checking a name against XDI.org's policy on how i-names are spelled.

The policy is stricter than the grammar. The text is not parsed, so that a name which is not even a
valid XRI still gets a list of problems and a corrected spelling.
"""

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
_SURROUNDING_SPACE_PROBLEM = "White space around a name must be removed (policy §5)."


@dataclass(frozen=True, slots=True)
class INameVerdict:
    """The result of `check_iname`.

    `kind` is "personal", "organisational", "general" or "i-number", and `scope` is "global" or
    "community"; both are None for text of no known kind. `problems` has a sentence for each broken
    rule. `suggestion` is a corrected spelling, if the name needs one and there is one.
    """

    valid: bool
    kind: str | None
    scope: str | None
    problems: tuple[str, ...]
    suggestion: str | None


def check_iname(text: str) -> INameVerdict:
    """Check `text` against the i-name policy, and suggest a valid spelling if it breaks the rules.

    >>> check_iname("=Mary Smith").suggestion
    '=mary.smith'
    """
    if len(text) > DEFAULT_LIMITS.length:
        problem = f"It is longer than {DEFAULT_LIMITS.length} characters."
        return INameVerdict(
            valid=False, kind=None, scope=None, problems=(problem,), suggestion=None
        )
    name = text.strip()
    # Text that looks like a mail address is checked whole, and not just the part before its "@".
    if not mxri_mailbox(name):
        name = from_any_form(name).text
    name = re.sub("^xri://", "", name, flags=re.IGNORECASE)
    checker = _PolicyChecker()
    if text != text.strip():
        checker.problems.append(_SURROUNDING_SPACE_PROBLEM)
    corrected = checker.correct_name(name)
    problems = tuple(dict.fromkeys(checker.problems))
    is_corrected = bool(problems) and checker.can_correct and xri_or_none(corrected) is not None
    subsegments = _split_subsegments(name[1:])
    kind = _kind_of(name, subsegments)
    scope = "global" if len(subsegments) <= 1 else "community"
    return INameVerdict(
        valid=not problems,
        kind=kind,
        scope=scope if kind else None,
        problems=problems,
        suggestion=corrected if is_corrected else None,
    )


def _kind_of(name: str, subsegments: list[str]) -> str | None:
    delimiters = {subsegment[0] for subsegment in subsegments}
    if name.startswith("!!") or (name[:1] in _KINDS and delimiters == {"!"}):
        return "i-number"
    return _KINDS.get(name[:1])


def _split_subsegments(text: str) -> list[str]:
    """Cut `text` before each "*" or "!" outside parentheses. Every part starts with a delimiter."""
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


class _PolicyChecker:
    """Rewrites a name as the policy requires, and collects the broken rules in `problems`."""

    def __init__(self) -> None:
        self.problems: list[str] = []
        self.can_correct = True

    def _refuse(self, problem: str) -> None:
        """Record a problem that no rewriting can correct."""
        self.problems.append(problem)
        self.can_correct = False

    def correct_name(self, text: str, depth: int = 0) -> str:
        """Return the name in the policy's spelling. `depth` counts enclosing cross-references."""
        symbol = unicodedata.normalize("NFKC", text[:1])
        if symbol in _KINDS and symbol != text[0]:
            self.problems.append(f"{text[0]!r} must be written as {symbol} (policy §4).")
            text = symbol + text[1:]
        if text[:1] not in _KINDS or depth > DEFAULT_LIMITS.depth:
            where = "A cross-reference must hold an i-name, which" if depth else "An i-name"
            self._refuse(f"{where} starts with =, @ or + (policy §3, §4).")
            return text
        if text[1:2].isspace():
            self.problems.append(_SURROUNDING_SPACE_PROBLEM)
        parts = _split_subsegments(text[1:]) or ["*"]
        if any(part[0] == "!" for part in parts):
            self._refuse("'!' marks a persistent i-number; an i-name is reassignable (policy §3).")
        return text[0] + "*".join(self._correct_subsegment(part[1:], depth) for part in parts)

    def _correct_subsegment(self, text: str, depth: int) -> str:
        if text != text.strip():
            self.problems.append(_SURROUNDING_SPACE_PROBLEM)
        text = text.strip()
        if not text:
            self._refuse("Every sub-segment needs a name (policy §3).")
        if text.startswith("(") and closing_parenthesis(text, 0, len(text)) == len(text) - 1:
            return f"({self.correct_name(text[1:-1], depth + 1)})"
        return _ESCAPE_OR_TEXT.sub(self._correct_piece, text)

    def _correct_piece(self, found: re.Match[str]) -> str:
        """Return a matched escape in upper case, or matched text in the policy's spelling."""
        if found[1]:
            return found[1].upper()
        # Names are compared in NFKC, where a full-width underscore is an underscore (Forms §4).
        text = unicodedata.normalize("NFKC", found[0]).lower()
        if _WHITE_SPACE.search(text):
            self.problems.append("White space between words becomes a dot (policy §5).")
        return _DISALLOWED.sub(self._escape_disallowed, _WHITE_SPACE.sub(".", text))

    def _escape_disallowed(self, found: re.Match[str]) -> str:
        escaped = percent_encode(found[0])
        self.problems.append(f"{found[0]!r} must be written as {escaped} (policy §5).")
        return escaped
