"""What each command that edits changes in the zone files."""

import re
import secrets
from collections.abc import Callable, Container, Mapping, Sequence
from datetime import UTC, datetime
from functools import partial
from typing import Any, NamedTuple

from hxri.admin.editing.places import Place, key_for, locate, parse_link
from hxri.admin.editing.plans import Edit, ZoneDocument, names_of_entry
from hxri.admin.editing.toml_text import Table, value_text
from hxri.admin.offline import AnswerState, Link, OfflineResolver
from hxri.admin.urls import read_url
from hxri.descriptors.model import Append
from hxri.descriptors.vocabulary import AUTHORITY
from hxri.identifiers.qxri import name_below, short_name
from hxri.identifiers.repairs import without_invisibles
from hxri.identifiers.tree import Syntax
from hxri.identifiers.uris import escape_illegal, web_url
from hxri.identifiers.xri import xri_or_none
from hxri.resolution.trace import flatten
from hxri.selection.criteria import SelectionCriteria, essence
from hxri.selection.destinations import PASSING_THE_QUERY
from hxri.selection.rules import ANY_TYPE, NO_PATHS
from hxri.settings.errors import ConfigError
from hxri.text import clip
from hxri.zones.labels import plain_spelling, subsegment_of
from hxri.zones.model import NameRecord, Role, UrlUse
from hxri.zones.schema import as_table, check_link

# With no vowel, and no digit that stands for one, they spell no word. None looks like another.
_MINTED_CHARACTERS = "26789cdfhjkmnptwx"
_MINTED_LENGTH = 8
_MAKING_A_NAME = ("url", "ref", "paths", "services", "retired", "zone", "delegate")
_SCHEME_AND_HOST = re.compile(r"[a-z]+://[^/?#]*", re.IGNORECASE)


class Intent(NamedTuple):
    """What an operation means to change, and what it has to tell the operator besides."""

    named: list[Link] | None  # None stands for every link
    remarks: list[str]
    left_out: Sequence[tuple[str, str]] = ()  # each thing that it passed over, and why


def set_keys(
    edit: Edit,
    name: str,
    url: str | None,
    keys: Table,
    *,
    media_type: str | None = None,
    force: bool = False,
    only_new: bool = False,
) -> Intent:
    """Make a name, or a path of it, lead to `url` if that is given, and set its `keys`.

    None removes a key. Only with `force` does it lose a ref or a retirement that hides the URL.
    """
    place, remarks = locate(edit.before, name), []

    def cleaned(text: str) -> str:
        clean, note = (text, None) if xri_or_none(text) else read_url(text, base="/")
        remarks.extend([f"{place}: {note}"] if note else [])
        return clean

    keys = keys | _with_destinations(keys, cleaned)
    entry, held = _entries_at(edit, place)
    if only_new:
        _check_is_new(edit, place, held)
    elif held is None and url is None and not any(map(keys.get, _MAKING_A_NAME)):
        raise ConfigError([f"there is no {clip(name)}; to add it, give a URL or --new"])
    if place.path and "title" in keys:
        del keys["title"]
        remarks.append(f"A path has no title, so --title is left out and {place} keeps its own.")
    of_the_name: Table = {}
    if url is not None:
        settled = () if place.path else keys
        obstacles = [key for key in obstacles_in(entry, place.record) if key not in settled]
        as_written = " and ".join(f"{key} = {value_text(entry[key])}" for key in obstacles)
        if obstacles and not force:
            raise ConfigError([f"{place} has {as_written}; to remove that, add --force"])
        remarks += [f"Removed {as_written}"] if obstacles else []
        of_the_name = dict.fromkeys(obstacles)
        if place.path and "retired" in (held or {}) and "retired" not in keys:
            if not force:
                raise ConfigError([f"{clip(name)} is retired; to bring it back, add --force"])
            keys = {"retired": None, "successor": None} | keys
        is_first_url = not (held or {}).get("url") and media_type not in (None, ANY_TYPE)
        if is_first_url and not force and _works(edit, place):
            raise ConfigError(
                [
                    f"{clip(name)} has no url of its own, so every client would go to this one; "
                    "first set it without --media-type, or add --force"
                ]
            )
        keys = {"url": with_url((held or {}).get("url"), cleaned(url), media_type)} | keys
    link = _update(edit, place, keys, of_the_name)
    if entry.get("inactive") and "inactive" not in keys:
        remarks.append(f"{place} does not answer while it has inactive = true.")
    if place.closed_by:
        closed = short_name(place.closed_by.name)
        remarks.append(f"{place} does not answer, since {closed} does not.")
    return Intent([Link(place.name) if of_the_name else link], remarks)


def _works(edit: Edit, place: Place) -> bool:
    """Return whether a link leads somewhere now, even if only by a pattern or a service."""
    answer = OfflineResolver(edit.before).answer(Link(place.name, place.path))
    return answer.state is AnswerState.WORKS


def _entries_at(edit: Edit, place: Place) -> tuple[Table, Table | None]:
    """Return the keys of a place's name, and those of the place itself or None if it is new."""
    entry = edit.document(place.zone).entry_at(place.labels)
    if not place.path:
        return entry or {}, entry
    paths = (entry or {}).get("paths", {})
    if not isinstance(paths, dict):
        raise ConfigError([f"{place}: its paths should be a table; run: hxri check"])
    key = key_for(place.path, paths)
    return entry or {}, as_table(paths[key]) if key in paths else None


def _update(edit: Edit, place: Place, keys: Table | None, of_the_name: Table | None = None) -> Link:
    """Set the keys of a name or a path, or delete it if `keys` is None, and return its link."""
    document, (entry, held) = edit.document(place.zone), _entries_at(edit, place)
    if not place.path:
        if keys is None:
            document.remove(place.labels)
        else:
            document.update(place.labels, (of_the_name or {}) | keys)
        return Link(place.name)
    paths = dict(entry.get("paths", {}))
    key = key_for(place.path, paths)
    if keys is None:
        del paths[key]
    else:
        new = {each: value for each, value in ((held or {}) | keys).items() if value is not None}
        paths[key] = new["url"] if list(new) == ["url"] and isinstance(new["url"], str) else new
    document.update(place.labels, (of_the_name or {}) | {"paths": paths or None})
    return Link(place.name, key)


def _check_is_new(edit: Edit, place: Place, held: Table | None) -> None:
    """Raise ConfigError if a name or a path is taken in any way, or may be."""
    paths = place.record.paths if place.record and place.path else NO_PATHS
    if held is not None or any(paths.matches(escape_illegal(place.path))):
        link = Link(place.name, place.path)
        raise ConfigError([f"{link} is taken; choose another name, or leave out --new"])
    if edit.before.may_be_faulty(place.name):
        raise ConfigError(
            [f"{place.zone.file}: a faulty entry may have that name; run: hxri check"]
        )


def mint(edit: Edit, parent: str, url: str, keys: Table) -> Intent:
    """Add a name of random characters below `parent`, which must exist and answer."""
    xri, path = parse_link(edit.before, parent)
    record = edit.before.record_of(xri.canonical)
    if path or not (record.is_live if record else edit.before.key_of(xri.canonical)):
        raise ConfigError(
            [f"{clip(parent)} is no live name or root of these zones; see: hxri names"]
        )
    while True:
        label = "".join(secrets.choice(_MINTED_CHARACTERS) for _ in range(_MINTED_LENGTH))
        name = name_below(xri.canonical, xri.syntax.reassignable + label, xri.syntax)
        if edit.before.record_of(name) is None:
            return set_keys(edit, name, url, keys, only_new=True)


def remove(edit: Edit, name: str) -> Intent:
    """Delete a name or a path, unless a name below it, a Ref or a successor needs it."""
    place, entry = _existing(edit, name, verb="remove")
    files, resolver = edit.before, OfflineResolver(edit.before)
    below = place.record.child_key if place.record else None
    if not place.path and (
        entry.get("names") or entry.get("delegate") or (below and any(files.names_in(below)))
    ):
        raise ConfigError([f"{place} has names below it; remove those first, or retire it"])
    link = _update(edit, place, None)
    places = files.places_of(place.zone.file)
    names = set(names_of_entry(place.record, places) if place.record else ())
    for record in files.all_names():
        pointers = list(record.entry.all_refs)
        for use in record.urls():
            is_name = use.role is Role.SUCCESSOR and xri_or_none(use.url)
            pointers += filter(None, [use.url if is_name else resolver.name_in(use.url)])
        for pointer in pointers if link.path or record.name not in names else ():
            found = resolver.follow(pointer, SelectionCriteria())
            way = (files.record_of(step.name) for step, _ in flatten(found.steps))
            passes_the_name = any(each.name in names for each in way if each)
            if passes_the_name and link.path in ("", found.path_entry):
                needing = short_name(record.name)
                raise ConfigError([f"{needing} points to {link}; change that first, or retire it"])
    return Intent([link], [])


def obstacles_in(entry: Table, record: NameRecord | None) -> list[str]:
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


def retire(edit: Edit, name: str, reason: str, *, successor: str | None) -> Intent:
    """Retire a name or a path. Its other keys stay, so nobody else takes its aliases or number."""
    place, entry = _existing(edit, name, verb="retire")
    keys: Table = {"retired": reason}
    if successor is not None:
        keys["successor"] = without_invisibles(successor) or None
    replaced = [key for key, value in keys.items() if entry.get(key, value) != value]
    remarks = [f"Replaced {key} = {value_text(entry[key])}" for key in replaced]
    return Intent([_update(edit, place, keys)], remarks)


def rename(edit: Edit, old_name: str, new_name: str) -> Intent:
    """Give a name another label under the same parent, and keep the old one as an alias."""
    old, _ = _existing(edit, old_name, verb="rename")
    if old.path:
        raise ConfigError([f"you can rename only a whole name, such as {old}; a path can be set"])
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


def _existing(edit: Edit, name: str, *, verb: str) -> tuple[Place, Table]:
    """Return the place and keys of a name or a path. Raise ConfigError if absent or an alias."""
    place = locate(edit.before, name)
    _, entry = _entries_at(edit, place)
    if entry is None and verb == "retire" and place.path and _works(edit, place):
        return place, {}  # An entry of its own takes it out of the pattern that serves it.
    if entry is None:
        link = Link(place.name, place.path)
        raise ConfigError([f"{place.zone.file}: has no name {link}; to list them, run: hxri names"])
    if place.is_given_by_alias and not place.path:
        advice = f"to {verb} that, with all its links, give {place} itself"
        raise ConfigError([f"{clip(name)} is another name for {place}; {advice}"])
    return place, entry


def move(edit: Edit, old_url: str, new_url: str) -> Intent:
    """Replace `old_url` with `new_url` at the start of every destination in every zone file."""
    new_url = without_invisibles(new_url)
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


def apply_moves(edit: Edit, moves: Mapping[str, str]) -> Intent:
    """Replace each page in `moves` with the URL that it has moved to.

    A pattern, a URL that is appended to, a login provider and a delegate are only the start of the
    URLs that get asked for, so a move of one says nothing of the rest. Those are left out.
    """
    kept_in: dict[tuple[ZoneDocument, tuple[str, ...]], set[str]] = {}
    left_out = []

    def moved(url: str, kept: Container[str] = ()) -> str:
        page, number_sign, fragment = url.partition("#")
        new = None if url in kept else moves.get(web_url(page) or "")
        return url if new is None else new if "#" in new else new + number_sign + fragment

    for record in edit.before.reachable_names():
        for use in record.urls():
            if (url := use.example) is None or moved(url) == url:
                continue
            place = locate(edit.before, record.name)
            if (entry := (edit.document(place.zone), place.labels)) not in kept_in:
                starts = (each for each in record.urls() if not _is_a_page(each, record))
                kept_in[entry] = {each.url for each in starts if each.role is Role.DESTINATION}
            if not _is_a_page(use, record):
                left_out.append((str(place), f"{use.url} may lead elsewhere for other requests"))
    for (document, labels), kept in kept_in.items():
        keys = _with_destinations(document.entry_at(labels) or {}, partial(moved, kept=kept))
        for role in (Role.LOGIN, Role.DELEGATE):
            keys.pop(role, None)
        document.update(labels, keys)
    return Intent(None, [f"{name}: left out; {why}" for name, why in left_out], left_out)


def _is_a_page(use: UrlUse, record: NameRecord) -> bool:
    """Return whether visitors are sent to just this URL, with nothing filled in or appended."""
    if use.role is not Role.DESTINATION:
        return use.role is Role.SUCCESSOR
    types = use.service.type if use.service else ()
    append = record.append_for(use.service)
    is_appended_to = append in PASSING_THE_QUERY if use.rule else append is not Append.NONE
    is_pattern = use.rule and use.rule.pattern.placeholders
    # It was fetched as a browser would, and another client may be sent elsewhere.
    is_special = essence(use.media_type) not in (ANY_TYPE, "text/html")
    is_special |= any(each == AUTHORITY or "openid" in each for each in types)
    return not (is_pattern or is_appended_to or is_special or record.zone.syntax is Syntax.V1)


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
