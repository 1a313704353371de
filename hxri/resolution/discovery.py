"""Finding the descriptor of a root that is not configured, such as (acct:kim@example.com).

An account is looked up by WebFinger (RFC 7033), and then by host-meta (RFC 6415). An https page is
looked up by host-meta's LRDD documents, then by Yadis, and then by host-meta's own links.
"""

from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import islice
from urllib.parse import quote, urlsplit

from hxri.descriptors.model import (
    LONGEST_URL,
    Descriptor,
    Document,
    Endpoint,
    Format,
    Service,
    in_priority_order,
)
from hxri.descriptors.vocabulary import LRDD
from hxri.identifiers.tree import CrossReference
from hxri.identifiers.uris import ascii_host, escape_illegal, web_url
from hxri.identifiers.xri import XRI
from hxri.resolution.authorities import AuthorityClient
from hxri.resolution.sources import DocumentRequest
from hxri.resolution.status import Code, ResolutionError
from hxri.resolution.trace import Step
from hxri.selection.urls import fill_template

_ACCEPT_LINKS = f"{Format.JRD.media_type}, {Format.XRD.media_type}, application/json;q=0.9"
_MAX_LRDD_DOCUMENTS = 3


def discoverable_resource(xri: XRI) -> str | None:
    """Return the acct: or https: URI that is the XRI's root, or None if there is no host to ask."""
    root = xri.normalised.root
    if not isinstance(root, CrossReference) or not isinstance(root.target, str):
        return None
    return root.target if origin_of(root.target) else None


def origin_of(resource: str) -> str | None:
    """Return the https origin that speaks for an acct: or https: URI, or None for anything else."""
    if len(resource) > LONGEST_URL:
        return None
    if resource.startswith("acct:") and "@" in resource:
        url = web_url(f"https://{resource.rpartition('@')[2]}")
    else:
        url = web_url(resource) if resource.startswith("https://") else None
    if url is None:
        return None
    return f"https://{urlsplit(url).netloc.rpartition('@')[2]}"


def discover(client: AuthorityClient, step: Step, iri: str) -> Descriptor:
    """Find and return the descriptor of the account or page `iri`, or raise ResolutionError.

    Only https is used, redirects included. RFC 7033 §4 demands that of WebFinger, and the other
    methods are held to the same rule.
    """
    discovery = _Discovery(client, step, iri)
    try:
        found = discovery.for_account() if iri.startswith("acct:") else discovery.for_page()
    except ResolutionError:
        step.descriptor = None  # the host's descriptor does not describe the name
        raise
    return with_templates_about(iri, found)


def last_descriptor(document: Document) -> Descriptor:
    """Return a document's last descriptor, which describes the site (Yadis 1.0 §7.3.1)."""
    return document.descriptors[-1]


def with_templates_about(iri: str, descriptor: Descriptor) -> Descriptor:
    """Return a copy of `descriptor` whose templates fill {uri} with `iri`, and not with the XRI."""
    resource = _resource_uri(iri)

    def bound(uri: Endpoint) -> Endpoint:
        if not uri.template:
            return uri
        return _ResourceTemplate(uri.value, uri.priority, uri.append, uri.template, resource)

    links = (replace(link, uris=tuple(map(bound, link.uris))) for link in descriptor.services)
    return replace(descriptor, services=tuple(links))


@dataclass(frozen=True, slots=True)
class _ResourceTemplate(Endpoint):
    """A URI template that always expands with `resource`, since its author knows no XRI for it."""

    resource: str = ""

    def expand(self, subject: str) -> str | None:
        return Endpoint.expand(self, self.resource)

    def filled_with(self, uri: str) -> Endpoint:
        # Nobody may fill it in again, since they would use the XRI.
        return Endpoint(uri, self.priority, self.append)


def _resource_uri(iri: str) -> str:
    """Return an account or page in the spelling that its host expects, with an ASCII host name.

    An account keeps its accents, so that they are escaped only once in a query.
    """
    if not iri.startswith("acct:"):
        return web_url(iri) or escape_illegal(iri)
    user, _, authority = iri.rpartition("@")
    host, colon, port = authority.partition(":")
    return f"{user}@{ascii_host(host) or host}{colon}{port}"  # A-labels: RFC 7565 §6


class _Discovery:
    """The requests that look for the descriptor of one account or page."""

    def __init__(self, client: AuthorityClient, step: Step, iri: str) -> None:
        self._client = client
        self._step = step
        self._resource = _resource_uri(iri)
        self._origin = origin_of(iri)

    def for_account(self) -> Descriptor:
        """Try WebFinger and then host-meta. If both fail, raise WebFinger's failure or LRDD's."""
        url = f"{self._origin}/.well-known/webfinger?resource={quote(self._resource, safe='')}"
        try:
            with self._client.sharing_time(2):
                return self._ask(url)
        except ResolutionError:
            host = self._host_meta(alternatives=1)
            if host and (
                found := self._descriptor_from_lrdd(host) or self._descriptor_from_host_meta(host)
            ):
                return found
            raise

    def for_page(self) -> Descriptor:
        """Try the LRDD documents, then Yadis on the page itself, and then host-meta's own links."""
        host = self._host_meta(alternatives=2)
        with suppress(ResolutionError), self._client.sharing_time(2):
            if host and (found := self._descriptor_from_lrdd(host)):
                return found
        local = urlsplit(self._resource)._replace(scheme="", netloc="", fragment="").geturl()
        try:
            return self._ask(f"{self._origin}{local or '/'}", is_yadis=True)
        except ResolutionError:
            if host and (
                found := self._descriptor_from_host_meta(host, host_wide=local in ("", "/"))
            ):
                return found
            raise

    def _ask(self, url: str, *, is_yadis: bool = False) -> Descriptor:
        accept = Format.XRDS.media_type if is_yadis else _ACCEPT_LINKS
        request = DocumentRequest(url=url, accept=accept, https_only=True, is_yadis=is_yadis)
        descriptor, _ = self._client.ask(self._step, [request], self._resource, last_descriptor)
        return descriptor

    def _host_meta(self, alternatives: int) -> Descriptor | None:
        """Fetch host-meta, as XML or else as JSON (RFC 6415 appendix A), or return None.

        The time left is shared among this many `alternatives`.
        """
        with self._client.sharing_time(alternatives):
            for name in ("host-meta", "host-meta.json"):
                try:
                    return self._ask(f"{self._origin}/.well-known/{name}")
                except ResolutionError as error:
                    if error.status.code in (Code.NETWORK_ERROR, Code.TIMEOUT_ERROR):
                        break
        return None

    def _descriptor_from_lrdd(self, host: Descriptor) -> Descriptor | None:
        """Return the resource's LRDD documents merged with host-meta's links, or None.

        The links of an LRDD document stand where host-meta points to it (RFC 6415 §4.2).
        """
        documents = self._lrdd_documents(host)
        if not documents:
            return None
        first = next(iter(documents.values()))
        if first.format is Format.XRDS:
            return first
        links: list[Service] = []
        for link in in_priority_order(host.services):
            if document := documents.get(id(link)):
                links += in_priority_order(document.services)
            elif filled := self._link_for_resource(link):
                links.append(filled)
        return replace(first, services=_prioritised_by_position(links))

    def _lrdd_documents(self, host: Descriptor) -> dict[int, Descriptor]:
        """Fetch the LRDD documents, keyed by the `id` of the link to each. Raise if all fail."""
        offered = (
            (link, url)
            for link in in_priority_order(host.services)
            if link.has_type(LRDD)
            for endpoint in link.uris
            if (url := web_url(endpoint.target(self._resource) or ""))
        )
        alternatives = list(islice(offered, _MAX_LRDD_DOCUMENTS))
        documents: dict[int, Descriptor] = {}
        answered: Service | None = None
        for tried, (link, url) in enumerate(alternatives):
            # A second URI, or a link of another media type, offers the same document again.
            if answered and (link is answered or link.media_types != answered.media_types):
                continue
            left = len(alternatives) - tried
            try:
                with self._client.sharing_time(left):
                    documents[id(link)] = self._ask(url)
                answered = link
            except ResolutionError:
                if left == 1 and not documents:
                    raise
        return documents

    def _descriptor_from_host_meta(
        self, host: Descriptor, *, host_wide: bool = False
    ) -> Descriptor | None:
        """Return a descriptor made of host-meta's links, for a resource with none of its own."""
        ordered = in_priority_order(host.services)
        filled = (self._link_for_resource(link, host_wide=host_wide) for link in ordered)
        links = _prioritised_by_position(list(filter(None, filled)))
        return replace(host, subject=None, services=links) if links else None

    def _link_for_resource(self, link: Service, *, host_wide: bool = False) -> Service | None:
        """Return `link` with its templates filled in, or None if it says nothing of the resource.

        A link with no template is about the host as a whole, so it is kept only if `host_wide`.
        """
        uris = tuple(
            Endpoint(fill_template(uri, self._resource) or "", uri.priority)
            for uri in link.uris
            if uri.template or host_wide
        )
        return replace(link, uris=uris) if uris and not link.has_type(LRDD) else None


def _prioritised_by_position(links: list[Service]) -> tuple[Service, ...]:
    return tuple(replace(link, priority=position) for position, link in enumerate(links))
