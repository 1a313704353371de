"""The listed names, for people to browse, to search, and to be offered."""

import threading
import time
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace

from hxri.identifiers.uris import normal_url
from hxri.resolution.status import Code, ResolutionError, Status
from hxri.selection.urls import absolute_url
from hxri.text import visible
from hxri.zones.index import destinations, search, spellings
from hxri.zones.index.destinations import Row
from hxri.zones.index.reader import Index
from hxri.zones.index.tables import Query
from hxri.zones.model import NameRecord

# Counting takes as long as there are matches, so it stops this far past the page.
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

    rows: list[Row]
    total: int  # of the names that match, on all pages
    is_total_exact: bool = True  # if not, there are more
    last: str | None = None  # if there are more pages, the `after` that gives the next
    is_near: bool = False  # True if the rows lead only near the page that was looked for


class Directory:
    """Searches the listed names. Each method raises ResolutionError, code 300, if it cannot now."""

    def __init__(self, index: Index, query: Query) -> None:
        self._index = index
        self._query = query

    def search(self, wanted: str, *, after: str = "", start: int = 0, count: int) -> DirectoryPage:
        """Return a page of the names that hold every word of `wanted`, in alphabetical order.

        Words are looked for in names, aliases, numbers, titles, descriptions and destinations. The
        page begins `start` names past `after`, which an edit in the meantime does not move.
        """
        words, now, most = search.words_of(visible(wanted)), time.time(), start + _MOST_COUNTED
        matches = None
        if words:
            has_trigrams = bool(self._query("PRAGMA table_info(trigrams)"))
            query, parameters = search.matching(words, has_trigrams=has_trigrams)
            matches = self._query(f"{query} LIMIT ?", now, *parameters, most + 1)
            total = len(matches)
        elif wanted.strip():
            return DirectoryPage(rows=[], total=0)
        else:
            counting = f"SELECT coalesce(sum(names), 0) FROM totals WHERE {search.IS_LISTED}"
            total = self._query(counting, now)[0][0]
        is_total_exact = matches is None or total <= most
        if matches is not None and is_total_exact:
            found = sorted(each for each in matches if each[0] > after)[start:][: count + 1]
        else:
            # So many match that reading the names in order soon fills a page.
            found = self._query(
                f"SELECT sort_key, id FROM names INDEXED BY names_in_order "
                f"WHERE {search.holding(words)} AND sort_key > ? "
                "ORDER BY sort_key LIMIT ? OFFSET ?",
                *(now, *words, after, count + 1, start),
            )
        records = self._index.records(row for _, row in found[:count])
        return DirectoryPage(
            rows=list(map(Row, records)),
            total=total if is_total_exact else most,
            is_total_exact=is_total_exact,
            last=found[count - 1][0] if len(found) > count else None,
        )

    def links_to(
        self, url: str, base_url: str, *, after: str = "", start: int = 0, count: int
    ) -> DirectoryPage:
        """Return a page of the links that lead to `url`, or else those that lead nearly there.

        The first page also has all that patterns give.
        """
        if (page := normal_url(absolute_url(url.replace(" ", "%20"), base_url))) is None:
            return DirectoryPage(rows=[], total=0)
        stored = destinations.as_stored(page, base_url)
        equal = sorted(
            candidate
            for each in stored
            for candidate in destinations.equal_routes(self._query, each, after, start, count + 1)
        )
        candidates = equal[:count]
        for each in () if after or start else stored:
            candidates += destinations.other_routes(self._query, each)
        rows, near = self._proved(candidates, page, base_url)
        has_more = len(equal) > count
        found = DirectoryPage(
            rows=rows,
            total=start + len(rows),
            is_total_exact=not has_more,
            last=equal[count - 1].place if has_more else None,
        )
        is_near = bool(near) and not (rows or has_more)
        return replace(found, rows=near, total=len(near), is_near=True) if is_near else found

    def _proved(
        self, candidates: list[destinations.Candidate], page: str, base_url: str
    ) -> tuple[list[Row], list[Row]]:
        """Return the candidates' links that lead to the normal URL `page`, and those near it."""
        equal: dict[tuple[int, str], Row] = {}
        near: dict[str, Row] = {}
        for candidate in sorted(dict.fromkeys(candidates), key=lambda each: each.place):
            for record in self._index.records([candidate.row]):
                proofs = destinations.proofs(record, candidate, base_url) if record.is_live else ()
                for row in proofs:
                    if (reached := normal_url(row.url or "") or "") == page:
                        equal[candidate.row, row.local] = row
                        break
                    if destinations.loosened(reached) == destinations.loosened(page):
                        near.setdefault(candidate.place, row)
        distinct = {(row.record.name, row.local): row for row in near.values()}
        return list(equal.values()), list(distinct.values())

    def examples(self, count: int) -> list[NameRecord]:
        """Return up to `count` listed names that lead somewhere."""
        records = [row.record for row in self.search("", count=_SEARCHED_FOR_EXAMPLES).rows]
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
