"""Every mistake in the zone files as they are now."""

from hxri.settings.errors import ConfigError
from hxri.zones.checking.references import References, bare, pointers_of
from hxri.zones.checking.spelling_advice import policy_breaches
from hxri.zones.configured import ConfiguredZone
from hxri.zones.model import NameRecord
from hxri.zones.zone_files import ZoneFiles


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
        for name in self.files.names_under(zone):
            record = name.record
            if not record.zone.active:
                continue
            for problem in self.references.problems_of(name):
                self.problems.append(f"{record.zone.file}: {bare(record.name)}: {problem}")
            self._note_unknown_roots(record)
            for breach in policy_breaches(name, zone.root, self.files):
                self.policy_breaches.append(f"{record.zone.file}: {breach}")
            if record.is_active:
                self.active_names += 1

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
