"""Handing a tree of zones to the resolver's walk."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import partial

from hxri.identifiers.xri import XRI
from hxri.resolution.request import Policy
from hxri.resolution.roots import HostedZone, Root, Roots
from hxri.resolution.sources import PublishedName
from hxri.resolution.status import Code, ResolutionError, failure
from hxri.selection.rules import Rules
from hxri.settings.key_files import load_certificates
from hxri.settings.schema import RootSettings
from hxri.zones.describing import descriptor_of, details_of
from hxri.zones.model import NameRecord
from hxri.zones.tree import ConfiguredZone, ZoneTree


def published_roots(tree: ZoneTree, tables: Iterable[RootSettings], policy: Policy) -> Roots:
    """Return the roots that a walk starts from, with the tree's zones in their places."""
    hosted = [
        HostedZone(
            name=XRI.from_text(zone.unread_zone.name),
            zone=TreeZone(tree, zone.key),
            rules_of=partial(_rules_of, tree, zone),
        )
        for zone in tree.configured
        if zone.subsegments
    ]
    return Roots((_root(tree, table) for table in tables), policy, hosted)


def _rules_of(
    tree: ZoneTree, holder: ConfiguredZone, subsegments: Sequence[str], base_url: str
) -> Rules | None:
    trail = tree.descend(holder, subsegments)
    if trail.is_blocked:
        raise _not_loaded(trail.remaining[0])
    return trail.record.rules(base_url) if trail.record and trail.record.is_live else None


def _root(tree: ZoneTree, table: RootSettings) -> Root:
    holder = tree.holder_of(table.canonical_name, table.syntax, ()) if table.zone else None
    given = table.descriptor
    certificates = given.certificates if given else ()
    return Root(
        name=table.canonical_name,
        syntax=table.syntax,
        urls=table.authority_urls,
        zone=TreeZone(tree, holder.key) if holder else None,
        proxy=table.proxy or table.fallback,
        certificates=load_certificates(table.certificate) if table.certificate else certificates,
        endpoint=table.endpoint,
        descriptor=given.rest if given else None,
    )


@dataclass(frozen=True, slots=True)
class TreeZone:
    """One zone of a tree, as the PublishedZone that the walk asks for names.

    Asking raises ResolutionError, with code 300, if the zone could not be loaded.
    """

    tree: ZoneTree
    key: str

    def __contains__(self, subsegment: object) -> bool:
        return self._answering(str(subsegment)) is not None

    def lookup(self, subsegment: str, parent: str, base_url: str) -> PublishedName | None:
        """Return the zone's answer for a sub-segment below `parent`, or None if it is unknown."""
        record = self._answering(subsegment)
        if record is None:
            return None
        descriptor = descriptor_of(record, subsegment=subsegment, parent=parent, base_url=base_url)
        is_open = not record.is_closed
        return PublishedName(
            descriptor=descriptor,
            ttl=record.ttl,
            child=TreeZone(self.tree, record.child_key) if is_open and record.child_key else None,
            details=details_of(record, base_url),
            rules=record.rules(base_url) if is_open else None,
        )

    def _answering(self, subsegment: str) -> NameRecord | None:
        """Return the name that answers for a sub-segment: itself, or a closed name above it.

        A zone under [[zones]] can be asked without passing the names above it, so the check is
        made here, where every route comes through.
        """
        zone = self.tree.zone(self.key)
        if zone is None:
            raise _not_loaded(subsegment)
        return zone.closed_by or self.tree.find(self.key, subsegment)


def _not_loaded(subsegment: str) -> ResolutionError:
    message = f"The zone that would hold {subsegment} has a mistake, and is not loaded."
    return failure(Code.TEMPORARY_FAIL, message)
