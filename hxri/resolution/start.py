"""Where a walk begins: a configured root, a DNS or IP authority, or a discovered root."""

from dataclasses import replace

from hxri.descriptors import xml, xrds
from hxri.descriptors.model import Append, Descriptor, Endpoint, Format, Matcher, Service
from hxri.descriptors.vocabulary import AUTHORITY
from hxri.descriptors.xrid import ending_in_a_slash
from hxri.identifiers.conversion import is_self_reference
from hxri.identifiers.qxri import QXRI
from hxri.identifiers.tree import Host, Syntax
from hxri.identifiers.uris import web_url
from hxri.resolution import identity
from hxri.resolution.client import AuthorityClient
from hxri.resolution.discovery import discover, discoverable_resource, last_descriptor
from hxri.resolution.identity import Lineage, ResolvedName
from hxri.resolution.roots import Root, Roots
from hxri.resolution.sources import DocumentRequest
from hxri.resolution.status import Code, ResolutionError, failure
from hxri.resolution.trace import Step, recording_failure

_SELF_REFERENCE = (
    "An XRI that is only a cross-reference is a self-reference: it stands for the identifier "
    "itself and is not meant to resolve (XRI 1.0 §2.1.1.5). Remove the parentheses, or add a "
    "sub-segment or a path."
)


def start_at_root(
    qxri: QXRI, roots: Roots, client: AuthorityClient, steps: list[Step], *, identity_failed: bool
) -> ResolvedName:
    """`identity_failed` says that a descriptor with a false CanonicalID has sent the walk here."""
    xri, tree = qxri.xri, qxri.xri.normalised
    step = Step(str(tree.root), name=f"{tree.prefix}{tree.root}")
    is_host = isinstance(tree.root, Host)
    if identity_failed:
        lineage = identity.BROKEN
    else:
        lineage = Lineage(parts=None if is_host else (step.name,))
    root = roots.find(xri)
    # A configured root takes no look-up, so it shows in the trace only if it is the whole name.
    if root is None or not tree.subsegments:
        steps.append(step)

    with recording_failure(step):
        if xri.syntax is Syntax.V1 and is_self_reference(tree):
            raise failure(Code.INVALID_QXRI, _SELF_REFERENCE)
        if root is not None:
            return _configured(root, step, lineage, is_whole_name=not tree.subsegments)
        resource = discoverable_resource(xri)
        if is_host:
            descriptor = _ask_host(qxri, client, step)
        elif client.policy.discovery and resource:
            descriptor = step.descriptor = discover(client, step, resource)
        else:
            raise _unknown_root(step.query, xri.syntax, roots)
    lineage, step.cid = identity.beside(lineage, descriptor)
    return ResolvedName(
        canonical=step.name,
        syntax=xri.syntax,
        step=step,
        descriptor=descriptor,
        lineage=lineage,
        discovered_resource=resource,
    )


def _configured(root: Root, step: Step, lineage: Lineage, *, is_whole_name: bool) -> ResolvedName:
    descriptor = Descriptor(Format.XRDS, canonical_ids=(root.name,))
    if is_whole_name:
        # This descriptor will be shown, so it leaves out the root's URLs, which may be private.
        descriptor = replace(descriptor, services=_own_services(root))
        descriptor = replace(descriptor, document=xml.serialise(xrds.write(descriptor)))
        step.descriptor = descriptor
        step.cid = lineage.verdict
    elif root.urls:
        uris = tuple(Endpoint(url, priority=rank) for rank, url in enumerate(root.urls))
        authority = Service(types=(Matcher(AUTHORITY),), uris=uris)
        descriptor = replace(descriptor, services=(authority,))
    return ResolvedName(
        canonical=root.syntax.prefix + root.name,
        syntax=root.syntax,
        step=step,
        descriptor=descriptor,
        lineage=lineage,
        certificates=root.certificates,
        zone=root.zone,
        upstream_proxy=root.proxy,
    )


def _own_services(root: Root) -> tuple[Service, ...]:
    """XRI 1.0 §3.2.3: a root's descriptor is part of the resolver's settings."""
    if root.endpoint is None:
        return ()
    url = ending_in_a_slash(root.endpoint) if root.syntax is Syntax.V1 else root.endpoint
    return (Service(uris=(Endpoint(url, append=Append.LOCAL),)),)


def web_server_of(qxri: QXRI, scheme: str = "http") -> str:
    """The URL of a DNS or IP authority. Its user name and password go no further."""
    host = qxri.xri.normalised.root
    assert isinstance(host, Host)
    url = web_url(f"{scheme}://{replace(host, userinfo=None)}")
    if url is None:
        raise failure(Code.INVALID_QXRI, f"{qxri.xri.root} is not a usable host and port.")
    return url


def _ask_host(qxri: QXRI, client: AuthorityClient, step: Step) -> Descriptor:
    https_only = client.request.https_only
    url = f"{web_server_of(qxri, 'https' if https_only else 'http')}/"
    request = DocumentRequest(
        url=url, accept=Format.XRDS.media_type, https_only=https_only, is_yadis=True
    )
    descriptor, _ = client.ask(step, [request], subject=url, pick=last_descriptor)
    return descriptor


def _unknown_root(name: str, syntax: Syntax, roots: Roots) -> ResolutionError:
    known = " ".join(dict.fromkeys(root.name for root in roots if root.syntax is syntax))
    return failure(
        Code.UNKNOWN_ROOT,
        f"This proxy has no XRI {syntax} root {name}. Its roots are: {known or 'none'}",
    )
