"""Finding the mistakes in zones that load: pointers to nowhere, and names that break the policy."""

from collections.abc import Iterator

from hxri.admin.offline import OfflineResolver, asked_elsewhere
from hxri.admin.zone_files import ZoneFiles
from hxri.descriptors.model import Append
from hxri.identifiers.iname import check_iname
from hxri.identifiers.qxri import QXRI, name_below, short_name
from hxri.identifiers.tree import Syntax
from hxri.identifiers.xri import xri_or_none
from hxri.resolution.result import Resolution
from hxri.resolution.status import Code, ResolutionError
from hxri.resolution.trace import flatten
from hxri.selection.criteria import SelectionCriteria
from hxri.selection.rules import Rule
from hxri.settings.errors import ConfigError
from hxri.settings.toml_files import invisible_character_in
from hxri.text import clip
from hxri.zones.entry_hints import unquoted_dotted_name
from hxri.zones.labels import is_same_name, subsegment_of
from hxri.zones.model import NameRecord, Role
from hxri.zones.schema import read_entry
from hxri.zones.short_links import OWN_FOLDERS, OWN_PAGES
from hxri.zones.tree import ConfiguredZone

_GLOBAL_ROOTS = ("=", "@", "+", "$", "!")


class Findings:
    """Every mistake in the zone files. With `needs_keys`, a missing private key is one."""

    def __init__(self, files: ZoneFiles, *, needs_keys: bool) -> None:
        self.files = files
        self.problems = list(files.all_problems())
        self.policy_breaches: list[str] = []
        self.notes: list[str] = []  # on what may well be meant
        self.active_names = 0
        self._resolver = OfflineResolver(files)
        self._unknown_roots: set[str] = set()
        for zone in files.configured:
            for record in files.names_under(zone.key):
                if record.zone.closed_by is None:
                    self._check_name(record, zone)
            if needs_keys or (zone.key_file and zone.key_file.exists()):
                try:
                    zone.load_signer()
                except ConfigError as error:
                    self.problems += error.problems

    def _check_name(self, record: NameRecord, zone: ConfiguredZone) -> None:
        file, name = record.zone.file, clip(short_name(record.name))
        for key, target, cause in self._pointers_of(record):
            pointer = f"{key} {clip(target)}"
            if cause:
                problem = f"its {pointer} leads nowhere: {cause}; point it at a working name"
                self.problems.append(f"{file}: {name}: {problem}")
            if (root := self._unknown_root_of(target)) and root not in self._unknown_roots:
                # This is no mistake, since other resolvers may know that root.
                self._unknown_roots.add(root)
                self.notes.append(
                    f"the settings have no root {root}, so this server's visitors cannot follow "
                    f"the {pointer} of {name}, or any other to that root."
                )
        for rule in record.paths.values() if record.is_live else ():
            if rule.example is not None and (fault := self._fault_of_example(record, rule)):
                example = f"the example {clip(rule.example)!r} of {clip(rule.key)!r}"
                self.problems.append(f"{file}: {name}: {example} {fault}; give another")
        for use in record.urls() if record.is_live else ():
            if use.role is Role.DESTINATION and self._resolver.goes_round(use.url, use.media_type):
                problem = f"its URL {clip(use.url)} leads round in a circle; give a page outside it"
                self.problems.append(f"{file}: {name}: {problem}")
        if cause := _missing_quotes(record):
            self.problems.append(f"{file}: name {clip(record.label)}: {cause}")
        if zone.has_iname_policy:
            breaches = _policy_breaches(record, zone.root, self.files)
            self.policy_breaches += (f"{file}: {breach}" for breach in breaches)
        self.active_names += record.is_live

    def _fault_of_example(self, record: NameRecord, rule: Rule) -> str | None:
        """Return why an entry of `paths` does not take its own example, or None if it does."""
        found = self._resolver.follow(
            record.name, SelectionCriteria(), path=rule.example
        ).destination
        if found is None or found.is_near_miss or not found.path_entry:
            return "does not match it"
        return None if found.path_entry == rule.key else f"goes to {clip(found.path_entry)!r}"

    def _pointers_of(self, record: NameRecord) -> Iterator[tuple[str, str, str | None]]:
        """Yield each Ref and successor in use: its key, its XRI, and why it leads nowhere."""
        entry = record.entry
        if record.is_live:
            for ref in entry.ref:
                yield "ref", ref, _dead_end_of_ref(self._resolver, record, ref)
            for service in entry.services:
                criteria = SelectionCriteria(
                    service_type=next(iter(service.type), None),
                    media_type=next(iter(service.media_type), None),
                )
                path = next(iter(service.path), "").removeprefix("/")
                for ref in service.ref:
                    # A Ref is resolved with the visitor's path, in place of any of its own.
                    resolution = self._resolver.follow(ref, criteria, path=path)
                    yield "ref", ref, _dead_end(self._resolver, resolution)
        for use in record.urls():
            if use.role is Role.SUCCESSOR and xri_or_none(use.url):
                yield "successor", use.url, dead_end_of_successor(self._resolver, use.url)

    def _unknown_root_of(self, target: str) -> str | None:
        """Return an XRI's root, if that is a global one and nothing here answers for the XRI."""
        try:
            xri = self.files.roots.read_ref(target).xri
        except ResolutionError:
            return None
        root = str(xri.normalised.root)
        is_known = self.files.roots.find(xri) or self.files.trail_to(xri)
        return root if root in _GLOBAL_ROOTS and not is_known else None


def names_hidden_by_pages(files: ZoneFiles, parent: QXRI) -> Iterator[str]:
    """Yield a warning for each name below `parent` whose short link is one of the server's own."""
    authority, syntax = parent.xri.canonical, parent.xri.syntax
    zone_key = files.key_of(authority)
    for word in sorted({*OWN_PAGES, *(folder.rstrip("/") for folder in OWN_FOLDERS)}):
        subsegment = syntax.reassignable + word
        record = files.find(zone_key, subsegment) if zone_key else None
        if record and (word in OWN_PAGES or record.paths or record.append is not Append.NONE):
            name = short_name(name_below(authority, subsegment, syntax))
            address = f"/{word}" if word in OWN_PAGES else f"/{word}/..."
            yield f"{address} is one of the server's own pages, and hides {name}; link to /{name}."


def dead_end_of_successor(resolver: OfflineResolver, successor: str) -> str | None:
    """Return why a visitor who follows a successor gets nowhere, if the zones show that."""
    if not xri_or_none(successor):
        return None
    return _dead_end(resolver, resolver.follow(successor, SelectionCriteria()))


def _dead_end_of_ref(resolver: OfflineResolver, record: NameRecord, ref: str) -> str | None:
    """Return why a Ref that hands over the whole of `record` leads nowhere, if it does."""
    resolution = resolver.follow(ref)
    if resolution.descriptor and resolution.found and resolution.ok:
        if not resolution.descriptor.services:
            return f"{short_name(resolution.found.canonical)} has no url"
        # The Ref itself counts towards the limit on Refs.
        resolution = resolver.follow(record.name)
    return _dead_end(resolver, resolution)


def _dead_end(resolver: OfflineResolver, resolution: Resolution) -> str | None:
    """Return why a resolution failed, unless another server or a faulty entry may be the cause."""
    if resolution.ok or asked_elsewhere(resolution.steps):
        return None
    failed = [step for step, _ in flatten(resolution.steps) if not step.status.ok]
    status = failed[-1].status if failed else resolution.status
    if failed and resolver.files.may_be_faulty(failed[-1].name):
        return None
    if status.code == Code.SEP_NOT_FOUND and resolution.found:
        path = resolution.qxri.path.strip("/") if resolution.qxri else ""
        lacking = f"path {clip(path)}" if path else "url"
        return f"{short_name(resolution.found.canonical)} has no {lacking}"
    if status.code == Code.INACTIVE and not status.is_gone and failed:
        return f"{short_name(failed[-1].name)} is inactive"
    return status.message.removesuffix(".")


def _missing_quotes(record: NameRecord) -> str | None:
    """Return a hint if an entry such as team.contact = "https://…" is really a name with a dot."""
    entry = record.entry
    keys = {"title": entry.title, "description": entry.description, "contact": entry.contact}
    given = {key: text for key, text in keys.items() if text}
    cause = unquoted_dotted_name(record.label, given)
    return cause if cause and entry == read_entry(given) else None


def _policy_breaches(record: NameRecord, root: str, files: ZoneFiles) -> Iterator[str]:
    """Yield how a name breaks the i-name policy, with advice that leaves its links working."""
    for label in (record.label, *record.entry.aliases):
        if label.startswith("!"):
            continue
        verdict = check_iname(root + label)
        problems = list(verdict.problems)
        # Other scripts need joiners and the like. Among ASCII they come from copying and pasting.
        only_ascii_shows = all(each.isascii() or not each.isprintable() for each in label)
        if only_ascii_shows and (invisible := invisible_character_in(label)):
            problems.append(f"It holds {invisible}, which nobody will type.")
        if not problems:
            continue
        breach = f"name {label}: {' '.join(problems)}"
        spelling = _free_spelling(verdict.suggestion, record, files)
        if spelling and is_same_name(spelling, label):
            yield f'{breach} Write "{spelling}".'
        elif label == record.label:
            # Such an alias is not reported, since keeping old links alive is what it is for.
            rename = f'Rename it "{spelling}"' if spelling else "Rename it"
            yield f'{breach} {rename}, and if it is published keep "{label}" among its aliases.'


def _free_spelling(suggestion: str | None, record: NameRecord, files: ZoneFiles) -> str | None:
    """Return the suggestion as a key of [names], unless it cannot be one or is another name's."""
    if suggestion is None:
        return None
    spelling = suggestion[1:]
    try:
        holder = files.find(record.zone.key, subsegment_of(spelling, Syntax.V2))
    except ValueError:
        return None
    return spelling if holder is None or holder is record else None
