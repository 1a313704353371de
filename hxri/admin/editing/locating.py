"""From a name that an operator types to its place in a zone file."""

from dataclasses import dataclass

from hxri.admin.zone_files import ZoneFiles
from hxri.identifiers.errors import XRISyntaxError
from hxri.identifiers.qxri import short_name
from hxri.identifiers.unparsed import from_any_form
from hxri.identifiers.xri import XRI
from hxri.resolution.status import ResolutionError
from hxri.settings.errors import ConfigError
from hxri.text import clip
from hxri.zones.labels import policy_spelling
from hxri.zones.model import NameRecord, Zone
from hxri.zones.paths import REST


@dataclass(frozen=True, slots=True, kw_only=True)
class Place:
    """Where a name stands, or would stand."""

    name: str  # as it was typed, without its path
    path: str  # as a key of `paths`; empty if there is none
    file: Zone
    labels: tuple[str, ...]  # from the top of that file
    closed_parent: str | None  # a name above it that is inactive, retired or expired


def locate(files: ZoneFiles, text: str) -> Place:
    """Raises ConfigError if no zone here could hold the name."""
    name, path = _name_and_path(text)
    try:
        xri = files.parse(name)
    except (XRISyntaxError, ResolutionError) as error:
        problem = f"{clip(text)!r} is not a name such as =home or @firm*team: {error}"
        raise ConfigError([problem]) from None
    if not xri.normalised.subsegments:
        raise ConfigError([f"{name} is a root; give a name below it, such as =home"])
    trail = files.trail_to(xri)
    if trail is None:
        raise ConfigError([f"no zone of these settings holds {clip(name)}; check its root"])

    labels = _labels_as_typed(xri)[len(trail.holder.subsegments) :]
    if trail.holder.has_iname_policy:  # so that a new name passes `hxri check`
        known = len(trail.found)
        labels = (*labels[:known], *map(policy_spelling, labels[known:]))
    parents = trail.found[: len(labels) - 1]
    file, labels_above_file = trail.holder.unread_zone, 0
    for count, parent in enumerate(parents, start=1):
        _refuse_if_handed_over(parent)
        if (child_file := parent.zone_below) and child_file.starts_a_file:
            file, labels_above_file = child_file, count
    closed = [short_name(parent.name) for parent in parents if not parent.is_live]
    return Place(
        name=name,
        path=path,
        file=file,
        labels=labels[labels_above_file:],
        closed_parent=closed[0] if closed else None,
    )


def _name_and_path(text: str) -> tuple[str, str]:
    unparsed = from_any_form(text)
    if unparsed.query is not None or unparsed.fragment is not None:
        raise ConfigError([f"{clip(text)}: a name has no query or fragment; leave that out"])
    path = unparsed.local if unparsed.is_native else unparsed.path.replace("%7Brest%7D", REST)
    return unparsed.authority, path.removeprefix("/")


def _labels_as_typed(xri: XRI) -> tuple[str, ...]:
    return tuple(
        part.qualified.removeprefix(xri.syntax.reassignable)
        for part in xri.written.subsegments
        if not part.is_annotation
    )


def _refuse_if_handed_over(parent: NameRecord) -> None:
    if elsewhere := parent.kept_elsewhere:
        name = short_name(parent.name)
        raise ConfigError([f"the names below {name} are kept at {elsewhere}; edit them there"])
