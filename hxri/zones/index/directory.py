"""The listed names, for people to browse, to search, and to be offered."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from hxri.zones.entries import subsegment_of
from hxri.zones.index.live import LiveIndex
from hxri.zones.index.reading import Index
from hxri.zones.model import NameRecord

# Counting takes as long as there are matches, so it stops this far past the page.
_MOST_COUNTED = 1000
_SEARCHED_FOR_EXAMPLES = 100
_MOST_SPELLINGS = 3


@dataclass(frozen=True, slots=True, kw_only=True)
class DirectoryPage:
    records: list[NameRecord]
    total: int  # of the names that match, on all pages
    is_total_exact: bool  # if not, there are more


class Directory:
    """Every method raises ResolutionError, with code 300, while the names cannot be had."""

    def __init__(self, live: LiveIndex) -> None:
        self._live = live

    def search(self, wanted: str, *, start: int = 0, count: int) -> DirectoryPage:
        """Names with every word of `wanted` in their name, title, CanonicalID, aliases or URLs."""

        def read(index: Index) -> DirectoryPage:
            records = [
                _with_expiry_from_above(index, each) for each in index.search(wanted, start, count)
            ]
            if not wanted.strip():
                return DirectoryPage(records=records, total=index.count_all(), is_total_exact=True)
            most = start + max(count, _MOST_COUNTED)
            is_last_page = len(records) < count and (bool(records) or start == 0)
            total = start + len(records) if is_last_page else index.count_matches(wanted, most + 1)
            return DirectoryPage(
                records=records, total=min(total, most), is_total_exact=total <= most
            )

        return self._live.read(read)

    def examples(self, count: int) -> list[NameRecord]:
        """A few names that lead somewhere."""
        records = self.search("", count=_SEARCHED_FOR_EXAMPLES).records
        # Where a Ref ends is not known until it is followed.
        working = [each for each in records if not each.retirement and not each.entry.ref]
        return [each for each in working if any(each.links)][:count]

    def names_like(
        self, zone_key: str, subsegments: Sequence[str], corrections: int
    ) -> list[tuple[str, ...]]:
        """The sub-segments of listed names that differ from these in at most `corrections`."""
        return self._live.read(
            lambda index: list(_names_like(index, zone_key, subsegments, corrections))
        )

    def lists(self, zone_key: str, subsegments: Sequence[str]) -> bool:
        """Whether the name itself is listed, and not only one above it that hands it on."""

        def read(index: Index) -> bool:
            key: str | None = zone_key
            for subsegment in subsegments:
                record = index.record(key, subsegment) if key else None
                if record is None or not record.is_listed:
                    return False
                key = record.child_key
            return bool(subsegments)

        return self._live.read(read)

    def enters_unlisted_zone(self, zone_key: str, subsegments: Sequence[str]) -> bool:
        """Whether the name would be unlisted, be there such a name or not."""

        def read(index: Index) -> bool:
            key = zone_key
            for subsegment in subsegments:
                zone, record = index.zone(key), index.record(key, subsegment)
                if zone is None or not zone.is_listed:
                    return True
                if record is None or record.child_key is None:
                    break
                key = record.child_key
            return False

        return self._live.read(read)

    def forwarded_names(self, zone_key: str, subsegments: Sequence[str]) -> list[str]:
        """What the name stands for, if a name above it has Refs."""

        def read(index: Index) -> list[str]:
            key = zone_key
            for depth, subsegment in enumerate(subsegments[:-1], start=1):
                record = index.record(key, subsegment)
                if record is None:
                    break
                if record.child_key is None:
                    return [ref + "".join(subsegments[depth:]) for ref in record.entry.ref]
                key = record.child_key
            return []

        return self._live.read(read)


def _with_expiry_from_above(index: Index, record: NameRecord) -> NameRecord:
    """A name ends with the one above it. That depends on the time, so the index cannot hold it."""
    # A zone's key is that of its root, and then each sub-segment on the way to it.
    key, *subsegments = record.zone.key.split(" ")
    for subsegment in subsegments:
        above = index.record(key, subsegment)
        if above and above.has_expired:
            return replace(record, entry=replace(record.entry, expires=above.entry.expires))
        key = f"{key} {subsegment}"
    return record


def _names_like(
    index: Index, zone_key: str, subsegments: Sequence[str], corrections: int
) -> Iterator[tuple[str, ...]]:
    if not subsegments:
        return
    first, *rest = subsegments
    if record := index.record(zone_key, first):
        matches = {first: record} if record.is_listed else {}
    elif corrections:
        similar = index.spelled_like(zone_key, first, _MOST_SPELLINGS)
        matches = {subsegment_of(each.label, each.zone.syntax): each for each in similar}
        corrections -= 1
    else:
        return
    for subsegment, record in matches.items():
        if rest and record.child_key:
            for below in _names_like(index, record.child_key, rest, corrections):
                yield subsegment, *below
        elif not rest or record.entry.delegate or record.entry.ref:
            yield subsegment, *rest
