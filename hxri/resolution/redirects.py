"""Other descriptors of the same resource: Redirects, and XRD 1.0's see-also documents."""

from dataclasses import replace

from hxri.descriptors.model import Descriptor, Document, Endpoint, Format, Service
from hxri.identifiers.qxri import Name, uri_form
from hxri.identifiers.uris import web_url
from hxri.resolution import identity
from hxri.resolution.authorities import ACCEPT_SIGNED, XRDS
from hxri.resolution.client import Inquiry, Reader
from hxri.resolution.resolved_name import Place
from hxri.resolution.sources import Fetch
from hxri.resolution.status import Code, ResolutionError, failure
from hxri.resolution.trace import Branch, Step, recording_failure
from hxri.resolution.validation import has_subject, only_descriptor
from hxri.selection.urls import build
from hxri.text import clip

_ACCEPT_LINKED = f"{Format.XRD.media_type}, {Format.JRD.media_type};q=0.9"


def ask_redirect(
    inquiry: Inquiry,
    place: Place,
    endpoint: Endpoint,
    name: Name,
    offered: tuple[str, ...],
    branch: Branch,
) -> Place:
    def read(document: Document) -> Descriptor:
        descriptor = only_descriptor(document)
        if synonym := identity.new_synonym(place.descriptor, descriptor):
            raise failure(
                Code.REDIRECT_VERIFY_FAILED,
                f"The Redirect of {place.name} claims the new identity {clip(synonym)}.",
            )
        return descriptor

    url = web_url(build(endpoint, name) or "")
    if url is None:
        message = f"The Redirect {clip(endpoint.value)!r} is not an http or https URL."
        raise failure(Code.INVALID_REDIRECT, message)
    certificates = place.certificates_beyond(offered)
    request = Fetch(
        url, ACCEPT_SIGNED if certificates else XRDS, inquiry.query.https_only, certificates
    )
    try:
        return _ask_beside(inquiry, place, request, place.name, read, branch)
    except ResolutionError as error:
        if error.status.code == Code.HTTPS_RES_NOT_FOUND:
            raise failure(Code.INVALID_HTTPS_REDIRECT, error.status.message) from None
        raise


def ask_see_also(
    inquiry: Inquiry, place: Place, link: Service, endpoint: Endpoint, branch: Branch
) -> Place:
    """XRD 1.0 §3.2. A link that names no Subject is taken to mean its own descriptor's."""
    subject = link.subject or place.descriptor.subject or place.name

    def read(document: Document) -> Descriptor:
        descriptor = only_descriptor(document)
        if not has_subject(descriptor, subject):
            found = clip(descriptor.subject or "no Subject")
            message = f"The linked document is about {found}, not {clip(subject)}."
            raise failure(Code.UNEXPECTED_XRD, message)
        return descriptor

    url = web_url(endpoint.target(uri_form(place.name)) or "")
    if url is None:
        message = f"The link {clip(endpoint.value)!r} is not an http or https URL."
        raise failure(Code.INVALID_REDIRECT, message)
    certificates = place.certificates_beyond(link.certificates)
    request = Fetch(url, _ACCEPT_LINKED, inquiry.query.https_only, certificates)
    return _ask_beside(inquiry, place, request, subject, read, branch)


def _ask_beside(
    inquiry: Inquiry, place: Place, request: Fetch, subject: str, read: Reader, branch: Branch
) -> Place:
    step = Step(place.step.query, place.name)
    branch.target = request.url
    branch.steps.append(step)
    with recording_failure(step):
        descriptor, _ = inquiry.ask(step, [request], subject, read)
    lineage, step.cid = identity.beside(place.lineage, descriptor)
    return replace(
        place,
        step=step,
        descriptor=descriptor,
        lineage=lineage,
        certificates=request.certificates,
        trusted=bool(request.certificates),
        zone=None,
    )
