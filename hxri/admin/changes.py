"""Comparing zones before and after: the links that were added, moved or ended.

Every command that edits, and `check --against`, reports and refuses by this one comparison:

    changes = compare(before, after)                        # both are ZoneFiles
    refused = side_effects(changes, [Link("xri://=shop")])  # what an edit of =shop may not change
    lines = report(changes)

`hxri.admin.editing.plans` wraps that in locking, validating and saving.

How it works: `paired_names` walks both sets of zones together, by every label that a name answers
to and on through Refs. A pair whose entries are equal costs only that comparison. For any other,
the entries say which links to ask about, and the real resolver says where each leads before and
after. Two names that were paired once are not paired again, so a link is reported under its own
spelling and not under every alias and Ref above it, and the work grows as the zones do.
A file that is unchanged and points to nothing else is not even parsed.
"""

from collections import Counter, deque
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from enum import StrEnum
from functools import cache
from itertools import product
from typing import NamedTuple

from hxri.admin.offline import Answer, AnswerState, Link, OfflineResolver, asked_elsewhere
from hxri.admin.sample_links import contested_links, other_cases, rule_links, service_links
from hxri.admin.zone_files import ZoneFiles
from hxri.descriptors.model import Append
from hxri.descriptors.vocabulary import AUTHORITY
from hxri.identifiers.qxri import name_below, short_name
from hxri.identifiers.tree import Syntax
from hxri.resolution.trace import flatten
from hxri.selection.criteria import essence
from hxri.selection.patterns import REST, Pattern
from hxri.selection.rules import ANY_TYPE, DEFAULT_STATUS, Rule
from hxri.zones.model import NameRecord
from hxri.zones.schema import NameEntry

_LINES_OF_A_KIND = 20
_WORKING = 3  # the highest rank of an answer


class ChangeKind(StrEnum):
    """What has become of a link. The gravest comes first."""

    ENDED = "ended"
    MOVED = "moved"
    ADDED = "added"


class Pair(NamedTuple):
    """The entries that one spelling of a name reaches, before and after."""

    name: str  # in canonical form
    parent: str
    syntax: Syntax
    subsegments: tuple[str, ...]  # all below `parent` that reach these two; the first is in `name`
    before: NameRecord | None
    after: NameRecord | None
    names_above: frozenset[str]  # those above it, and those that their Refs lead through

    @property
    def other_names(self) -> list[str]:
        """Its aliases and its number, as whole names."""
        return [name_below(self.parent, each, self.syntax) for each in self.subsegments[1:]]


@dataclass(frozen=True, slots=True)
class Change:
    """A link that is answered differently afterwards."""

    kind: ChangeKind
    link: Link
    old: Answer
    new: Answer
    pair: Pair
    depends_on: frozenset[str]  # every name that an edit could name, and so name this link

    def to_json(self) -> dict[str, str | None]:
        """Return the change for a script: `before` and `after` are its first URL, if it has one."""
        before, after = (next(iter(each.urls), None) for each in (self.old, self.new))
        return {"name": str(self.link), "change": self.kind, "before": before, "after": after}

    def __str__(self) -> str:
        others = ", ".join(map(short_name, self.pair.other_names))
        also = f" (also {others})" if others and self.link.is_name_alone else ""
        old, new = _in_words(self.old, self.new), _in_words(self.new, self.old)
        was_unknown = self.old.state is AnswerState.MISSING
        return f"{self.kind}  {self.link}{also}  {new if was_unknown else f'{old} -> {new}'}"


def compare(before: ZoneFiles, after: ZoneFiles) -> list[Change]:
    """Return every link that the zones `after` answer differently from those `before`."""
    old, new = _Version(before), _Version(after)
    changes: list[Change] = []
    tables = (*before.root_settings, *after.root_settings)
    for symbol, syntax in dict.fromkeys((root.canonical_name, root.syntax) for root in tables):
        name = syntax.prefix + symbol
        root = Pair(name, "", syntax, (), before=None, after=None, names_above=frozenset())
        changes_of_root = _changes_of(root, [Link(name)], [], old, new)
        changes += (each for each in changes_of_root if each.old.urls or each.new.urls)
    for pair in _pairs(old, new):
        sources = old.sources_of(pair.before), new.sources_of(pair.after)
        if sources[0] != sources[1]:
            changes += _changes_of(pair, *_links_to_ask(pair, *sources), old, new)
    return changes


def side_effects(changes: Iterable[Change], named: Iterable[Link]) -> list[Change]:
    """Return the changes to other links than the `named` ones, which an edit must not make.

    A name covers its paths, aliases and number, the names below it and the Refs to it. A path
    covers that path alone. A new parent that leads nowhere is no link, and is always allowed.
    """
    allowed = {(link.name, _path_identity(link.path)) for link in named}

    def is_allowed(change: Change) -> bool:
        if change.kind is ChangeKind.ADDED and change.new.state is AnswerState.NOWHERE:
            return True
        paths = (_path_identity(""), _path_identity(change.link.within or change.link.path))
        return not allowed.isdisjoint(product(change.depends_on, paths))

    return [change for change in changes if not is_allowed(change)]


def report(changes: Sequence[Change], *, in_full: bool = False) -> list[str]:
    """Return a line for each change, the gravest first. A long list is cut, with its counts."""
    lines: list[str] = []
    for kind in ChangeKind:
        of_kind = [change for change in changes if change.kind is kind]
        shown = of_kind if in_full else of_kind[:_LINES_OF_A_KIND]
        lines += map(str, shown)
        if len(shown) < len(of_kind):
            lines.append(f"... and {len(of_kind) - len(shown)} more {kind}, {len(of_kind)} in all")
    return lines


def paired_names(before: ZoneFiles, after: ZoneFiles) -> Iterator[Pair]:
    """Yield the entries that each name reaches before and after, parents first."""
    return _pairs(_Version(before), _Version(after))


# Which entries answer for a name


class _Source(NamedTuple):
    """All that one entry contributes to a name's links."""

    entry: NameEntry
    keys: tuple[str, ...]  # of its paths, whose order counts although equal entries ignore it
    append: Append
    status: int
    strict_paths: bool
    is_live: bool
    ref_outcomes: tuple[tuple[int, str | None], ...]  # each Ref's status, and where it left


class _RefTarget(NamedTuple):
    """What following one Ref finds."""

    record: NameRecord | None
    outcome: tuple[int, str | None]
    zone_below: str | None
    names_on_the_way: frozenset[str]


class _Version:
    """One side of a comparison. It follows each Ref once."""

    def __init__(self, files: ZoneFiles) -> None:
        self.files = files
        self.resolver = OfflineResolver(files)
        self._target_of = cache(self._follow)

    def sources_of(self, record: NameRecord | None) -> list[_Source]:
        """Return the name's own entry, and those that its Refs lead to."""
        return [
            _Source(
                each.entry,
                tuple(each.paths),
                each.append,
                each.status,
                each.strict_paths,
                each.is_live,
                tuple(self._target_of(ref).outcome for ref in each.entry.all_refs),
            )
            for each in self._records_from(record)
        ]

    def names_behind(self, record: NameRecord | None) -> set[str]:
        """Return the name's own spelling, and every name that its Refs lead through."""
        names = _own_spellings(record)
        for ref in record.entry.all_refs if record else ():
            names |= self._target_of(ref).names_on_the_way
        return names

    def zone_below(self, record: NameRecord | None) -> str | None:
        """Return the key of the zone that holds the names below a name, perhaps through a Ref."""
        if record is None:
            return None
        if own := self.files.key_below(record):
            return own
        delegations = (each for each in record.entry.services if AUTHORITY in each.type)
        refs = (*record.entry.ref, *(ref for each in delegations for ref in each.ref))
        keys = (self._target_of(ref).zone_below for ref in refs if record.is_live)
        return next(filter(None, keys), None)

    def _records_from(self, record: NameRecord | None) -> list[NameRecord]:
        """Return `record`, and every entry that a chain of Refs leads to from it."""
        found = {record.name: record} if record else {}
        latest = list(found.values())
        for _ in range(self.files.policy.detours):
            targets = [
                self._target_of(ref).record for each in latest for ref in each.entry.all_refs
            ]
            latest = [each for each in targets if each and each.name not in found]
            if not latest:
                break
            found |= {each.name: each for each in latest}
        return list(found.values())

    def _follow(self, ref: str) -> _RefTarget:
        resolution = self.resolver.follow(ref)
        steps = resolution.steps
        records = [self.files.record_of(step.name) for step, _ in flatten(steps)]
        return _RefTarget(
            record=self.files.record_of(steps[-1].name) if steps else None,
            outcome=(resolution.status.code, asked_elsewhere(steps)),
            zone_below=self.files.key_of(resolution.found.canonical) if resolution.found else None,
            names_on_the_way=frozenset().union(*map(_own_spellings, records)),
        )


def _own_spellings(record: NameRecord | None) -> set[str]:
    """Return the canonical names of an entry and of those above it."""
    return {each.name for each in (*record.zone.names_above, record)} if record else set()


# Walking both sides together


class _Zones(NamedTuple):
    """The zones that one spelling of a name has below it, before and after."""

    name: str
    keys: tuple[str | None, str | None]
    names_above: frozenset[str] = frozenset()


def _pairs(old: _Version, new: _Version) -> Iterator[Pair]:
    """Walk both versions from their configured zones down, and yield a Pair for each name."""
    configured = [zone.unread_zone.name for side in (old, new) for zone in side.files.configured]
    waiting = deque(
        _Zones(name, (old.files.key_of(name), new.files.key_of(name)))
        for name in sorted(set(configured), key=lambda name: (len(name), name))
    )
    seen: set[tuple[str | None, str | None]] = set()

    def walk(zones: _Zones) -> Iterator[Pair]:
        if zones.keys in seen:
            return
        seen.add(zones.keys)
        old_key, new_key = zones.keys
        if old_key and new_key:
            fingerprint = old.files.fingerprint(old_key)
            if fingerprint and fingerprint == new.files.fingerprint(new_key):
                return
        for pair in _pairs_in(zones, old.files, new.files):
            yield pair
            keys = old.zone_below(pair.before), new.zone_below(pair.after)
            if not any(keys):
                continue
            records = pair.before, pair.after
            below = _Zones(pair.name, keys, _depends_on(pair, old, new))
            if any(record and record.entry.all_refs and not record.child_key for record in records):
                waiting.append(below)  # Those names come under their own spelling first.
            else:
                yield from walk(below)

    while waiting:
        yield from walk(waiting.popleft())


def _pairs_in(zones: _Zones, before: ZoneFiles, after: ZoneFiles) -> Iterator[Pair]:
    """Yield a pair for each two entries that a sub-segment of these zones reaches."""
    old_key, new_key = zones.keys
    records = [
        *(before.names_in(old_key) if old_key else ()),
        *(after.names_in(new_key) if new_key else ()),
    ]
    # Both versions have the very same record if it is unchanged.
    shared = Counter(map(id, records))
    records = [record for record in records if shared[id(record)] == 1]
    groups: dict[tuple[int, int], tuple[NameRecord | None, NameRecord | None, list[str]]] = {}
    for subsegment in dict.fromkeys(each for record in records for each in record.subsegments):
        old = before.find(old_key, subsegment) if old_key else None
        new = after.find(new_key, subsegment) if new_key else None
        groups.setdefault((id(old), id(new)), (old, new, []))[2].append(subsegment)
    for old, new, subsegments in groups.values():
        syntax = records[0].zone.syntax
        yield Pair(
            name=name_below(zones.name, subsegments[0], syntax),
            parent=zones.name,
            syntax=syntax,
            subsegments=tuple(subsegments),
            before=old,
            after=new,
            names_above=zones.names_above,
        )


def _depends_on(pair: Pair, old: _Version, new: _Version) -> frozenset[str]:
    """Return every name by which an edit could name the links of `pair`."""
    own = old.names_behind(pair.before) | new.names_behind(pair.after)
    return pair.names_above.union(own, [pair.name], pair.other_names)


# Which links to ask about


def _links_to_ask(
    pair: Pair, old: list[_Source], new: list[_Source]
) -> tuple[list[Link], list[Link]]:
    """Return the links that the entries spell out, and variations that they answer as well."""
    name = pair.name
    old_paths, new_paths = (
        dict.fromkeys(
            (position, *item)
            for position, source in enumerate(sources)
            for item in (source.entry.paths or {}).items()
        )
        for sources in (old, new)
    )
    all_rules = [rule for _, _, rule in old_paths | new_paths]
    links: list[Link] = []
    variations: list[Link] = []
    if list(map(_without_paths, old)) == list(map(_without_paths, new)):
        differing = old_paths.keys() ^ new_paths.keys()
        rules = [path[2] for path in old_paths | new_paths if path in differing]
    else:
        rules = all_rules
        links.append(Link(name))
        changes_strictness = old and new and old[-1].strict_paths != new[-1].strict_paths
        for source in (*old, *new):
            links += rule_links(name, Rule("", source.entry.url))
            links += service_links(name, source.entry)
            if pair.syntax is Syntax.V1 or source.append is not Append.NONE or changes_strictness:
                variations.append(Link(name, REST))
        # A service's path also takes whatever starts with it.
        stems = [link for link in links if link.path]
        variations += [link._replace(path=f"{link.path.rstrip('/')}/{REST}") for link in stems]
    links += [link for rule in rules for link in rule_links(name, rule)]
    # The order of a table decides for a client that takes several of its types alike.
    for rule in (*rules, *(Rule("", source.entry.url) for source in (*old, *new))):
        if len(formats := sorted(set(map(essence, rule.media_types)) - {"text/html"})) > 1:
            variations.append(Link(name, rule.key.removeprefix("/"), None, ", ".join(formats)))
    variations += [Link(name, key) for key in other_cases(rules, all_rules)]
    for earlier, later in zip(old, new, strict=False):
        variations += contested_links(name, earlier.keys, later.keys)
    # A pattern for one segment may hide what a {rest} does with several.
    if any(each.kind != "rest" for rule in all_rules for each in rule.pattern.placeholders):
        variations += [
            link._replace(is_deep=True) for link in (*links, *variations) if REST in link.path
        ]
    return links, variations


def _without_paths(source: _Source) -> _Source:
    return source._replace(entry=replace(source.entry, paths=None, names=None), keys=())


def _path_identity(key: str) -> tuple[str, ...]:
    return Pattern.from_key(key).identity


# Asking


def _changes_of(
    pair: Pair, links: list[Link], variations: list[Link], old: _Version, new: _Version
) -> Iterator[Change]:
    """Yield the changes among these links of a name.

    A variation, or a link that no entry provides for, counts only if it tells something new.
    """
    depends_on = _depends_on(pair, old, new)
    spelled_out = {link for link in links if link.media_type != ANY_TYPE}
    told = set()
    for link in dict.fromkeys((*links, *variations)):
        was, now = old.resolver.answer(link), new.resolver.answer(link)
        if link.is_name_alone or _WORKING in (_rank(was), _rank(now)):
            kind = _kind_of(was, now)
            is_news = link in spelled_out or (was.urls, now.urls) not in told
        else:
            kind = (
                ChangeKind.MOVED
                if was.urls and now.urls
                else ChangeKind.ENDED
                if was.urls
                else ChangeKind.ADDED
            )
            is_news = was.urls != now.urls and (was.urls, now.urls) not in told
        if kind and is_news:
            told.add((was.urls, now.urls))
            yield Change(kind, link, was, now, pair, depends_on)


def _kind_of(old: Answer, new: Answer) -> ChangeKind | None:
    """Return how a link has changed, or None if it has not."""
    if _rank(old) == _rank(new):
        return ChangeKind.MOVED if _rank(new) and old != new else None
    if _rank(old) > _rank(new):
        return ChangeKind.ENDED
    return None if new.state is AnswerState.RETIRED else ChangeKind.ADDED


def _rank(answer: Answer) -> int:
    """Return how much an answer gives a visitor. A link ends when that falls."""
    if answer.state in (AnswerState.WORKS, AnswerState.ELSEWHERE):
        return _WORKING
    return {AnswerState.RETIRED: 1, AnswerState.NOWHERE: 2}.get(answer.state, 0)


def _in_words(answer: Answer, other: Answer) -> str:
    """Return an answer as the report shows it, with the details in which `other` differs."""
    text = ", ".join(answer.urls)
    if answer.state is AnswerState.ELSEWHERE:
        return f"asked at {text}"
    if not answer.urls:
        words = {AnswerState.NOWHERE: "no destination", AnswerState.MISSING: "gone"}
        return words.get(answer.state, answer.state.name.lower())
    if answer.state is AnswerState.BY_DEFAULT:
        text += " (by default)"
    if answer.status != (other.status or DEFAULT_STATUS):
        text += f" ({answer.status})"
    if answer.passes_query and other.urls and not other.passes_query:
        text += " (with the visitor's query)"
    if answer.until and answer.until != other.until:
        text += f" (until {answer.until:%Y-%m-%d %H:%M} UTC)"
    return text
