"""Getting the descriptor of the next sub-segment: from a zone, an upstream proxy or a server."""

from collections.abc import Iterable, Iterator, Sequence
from urllib.parse import quote

from hxri.budget import check_time
from hxri.descriptors.model import Descriptor, Document, Format, Service
from hxri.descriptors.ranking import draw
from hxri.identifiers.qxri import name_below, uri_form
from hxri.identifiers.tree import Syntax
from hxri.identifiers.uris import web_url
from hxri.resolution import identity
from hxri.resolution.client import Inquiry
from hxri.resolution.resolved_name import Place
from hxri.resolution.sources import Fetch
from hxri.resolution.status import Code, Status, failure
from hxri.resolution.trace import Step
from hxri.resolution.validation import check_query, only_descriptor
from hxri.selection.urls import next_resolution_url

XRDS = Format.XRDS.media_type
ACCEPT = {Syntax.V1: Format.XRID.media_type, Syntax.V2: XRDS}
# XRD 1.0 is the format that signatures were specified for.
ACCEPT_SIGNED = f"{XRDS}, {Format.XRD.media_type};q=0.9, {Format.XRID.media_type};q=0.8"

_MOST_URIS_TRIED = 8


def ask_below(inquiry: Inquiry, parent: Place, services: Sequence[Service], step: Step) -> Place:
    name = step.name = name_below(parent.name, step.query, parent.syntax)
    if parent.zone is not None and (parent.proxy is None or step.query in parent.zone):
        published = inquiry.ask_zone(step, parent.zone, parent.name)
        lineage = identity.below(parent.lineage, published.descriptor)
        return Place(
            name,
            parent.syntax,
            step,
            published.descriptor,
            lineage,
            parent.certificates,
            trusted=True,
            zone=published.child,
        )

    def read(document: Document) -> Descriptor:
        descriptor = _relayed(document, step) if parent.proxy else only_descriptor(document)
        if descriptor.status == Code.SUCCESS:
            check_query(descriptor, step.query, parent.syntax)
        return descriptor

    https_only = inquiry.query.https_only
    requests: Iterable[Fetch] = (
        [_proxy_request(parent.proxy, name, https_only=https_only)]
        if parent.proxy
        else _authority_requests(parent, services, step.query, https_only=https_only)
    )
    descriptor, request = inquiry.ask(step, _allowed(requests, parent), name, read)
    # A fallback proxy shares its root with our zone, and may not hand out our numbers.
    lineage = identity.below(parent.lineage, descriptor, () if parent.zone is None else parent.zone)
    return Place(
        name,
        parent.syntax,
        step,
        descriptor,
        lineage,
        request.certificates,
        trusted=bool(request.certificates),
        proxy=parent.proxy,
    )


def _relayed(document: Document, step: Step) -> Descriptor:
    """A proxy sends the whole chain; the descriptors above were each fetched in their turn."""
    descriptor = document.descriptors[-1]
    code = descriptor.resolver_status
    followed_here = Code.REDIRECT_ERROR <= code <= Code.REF_NOT_FOLLOWED and (
        descriptor.refs or descriptor.redirects
    )
    if code not in (Code.SUCCESS, descriptor.status) and not followed_here:
        raise failure(code, f"The upstream proxy reports {Status(code).name} for {step.query}.")
    if descriptor.status == Code.SUCCESS and descriptor.query is None:
        raise failure(
            Code.UNEXPECTED_XRD, "The upstream proxy's answer does not say what it is for."
        )
    return descriptor


def _proxy_request(proxy: str, name: str, *, https_only: bool) -> Fetch:
    output = quote(f"{XRDS};sep=false{';https=true' if https_only else ''}", safe="")
    url = f"{proxy.removesuffix('/')}/{uri_form(name).removeprefix('xri://')}?_xrd_r={output}"
    return Fetch(url, XRDS, https_only, authority=proxy)


def _authority_requests(
    parent: Place, services: Sequence[Service], subsegment: str, *, https_only: bool
) -> Iterator[Fetch]:
    subject = uri_form(parent.name)
    for service in services:
        certificates = parent.certificates_beyond(service.certificates)
        accept = ACCEPT_SIGNED if certificates else ACCEPT[parent.syntax]
        for endpoint in draw(service.uris):
            check_time()
            if authority := web_url(endpoint.target(subject) or ""):
                url = next_resolution_url(authority, subsegment)
                yield Fetch(url, accept, https_only, certificates, authority)


def _allowed(requests: Iterable[Fetch], parent: Place) -> list[Fetch]:
    allowed: list[Fetch] = []
    has_web_uri = False
    for request in requests:
        has_web_uri = True
        if request not in allowed and (not request.https_only or request.url.startswith("https:")):
            allowed.append(request)
        if len(allowed) == _MOST_URIS_TRIED:
            break
    if not has_web_uri:
        raise failure(
            Code.AUTH_RES_NOT_FOUND, f"{parent.name} delegates, but to no http or https URI."
        )
    if not allowed:
        raise failure(
            Code.HTTPS_RES_NOT_FOUND,
            f"https=true was asked for, and the authority of {parent.name} has no https URI.",
        )
    return allowed
