"""How imported names are spelled in a zone file."""

from hxri.identifiers.iname import check_iname
from hxri.identifiers.tree import Syntax
from hxri.identifiers.xri import xri_or_none
from hxri.zones.labels import plain_spelling, subsegment_of


def comparable(label: str, syntax: Syntax) -> str:
    """What all spellings of a label share. Raises ValueError if it is not one sub-segment."""
    return plain_spelling(subsegment_of(label, syntax))


def zone_label(label: str, syntax: Syntax, *, has_policy: bool) -> str:
    """The key under [names], as the i-name policy spells it. ValueError for a bad label."""
    subsegment = subsegment_of(label, syntax)
    if subsegment.startswith(syntax.persistent):
        return subsegment
    key = subsegment[1:]
    suggestion = check_iname(f"={key}").suggestion if has_policy else None
    return suggestion[1:] if suggestion else key


def root_and_labels(name: str) -> tuple[str, list[str]] | None:
    """None unless `name` is an XRI with nothing after its authority.

    An XRI 1.0 root keeps its prefix, since it is another root than its namesake in 2.0.
    """
    xri = xri_or_none(name)
    if xri is None or xri.path or xri.written.tail_text:
        return None
    prefix = xri.syntax.prefix if xri.syntax is Syntax.V1 else ""
    return f"{prefix}{xri.normalised.root}", list(xri.subsegments)
