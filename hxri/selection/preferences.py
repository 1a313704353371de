"""The order in which a request would take the media types that a descriptor declares."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass

from hxri.selection.media_types import Accept, essence

_PAGE = "text/html"


@dataclass(frozen=True, slots=True)
class Preference:
    """Media types that are equally acceptable, so that priority decides among their services."""

    media_types: frozenset[str]  # as they are declared
    takes_untyped: bool = False


UNTYPED = Preference(frozenset(), takes_untyped=True)


def preferences(
    accept: Accept, declared: Iterable[str], *, untyped_first: bool
) -> list[Preference]:
    """The best comes first. Services that declare no type have their place among them.

    They are as good as what only `*/*` accepts, or better than that if `untyped_first`. To a
    browser they are pages, and only text/html outranks them: browsers list XML and pictures too,
    but someone who clicks a link wants neither.
    """
    groups: defaultdict[tuple[float, int], set[str]] = defaultdict(set)
    pages = set()
    for media_type in set(declared):
        if accept.is_a_browsers and essence(media_type) == _PAGE:
            pages.add(media_type)
        elif rank := accept.rank(media_type):
            groups[rank].add(media_type)

    if accept.is_a_browsers:
        order = [Preference(frozenset(pages)), UNTYPED]
        order += [Preference(frozenset(groups[rank])) for rank in sorted(groups, reverse=True)]
    else:
        order = []
        untyped_rank = accept.rank("*/*") or (0.0, 0)
        for rank in sorted({*groups, untyped_rank}, reverse=True):
            if rank == untyped_rank and untyped_first:
                order.append(UNTYPED)
            takes_untyped = rank == untyped_rank and not untyped_first
            order.append(Preference(frozenset(groups[rank]), takes_untyped))
    return [
        preference for preference in order if preference.media_types or preference.takes_untyped
    ]
