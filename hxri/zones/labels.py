"""Labels, the keys of a [names] table, and the sub-segments that a name answers to."""

import re
from collections.abc import Iterable
from contextlib import suppress
from urllib.parse import unquote

from hxri.identifiers.errors import XRISyntaxError
from hxri.identifiers.iname import check_iname
from hxri.identifiers.tree import Syntax
from hxri.identifiers.xri import XRI

_PLAIN_LABEL = re.compile(r"[A-Za-z0-9_-]{1,200}")
_ESCAPED_BY_THE_POLICY = re.compile("%26|%27|%2C|%3B")  # & ' , ; are legal in an XRI as they are


def subsegment_of(label: str, syntax: Syntax) -> str:
    """Return the canonical sub-segment that a label stands for, or raise ValueError.

    >>> subsegment_of("Shop", Syntax.V2)
    '*shop'
    """
    if _PLAIN_LABEL.fullmatch(label):  # Most labels are, and parsing is a third of loading a zone.
        return syntax.reassignable + label.lower()
    try:
        xri = XRI.from_text(f"={label}", syntax)
    except XRISyntaxError as error:
        hint = "; leave out the root, which the settings give" if label[:1] in "=@+$" else ""
        raise ValueError(f"not a valid name: {error.message}{hint}") from None
    parts = xri.normalised.subsegments
    if xri.path and len(parts) == 1:
        raise ValueError("a name here is one sub-segment; what follows a / goes in its paths table")
    if len(parts) != 1 or not parts[0].value or xri.path or xri.written.tail_text:
        raise ValueError("a name here is one sub-segment; put deeper ones under its names table")
    return parts[0].qualified


def subsegments_of(xri: XRI) -> tuple[str, ...]:
    """Return the sub-segments of an XRI's authority in canonical form, as zones know them."""
    return tuple(part.qualified for part in xri.normalised.subsegments)


def number_of(label: str, number: str | None, syntax: Syntax) -> str | None:
    """Return a name's number with its delimiter: its `number` key, or else a label such as !7.

    The spelling is kept, because OpenID sites compare a CanonicalID letter for letter.
    """
    if number is None:
        return label if label.startswith(syntax.persistent) else None
    return syntax.persistent + number.removeprefix(syntax.persistent)


def subsegments_answered(
    label: str, number: str | None, aliases: Iterable[str], syntax: Syntax
) -> tuple[str, ...]:
    """Return every sub-segment that a name answers to: its own, then its number and its aliases.

    >>> subsegments_answered("shop", "7", ["Store"], Syntax.V2)
    ('*shop', '!7', '*store')
    """
    if number is None and not aliases:
        return (subsegment_of(label, syntax),)
    labels = (label, number_of(label, number, syntax), *aliases)
    return tuple(dict.fromkeys(subsegment_of(each, syntax) for each in labels if each is not None))


def plain_spelling(subsegment: str) -> str:
    """Return a canonical sub-segment without the escapes that only the i-name policy asks for.

    >>> plain_spelling("*r%26d")
    '*r&d'
    """
    if "%" not in subsegment:
        return subsegment
    return _ESCAPED_BY_THE_POLICY.sub(lambda escape: unquote(escape[0]), subsegment)


def policy_spelling(label: str) -> str:
    """Return an XRI 2.0 label as the i-name policy writes it, unless that is another name.

    >>> policy_spelling("r&d")
    'r%26d'
    """
    suggestion = check_iname(f"={label}").suggestion
    with suppress(ValueError):
        if suggestion and is_same_name(suggestion[1:], label):
            return suggestion[1:]
    return label


def is_same_name(label: str, other: str) -> bool:
    """Return whether two XRI 2.0 labels spell one name. Raise ValueError if either is invalid."""
    first, second = (plain_spelling(subsegment_of(each, Syntax.V2)) for each in (label, other))
    return first == second
