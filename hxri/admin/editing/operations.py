"""What `set`, `retire`, `rename` and `move` change in the zone files."""

import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Any, NamedTuple

from hxri.admin.editing.plans import Edit, as_table
from hxri.admin.editing.toml_text import Table, value_text
from hxri.admin.offline import Link
from hxri.admin.zone_files import ZoneFiles
from hxri.identifiers.errors import XRISyntaxError
from hxri.identifiers.qxri import name_below, short_name
from hxri.identifiers.unparsed import from_any_form
from hxri.identifiers.xri import XRI
from hxri.resolution.status import ResolutionError
from hxri.selection.criteria import essence
from hxri.selection.rules import ANY_TYPE, PathTable, Rule
from hxri.settings.errors import ConfigError
from hxri.text import clip
from hxri.zones.labels import plain_spelling, policy_spelling, subsegment_of, subsegments_of
from hxri.zones.model import NameRecord, Role, Zone
from hxri.zones.schema import check_link

_ESCAPED_PLACEHOLDER = re.compile(r"%7B([\w:-]+)%7D", re.IGNORECASE)
_SCHEME_AND_HOST = re.compile(r"[a-z]+://[^/?#]*", re.IGNORECASE)


class Intent(NamedTuple):
    """What an operation means to change, and what it has to tell the operator besides."""

    named: list[Link] | None  # None stands for every link
    remarks: list[str]


def set_url(
    edit: Edit, name: str, url: str, *, title: str | None, media_type: str | None, force: bool
) -> Intent:
    """Make a name, or a path of it, lead to `url`. An empty `title` removes the title.

    Only with `force` does the name lose a ref or a retirement that would hide the URL.
    """
    place = locate(edit.before, name)
    document = edit.document(place.zone)
    entry = document.entry_at(place.labels) or {}
    obstacles = _obstacles(entry, place.record)
    as_written = " and ".join(f"{key} = {value_text(entry[key])}" for key in obstacles)
    if obstacles and not force:
        raise ConfigError([f"{place} has {as_written}; to remove that, add --force"])
    remarks = [f"Removed {as_written}"] if obstacles else []

    keys: Table = dict.fromkeys(obstacles)
    named = Link(place.name)
    if place.path:
        paths = entry.get("paths", {})
        if not isinstance(paths, dict):
            raise ConfigError([f"{place}: its paths should be a table; run: hxri check"])
        key = _key_for(place.path, paths)
        held = as_table(paths.get(key, {}))
        if "retired" in held and not force:
            raise ConfigError([f"{place}/{clip(key)} is retired; to bring it back, add --force"])
        kept = {k: value for k, value in held.items() if k not in ("retired", "successor")}
        new = kept | {"url": with_url(held.get("url"), url, media_type)}
        keys["paths"] = paths | {key: url if new == {"url": url} else new}
        named = named if obstacles else Link(place.name, key)
        if title is not None:
            remarks.append(
                f"A path has no title, so --title is left out and {place} keeps its own."
            )
    else:
        keys["url"] = with_url(entry.get("url"), url, media_type)
        if title is not None:
            keys["title"] = title or None
    document.update(place.labels, keys)

    if entry.get("inactive"):
        remarks.append(f"{place} does not answer while it has inactive = true.")
    if place.closed_by:
        remarks.append(
            f"{place} does not answer, since {short_name(place.closed_by.name)} does not."
        )
    return Intent([named], remarks)


def _obstacles(entry: Table, record: NameRecord | None) -> list[str]:
    """Return the keys of an entry that would keep visitors from its URL."""
    expires = record.entry.expires if record else None
    keys = ["ref", "retired"]
    if expires and expires <= datetime.now(UTC):
        keys += ["expires", "successor"]
    elif "expires" not in entry:
        keys.append("successor")
    return [key for key in keys if key in entry]


def with_url(old: Any, url: str, media_type: str | None = None) -> Any:
    """Return the value `old` of a `url` key with `url` first, for a media type if one is given.

    It takes the first mirror's place, or moves up if it is among them. Raise ValueError if `old`
    is a table by media type, and none is given.
    """
    if media_type:
        table = old if isinstance(old, dict) else {ANY_TYPE: old} if old else {}
        key = next((each for each in table if essence(each) == essence(media_type)), media_type)
        return table | {key: with_url(table.get(key), url)}
    if old and isinstance(old, dict):
        raise ValueError(
            f"it has a URL for each of {clip(', '.join(old))}; choose with hxri set --media-type"
        )
    if not isinstance(old, list):
        return url
    return [url, *([mirror for mirror in old if mirror != url] if url in old else old[1:])]


def _key_for(path: str, paths: Iterable[str]) -> str:
    """Return the key of `paths` that stands for this path in any spelling, or else the path."""
    alike = PathTable({key: Rule(key) for key in paths}).twins_of(path)
    if len(alike) > 1:  # They differ only by case, so case counts.
        alike = [rule for rule in alike if rule.pattern.identity == Rule(path).pattern.identity]
    return alike[0].key if alike else path


def retire(edit: Edit, name: str, reason: str, *, successor: str | None) -> Intent:
    """Retire a name. Its other keys stay, so that nobody else takes its aliases or number."""
    place, entry = _whole_name(edit, name, verb="retire")
    keys: Table = {"retired": reason}
    if successor is not None:
        keys["successor"] = successor or None
    replaced = [key for key, value in keys.items() if entry.get(key, value) != value]
    remarks = [f"Replaced {key} = {value_text(entry[key])}" for key in replaced]
    edit.document(place.zone).update(place.labels, keys)
    return Intent([Link(place.name)], remarks)


def rename(edit: Edit, old_name: str, new_name: str) -> Intent:
    """Give a name another label under the same parent, and keep the old one as an alias."""
    old, _ = _whole_name(edit, old_name, verb="rename")
    new, record = locate(edit.before, new_name), old.record
    if record is None:
        raise ConfigError([f"{old} has a mistake; mend that first. Run: hxri check"])
    syntax, label = record.zone.syntax, new.label_as_typed
    if new.path or (new.zone.key, new.labels[:-1]) != (old.zone.key, old.labels[:-1]):
        advice = f"add {clip(new_name)} with a ref to it"
        raise ConfigError([f"{old} can be renamed only under its own parent; else {advice}"])
    if new.record is not record and edit.document(new.zone).entry_at(new.labels) is not None:
        raise ConfigError([f"{clip(new_name)} is taken by {new}; choose another name"])
    if label.startswith(syntax.persistent):
        raise ConfigError([f"{clip(new_name)} is a number; give {old} that with its number key"])

    def is_still_needed(alias: str) -> bool:
        spellings = {plain_spelling(subsegment_of(each, syntax)) for each in (alias, label)}
        return len(spellings) > 1

    keys: Table = {}
    aliases = [*record.entry.aliases]
    if record.label == record.number:
        keys["number"] = record.number
    else:
        aliases.append(record.label)
    if (aliases := list(filter(is_still_needed, aliases))) != list(record.entry.aliases):
        keys["aliases"] = aliases or None
    document = edit.document(old.zone)
    document.update(old.labels, keys)
    document.rename(old.labels, label)
    renamed = name_below(record.zone.name, subsegment_of(label, syntax), syntax)
    return Intent([Link(old.name), Link(renamed)], [f"The links of {old} stay as they are."])


def _whole_name(edit: Edit, name: str, *, verb: str) -> tuple["Place", Table]:
    """Return the place and the entry of a name that exists, and was given by its own label."""
    place = locate(edit.before, name)
    if place.path:
        raise ConfigError([f"you can {verb} only a whole name, such as {place}; a path can be set"])
    entry = edit.document(place.zone).entry_at(place.labels)
    if entry is None:
        raise ConfigError(
            [f"{place.zone.file}: has no name {place}; to list them, run: hxri names"]
        )
    if place.is_given_by_alias:
        advice = f"to {verb} that, with all its links, give {place} itself"
        raise ConfigError([f"{clip(name)} is another name for {place}; {advice}"])
    return place, entry


def move(edit: Edit, old_url: str, new_url: str) -> Intent:
    """Replace `old_url` with `new_url` at the start of every destination in every zone file."""
    for url in (old_url, new_url):
        try:
            check_link(url)
        except ValueError as error:
            raise ConfigError([str(error)]) from None
    count = 0

    def moved(url: str) -> str:
        nonlocal count
        result = moved_url(url, old_url, new_url)
        count += result != url
        return result

    # A file that serves as several zones is rewritten once.
    for document in dict.fromkeys(map(edit.document, edit.before.all_files())):
        for labels in list(document.all_labels()):
            document.update(labels, _with_destinations(document.entry_at(labels) or {}, moved))
    remarks = [
        f"The endpoint of the root {root.name} is in the settings; change it there."
        for root in edit.before.root_settings
        if root.endpoint and moved_url(root.endpoint, old_url, new_url) != root.endpoint
    ]
    if not count:
        advice = "give it up to a /, ?, # or the end, with the same scheme"
        raise ConfigError([f"no destination moves from {clip(old_url)}; {advice}", *remarks])
    return Intent(None, [f"Destinations rewritten: {count}", *remarks])


def moved_url(url: str, old: str, new: str) -> str:
    """Return `url` with `new` in place of `old`, if it starts with that up to a /, ? or #.

    >>> moved_url("https://Example.com/a/b?c", "https://example.com/a", "https://example.org/")
    'https://example.org/b?c'
    >>> moved_url("https://example.com/ab", "https://example.com/a", "https://example.org/")
    'https://example.com/ab'
    """
    comparable, old = _with_lower_case_host(url), _with_lower_case_host(old)
    if comparable == old:
        return new
    start = old.removesuffix("/")
    # After a host a final slash means nothing. After a folder it leaves out the folder's own name.
    if not comparable.startswith(start if _SCHEME_AND_HOST.fullmatch(start) else old):
        return url
    rest = url[len(start) :]
    if rest[:1] not in ("", "/", "?", "#"):
        return url
    if rest and ("#" in new or ("?" in new and not rest.startswith("#"))):
        advice = "leave out the new URL's query or fragment, or use: hxri set"
        raise ConfigError([f"{clip(url)} goes on after {clip(old)}; {advice}"])
    return (new.removesuffix("/") if rest.startswith("/") else new) + rest


def _with_lower_case_host(url: str) -> str:
    found = _SCHEME_AND_HOST.match(url)
    return found[0].lower() + url[found.end() :] if found and found[0].isascii() else url


def _with_destinations(entry: Table, change: Callable[[str], str]) -> Table:
    """Return the keys of a name, path or service that hold URLs, with `change` applied to each."""

    def changed(value: Any) -> Any:
        if isinstance(value, list):
            return list(map(changed, value))
        if isinstance(value, dict):
            return {key: changed(item) for key, item in value.items()}
        return change(value) if isinstance(value, str) else value

    def changed_part(part: Any) -> Any:
        return part | _with_destinations(part, change) if isinstance(part, dict) else changed(part)

    keys = {role.value: changed(entry[role]) for role in Role if role in entry}
    if isinstance(paths := entry.get("paths"), dict):
        keys["paths"] = {key: changed_part(value) for key, value in paths.items()}
    if isinstance(services := entry.get("services"), list):
        keys["services"] = list(map(changed_part, services))
    return keys


# From a name that an operator types to its place in a file


@dataclass(frozen=True, slots=True, kw_only=True)
class Place:
    """Where a name stands in the zone files, or would stand."""

    name: str  # in canonical form, and in its own spelling rather than an alias's
    path: str  # as a key of `paths`; empty if none was given
    zone: Zone  # the one that starts its file
    labels: tuple[str, ...]  # from the top of that file, as it spells them
    record: NameRecord | None  # None if it is new, or has a mistake
    label_as_typed: str  # its last one, in the policy's spelling where that applies
    is_given_by_alias: bool  # or by its number
    closed_by: NameRecord | None  # a name above it that is inactive, retired or expired

    def __str__(self) -> str:
        return clip(short_name(self.name))


def locate(files: ZoneFiles, text: str) -> Place:
    """Return the place of a name in any form. Raise ConfigError if no zone here could hold it."""
    xri, path = _parse_link(files, text)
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
    own = plain_spelling(record.subsegments[0] if record else subsegments[-1])
    return Place(
        name=name,
        path=path,
        zone=zone,
        labels=labels[len(zone.labels) :],
        record=record,
        label_as_typed=typed[-1],
        is_given_by_alias=plain_spelling(subsegments[-1]) != own,
        closed_by=(top and top.closed_by) or next((p for p in parents if p.is_closed), None),
    )


def _subsegment_of_new(label: str, zone: Zone) -> str:
    try:
        return subsegment_of(label, zone.syntax)
    except ValueError as error:
        raise ConfigError([f"{zone.file}: name {clip(label)!r}: {error}"]) from None


def _parse_link(files: ZoneFiles, text: str) -> tuple[XRI, str]:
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
        xri, path = _parse_link(files, text)
        links.append(Link(xri.canonical, path))
        if record := files.record_of(xri.canonical):
            # An alias stays an alias: to allow its loss is not to allow its owner's.
            typed = plain_spelling(subsegments_of(xri)[-1])
            subsegment = next(each for each in record.subsegments if plain_spelling(each) == typed)
            name = name_below(record.zone.name, subsegment, xri.syntax)
            links.append(Link(name, path and _key_for(path, record.paths)))
    return links
