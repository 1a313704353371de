"""A zone file under the name that the settings give it."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from hxri.descriptors.signatures import Signer
from hxri.identifiers.xri import XRI
from hxri.settings.key_files import load_signer
from hxri.settings.schema import RootSettings, ZoneSettings
from hxri.zones.model import Zone

Source = RootSettings | ZoneSettings


@dataclass(frozen=True, slots=True)
class Publication:
    root: str
    subsegments: tuple[str, ...]
    blank: Zone  # what is known of its zone before the file is read
    key: Path | None
    certificate: Path | None

    def signer(self) -> Signer | None:
        return load_signer(self.key, self.certificate) if self.key and self.certificate else None


def publications_of(sources: Sequence[Source]) -> list[Publication]:
    with_files = [(source, source.zone) for source in sources if source.zone]
    return [_publication(str(number), *pair) for number, pair in enumerate(with_files)]


def _publication(zone_key: str, source: Source, file: Path) -> Publication:
    subsegments: tuple[str, ...] = ()
    if isinstance(source, RootSettings):
        syntax, root = source.syntax, source.canonical_name
        name = syntax.prefix + root
    else:
        xri = XRI.from_text(source.name, source.syntax)
        syntax, root, name = xri.syntax, str(xri.normalised.root), xri.canonical
        subsegments = tuple(part.qualified for part in xri.normalised.subsegments)
    blank = Zone(zone_key, name, file, syntax, canonical_id=None if subsegments else root)
    return Publication(root, subsegments, blank, source.key, source.certificate)
