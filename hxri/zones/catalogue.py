"""Everything that this server publishes."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial

from hxri.descriptors.signatures import Signer
from hxri.identifiers.tree import Syntax
from hxri.resolution.sources import PathMatch, PublishedName
from hxri.resolution.status import Code, ResolutionError, failure
from hxri.settings.errors import ConfigError
from hxri.settings.schema import RootSettings, ZoneSettings
from hxri.zones.configured import ConfiguredZone, configured_zones, holder_among
from hxri.zones.describing import descriptor_of, details_of, path_endpoint
from hxri.zones.index.directory import Directory
from hxri.zones.index.live import LiveIndex
from hxri.zones.index.reading import Index
from hxri.zones.model import NameRecord
from hxri.zones.paths import PathEntry, find_destination


@dataclass(frozen=True, slots=True)
class IndexedZone:
    """The PublishedZone that the walk asks for names."""

    live: LiveIndex
    key: str
    # A child zone is read from the same index as its parent, even if a newer one has come since.
    index: Index | None = None

    def __contains__(self, subsegment: object) -> bool:
        _, record = self._find(str(subsegment))
        return record is not None

    def lookup(self, subsegment: str, parent: str, base_url: str) -> PublishedName | None:
        index, record = self._find(subsegment)
        if record is None:
            return None
        descriptor = descriptor_of(record, subsegment=subsegment, parent=parent, base_url=base_url)
        child = IndexedZone(self.live, record.child_key, index) if record.child_key else None
        return PublishedName(
            descriptor=descriptor,
            ttl=record.ttl,
            child=child,
            details=details_of(record, base_url),
            match_path=None
            if record.stem_lengths is None
            else partial(self._match_path, index, record, base_url),
        )

    def _match_path(
        self, index: Index, record: NameRecord, base_url: str, path: str
    ) -> PathMatch | None:
        def entries_with(stems: list[str]) -> list[PathEntry]:
            return self.live.read(lambda index: index.paths(record, stems), index)

        found = find_destination(path, record.stem_lengths or (), entries_with)
        if found is None:
            return None
        entry, url = found
        return PathMatch(key=entry.key, endpoint=path_endpoint(record, url, base_url))

    def _find(self, subsegment: str) -> tuple[Index, NameRecord | None]:
        def find(index: Index) -> tuple[Index, NameRecord | None]:
            if index.zone(self.key) is None:
                message = f"The zone that would hold {subsegment} has a mistake, and is not loaded."
                raise failure(Code.TEMPORARY_FAIL, message)
            return index, index.record(self.key, subsegment)

        return self.live.read(find, self.index)


class Catalogue:
    """Asking for names raises ResolutionError, with code 300, while they cannot be had."""

    def __init__(
        self, tables: Sequence[RootSettings | ZoneSettings], on_change: Callable[[], None]
    ) -> None:
        self.zones = configured_zones(tables)
        self._live = LiveIndex([zone.unread_zone for zone in self.zones], on_change)
        self._live.start()
        self.directory = Directory(self._live)
        # The mistakes that a server must not start with. One in a child zone is not among them.
        self.fatal_problems = self._live.read(lambda index: list(index.manifest.root_problems))
        self._signers: dict[ConfiguredZone, Signer | None] = {}
        for zone in self.zones:
            try:
                self._signers[zone] = zone.load_signer()
            except ConfigError as error:
                self.fatal_problems += error.problems

    @property
    def problems(self) -> list[str]:
        """Why the names that are served are not those in the files."""
        try:
            problems = self._live.read(lambda index: index.manifest.problems)
        except ResolutionError as error:
            problems = [error.status.message]
        return [self._live.failure, *problems] if self._live.failure else problems

    def keep_up(self) -> None:
        self._live.keep_up()

    def close(self) -> None:
        self._live.close()

    def holder_of(
        self, root: str, syntax: Syntax, subsegments: Sequence[str]
    ) -> ConfiguredZone | None:
        return holder_among(self.zones, root, syntax, subsegments)

    def zone_of(self, configured: ConfiguredZone) -> IndexedZone:
        return IndexedZone(self._live, configured.unread_zone.key)

    def signer_of(self, configured: ConfiguredZone) -> Signer | None:
        return self._signers[configured]

    def active_names(self) -> Iterator[NameRecord]:
        """Listed or not. They are read in batches, for there may be millions."""
        last_row = 0
        while batch := self._live.read(partial(Index.active_after, row=last_row)):
            yield from batch.values()
            last_row = max(batch)
