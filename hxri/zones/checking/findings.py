"""Every mistake in the zone files as they are now."""

from hxri.settings.errors import ConfigError
from hxri.zones.checking.references import References, bare
from hxri.zones.checking.spelling_advice import policy_breaches
from hxri.zones.configured import ConfiguredZone
from hxri.zones.zone_files import ZoneFiles


class Findings:
    def __init__(self, files: ZoneFiles) -> None:
        self.files = files
        self.references = References(files)
        self.problems = list(files.all_problems())
        self.policy_breaches: list[str] = []
        self.active_names = 0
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
            for breach in policy_breaches(name, zone.root, self.files):
                self.policy_breaches.append(f"{record.zone.file}: {breach}")
            if record.is_active:
                self.active_names += 1
