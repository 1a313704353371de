"""Judging the changes since earlier zones: which of them lose something that was published."""

from collections.abc import Iterator, Sequence

from hxri.admin.changes import Change, ChangeKind, paired_names, side_effects
from hxri.admin.offline import AnswerState, Link, OfflineResolver
from hxri.admin.zone_files import ZoneFiles
from hxri.descriptors.vocabulary import AUTHORITY
from hxri.identifiers.qxri import name_below, short_name
from hxri.text import clip
from hxri.zones.model import NameRecord, Zone


def lost_links(
    changes: Sequence[Change], earlier: ZoneFiles, present: ZoneFiles, allowed: list[Link]
) -> Iterator[str]:
    """Yield a mistake for each zone, name, alias or path that has ended without being retired.

    Where a name is gone, its paths and the names below it are not mentioned as well.
    """
    gone: set[str] = set()
    for zone in _dropped_zones(earlier, present):
        gone.add(zone.name)
        if Link(zone.name) not in allowed:
            name = f"{clip(short_name(zone.name))} (XRI {zone.syntax})"
            yield f"the zone of {name} is gone from the settings; put it back"
    for change in side_effects(changes, allowed):
        link, state = change.link, change.new.state
        if change.kind is not ChangeKind.ENDED or state is AnswerState.RETIRED:
            continue
        if change.old.state is AnswerState.BY_DEFAULT:  # Such a link was never published.
            continue
        is_mentioned = link.name in gone or change.pair.parent in gone
        if is_mentioned or (
            link.is_name_alone and state in (AnswerState.MISSING, AnswerState.INACTIVE)
        ):
            gone.add(link.name)
        is_service = not (link.is_name_alone or link.path or link.service_type == AUTHORITY)
        if not (is_mentioned or is_service or present.may_be_faulty(link.name)):
            yield _loss_in_words(change)


def _dropped_zones(earlier: ZoneFiles, present: ZoneFiles) -> Iterator[Zone]:
    """Yield each configured zone that had names, and is neither here nor handed to a server."""
    handed_over = {
        root.syntax.prefix + root.canonical_name
        for root in present.root_settings
        if root.authority_urls or root.proxy
    }
    for configured in earlier.configured:
        zone = configured.unread_zone
        is_kept = zone.name in handed_over or present.key_of(zone.name)
        if not is_kept and any(earlier.names_in(zone.key)):
            yield zone


def _loss_in_words(change: Change) -> str:
    link, before, name = change.link, change.pair.before, clip(short_name(change.link.name))
    if link.service_type == AUTHORITY:
        return f"{name} has lost the names below it; put them back, or retire it"
    if link.path:
        advice = 'keep the path, or retire it with retired = "the reason"'
        if before and not before.paths and not before.entry.services and before.entry.url:
            advice = "keep its append, or give it that key in paths"
        return f"{clip(str(link))} is gone; {advice}"
    if not change.pair.parent:
        return f"the root {name} has lost its endpoint; put it back in the settings"
    if change.new.state is AnswerState.INACTIVE:
        return f'{name} has become inactive; to end it, write retired = "the reason"'
    if change.new.state is not AnswerState.MISSING or before is None:
        return f"{name} has lost its url; give it one, or retire it"
    subsegment = change.pair.subsegments[0]
    if subsegment == before.subsegments[0]:
        return (
            f"{name} is gone; put it back, add it to the aliases of its new name, "
            f'or retire it: "{clip(before.label)}" = {{ retired = "the reason" }}'
        )
    kind = "number" if subsegment.startswith(before.zone.syntax.persistent) else "alias"
    owner = clip(short_name(before.name))
    return f"the {kind} {name} is gone; keep it on {owner}, even if that is retired"


def passed_numbers(earlier: ZoneFiles, present: ZoneFiles, allowed: list[Link]) -> Iterator[str]:
    """Yield a mistake for each number that has passed to another name, even a closed one."""
    resolver = OfflineResolver(present)
    allowed_names = {link.name for link in allowed if not link.path}
    for pair in paired_names(earlier, present):
        before, after = pair.before, pair.after
        if before is None or after is None or before.subsegments == after.subsegments:
            continue
        syntax = before.zone.syntax
        numbers = [each for each in pair.subsegments if each.startswith(syntax.persistent)]
        if not numbers or _still_leads_to(after, _own_name(before), resolver):
            continue
        number, was, now = (
            name_below(pair.parent, each, syntax)
            for each in (numbers[0], _own_name(before), _own_name(after))
        )
        if allowed_names.isdisjoint({number, was, now, *pair.names_above}):
            label = clip(_own_name(before).removeprefix(syntax.reassignable))
            number, was, now = (clip(short_name(name)) for name in (number, was, now))
            yield (
                f"{after.zone.file}: the number {number} has passed from {was} to {now}; "
                f'give it back, or if this is a renaming add aliases = ["{label}"]'
            )


def _own_name(record: NameRecord) -> str:
    """Return the first of a name's sub-segments that is not a number, if it has one."""
    persistent = record.zone.syntax.persistent
    names = (each for each in record.subsegments if not each.startswith(persistent))
    return next(names, record.subsegments[0])


def _still_leads_to(holder: NameRecord, subsegment: str, resolver: OfflineResolver) -> bool:
    """Return whether a sub-segment in the zone of `holder` leads to it, directly or by Refs."""
    namesake = resolver.files.find(holder.zone.key, subsegment)
    if namesake is None or namesake is holder:
        return namesake is holder
    found = resolver.follow(namesake.name).found
    return found is not None and resolver.files.record_of(found.canonical) is holder
