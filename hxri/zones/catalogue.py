"""Everything that this server publishes."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

from hxri.descriptors.signatures import Signer
from hxri.identifiers.tree import Syntax
from hxri.resolution.sources import PublishedName
from hxri.resolution.status import Code, ResolutionError, failure
from hxri.settings.toml_files import ConfigError
from hxri.zones.configured import Publication, Source, publications_of
from hxri.zones.index.live import LiveIndex
from hxri.zones.index.reading import Index
from hxri.zones.model import Record, Zone


@dataclass(frozen=True, slots=True)
class IndexedZone:
    """A zone as the walk sees it. A child stays with the `index` that its parent was found in."""

    live: LiveIndex
    key: str
    index: Index | None = None

    def __contains__(self, subsegment: object) -> bool:
        return self._find(str(subsegment))[2] is not None

    def lookup(self, subsegment: str, parent: str, base_url: str) -> PublishedName | None:
        index, zone, record = self._find(subsegment)
        if record is None:
            return None
        descriptor = zone.descriptor_of(record, subsegment, parent, base_url)
        child = IndexedZone(self.live, record.child, index) if record.child else None
        return PublishedName(descriptor, zone.ttl_of(record.entry), child)

    def _find(self, subsegment: str) -> tuple[Index, Zone, Record | None]:
        def find(index: Index) -> tuple[Index, Zone, Record | None]:
            zone = index.zone(self.key)
            if zone is None:
                message = f"The zone that would hold {subsegment} has a mistake, and is not loaded."
                raise failure(Code.TEMPORARY_FAIL, message)
            return index, zone, index.record(self.key, subsegment)

        return self.live.read(find, self.index)


@dataclass(frozen=True, slots=True)
class Listing:
    zone: Zone
    record: Record

    @property
    def name(self) -> str:
        """In canonical form."""
        return self.record.name

    @property
    def canonical_id(self) -> str | None:
        return self.zone.canonical_id_of(self.record.number)

    @property
    def links(self) -> Iterator[str]:
        """The XRIs under this name that a browser can follow."""
        name, entry = self.name.removeprefix("xri://"), self.record.entry
        untyped = [service for service in entry.services if not service.type]
        if entry.url or entry.ref or any(not service.path for service in untyped):
            yield name
        yield from (f"{name}/{path.removeprefix('/')}" for s in untyped for path in s.path)


class Catalogue:
    """Asking for names raises ResolutionError, with code 300, while they cannot be had."""

    def __init__(self, sources: Sequence[Source], on_change: Callable[[], None]) -> None:
        self.publications = publications_of(sources)
        self._live = LiveIndex([each.blank for each in self.publications], on_change)
        self._live.start()
        # The mistakes that a server must not start with. One in a child zone is not among them.
        self.fatal_problems = self._live.read(lambda index: list(index.summary.root_problems))
        self._signers: dict[Publication, Signer | None] = {}
        for publication in self.publications:
            try:
                self._signers[publication] = publication.signer()
            except ConfigError as error:
                self.fatal_problems += error.problems

    @property
    def problems(self) -> list[str]:
        """Why the names that are served are not those in the files."""
        try:
            problems = self._live.read(lambda index: index.summary.problems)
        except ResolutionError as error:
            problems = [error.status.message]
        return [self._live.failure, *problems] if self._live.failure else problems

    def keep_up(self) -> None:
        self._live.keep_up()

    def close(self) -> None:
        self._live.close()

    def holder_of(
        self, root: str, syntax: Syntax, subsegments: Sequence[str]
    ) -> Publication | None:
        """The publication whose name is the longest start of the given one."""
        holders = [
            publication
            for publication in self.publications
            if (publication.root, publication.blank.syntax) == (root, syntax)
            and tuple(subsegments[: len(publication.subsegments)]) == publication.subsegments
        ]
        return max(holders, key=lambda publication: len(publication.subsegments), default=None)

    def zone_of(self, publication: Publication) -> IndexedZone:
        return IndexedZone(self._live, publication.blank.key)

    def signer_of(self, publication: Publication) -> Signer | None:
        return self._signers[publication]

    def search(self, wanted: str, *, start: int = 0, count: int) -> list[Listing]:
        """Listed names with `wanted` in their name, CanonicalID, aliases or URLs."""
        found = self._live.read(lambda index: index.search(wanted, start, count))
        return [Listing(zone, record) for zone, record in found]

    def active_names(self) -> Iterator[Listing]:
        """Listed or not. They are read in batches, for there may be millions."""
        after = 0
        while batch := self._active_after(after):
            yield from (Listing(zone, record) for zone, record in batch.values())
            after = max(batch)

    def _active_after(self, row: int) -> dict[int, tuple[Zone, Record]]:
        return self._live.read(lambda index: index.active_after(row))
