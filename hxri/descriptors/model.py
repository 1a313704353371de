"""The immutable model that every descriptor format is read into, so that one walk serves all.

A `Document` holds `Descriptor`s, which hold `Service`s, which hold `Matcher`s and `Endpoint`s.
Fields have XRDS's names, and are empty where a format has no counterpart. The errors, the order of
priorities and the collecting of warnings, which all formats share, are here too.
"""

import math
import random
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from enum import StrEnum
from functools import lru_cache
from typing import TypeVar
from urllib.parse import quote

from hxri.identifiers.uris import link_target
from hxri.identifiers.xri import identifier_key
from hxri.text import clip

LONGEST_URL = 8192

_UNKNOWN_VARIABLE = re.compile(r"\{(?!%?uri\})[^{}]*\}")

_MAX_WARNINGS_SHOWN = 20
# Collecting stops here because quoting a document is slow: passwords have to be found and masked.
_MAX_WARNINGS_COLLECTED = 200


class DescriptorError(ValueError):
    """Raised when a document is not a readable descriptor. The message locates the fault."""

    def __init__(self, message: str, line: int | None = None, column: int | None = None) -> None:
        """`line` and `column` give the place of the fault, if it has one, and count from 1."""
        super().__init__(message)
        self.line = line
        self.column = column


class DescriptorLimitError(DescriptorError):
    """Raised when a document, which may be valid, is too large or too complex to read."""


class SignatureError(ValueError):
    """Raised when a signature is missing or invalid, or a key cannot be used."""


@dataclass(frozen=True, slots=True)
class ReadingLimits:
    """The most parts and the deepest nesting that one document may have."""

    parts: int = 20_000  # elements, attributes and JSON values
    depth: int = 64  # a value above 256 counts as 256


DEFAULT_READING_LIMITS = ReadingLimits()


class Format(StrEnum):
    """A descriptor format: XRDS (XRI 2.0), XRIDescriptor (XRI 1.0), XRD 1.0 or JRD."""

    XRDS = "xrds"
    XRID = "xrid"
    XRD = "xrd"
    JRD = "jrd"

    @property
    def media_type(self) -> str:
        return "application/jrd+json" if self is Format.JRD else f"application/{self}+xml"

    @property
    def label(self) -> str:
        """The format's name as it is shown to people."""
        return {"xrds": "XRDS", "xrid": "XRIDescriptor", "xrd": "XRD 1.0", "jrd": "JRD"}[self]


class Append(StrEnum):
    """The part of the requested XRI that is appended to an endpoint's URI."""

    NONE = "none"
    LOCAL = "local"
    PATH = "path"
    QUERY = "query"
    AUTHORITY = "authority"
    QXRI = "qxri"


class Template(StrEnum):
    """The version of XRD 1.0 that a URI template follows.

    The final standard percent-encodes `{uri}`. The working draft encodes only `{%uri}`.
    """

    DRAFT = "draft"
    FINAL = "final"


@dataclass(frozen=True, slots=True)
class Matcher:
    """A type, path or media type that a service offers, to be matched against a request.

    `match` is XRDS's rule to use in place of the value, such as "any" or "default". `select` says
    that this match alone is enough to select the service.
    """

    value: str
    match: str | None = None
    select: bool = False


@dataclass(frozen=True, slots=True)
class Endpoint:
    """A URI, URI template, Redirect or Ref, with its priority. `template` is set for a template."""

    value: str
    priority: int | None = None
    append: Append = Append.NONE
    template: Template | None = None
    # In a proxy's XRDS, which has no templates: the DRAFT template that `value` was made from.
    filled_from: str | None = field(default=None, kw_only=True)

    @property
    def has_unknown_variable(self) -> bool:
        """Whether this is a template with a variable other than `{uri}` and `{%uri}`."""
        return self.template is not None and bool(_UNKNOWN_VARIABLE.search(self.value))

    def expand(self, subject: str) -> str | None:
        """Return the URI, with `subject` filled in if it is a template.

        The result is None if the template has an unknown variable, or the URI would be too long.
        """
        if len(self.value) > LONGEST_URL or self.has_unknown_variable:
            return None
        if self.template is None or "{" not in self.value:
            return self.value
        escaped = _escape_subject(subject[: LONGEST_URL + 1])
        values = {
            "{%uri}": escaped,
            "{uri}": escaped if self.template is Template.FINAL else subject,
        }
        growth = sum(
            self.value.count(variable) * (len(value) - len(variable))
            for variable, value in values.items()
        )
        if len(self.value) + growth > LONGEST_URL:
            return None
        return values["{uri}"].join(
            piece.replace("{%uri}", escaped) for piece in self.value.split("{uri}")
        )

    def filled_with(self, uri: str) -> "Endpoint":
        """Return the endpoint for `uri`, to which this template has expanded."""
        is_draft = self.template is Template.DRAFT
        draft = self.value if is_draft else self.value.replace("{uri}", "{%uri}")
        return Endpoint(uri, self.priority, self.append, filled_from=draft)

    def target(self, subject: str) -> str | None:
        """Return the URI for `subject` as a safe ASCII link, or None if it is not usable as one.

        The part of the XRI that `append` asks for is not added here.
        """
        target = link_target(self.expand(subject) or "")
        return target if target and len(target) <= LONGEST_URL else None


@lru_cache(maxsize=8)
def _escape_subject(subject: str) -> str:
    """Percent-encode `subject`. It is cached, since all of a descriptor's templates need it."""
    return quote(subject, safe="")


@dataclass(frozen=True, slots=True)
class Service:
    """Something that a name offers: what requests it matches, and the URIs that serve them.

    It is read from an XRDS Service, an XRIAuthority or LocalAccess, or an XRD 1.0 or JRD link.
    """

    priority: int | None = None
    types: tuple[Matcher, ...] = ()
    paths: tuple[Matcher, ...] = ()
    media_types: tuple[Matcher, ...] = ()
    uris: tuple[Endpoint, ...] = ()
    redirects: tuple[Endpoint, ...] = ()
    refs: tuple[Endpoint, ...] = ()
    provider_id: str | None = None
    local_ids: tuple[str, ...] = ()
    subject: str | None = None
    certificates: tuple[str, ...] = ()  # or bare keys, in the text form of keys.py
    titles: tuple[tuple[str | None, str], ...] = ()  # language and text
    properties: tuple[tuple[str, str | None], ...] = ()
    extensions: tuple[str, ...] = ()  # XML
    # If it was made from a zone of this server, this is its name there, such as "service 2".
    label: str | None = field(default=None, compare=False)

    def has_type(self, identifier: str) -> bool:
        """Return whether one of the types is equivalent to `identifier`. Wildcards do not count."""
        key = identifier_key(identifier)
        return any(t.match is None and identifier_key(t.value) == key for t in self.types)


@dataclass(frozen=True, slots=True)
class Descriptor:
    """What an authority says about one name: its status, its other identifiers and its services."""

    format: Format
    document: str = field(default="", repr=False)  # the text it was read from; "" if made here
    query: str | None = None  # the sub-segment that it answers
    subject: str | None = None
    status: int = 100
    status_message: str = ""
    resolver_status: int = 100  # the status reported by a proxy that relayed it
    expires: datetime | None = None
    provider_id: str | None = None
    redirects: tuple[Endpoint, ...] = ()
    refs: tuple[Endpoint, ...] = ()
    local_ids: tuple[str, ...] = ()
    equiv_ids: tuple[str, ...] = ()  # EquivID, Mapping or Alias
    canonical_ids: tuple[str, ...] = ()  # the schema allows one; old authorities sent several
    canonical_equiv_id: str | None = None
    types: tuple[str, ...] = ()
    required_types: tuple[str, ...] = ()
    properties: tuple[tuple[str, str | None], ...] = ()
    services: tuple[Service, ...] = ()
    extensions: tuple[str, ...] = ()  # XML
    has_signature: bool = False
    converted_from: Format | None = None  # set in an XRDS that was made from another format

    @property
    def original_format(self) -> Format:
        """The format that it was first written in, by whose rules its services are selected."""
        return self.converted_from or self.format

    @property
    def synonyms(self) -> tuple[str, ...]:
        """The name's LocalIDs, EquivIDs and CanonicalEquivID, but not its CanonicalID."""
        equivalent = (self.canonical_equiv_id,) if self.canonical_equiv_id else ()
        return (*self.local_ids, *self.equiv_ids, *equivalent)


@dataclass(frozen=True, slots=True)
class Document:
    """The descriptors read from one reply, with any warnings. Only an XRDS has more than one."""

    descriptors: tuple[Descriptor, ...]
    warnings: tuple[str, ...] = ()
    has_nested: bool = False  # True if the XRDS holds another XRDS, which is not read
    ref: str | None = None  # the `ref` attribute of the root element
    parts: int = 0  # elements, attributes and JSON values
    size: int = 0  # the characters that the descriptors hold: documents, values and extensions


_Ranked = TypeVar("_Ranked", Service, Endpoint)


def in_priority_order(items: Iterable[_Ranked]) -> list[_Ranked]:
    """Sort by priority: the lowest number first, and a missing one last (XRD 1.0 §3.1).

    Ties keep their order, for documents that must come out the same each time.
    """
    return sorted(items, key=lambda item: math.inf if item.priority is None else item.priority)


def draw(items: Sequence[_Ranked]) -> list[_Ranked]:
    """Sort by priority, as `in_priority_order` does, but put ties in random order."""
    return list(items) if len(items) < 2 else in_priority_order(random.sample(items, len(items)))


def has_ties(items: Sequence[_Ranked]) -> bool:
    """Return whether any two of `items` have the same priority."""
    return len({item.priority for item in items}) < len(items)


def warn(warnings: list[str], message: str, quoted: str | None = None) -> None:
    """Append `message` to `warnings`, unless very many have been collected already.

    `quoted` is text from the document. It is shortened, and replaces the {} in `message`.
    """
    if len(warnings) >= _MAX_WARNINGS_COLLECTED:
        return
    if quoted is not None:
        warnings.append(message.format(clip(quoted)))
    elif message not in warnings:
        warnings.append(message)


def distinct_warnings(warnings: list[str]) -> tuple[str, ...]:
    """Return the first few of `warnings`, without repeats."""
    return tuple(dict.fromkeys(warnings))[:_MAX_WARNINGS_SHOWN]
