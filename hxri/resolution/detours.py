"""Following a descriptor's pointers to other descriptors: Refs, Redirects and see-also links.

A Ref is an XRI, which the walk resolves from its own root. A Redirect, or an XRD 1.0 see-also link,
is the URL of another descriptor of the same name, which `ask_redirect` or `ask_see_also` fetches.
`Detours` tries a descriptor's pointers in order of priority until one works.
"""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from enum import Enum, auto
from functools import partial

from hxri.descriptors.model import Descriptor, Document, Endpoint, Format, Service, draw, has_ties
from hxri.descriptors.vocabulary import SEE_ALSO
from hxri.identifiers.escaping import uri_form
from hxri.identifiers.qxri import QXRI
from hxri.identifiers.uris import web_url
from hxri.identifiers.xri import identifier_key
from hxri.resolution import identity
from hxri.resolution.authorities import ACCEPT_SIGNED, XRDS, AuthorityClient, DescriptorPicker
from hxri.resolution.discovery import with_templates_about
from hxri.resolution.identity import ResolvedName
from hxri.resolution.sources import DocumentRequest
from hxri.resolution.status import Code, ResolutionError, Status, failure
from hxri.resolution.trace import Detour, DetourKind, Step, recording_failure
from hxri.resolution.validation import as_native, has_subject, only_descriptor
from hxri.selection.urls import construct_url, takes_path
from hxri.text import clip

_ACCEPT_LINKED = f"{Format.XRD.media_type}, {Format.JRD.media_type};q=0.9"

# An alternative pairs a detour that has not been taken yet with the function that takes it.
_Alternative = tuple[Detour, Callable[[Detour], ResolvedName]]


class LookingFor(Enum):
    """What the walk needs from a descriptor: only itself, the next authority, or a service."""

    DESCRIPTOR = auto()
    NEXT_AUTHORITY = auto()
    SERVICE = auto()


class Detours:
    """Tries the detours of one resolution, limiting their number and refusing loops.

    Each method is given a function, `take`, which follows one detour and returns the name that it
    reaches. It is a loop to meet a target again, inside the detour to it, with the same `wanted`.
    """

    def __init__(self, client: AuthorityClient) -> None:
        self._client = client
        self._count = 0
        self._in_progress: set[tuple[str, LookingFor]] = set()

    def try_refs(
        self,
        name: ResolvedName,
        refs: Sequence[Endpoint],
        wanted: LookingFor,
        take: Callable[[Detour], ResolvedName],
    ) -> ResolvedName:
        """Return the name reached by the first Ref that works, or raise ResolutionError."""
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
        """Return the name reached by the first Redirect that works, or raise ResolutionError."""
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
        """Return the name reached by the first see-also link that has what is `wanted`, or None."""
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
        """Take each alternative until one succeeds. If none does, raise the last one's failure."""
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
        if key in self._in_progress:
            raise failure(Code.PERM_FAIL, f"{clip(target)} leads back to itself.")
        self._in_progress.add(key)
        try:
            yield
        finally:
            self._in_progress.remove(key)


@contextmanager
def _summarising_failure(code: Code, summary: str, wanted: LookingFor) -> Iterator[None]:
    """Re-raise the block's failure under `code` and `summary`, unless its own code says more."""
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
    ran_out = status.code in (Code.LIMIT_EXCEEDED, Code.TIMEOUT_ERROR)
    return ran_out or status.retry_after is not None


def ask_redirect(
    client: AuthorityClient,
    name: ResolvedName,
    pointer: Descriptor | Service,
    redirect: Endpoint,
    qxri: QXRI,
    detour: Detour,
) -> ResolvedName:
    """Fetch the descriptor that `redirect` points to, and return `name` with that descriptor.

    `pointer` is the descriptor or service that holds the Redirect, and `qxri` supplies what its
    `append` attribute adds. Raises ResolutionError if the new descriptor claims a new synonym.
    """

    def pick(document: Document) -> Descriptor:
        descriptor = only_descriptor(document)
        if synonym := identity.new_synonym(name.descriptor, descriptor):
            raise failure(
                Code.REDIRECT_VERIFY_FAILED,
                f"The Redirect of {name.canonical} claims the new identity {clip(synonym)}.",
            )
        return descriptor

    url = web_url(construct_url(redirect, qxri) or "")
    if url is None:
        message = f"The Redirect {clip(redirect.value)!r} is not an http or https URL."
        raise failure(Code.INVALID_REDIRECT, message)
    detour.takes_path = takes_path(redirect)
    certificates = name.certificates_for(
        pointer.certificates if isinstance(pointer, Service) else ()
    )
    request = DocumentRequest(
        url=url,
        accept=ACCEPT_SIGNED[name.syntax] if certificates else XRDS,
        https_only=client.request.https_only,
        certificates=certificates,
    )
    try:
        return _ask_for_another_descriptor(
            client, name, request, subject=name.canonical, pick=pick, detour=detour
        )
    except ResolutionError as error:
        if error.status.code == Code.HTTPS_RES_NOT_FOUND:
            raise failure(Code.INVALID_HTTPS_REDIRECT, error.status.message) from None
        raise


def ask_see_also(
    client: AuthorityClient, name: ResolvedName, link: Service, endpoint: Endpoint, detour: Detour
) -> ResolvedName:
    """Fetch the descriptor at a see-also link, and return `name` with that descriptor.

    It must have the Subject that the link names, or else that of the link's own descriptor (XRD 1.0
    §3.2).
    """
    subject = as_native(link.subject or name.descriptor.subject or "") or name.canonical

    def pick(document: Document) -> Descriptor:
        descriptor = only_descriptor(document)
        if not has_subject(descriptor, subject):
            found = clip(descriptor.subject or "no Subject")
            message = f"The linked document is about {found}, not {clip(subject)}."
            raise failure(Code.UNEXPECTED_XRD, message)
        return descriptor

    url = web_url(endpoint.target(uri_form(name.canonical)) or "")
    if url is None:
        message = f"The link {clip(endpoint.value)!r} is not an http or https URL."
        raise failure(Code.INVALID_REDIRECT, message)
    request = DocumentRequest(
        url=url,
        accept=_ACCEPT_LINKED,
        https_only=client.request.https_only,
        certificates=name.certificates_for(link.certificates),
    )
    return _ask_for_another_descriptor(
        client, name, request, subject=subject, pick=pick, detour=detour
    )


def _ask_for_another_descriptor(
    client: AuthorityClient,
    name: ResolvedName,
    request: DocumentRequest,
    *,
    subject: str,
    pick: DescriptorPicker,
    detour: Detour,
) -> ResolvedName:
    """Fetch another descriptor of `name`, as a new step of `detour`, and verify its identity."""
    step = Step(name.step.query, name=name.canonical, spellings=name.step.spellings)
    detour.target = request.url
    detour.steps.append(step)
    with recording_failure(step):
        descriptor, _ = client.ask(step, [request], subject, pick)
    if name.discovered_resource:
        descriptor = step.descriptor = with_templates_about(name.discovered_resource, descriptor)
    lineage, step.cid = identity.same_name_lineage(name.lineage, descriptor)
    return replace(
        name,
        step=step,
        descriptor=descriptor,
        lineage=lineage,
        certificates=request.certificates,
        is_authentic=bool(request.certificates),
        zone=None,
        rules=None,
    )
