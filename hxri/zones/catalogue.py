"""Everything that this server publishes, kept in step with the files."""

import logging
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from hxri.config import RootSettings, ZoneSettings
from hxri.descriptors.signatures import SignatureError, Signer
from hxri.identifiers.iname import check_iname
from hxri.identifiers.parts import Syntax
from hxri.identifiers.xri import XRI
from hxri.resolution.sources import Published
from hxri.toml_files import ConfigError, read_bytes
from hxri.zones.loading import Stamp, ZoneLoader, load_certificate, stamp_of
from hxri.zones.zone import Record, Zone

log = logging.getLogger(__name__)


def load_signer(key: Path, certificate: Path) -> Signer:
    try:
        return Signer.from_pem(read_bytes(key), load_certificate(certificate))
    except SignatureError as error:
        raise ConfigError([f"{key}: {error}"]) from None


class Publication:
    """A zone file under a name. It starts with whatever loaded; see `problems`."""

    def __init__(self, settings: RootSettings | ZoneSettings, file: Path) -> None:
        if isinstance(settings, RootSettings):
            self.syntax, self.root = settings.syntax, settings.canonical_name
            self.subsegments: tuple[str, ...] = ()
            self.name = self.syntax.prefix + self.root
        else:
            xri = XRI.from_text(settings.name, settings.syntax)
            self.syntax, self.root, self.name = xri.syntax, str(xri.normalised.root), xri.canonical
            self.subsegments = tuple(part.qualified for part in xri.normalised.subsegments)
        self.file = file
        self._stamps: dict[Path, Stamp] = {}
        self.problems: tuple[str, ...] = ()
        self.zone = self._load()
        self.signer: Signer | None = None
        try:
            if settings.key and settings.certificate:
                self.signer = load_signer(settings.key, settings.certificate)
        except ConfigError as error:
            self.problems += error.problems

    def __contains__(self, subsegment: object) -> bool:
        return subsegment in self.zone

    def lookup(self, subsegment: str, parent: str, base_url: str) -> Published | None:
        return self.zone.lookup(subsegment, parent, base_url)

    @property
    def was_edited(self) -> bool:
        return any(stamp_of(path) != stamp for path, stamp in self._stamps.items())

    def reload(self) -> bool:
        """Whether the names changed. A broken edit leaves the last good zone in place."""
        edited = self._load()
        if self.problems:
            log.error("Keeping the last good zone: %s", "; ".join(self.problems[:10]))
            return False
        self.zone = edited
        log.info("Reloaded the zone %s", self.file)
        return True

    def policy_breaches(self) -> Iterator[str]:
        """The i-name policy covers the reassignable names under =, @ and +."""
        if self.syntax is Syntax.V1 or self.root not in "=@+":
            return
        for _, record, zone in self.zone.walk(self.name, unlisted_too=True):
            for label in (record.label, *record.entry.aliases):
                verdict = check_iname(self.root + label)
                if not verdict.valid and not label.startswith("!"):
                    fix = f' Write "{verdict.suggestion[1:]}".' if verdict.suggestion else ""
                    yield f"{zone.file}: name {label}: {' '.join(verdict.problems)}{fix}"

    def _load(self) -> Zone:
        loader = ZoneLoader(self.name)
        zone = loader.load(Zone(self.file, self.syntax, None if self.subsegments else self.root))
        self._stamps, self.problems = loader.stamps, ConfigError(loader.problems).problems
        return zone


@dataclass(frozen=True, slots=True)
class Listing:
    name: str  # canonical
    syntax: Syntax
    record: Record
    canonical_id: str | None

    @property
    def links(self) -> Iterator[str]:
        """The XRIs under this name that a browser can follow."""
        name, entry = self.name.removeprefix("xri://"), self.record.entry
        untyped = [service for service in entry.services if not service.type]
        if entry.url or entry.ref or any(not service.path for service in untyped):
            yield name
        yield from (f"{name}/{path.removeprefix('/')}" for s in untyped for path in s.path)


class Catalogue:
    def __init__(self, sources: Sequence[RootSettings | ZoneSettings]) -> None:
        self.publications = [Publication(source, source.zone) for source in sources if source.zone]

    @property
    def problems(self) -> list[str]:
        return [problem for publication in self.publications for problem in publication.problems]

    @property
    def was_edited(self) -> bool:
        return any(publication.was_edited for publication in self.publications)

    def reload_edited(self) -> bool:
        reloaded = [each.reload() for each in self.publications if each.was_edited]
        return any(reloaded)

    def holder_of(
        self, root: str, syntax: Syntax, subsegments: Sequence[str]
    ) -> Publication | None:
        """The publication whose name is the longest start of the given one."""
        holders = [
            publication
            for publication in self.publications
            if (publication.root, publication.syntax) == (root, syntax)
            and tuple(subsegments[: len(publication.subsegments)]) == publication.subsegments
        ]
        return max(holders, key=lambda publication: len(publication.subsegments), default=None)

    def names(self, *, unlisted_too: bool = False) -> Iterator[Listing]:
        for publication in self.publications:
            for name, record, zone in publication.zone.walk(publication.name, unlisted_too):
                if not record.entry.inactive:
                    yield Listing(name, zone.syntax, record, zone.canonical_id_of(record.number))
