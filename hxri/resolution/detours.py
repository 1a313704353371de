"""Trying Refs, Redirects and linked documents in turn: limits, loops, and what to report."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from enum import Enum, auto
from functools import partial

from hxri.descriptors.model import Endpoint, Service, draw, has_ties
from hxri.descriptors.vocabulary import SEE_ALSO
from hxri.identifiers.xri import identifier_key
from hxri.resolution.client import AuthorityClient
from hxri.resolution.identity import ResolvedName
from hxri.resolution.status import Code, ResolutionError, Status, failure
from hxri.resolution.trace import Detour, DetourKind, recording_failure
from hxri.text import clip

# A detour that has not been taken yet, and the function that takes it.
_Alternative = tuple[Detour, Callable[[Detour], ResolvedName]]


class LookingFor(Enum):
    """What a descriptor must offer for the walk to stay there."""

    DESCRIPTOR = auto()
    NEXT_AUTHORITY = auto()
    SERVICE = auto()


class Detours:
    """Those of one resolution. To meet a target again while `wanted` is the same is a loop."""

    def __init__(self, client: AuthorityClient) -> None:
        self._client = client
        self._count = 0
        self._under_way: set[tuple[str, LookingFor]] = set()

    def try_refs(
        self,
        name: ResolvedName,
        refs: Sequence[Endpoint],
        wanted: LookingFor,
        take: Callable[[Detour], ResolvedName],
    ) -> ResolvedName:
        tied = has_ties(refs)
        alternatives = [
            (Detour(DetourKind.REF, ref.value, drawn_at_random=tied), take) for ref in draw(refs)
        ]
        with _summarising_failure(Code.REF_ERROR, f"No Ref of {name.canonical} worked.", wanted):
            return self._first_that_works(name, alternatives, wanted)

    def try_redirects(
        self,
        name: ResolvedName,
        redirects: Sequence[Endpoint],
        wanted: LookingFor,
        take: Callable[[Endpoint, Detour], ResolvedName],
    ) -> ResolvedName:
        tied = has_ties(redirects)
        alternatives = [
            (Detour(DetourKind.REDIRECT, each.value, drawn_at_random=tied), partial(take, each))
            for each in draw(redirects)
        ]
        with _summarising_failure(
            Code.REDIRECT_ERROR, f"No Redirect of {name.canonical} worked.", wanted
        ):
            return self._first_that_works(name, alternatives, wanted)

    def try_linked_documents(
        self,
        name: ResolvedName,
        wanted: LookingFor,
        take: Callable[[Service, Endpoint, Detour], ResolvedName],
    ) -> ResolvedName | None:
        """None if no linked document has what is wanted."""
        links = [link for link in name.descriptor.services if link.has_type(SEE_ALSO)]
        tied = has_ties(links)
        alternatives = [
            (Detour(DetourKind.SEE_ALSO, uri.value, drawn_at_random=tied), partial(take, link, uri))
            for link in draw(links)
            for uri in draw(link.uris)
        ]
        if not alternatives:
            return None
        try:
            return self._first_that_works(name, alternatives, wanted)
        except ResolutionError as error:
            if _is_over_a_limit(error.status):
                raise
            return None

    def _first_that_works(
        self, name: ResolvedName, alternatives: Sequence[_Alternative], wanted: LookingFor
    ) -> ResolvedName:
        """If none works, the last one's failure is raised."""
        limit = self._client.policy.detours
        for tried, (detour, take) in enumerate(alternatives):
            self._count += 1
            if self._count > limit:
                message = f"It takes more than {limit} Refs, Redirects or linked documents."
                raise failure(Code.LIMIT_EXCEEDED, message)
            name.step.detours.append(detour)
            left = len(alternatives) - tried
            try:
                with (
                    recording_failure(detour),
                    self._refusing_loops(detour.target, wanted),
                    self._client.sharing_time(min(left, limit)),
                ):
                    return take(detour)
            except ResolutionError:
                if left == 1:
                    raise
        raise AssertionError("there is always an alternative to try")

    @contextmanager
    def _refusing_loops(self, target: str, wanted: LookingFor) -> Iterator[None]:
        key = (identifier_key(target), wanted)
        if key in self._under_way:
            raise failure(Code.PERM_FAIL, f"{clip(target)} leads back to itself.")
        self._under_way.add(key)
        try:
            yield
        finally:
            self._under_way.remove(key)


@contextmanager
def _summarising_failure(code: Code, summary: str, wanted: LookingFor) -> Iterator[None]:
    """Report a failure under `code`, unless its own code says more."""
    try:
        yield
    except ResolutionError as error:
        status = error.status
        is_specific = Code.TRUSTED_RES_ERROR <= status.code < Code.TEMPORARY_FAIL
        lacks_authority = (
            wanted is LookingFor.NEXT_AUTHORITY and status.code == Code.AUTH_RES_NOT_FOUND
        )
        if status.is_gone or is_specific or lacks_authority or _is_over_a_limit(status):
            raise
        raise failure(code, f"{summary} {status.message}") from None


def _is_over_a_limit(status: Status) -> bool:
    out_of_allowance = status.code in (Code.LIMIT_EXCEEDED, Code.TIMEOUT_ERROR)
    return out_of_allowance or status.retry_after is not None
