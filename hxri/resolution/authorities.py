"""Getting the descriptor of the next sub-segment: from a zone, an upstream proxy or a server."""

from collections.abc import Iterable, Iterator
from urllib.parse import quote, urlsplit, urlunsplit

from hxri.budget import check_time
from hxri.descriptors.model import Descriptor, Document, Format, draw
from hxri.identifiers.escaping import uri_form
from hxri.identifiers.qxri import name_below
from hxri.identifiers.tree import Syntax
from hxri.identifiers.uris import web_url
from hxri.resolution import identity
from hxri.resolution.client import AuthorityClient
from hxri.resolution.identity import ResolvedName
from hxri.resolution.sources import DocumentRequest, PublishedZone
from hxri.resolution.status import Code, Status, failure
from hxri.resolution.trace import Step
from hxri.resolution.validation import check_query, only_descriptor

XRDS = Format.XRDS.media_type
# Signatures were specified for XRD 1.0, so a signing authority may have nothing else to offer.
ACCEPT_SIGNED = f"{XRDS}, {Format.XRD.media_type};q=0.9, {Format.XRID.media_type};q=0.8"

_ACCEPT = {Syntax.V1: Format.XRID.media_type, Syntax.V2: XRDS}
_MOST_URIS_TRIED = 8


def ask_below(client: AuthorityClient, parent: ResolvedName, step: Step) -> ResolvedName:
    """Resolve `step.query` below `parent`, whose authority services have been selected."""
    step.name = name_below(parent.canonical, step.query, parent.syntax)
    if parent.zone is not None and (parent.upstream_proxy is None or step.query in parent.zone):
        name = _ask_zone(client, parent, parent.zone, step)
    else:
        name = _ask_server(client, parent, step)
    step.cid = name.lineage.verdict
    return name


def _ask_zone(
    client: AuthorityClient, parent: ResolvedName, zone: PublishedZone, step: Step
) -> ResolvedName:
    published = client.ask_zone(step, zone, parent.canonical)
    return ResolvedName(
        canonical=step.name,
        syntax=parent.syntax,
        step=step,
        descriptor=published.descriptor,
        lineage=identity.below(parent.lineage, published.descriptor),
        certificates=parent.certificates,
        is_authentic=True,
        zone=published.child,
        match_path=published.match_path,
    )


def _ask_server(client: AuthorityClient, parent: ResolvedName, step: Step) -> ResolvedName:
    def pick(document: Document) -> Descriptor:
        if parent.upstream_proxy:
            descriptor = _relayed(document, step.query)
        else:
            descriptor = only_descriptor(document)
        if descriptor.status == Code.SUCCESS:
            check_query(descriptor, step.query, parent.syntax)
        return descriptor

    https_only = client.request.https_only
    assert step.written is not None  # the walk sets it for every sub-segment
    offered: Iterable[DocumentRequest]
    if parent.upstream_proxy:
        offered = [_proxy_request(parent.upstream_proxy, str(step.written), https_only=https_only)]
    else:
        subsegment = step.written.subsegments[-1].qualified
        offered = _authority_requests(parent, subsegment, https_only=https_only)
    descriptor, answered = client.ask(step, _first_allowed(offered, parent), step.name, pick)
    # A fallback proxy shares its root with our zone, and may not hand out our numbers.
    our_own = () if parent.zone is None else parent.zone
    return ResolvedName(
        canonical=step.name,
        syntax=parent.syntax,
        step=step,
        descriptor=descriptor,
        lineage=identity.below(parent.lineage, descriptor, taken=our_own),
        certificates=answered.certificates,
        is_authentic=bool(answered.certificates),
        upstream_proxy=parent.upstream_proxy,
    )


def _relayed(document: Document, subsegment: str) -> Descriptor:
    """A proxy sends the whole chain. Only its last descriptor is new to the walk."""
    descriptor = document.descriptors[-1]
    code = descriptor.resolver_status
    is_about_a_detour = Code.REDIRECT_ERROR <= code <= Code.REF_NOT_FOLLOWED
    we_follow_it = is_about_a_detour and (descriptor.refs or descriptor.redirects)
    if code not in (Code.SUCCESS, descriptor.status) and not we_follow_it:
        raise failure(code, f"The upstream proxy reports {Status(code).name} for {subsegment}.")
    if descriptor.status == Code.SUCCESS and descriptor.query is None:
        raise failure(
            Code.UNEXPECTED_XRD, "The upstream proxy's answer does not say what it is for."
        )
    return descriptor


def _proxy_request(proxy: str, name: str, *, https_only: bool) -> DocumentRequest:
    output = quote(f"{XRDS};sep=false{';https=true' if https_only else ''}", safe="")
    url = f"{proxy.removesuffix('/')}/{uri_form(name).removeprefix('xri://')}?_xrd_r={output}"
    return DocumentRequest(url=url, accept=XRDS, https_only=https_only, authority=proxy)


def _authority_requests(
    parent: ResolvedName, subsegment: str, *, https_only: bool
) -> Iterator[DocumentRequest]:
    subject = uri_form(parent.canonical)
    for service in parent.step.selection.services if parent.step.selection else ():
        certificates = parent.certificates_for(service.certificates)
        for endpoint in draw(service.uris):
            check_time()
            if authority := web_url(endpoint.target(subject) or ""):
                yield DocumentRequest(
                    url=_next_resolution_url(authority, subsegment),
                    accept=ACCEPT_SIGNED if certificates else _ACCEPT[parent.syntax],
                    https_only=https_only,
                    certificates=certificates,
                    authority=authority,
                )


def _next_resolution_url(authority: str, subsegment: str) -> str:
    """XRI 1.0 §3.2.4, which Resolution 2.0 keeps."""
    parts = urlsplit(authority)
    path = f"{parts.path.removesuffix('/')}/{uri_form(subsegment)}"
    return urlunsplit(parts._replace(path=path, fragment=""))


def _first_allowed(
    offered: Iterable[DocumentRequest], parent: ResolvedName
) -> list[DocumentRequest]:
    allowed: list[DocumentRequest] = []
    has_web_uri = False
    for request in offered:
        has_web_uri = True
        if request not in allowed and (not request.https_only or request.url.startswith("https:")):
            allowed.append(request)
        if len(allowed) == _MOST_URIS_TRIED:
            break
    if not has_web_uri:
        message = f"{parent.canonical} delegates, but to no http or https URI."
        raise failure(Code.AUTH_RES_NOT_FOUND, message)
    if not allowed:
        message = (
            f"https=true was asked for, and the authority of {parent.canonical} has no https URI."
        )
        raise failure(Code.HTTPS_RES_NOT_FOUND, message)
    return allowed
