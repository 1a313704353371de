"""Every mistake in the zone files as they are now."""

from hxri.admin.checking.references import References, bare, pointers_of
from hxri.admin.checking.spelling_advice import policy_breaches
from hxri.admin.zone_files import ZoneFiles
from hxri.settings.errors import ConfigError
from hxri.text import clip
from hxri.zones.entry_hints import unquoted_dotted_name
from hxri.zones.model import NameRecord
from hxri.zones.schema import read_entry
from hxri.zones.tree import ConfiguredZone


class Findings:
    def __init__(self, files: ZoneFiles) -> None:
        self.files = files
        self.references = References(files)
        self.problems = list(files.all_problems())
        self.policy_breaches: list[str] = []
        self.notes: list[str] = []  # on what may well be meant
        self.active_names = 0
        self._unknown_roots: set[str] = set()
        for zone in self.files.configured:
            self._check_names(zone)
            try:
                zone.load_signer()
            except ConfigError as error:
                self.problems += error.problems

    def _check_names(self, zone: ConfiguredZone) -> None:
        for name in self.files.names_under(zone.key):
            record = name
            if record.zone.closed_by:
                continue
            for problem in self.references.problems_of(name):
                self.problems.append(f"{record.zone.file}: {bare(record.name)}: {problem}")
            self._check_for_missing_quotes(record)
            self._note_unknown_roots(record)
            for breach in policy_breaches(name, zone, self.files):
                self.policy_breaches.append(f"{record.zone.file}: {breach}")
            if record.is_live:
                self.active_names += 1

    def _check_for_missing_quotes(self, record: NameRecord) -> None:
        """These keys take a URL as well as any text, so the entry loads, and leads nowhere."""
        entry = record.entry
        keys = {"title": entry.title, "description": entry.description, "contact": entry.contact}
        given = {key: text for key, text in keys.items() if text}
        cause = unquoted_dotted_name(record.label, given)
        if cause and entry == read_entry(given):
            self.problems.append(f"{record.zone.file}: name {clip(record.label)}: {cause}")

    def _note_unknown_roots(self, record: NameRecord) -> None:
        """Once for each root. It is no mistake, since other resolvers may know that root."""
        for pointer in pointers_of(record):
            root = self.references.unknown_root_of(pointer)
            if root and root not in self._unknown_roots:
                self._unknown_roots.add(root)
                self.notes.append(
                    f"the settings have no root {root}, so this server's visitors cannot follow "
                    f"the {pointer} of {bare(record.name)}, or any other to that root."
                )
