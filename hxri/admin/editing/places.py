"""From a name that an operator types to its place in a zone file."""

import re
from collections.abc import Iterable
from dataclasses import dataclass

from hxri.admin.offline import Link
from hxri.admin.zone_files import ZoneFiles
from hxri.identifiers.errors import XRISyntaxError
from hxri.identifiers.qxri import name_below, short_name
from hxri.identifiers.unparsed import from_any_form
from hxri.identifiers.xri import XRI
from hxri.resolution.status import ResolutionError
from hxri.selection.rules import PathTable, Rule
from hxri.settings.errors import ConfigError
from hxri.text import clip
from hxri.zones.labels import (
    plain_spelling,
    policy_spelling,
    subsegment_of,
    subsegments_answered,
    subsegments_of,
)
from hxri.zones.model import NameRecord, Zone

_ESCAPED_PLACEHOLDER = re.compile(r"%7B([\w:-]+)%7D", re.IGNORECASE)


@dataclass(frozen=True, slots=True, kw_only=True)
class Place:
    """Where a name stands in the zone files, or would stand."""

    name: str  # in canonical form, and in its own spelling rather than an alias's
    path: str  # as a key of `paths`; empty if none was given
    zone: Zone  # the one that starts its file
    labels: tuple[str, ...]  # from the top of that file, as it spells them
    record: NameRecord | None  # None if it is new, or has a mistake
    label_as_typed: str  # its last one, in the policy's spelling where that applies
    is_given_by_alias: bool
    closed_by: NameRecord | None  # a name above it that is inactive, retired or expired

    def __str__(self) -> str:
        return clip(short_name(self.name))


def locate(files: ZoneFiles, text: str) -> Place:
    """Return the place of a name in any form. Raise ConfigError if no zone here could hold it."""
    xri, path = parse_link(files, text)
    subsegments = subsegments_of(xri)
    if not subsegments:
        raise ConfigError([f"{clip(text)} is a root; give a name below it, such as =home"])
    trail = files.trail_to(xri)
    if trail is None:
        raise ConfigError([f"no zone of these settings holds {clip(text)}; check its root"])

    typed = [
        part.qualified.removeprefix(xri.syntax.reassignable)
        for part in xri.written.subsegments
        if not part.is_annotation
    ]
    if trail.holder.has_iname_policy:  # A new name is spelled so that it passes `hxri check`.
        typed = list(map(policy_spelling, typed))
    new_labels = typed[len(typed) - len(trail.remaining) :]
    labels = (*(record.label for record in trail.found), *new_labels)

    zone = trail.holder.unread_zone
    parents = trail.found[: len(labels) - 1]
    for parent in parents:
        if elsewhere := parent.kept_elsewhere:
            above = short_name(parent.name)
            raise ConfigError([f"the names below {above} are kept at {elsewhere}; edit them there"])
        if (below := parent.zone_below) and below.starts_a_file:
            zone = below
    name = trail.found[-1].name if trail.found else zone.name
    for label in new_labels:
        name = name_below(name, _subsegment_of_new(label, zone), xri.syntax)
    record, top = trail.record, files.zone(trail.holder.key)
    own = (
        subsegments_answered(record.label, record.number, (), xri.syntax)
        if record
        else subsegments[-1:]
    )
    return Place(
        name=name,
        path=path,
        zone=zone,
        labels=labels[len(zone.labels) :],
        record=record,
        label_as_typed=typed[-1],
        is_given_by_alias=plain_spelling(subsegments[-1]) not in map(plain_spelling, own),
        closed_by=(top and top.closed_by) or next((p for p in parents if p.is_closed), None),
    )


def _subsegment_of_new(label: str, zone: Zone) -> str:
    try:
        return subsegment_of(label, zone.syntax)
    except ValueError as error:
        raise ConfigError([f"{zone.file}: name {clip(label)!r}: {error}"]) from None


def parse_link(files: ZoneFiles, text: str) -> tuple[XRI, str]:
    """Return a name in any form as an XRI, and its path as a key of `paths`."""
    unparsed = from_any_form(text)
    if unparsed.query is not None or unparsed.fragment is not None:
        raise ConfigError([f"{clip(text)}: a name has no query or fragment; leave that out"])
    path = (
        unparsed.local if unparsed.is_native else _ESCAPED_PLACEHOLDER.sub(r"{\1}", unparsed.path)
    )
    try:
        return files.parse(unparsed.authority), path.removeprefix("/")
    except (XRISyntaxError, ResolutionError) as error:
        problem = f"{clip(text)!r} is not a name such as =home or @firm*team: {error}"
        raise ConfigError([problem]) from None


def allowed_links(files: ZoneFiles, texts: Iterable[str]) -> list[Link]:
    """Return the links that the values of --allow stand for, spelled as the zones spell them."""
    links = []
    for text in texts:
        xri, path = parse_link(files, text)
        links.append(Link(xri.canonical, path))
        if record := files.record_of(xri.canonical):
            # An alias stays an alias: to allow its loss is not to allow its owner's.
            typed = plain_spelling(subsegments_of(xri)[-1])
            subsegment = next(each for each in record.subsegments if plain_spelling(each) == typed)
            name = name_below(record.zone.name, subsegment, xri.syntax)
            links.append(Link(name, path and key_for(path, record.paths)))
    return links


def key_for(path: str, paths: Iterable[str]) -> str:
    """Return the key of `paths` that stands for this path in any spelling, or else the path."""
    alike = PathTable({key: Rule(key) for key in paths}).twins_of(path)
    if len(alike) > 1:  # They differ only by case, so case counts.
        alike = [rule for rule in alike if rule.pattern.identity == Rule(path).pattern.identity]
    return alike[0].key if alike else path
