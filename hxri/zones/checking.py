"""Every mistake in the zone files as they are now. No index is read or written."""

from collections.abc import Iterator, Sequence

from hxri.identifiers.iname import check_iname
from hxri.identifiers.tree import Syntax
from hxri.settings.toml_files import ConfigError
from hxri.zones.configured import Source, publications_of
from hxri.zones.loading import Name, ZoneFile, ZoneLoader


class Findings:
    def __init__(self, sources: Sequence[Source]) -> None:
        self.problems: list[str] = []
        self.policy_breaches: list[str] = []
        self.active_names = 0
        for publication in publications_of(sources):
            self._check(ZoneFile(publication.blank), publication.root)
            try:
                publication.signer()
            except ConfigError as error:
                self.problems += error.problems

    def _check(self, file: ZoneFile, root: str) -> None:
        loader = ZoneLoader(file)
        for found in loader.load():
            if isinstance(found, ZoneFile):
                self._check(found, root)
            elif isinstance(found, Name) and found.zone.active:
                self.policy_breaches += _policy_breaches(found, root)
                if not found.record.entry.inactive:
                    self.active_names += 1
        self.problems += ConfigError(loader.problems).problems


def _policy_breaches(name: Name, root: str) -> Iterator[str]:
    """The i-name policy covers the reassignable names under =, @ and +."""
    if name.zone.syntax is Syntax.V1 or root not in "=@+":
        return
    for label in (name.record.label, *name.record.entry.aliases):
        verdict = check_iname(root + label)
        if not verdict.valid and not label.startswith("!"):
            fix = f' Write "{verdict.suggestion[1:]}".' if verdict.suggestion else ""
            yield f"{name.zone.file}: name {label}: {' '.join(verdict.problems)}{fix}"
