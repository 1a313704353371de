"""Where a walk begins: a configured root, a DNS or IP authority, or a discovered root."""

from dataclasses import replace

from hxri.descriptors import xml, xrds
from hxri.descriptors.model import Descriptor, Endpoint, Format, Matcher, Service
from hxri.descriptors.vocabulary import AUTHORITY
from hxri.identifiers.conversion import is_self_reference
from hxri.identifiers.qxri import Name
from hxri.identifiers.tree import Host, Syntax
from hxri.resolution import identity
from hxri.resolution.client import Inquiry
from hxri.resolution.discovery import discover, discoverable_resource, last_descriptor
from hxri.resolution.identity import Lineage
from hxri.resolution.request import Policy
from hxri.resolution.resolved_name import Place
from hxri.resolution.roots import Root, Roots
from hxri.resolution.sources import Fetch
from hxri.resolution.status import Code, ResolutionError, failure
from hxri.resolution.trace import Step, recording_failure
from hxri.selection.urls import host_url


def start(
    name: Name, roots: Roots, policy: Policy, inquiry: Inquiry, steps: list[Step], *, tainted: bool
) -> Place:
    """`tainted` says that a descriptor whose CanonicalID failed has sent the walk here."""
    xri = name.xri
    reference = xri.normalised
    step = Step(str(reference.root))
    is_host = isinstance(reference.root, Host)
    root_name = step.name = reference.prefix + step.query
    lineage = identity.BROKEN if tainted else Lineage(None if is_host else (root_name,))
    root = roots.find(xri)
    if root is None or not reference.subsegments:
        steps.append(step)

    with recording_failure(step):
        if xri.syntax is Syntax.V1 and is_self_reference(reference):
            raise failure(
                Code.INVALID_QXRI,
                "An XRI that is only a cross-reference is a self-reference: it stands for the "
                "identifier itself and is not meant to resolve (XRI 1.0 §2.1.1.5). "
                "Remove the parentheses, or add a sub-segment or a path.",
            )
        if root is not None:
            return _configured(root, step, lineage, alone=not reference.subsegments)
        if is_host:
            descriptor = _ask_host(name, inquiry, step)
        elif policy.discovery and (resource := discoverable_resource(xri)):
            descriptor = step.descriptor = discover(inquiry, step, resource)
        else:
            raise _unknown_root(step.query, xri.syntax, roots)
    lineage, step.cid = identity.beside(lineage, descriptor)
    return Place(root_name, xri.syntax, step, descriptor, lineage)


def _configured(root: Root, step: Step, lineage: Lineage, *, alone: bool) -> Place:
    descriptor = Descriptor(Format.XRDS, canonical_ids=(root.name,))
    if alone:  # it will be shown, and the root's URLs are the operator's business
        document = xml.serialise(xrds.write(descriptor))
        descriptor = step.descriptor = replace(descriptor, document=document)
        step.cid = lineage.verdict
    if root.urls and not alone:
        uris = tuple(Endpoint(url, rank) for rank, url in enumerate(root.urls))
        descriptor = replace(
            descriptor, services=(Service(types=(Matcher(AUTHORITY),), uris=uris),)
        )
    return Place(
        root.syntax.prefix + root.name,
        root.syntax,
        step,
        descriptor,
        lineage,
        root.certificates,
        zone=root.zone,
        proxy=root.proxy,
    )


def web_server_of(name: Name, scheme: str = "http") -> str:
    url = host_url(name, scheme)
    if url is None:
        raise failure(Code.INVALID_QXRI, f"{name.xri.root} is not a usable host and port.")
    return url


def _ask_host(name: Name, inquiry: Inquiry, step: Step) -> Descriptor:
    https_only = inquiry.query.https_only
    url = f"{web_server_of(name, 'https' if https_only else 'http')}/"
    request = Fetch(url, Format.XRDS.media_type, https_only)
    return inquiry.ask(step, [request], url, last_descriptor)[0]


def _unknown_root(name: str, syntax: Syntax, roots: Roots) -> ResolutionError:
    known = " ".join(dict.fromkeys(root.name for root in roots if root.syntax is syntax))
    return failure(
        Code.UNKNOWN_ROOT,
        f"This proxy has no XRI {syntax} root {name}. Its roots are: {known or 'none'}",
    )
