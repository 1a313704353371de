"""Every mistake in the zone files as they are now. No index is read or written."""

from collections.abc import Iterator, Sequence

from hxri.identifiers.iname import check_iname
from hxri.identifiers.tree import Syntax
from hxri.settings.schema import RootSettings, ZoneSettings
from hxri.settings.toml_files import ConfigError
from hxri.zones.configured import configured_zones
from hxri.zones.loading import LoadedName, ZoneFile, ZoneLoader
from hxri.zones.model import NameRecord


class Findings:
    def __init__(self, tables: Sequence[RootSettings | ZoneSettings]) -> None:
        self.problems: list[str] = []
        self.policy_breaches: list[str] = []
        self.active_names = 0
        for configured in configured_zones(tables):
            self._check(ZoneFile(configured.unread_zone), configured.root)
            try:
                configured.load_signer()
            except ConfigError as error:
                self.problems += error.problems

    def _check(self, file: ZoneFile, root: str) -> None:
        loader = ZoneLoader(file)
        for part in loader.load():
            if isinstance(part, ZoneFile):
                self._check(part, root)
            elif isinstance(part, LoadedName) and part.record.zone.active:
                self.policy_breaches += _policy_breaches(part.record, root)
                if part.record.is_active:
                    self.active_names += 1
        self.problems += ConfigError(loader.problems).problems


def _policy_breaches(record: NameRecord, root: str) -> Iterator[str]:
    """The i-name policy covers the reassignable names under =, @ and +."""
    if record.zone.syntax is Syntax.V1 or root not in "=@+":
        return
    for label in (record.label, *record.entry.aliases):
        verdict = check_iname(root + label)
        if not verdict.valid and not label.startswith("!"):
            fix = f' Write "{verdict.suggestion[1:]}".' if verdict.suggestion else ""
            yield f"{record.zone.file}: name {label}: {' '.join(verdict.problems)}{fix}"
