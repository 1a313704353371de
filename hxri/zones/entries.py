"""The rules for one entry of a [names] table."""

import re
from contextlib import suppress
from urllib.parse import unquote

from pydantic import TypeAdapter

from hxri.identifiers.errors import XRISyntaxError
from hxri.identifiers.iname import check_iname
from hxri.identifiers.tree import Syntax
from hxri.identifiers.xri import XRI
from hxri.zones.model import Zone
from hxri.zones.schema import NameEntry, check_link

_ENTRY = TypeAdapter(NameEntry)
_ESCAPED_BY_THE_POLICY = re.compile("%26|%27|%2C|%3B")  # & ' , ; are legal in an XRI as they are


def subsegment_of(label: str, syntax: Syntax) -> str:
    """The canonical sub-segment that a key of [names] stands for."""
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


def read_entry(value: object) -> NameEntry:
    if isinstance(value, str):
        return NameEntry(url=(check_link(value),))
    if isinstance(value, list):
        raise ValueError("should be one URL or table; for mirrors, write { url = [...] }")
    if not isinstance(value, dict):
        raise ValueError("should be a URL in quotes, or a table")
    return _ENTRY.validate_python(value)


def number_of(label: str, entry: NameEntry, zone: Zone) -> str | None:
    persistent = zone.syntax.persistent
    if entry.number is None:
        return label if label.startswith(persistent) else None
    if zone.canonical_id is None:
        raise ValueError(
            "a number needs one on every name above it, "
            "or canonical_id at the top of a delegated zone"
        )
    # As written: OpenID sites compare a CanonicalID letter for letter.
    return persistent + entry.number.removeprefix(persistent)


def check_features(entry: NameEntry, number: str | None, zone: Zone) -> None:
    if zone.syntax is Syntax.V1:
        uses_ref_or_path = any(service.ref or service.path for service in entry.services)
        if entry.ref or entry.canonical_equiv_id or uses_ref_or_path:
            raise ValueError("XRI 1.0 has no ref, path or canonical_equiv_id")
        if entry.paths:
            raise ValueError("XRI 1.0 has no paths; it appends the whole path to url")
    elif (entry.openid or entry.canonical_equiv_id) and not (zone.canonical_id and number):
        raise ValueError('openid and canonical_equiv_id need a CanonicalID: add number = "!1001"')


def plain_spelling(subsegment: str) -> str:
    """What the i-name policy's spelling of a canonical sub-segment shares with the plain one.

    >>> plain_spelling("*r%26d")
    '*r&d'
    """
    return _ESCAPED_BY_THE_POLICY.sub(lambda escape: unquote(escape[0]), subsegment)


def policy_spelling(label: str) -> str:
    """As the i-name policy writes an XRI 2.0 label, provided that it stays the same name.

    >>> policy_spelling("r&d")
    'r%26d'
    """
    suggestion = check_iname(f"={label}").suggestion
    with suppress(ValueError):
        if suggestion and is_same_name(suggestion[1:], label):
            return suggestion[1:]
    return label


def is_same_name(label: str, other: str) -> bool:
    """Of two XRI 2.0 labels. Raises ValueError if one is not a sub-segment."""
    first, second = (plain_spelling(subsegment_of(each, Syntax.V2)) for each in (label, other))
    return first == second
