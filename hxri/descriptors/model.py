"""One descriptor model for every format, so that there can be one walk.

Priorities: the lowest number first, a missing one last (XRD 1.0 §3.1).

Remarks on a document that is odd but can be read.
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


_MOST_SHOWN = 20
# Quoting is slow, since passwords have to be found and masked.
_MOST_COLLECTED = 200


class DescriptorError(ValueError):
    """The bytes are not a descriptor. The message locates the fault."""


class DescriptorLimitError(DescriptorError):
    """The document may be sound, but reading it would cost too much."""


class SignatureError(ValueError):
    """A signature is missing or does not hold, or a key cannot be used."""


@dataclass(frozen=True, slots=True)
class ReadingLimits:
    """What one document may hold."""

    parts: int = 20_000  # elements, attributes and JSON values
    depth: int = 64  # a value above 256 counts as 256


DEFAULT_READING_LIMITS = ReadingLimits()


class Format(StrEnum):
    XRDS = "xrds"
    XRID = "xrid"
    XRD = "xrd"
    JRD = "jrd"

    @property
    def media_type(self) -> str:
        return "application/jrd+json" if self is Format.JRD else f"application/{self}+xml"

    @property
    def label(self) -> str:
        return {"xrds": "XRDS", "xrid": "XRIDescriptor", "xrd": "XRD 1.0", "jrd": "JRD"}[self]


class Append(StrEnum):
    """What of the XRI is added to an endpoint's URI."""

    NONE = "none"
    LOCAL = "local"
    PATH = "path"
    QUERY = "query"
    AUTHORITY = "authority"
    QXRI = "qxri"


class Template(StrEnum):
    """Whose rules a URI template follows; they differ on whether `{uri}` is escaped."""

    DRAFT = "draft"
    FINAL = "final"


@dataclass(frozen=True, slots=True)
class Matcher:
    """A service's type, path or media type."""

    value: str
    match: str | None = None
    select: bool = False


@dataclass(frozen=True, slots=True)
class Endpoint:
    """A URI, URI template, Redirect or Ref."""

    value: str
    priority: int | None = None
    append: Append = Append.NONE
    template: Template | None = None

    @property
    def has_unknown_variable(self) -> bool:
        return self.template is not None and bool(_UNKNOWN_VARIABLE.search(self.value))

    def expand(self, subject: str) -> str | None:
        """The URI for `subject`, or None if it has an unknown variable or would be too long."""
        if len(self.value) > LONGEST_URL or self.has_unknown_variable:
            return None
        if self.template is None or "{" not in self.value:
            return self.value
        escaped = _escaped(subject[: LONGEST_URL + 1])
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

    def target(self, subject: str) -> str | None:
        """Where a link to this endpoint may lead, before anything is appended."""
        target = link_target(self.expand(subject) or "")
        return target if target and len(target) <= LONGEST_URL else None


@lru_cache(maxsize=8)
def _escaped(subject: str) -> str:
    """Every template of a descriptor asks for the same subject."""
    return quote(subject, safe="")


@dataclass(frozen=True, slots=True)
class Service:
    """An XRDS Service, an XRIAuthority or LocalAccess, or an XRD 1.0 or JRD link."""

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
    certificates: tuple[str, ...] = ()  # or bare keys, as key_info.py spells them
    titles: tuple[tuple[str | None, str], ...] = ()  # language and text
    properties: tuple[tuple[str, str | None], ...] = ()
    extensions: tuple[str, ...] = ()  # XML

    def has_type(self, identifier: str) -> bool:
        """Whether a Type names `identifier` outright; wildcards and defaults do not count."""
        key = identifier_key(identifier)
        return any(t.match is None and identifier_key(t.value) == key for t in self.types)


@dataclass(frozen=True, slots=True)
class Descriptor:
    format: Format
    document: str = field(default="", repr=False)
    query: str | None = None
    subject: str | None = None
    status: int = 100
    status_message: str = ""
    resolver_status: int = 100  # what a proxy that relayed it made of it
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

    @property
    def synonyms(self) -> tuple[str, ...]:
        equivalent = (self.canonical_equiv_id,) if self.canonical_equiv_id else ()
        return (*self.local_ids, *self.equiv_ids, *equivalent)


@dataclass(frozen=True, slots=True)
class Document:
    """What one reply holds. Only an XRDS can hold more than one descriptor."""

    descriptors: tuple[Descriptor, ...]
    warnings: tuple[str, ...] = ()
    has_nested: bool = False
    ref: str | None = None
    parts: int = 0  # elements, attributes and JSON values
    size: int = 0  # the characters that the descriptors hold: documents, values and extensions


_Ranked = TypeVar("_Ranked", Service, Endpoint)


def in_priority_order(items: Iterable[_Ranked]) -> list[_Ranked]:
    """Ties keep their order, for documents that must come out the same each time."""
    return sorted(items, key=lambda item: math.inf if item.priority is None else item.priority)


def draw(items: Sequence[_Ranked]) -> list[_Ranked]:
    """Ties fall at random."""
    return list(items) if len(items) < 2 else in_priority_order(random.sample(items, len(items)))


def has_ties(items: Sequence[_Ranked]) -> bool:
    return len({item.priority for item in items}) < len(items)


def warn(warnings: list[str], message: str, quoted: str | None = None) -> None:
    """Add `message`, with the start of the document's text `quoted` in place of its {}."""
    if len(warnings) >= _MOST_COLLECTED:
        return
    if quoted is not None:
        warnings.append(message.format(clip(quoted)))
    elif message not in warnings:
        warnings.append(message)


def distinct(warnings: list[str]) -> tuple[str, ...]:
    return tuple(dict.fromkeys(warnings))[:_MOST_SHOWN]
