"""Every mistake in the zone files as they are now."""

from collections.abc import Sequence

from hxri.resolution.policy import Policy
from hxri.settings.errors import ConfigError
from hxri.settings.schema import RootSettings, ZoneSettings
from hxri.zones.configured import ConfiguredZone
from hxri.zones.name_tree import NameTree
from hxri.zones.references import References, bare
from hxri.zones.spelling_advice import policy_breaches


class Findings:
    def __init__(self, tables: Sequence[RootSettings | ZoneSettings], policy: Policy) -> None:
        self.tree = NameTree(tables)
        self.references = References(self.tree, policy)
        self.problems = list(self.tree.problems)
        self.policy_breaches: list[str] = []
        self.active_names = 0
        for zone in self.tree.configured:
            self._check_names(zone)
            try:
                zone.load_signer()
            except ConfigError as error:
                self.problems += error.problems

    def _check_names(self, zone: ConfiguredZone) -> None:
        for name in self.tree.names_under(zone):
            record = name.record
            if not record.zone.active:
                continue
            for problem in self.references.problems_of(name):
                self.problems.append(f"{record.zone.file}: {bare(record.name)}: {problem}")
            for breach in policy_breaches(name, zone.root, self.tree):
                self.policy_breaches.append(f"{record.zone.file}: {breach}")
            if record.is_active:
                self.active_names += 1
