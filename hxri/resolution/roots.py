"""The roots of names: which are configured, which syntax each speaks, and their descriptors.

`Roots` parses a name in the syntax of its root. `start_at_root` gives the walk its first
descriptor: that of a configured root, of a DNS or IP authority, or of a discovered account or page.
"""

import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace

from hxri.descriptors import xml, xrds
from hxri.descriptors.model import Append, Descriptor, Endpoint, Format, Matcher, Service
from hxri.descriptors.times import write_time
from hxri.descriptors.vocabulary import AUTHORITY
from hxri.descriptors.xrid import ending_in_a_slash
from hxri.identifiers.conversion import is_self_reference
from hxri.identifiers.errors import XRILimitError, XRISyntaxError
from hxri.identifiers.grammar import closing_parenthesis
from hxri.identifiers.qxri import QXRI, as_in_a_link, qxri_from
from hxri.identifiers.tree import Host, Syntax
from hxri.identifiers.unparsed import (
    UnparsedXRI,
    from_any_form,
    from_native_form,
    from_uri_components,
)
from hxri.identifiers.uris import web_url
from hxri.identifiers.xri import XRI, xri_or_none
from hxri.resolution import identity
from hxri.resolution.authorities import AuthorityClient
from hxri.resolution.discovery import discover, discoverable_resource, last_descriptor
from hxri.resolution.identity import Lineage, ResolvedName
from hxri.resolution.request import Policy
from hxri.resolution.sources import DocumentRequest, PublishedZone
from hxri.resolution.status import Code, ResolutionError, failure
from hxri.resolution.trace import Step, recording_failure
from hxri.selection.rules import Rules
from hxri.text import clip

_SELF_REFERENCE_MESSAGE = (
    "An XRI that is only a cross-reference is a self-reference: it stands for the identifier "
    "itself and is not meant to resolve (XRI 1.0 §2.1.1.5). Remove the parentheses, or add a "
    "sub-segment or a path."
)


@dataclass(frozen=True, slots=True)
class Root:
    """A configured root, such as = or @, and where the names directly below it are looked up.

    That is at its `urls`, in its `zone`, or at its `proxy`. If it has both a zone and a proxy, the
    proxy serves the names that the zone lacks.
    """

    name: str  # in canonical form
    syntax: Syntax
    urls: tuple[str, ...] = ()
    zone: PublishedZone | None = None
    proxy: str | None = None
    certificates: tuple[str, ...] = ()
    endpoint: str | None = None  # where the root itself leads
    descriptor: Descriptor | None = None  # the one that it was configured with, less its `urls`

    def own_descriptor(self) -> Descriptor:
        """Return what the root says of itself, without where its names are (XRI 1.0 §3.2.3)."""
        descriptor = self.descriptor or Descriptor(Format.XRDS)
        if self.endpoint:
            url = ending_in_a_slash(self.endpoint) if self.syntax is Syntax.V1 else self.endpoint
            service = Service(uris=(Endpoint(url, append=Append.LOCAL),))
            descriptor = Descriptor(Format.XRDS, services=(service,))
        return replace(descriptor, canonical_ids=(self.name,))


@dataclass(frozen=True, slots=True)
class HostedZone:
    """A zone that another server delegates to this one, and the name that it is the zone of."""

    name: XRI
    zone: PublishedZone
    # Given a name's canonical sub-segments and this server's address, it returns the name's rules,
    # or None unless the name is in the zone and resolves.
    rules_of: Callable[[Sequence[str], str], Rules | None]

    def holds(self, xri: XRI) -> bool:
        """Return whether `xri` lies below the zone's name."""
        depth, tree = len(self.name.subsegments), xri.normalised
        return len(tree.subsegments) > depth and str(tree.up_to(depth)) == self.name.canonical


class Roots:
    """The configured roots and hosted zones. It parses each name in its root's syntax."""

    def __init__(
        self, roots: Iterable[Root], policy: Policy, hosted: Iterable[HostedZone] = ()
    ) -> None:
        self.hosted = sorted(hosted, key=lambda each: -len(each.name.subsegments))  # deepest first
        self._roots = {(root.name, root.syntax): root for root in roots}
        self._policy = policy

    def __iter__(self) -> Iterator[Root]:
        return iter(self._roots.values())

    def find(self, xri: XRI) -> Root | None:
        """Return the configured root that `xri` starts at, or None."""
        return self._roots.get((str(xri.normalised.root), xri.syntax))

    def hosted_zone_of(self, xri: XRI) -> HostedZone | None:
        """Return the deepest hosted zone that `xri` lies below, or None."""
        return next((hosted for hosted in self.hosted if hosted.holds(xri)), None)

    def hosted_rules(self, xri: XRI, base_url: str) -> Rules | None:
        """Return the rules of a name that resolves in a hosted zone, or None for any other."""
        hosted = self.hosted_zone_of(xri)
        subsegments = [subsegment.qualified for subsegment in xri.normalised.subsegments]
        return hosted.rules_of(subsegments, base_url) if hosted else None

    def read(self, unparsed: UnparsedXRI) -> QXRI:
        """Parse a name in its root's syntax: `=a.b` is one sub-segment in 2.0 and two in 1.0.

        Raises XRISyntaxError if it is no XRI, and ResolutionError if it is user-relative and no
        base is configured.
        """
        limits = self._policy.sizes
        if len(unparsed.text) > limits.length:
            message = f"An XRI may have at most {limits.length} characters here"
            raise XRILimitError(message, unparsed.text, limits.length)
        prefix, rest = unparsed.prefix_split
        syntax = unparsed.prefix_split.syntax()
        if unparsed.prefix_split.is_user_relative:
            return self._read_user_relative(unparsed, rest[1:])
        if not prefix and self._is_configured_only_in(rest, Syntax.V1):
            syntax = Syntax.V1
        elif syntax is Syntax.V1 and self._is_configured_only_in(rest, Syntax.V2):
            syntax, unparsed = Syntax.V2, replace(unparsed, authority=rest)
        qxri = qxri_from(unparsed, syntax, limits)
        if prefix and self._is_configured_only_in(rest, Syntax.V1):
            return replace(qxri, needs_prefix=True)
        return qxri

    def read_ref(self, text: str) -> QXRI:
        """Parse the XRI in a Ref element, or raise ResolutionError with INVALID_REF."""
        try:
            return self.read(from_any_form(text[: self._policy.sizes.longest_form]))
        except XRISyntaxError as error:
            raise failure(Code.INVALID_REF, f"{clip(text)!r} is no XRI: {error}.") from None

    def _is_configured_only_in(self, authority: str, syntax: Syntax) -> bool:
        """Return whether the root of `authority` is configured in `syntax` and in no other."""
        configured = [s for s in Syntax if (root_name(authority, s), s) in self._roots]
        return configured == [syntax]

    def _read_user_relative(self, unparsed: UnparsedXRI, segment: str) -> QXRI:
        """Parse a name that starts with "*" as a path below the user's base (XRI 1.0 §3.2.7).

        The base acts as a folder, as in that section's example.
        """
        limits = self._policy.sizes
        if segment not in (".", ".."):
            qxri_from(unparsed, Syntax.V1, limits)  # so that an error points into the text as typed
        base = self._policy.user_base
        if base is None:
            raise failure(
                Code.UNKNOWN_ROOT,
                "'*' stands for a name of the user's own, and none is set here (proxy.user_base).",
            )
        folder = as_in_a_link(from_native_form(base.canonical.rstrip("/")), Syntax.V1, limits)
        first = as_in_a_link(from_native_form(f"/{segment}" if segment else ""), Syntax.V1, limits)
        rest = as_in_a_link(unparsed, Syntax.V1, limits)
        path = folder.path + first.path + rest.path
        return self.read(from_uri_components(folder.authority, path, rest.query, rest.fragment))


def root_name(text: str, syntax: Syntax) -> str | None:
    """Return the canonical form of the root that `text` starts with, or None if it is malformed."""
    if not text.startswith("("):
        return text[:1]
    end = closing_parenthesis(text, 0, len(text))
    xri = xri_or_none(text[: end + 1], syntax) if end else None
    return str(xri.normalised.root) if xri else None


def start_at_root(
    qxri: QXRI, roots: Roots, client: AuthorityClient, steps: list[Step], *, identity_failed: bool
) -> ResolvedName:
    """Return the root of `qxri` with its descriptor, or raise ResolutionError if it is unknown.

    The root's step is added to `steps`, unless it is a configured root that the name goes on below.
    `identity_failed` says that a descriptor with a false CanonicalID has sent the walk here.
    """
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
            raise failure(Code.INVALID_QXRI, _SELF_REFERENCE_MESSAGE)
        if root is not None:
            return _start_at_configured_root(
                root, step, lineage, is_whole_name=not tree.subsegments
            )
        resource = discoverable_resource(xri)
        if is_host:
            descriptor = _ask_host(qxri, client, step)
        elif client.policy.discovery and resource:
            descriptor = step.descriptor = discover(client, step, resource)
        else:
            raise _unknown_root_error(step.query, xri.syntax, roots)
    lineage, step.cid = identity.same_name_lineage(lineage, descriptor)
    return ResolvedName(
        canonical=step.name,
        syntax=xri.syntax,
        step=step,
        descriptor=descriptor,
        lineage=lineage,
        discovered_resource=resource,
    )


def _start_at_configured_root(
    root: Root, step: Step, lineage: Lineage, *, is_whole_name: bool
) -> ResolvedName:
    """Return a configured root as a resolved name, with a descriptor made from its settings."""
    expires = root.descriptor.expires if root.descriptor else None
    if expires and expires.timestamp() <= time.time():
        message = (
            f"The descriptor of the root {root.name} expired at {write_time(expires)}. "
            "The operator has to get a new copy."
        )
        raise failure(Code.UNEXPECTED_RESPONSE, message)
    descriptor = Descriptor(Format.XRDS, canonical_ids=(root.name,))
    if is_whole_name:
        # This descriptor will be shown, so it leaves out the root's URLs, which may be private.
        descriptor = root.own_descriptor()
        descriptor = replace(
            descriptor,
            format=Format.XRDS,
            converted_from=descriptor.original_format,
            document=xml.serialise(xrds.write(descriptor)),
        )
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


def _ask_host(qxri: QXRI, client: AuthorityClient, step: Step) -> Descriptor:
    """Fetch the descriptor of a DNS or IP authority from its home page, by Yadis."""
    https_only = client.request.https_only
    url = f"{web_server_of(qxri, 'https' if https_only else 'http')}/"
    request = DocumentRequest(
        url=url, accept=Format.XRDS.media_type, https_only=https_only, is_yadis=True
    )
    descriptor, _ = client.ask(step, [request], subject=url, pick=last_descriptor)
    return descriptor


def web_server_of(qxri: QXRI, scheme: str = "http") -> str:
    """Return the URL of a name's DNS or IP authority, without any user name and password."""
    host = qxri.xri.normalised.root
    assert isinstance(host, Host)
    url = web_url(f"{scheme}://{replace(host, userinfo=None)}")
    if url is None:
        raise failure(Code.INVALID_QXRI, f"{qxri.xri.root} is not a usable host and port.")
    return url


def _unknown_root_error(name: str, syntax: Syntax, roots: Roots) -> ResolutionError:
    known = " ".join(dict.fromkeys(root.name for root in roots if root.syntax is syntax))
    return failure(
        Code.UNKNOWN_ROOT,
        f"This proxy has no XRI {syntax} root {name}. Its roots are: {known or 'none'}",
    )
