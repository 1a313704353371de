"""Getting another descriptor of the same name: by a Redirect, or by XRD 1.0's see-also link."""

from dataclasses import replace

from hxri.descriptors.model import Descriptor, Document, Endpoint, Format, Service
from hxri.identifiers.escaping import uri_form
from hxri.identifiers.qxri import QXRI
from hxri.identifiers.uris import web_url
from hxri.resolution import identity
from hxri.resolution.authorities import ACCEPT_SIGNED, XRDS
from hxri.resolution.client import AuthorityClient, DescriptorPicker
from hxri.resolution.discovery import with_templates_about
from hxri.resolution.identity import ResolvedName
from hxri.resolution.sources import DocumentRequest
from hxri.resolution.status import Code, ResolutionError, failure
from hxri.resolution.trace import Detour, Step, recording_failure
from hxri.resolution.validation import has_subject, only_descriptor
from hxri.selection.urls import construct_url
from hxri.text import clip

_ACCEPT_LINKED = f"{Format.XRD.media_type}, {Format.JRD.media_type};q=0.9"


def ask_redirect(
    client: AuthorityClient,
    name: ResolvedName,
    pointer: Descriptor | Service,
    redirect: Endpoint,
    qxri: QXRI,
    detour: Detour,
) -> ResolvedName:
    """`pointer` holds the Redirect, and `qxri` is what its `append` adds from."""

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
    certificates = name.certificates_for(
        pointer.certificates if isinstance(pointer, Service) else ()
    )
    request = DocumentRequest(
        url=url,
        accept=ACCEPT_SIGNED if certificates else XRDS,
        https_only=client.request.https_only,
        certificates=certificates,
    )
    try:
        return _ask_again(client, name, request, subject=name.canonical, pick=pick, detour=detour)
    except ResolutionError as error:
        if error.status.code == Code.HTTPS_RES_NOT_FOUND:
            raise failure(Code.INVALID_HTTPS_REDIRECT, error.status.message) from None
        raise


def ask_see_also(
    client: AuthorityClient, name: ResolvedName, link: Service, endpoint: Endpoint, detour: Detour
) -> ResolvedName:
    """XRD 1.0 §3.2. A link that names no Subject is taken to mean its own descriptor's."""
    subject = link.subject or name.descriptor.subject or name.canonical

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
    return _ask_again(client, name, request, subject=subject, pick=pick, detour=detour)


def _ask_again(
    client: AuthorityClient,
    name: ResolvedName,
    request: DocumentRequest,
    *,
    subject: str,
    pick: DescriptorPicker,
    detour: Detour,
) -> ResolvedName:
    step = Step(name.step.query, name=name.canonical)
    detour.target = request.url
    detour.steps.append(step)
    with recording_failure(step):
        descriptor, _ = client.ask(step, [request], subject, pick)
    if name.discovered_resource:
        descriptor = step.descriptor = with_templates_about(name.discovered_resource, descriptor)
    lineage, step.cid = identity.beside(name.lineage, descriptor)
    return replace(
        name,
        step=step,
        descriptor=descriptor,
        lineage=lineage,
        certificates=request.certificates,
        is_authentic=bool(request.certificates),
        zone=None,
        match_path=None,
    )
