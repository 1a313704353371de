"""Saying why two XRIs are, or are not, equivalent."""

from dataclasses import dataclass

from hxri.identifiers.xri import XRI


@dataclass(frozen=True, slots=True)
class Comparison:
    equivalent: bool
    reason: str


def compare(first: XRI, second: XRI) -> Comparison:
    """`first == second`, with the reason.

    >>> compare(XRI.from_text("@a/Docs"), XRI.from_text("@A/docs")).reason
    'The paths differ: /Docs and /docs. Case counts there.'
    """
    if first == second:
        return Comparison(
            equivalent=True, reason=f"Both have the canonical form {first.canonical}."
        )
    if first.syntax is not second.syntax:
        return Comparison(
            equivalent=False,
            reason=f"The first is XRI {first.syntax} and the second XRI {second.syntax}; "
            "convert one to compare their parts.",
        )
    a, b = first.normalised, second.normalised
    parts = (
        ("roots", str(a.root), str(b.root)),
        ("authorities", a.authority_text, b.authority_text),
        ("paths", a.path_text, b.path_text),
        ("queries or fragments", a.tail_text, b.tail_text),
    )
    label, one, other = next(part for part in parts if part[1] != part[2])
    reason = f"The {label} differ: {one or 'none'} and {other or 'none'}."
    if one.casefold() == other.casefold():
        reason += " Case counts there."
    return Comparison(equivalent=False, reason=reason)
