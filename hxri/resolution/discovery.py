"""Finding the descriptor of a root that is not configured: WebFinger, host-meta, or an XRDS."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from urllib.parse import quote, urlsplit

from hxri.descriptors.model import Descriptor, Document, Endpoint, Format
from hxri.descriptors.ranking import in_priority_order
from hxri.descriptors.vocabulary import LRDD
from hxri.identifiers.parts import CrossReference
from hxri.identifiers.uris import escape_illegal, web_url
from hxri.identifiers.xri import XRI
from hxri.resolution.inquiry import Inquiry
from hxri.resolution.sources import Fetch
from hxri.resolution.status import Code, ResolutionError, failure
from hxri.resolution.trace import Step

_ACCEPT_LINKS = f"{Format.JRD.media_type}, {Format.XRD.media_type}, application/json;q=0.9"
_MOST_TEMPLATES_TRIED = 3


def discoverable_resource(xri: XRI) -> str | None:
    """The acct: or https: URI in the root, if it has a host to ask."""
    root = xri.normalised.root
    if not isinstance(root, CrossReference) or not isinstance(root.target, str):
        return None
    return root.target if _origin(root.target) else None


def _origin(resource: str) -> str | None:
    if resource.startswith("acct:") and "@" in resource:
        url = web_url(f"https://{resource.rpartition('@')[2]}")
    else:
        url = web_url(resource) if resource.startswith("https://") else None
    return url and f"https://{urlsplit(url).netloc.rpartition('@')[2]}"


def last_descriptor(document: Document) -> Descriptor:
    """A site's own XRDS (Yadis) may hold several; the last describes the site."""
    return document.descriptors[-1]


def discover(inquiry: Inquiry, step: Step, iri: str) -> Descriptor:
    """RFC 7033 §4 allows https only, redirects included; the same goes for the other ways."""
    resource, origin = escape_illegal(iri), _origin(iri)

    def ask(urls: Sequence[str], accept: str = _ACCEPT_LINKS) -> Descriptor:
        requests = [Fetch(url, accept, https_only=True) for url in urls]
        return inquiry.ask(step, requests, resource, last_descriptor)[0]

    def webfinger() -> Descriptor:
        return ask([f"{origin}/.well-known/webfinger?resource={quote(resource, safe='')}"])

    def host_meta() -> Descriptor:
        return _through_host_meta(ask([f"{origin}/.well-known/host-meta"]), resource, ask)

    def xrds() -> Descriptor:
        path = urlsplit(resource)._replace(scheme="", netloc="", fragment="").geturl()
        return ask([f"{origin}{path or '/'}"], Format.XRDS.media_type)

    first, second = (webfinger, host_meta) if iri.startswith("acct:") else (host_meta, xrds)
    try:
        with inquiry.sharing_time(2):
            return first()
    except ResolutionError as error:
        if error.status.retry_after:
            raise
    try:
        return second()
    except ResolutionError:
        step.descriptor = None  # the host's descriptor does not describe the name
        raise


def _through_host_meta(
    host: Descriptor, resource: str, ask: Callable[[Sequence[str]], Descriptor]
) -> Descriptor:
    """RFC 6415 §4.2: the LRDD document, else the host's templates filled in for the resource."""
    services = in_priority_order(host.services)
    urls = [
        url
        for service in services
        if service.has_type(LRDD)
        for endpoint in service.uris
        if (url := web_url(endpoint.expand(resource) or ""))
    ]
    if urls:
        return ask(urls[:_MOST_TEMPLATES_TRIED])
    is_whole_site = urlsplit(resource).path in ("", "/")
    specific = tuple(
        replace(service, uris=tuple(Endpoint(u.expand(resource) or "", u.priority) for u in uris))
        for service in services
        if (uris := [uri for uri in service.uris if uri.template or is_whole_site])
    )
    if not specific:
        raise failure(Code.QUERY_NOT_FOUND, f"The host's host-meta says nothing of {resource}.")
    return replace(host, services=specific)
