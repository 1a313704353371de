"""The listed names, for people to browse, to search, and to be offered."""

import threading
import time
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass

from hxri.resolution.status import Code, ResolutionError, Status
from hxri.text import visible
from hxri.zones.index import search, spellings
from hxri.zones.index.reader import Index
from hxri.zones.index.tables import Query
from hxri.zones.model import NameRecord

# Counting and sorting take as long as there are matches, so both stop at this many.
_MOST_COUNTED = 1000
_SEARCHED_FOR_EXAMPLES = 100
_MOST_SPELLINGS = 3
_TOO_MANY_SEARCHES = Status(
    Code.TEMPORARY_FAIL, "Too many searches are waiting. Try again shortly.", retry_after=5
)


class SearchQueue:
    """Lets one search run at a time, and refuses more while a quarter of `threads` are waiting.

    So however many searches arrive, threads and processor time are left for the links.
    """

    def __init__(self, threads: int) -> None:
        self._places = threading.Semaphore(max(1, threads // 4))
        self._running = threading.Semaphore()

    @contextmanager
    def turn(self, patience: float) -> Iterator[None]:
        """Run the block alone, or raise ResolutionError after at most `patience` seconds."""
        with ExitStack() as held:
            for semaphore, timeout in ((self._places, 0), (self._running, patience)):
                if not semaphore.acquire(timeout=timeout):
                    raise ResolutionError(_TOO_MANY_SEARCHES)
                held.callback(semaphore.release)
            yield


@dataclass(frozen=True, slots=True, kw_only=True)
class DirectoryPage:
    """One page of the names that a search found."""

    records: list[NameRecord]
    total: int  # of the names that match, on all pages
    is_total_exact: bool  # if not, there are more


class Directory:
    """Searches the listed names. Each method raises ResolutionError, code 300, if it cannot now."""

    def __init__(self, index: Index, query: Query) -> None:
        self._index = index
        self._query = query

    def search(self, wanted: str, *, url: str = "", start: int = 0, count: int) -> DirectoryPage:
        """Return a page of the names that hold every word of `wanted`, and lead to exactly `url`.

        Words are looked for in names, aliases, numbers, titles, descriptions and destinations.
        Names come in alphabetical order, but over 1,000 matches come in the order of their files.
        """
        words, url = search.words_of(visible(wanted)), visible(url)
        if not words and not url:
            return self._browse(start, count)
        has_trigrams = bool(self._query("PRAGMA table_info(trigrams)"))
        query, parameters = search.matching(words, url, has_trigrams=has_trigrams)

        def matches(limit: int, offset: int = 0) -> list[tuple[str, int]]:
            return self._query(f"{query} LIMIT ? OFFSET ?", time.time(), *parameters, limit, offset)

        first = matches(_MOST_COUNTED + 1)
        if len(first) <= _MOST_COUNTED:
            onward, total = sorted(first)[start:], len(first)
        else:
            onward = matches(_MOST_COUNTED + 1, start) if start else first
            total = start + len(onward[:_MOST_COUNTED]) if onward else _MOST_COUNTED
        is_total_exact = len(first) <= _MOST_COUNTED or 0 < len(onward) <= _MOST_COUNTED
        records = self._index.records(row for _, row in onward[:count])
        return DirectoryPage(records=records, total=total, is_total_exact=is_total_exact)

    def _browse(self, start: int, count: int) -> DirectoryPage:
        now = time.time()
        counting = f"SELECT coalesce(sum(names), 0) FROM totals WHERE {search.IS_LISTED}"
        total = self._query(counting, now)[0][0]
        listing = f"SELECT id FROM names WHERE {search.IS_LISTED} ORDER BY sort_key"
        rows = (
            self._query(f"{listing} LIMIT ? OFFSET ?", now, count, start) if start < total else []
        )
        records = self._index.records(row for (row,) in rows)
        return DirectoryPage(records=records, total=total, is_total_exact=True)

    def examples(self, count: int) -> list[NameRecord]:
        """Return up to `count` listed names that lead somewhere."""
        records = self.search("", count=_SEARCHED_FOR_EXAMPLES).records
        # Where a Ref ends is not known until it is followed.
        working = [each for each in records if each.is_live and not each.entry.ref]
        return [each for each in working if any(each.links)][:count]

    def names_like(
        self, zone_key: str, subsegments: Sequence[str], corrections: int
    ) -> Iterator[tuple[str, ...]]:
        """Yield the live, listed names that respell at most `corrections` of these sub-segments."""
        if not subsegments:
            return
        first, *rest = subsegments
        if record := self._index.find(zone_key, first):
            matches = {first: record}
        elif corrections:
            matches = {each.subsegments[0]: each for each in self._spelled_like(zone_key, first)}
            corrections -= 1
        else:
            return
        for subsegment, record in matches.items():
            if not record.is_listed or record.is_closed:
                continue
            if rest and record.child_key:
                for below in self.names_like(record.child_key, rest, corrections):
                    yield subsegment, *below
            elif not rest or record.kept_elsewhere:
                yield subsegment, *rest

    def _spelled_like(self, zone_key: str, subsegment: str) -> list[NameRecord]:
        """Return the names of a zone whose spelling is closest to a canonical sub-segment's."""
        zone, spelling = self._index.zone(zone_key), spellings.spelling_of(subsegment)
        if zone is None or not spelling:
            return []
        parameters = spellings.candidate_parameters(zone, spelling)
        # This query is quick, and a failed link must not wait behind a search.
        candidates = self._index.query(spellings.CANDIDATES, *parameters)
        return self._index.records(spellings.closest(spelling, candidates)[:_MOST_SPELLINGS])
