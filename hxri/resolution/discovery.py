"""Finding the descriptor of a root that is not configured: WebFinger, host-meta, or Yadis."""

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
_MOST_LRDD_DOCUMENTS = 3


def discoverable_resource(xri: XRI) -> str | None:
    """The acct: or https: URI in the root, if it has a host to ask."""
    root = xri.normalised.root
    if not isinstance(root, CrossReference) or not isinstance(root.target, str):
        return None
    return root.target if origin_of(root.target) else None


def origin_of(resource: str) -> str | None:
    """The https server that speaks for an account or a page."""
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
    """RFC 7033 §4 allows https only, redirects included; the same goes for the other ways."""
    search = _Search(client, step, iri)
    try:
        found = search.for_account() if iri.startswith("acct:") else search.for_page()
    except ResolutionError:
        step.descriptor = None  # the host's descriptor does not describe the name
        raise
    return with_templates_about(iri, found)


def last_descriptor(document: Document) -> Descriptor:
    """A site's own XRDS may hold several. The last describes the site (Yadis 1.0 §7.3.1)."""
    return document.descriptors[-1]


def with_templates_about(iri: str, descriptor: Descriptor) -> Descriptor:
    """The descriptor, with templates whose {uri} is the account or page `iri`."""
    resource = _as_its_host_knows_it(iri)

    def bound(uri: Endpoint) -> Endpoint:
        if not uri.template:
            return uri
        return _ResourceTemplate(uri.value, uri.priority, uri.append, uri.template, resource)

    links = (replace(link, uris=tuple(map(bound, link.uris))) for link in descriptor.services)
    return replace(descriptor, services=tuple(links))


@dataclass(frozen=True, slots=True)
class _ResourceTemplate(Endpoint):
    """A template whose author knows the account or page, and has never heard of its XRI."""

    resource: str = ""

    def expand(self, subject: str) -> str | None:
        return Endpoint.expand(self, self.resource)


def _as_its_host_knows_it(iri: str) -> str:
    """An account keeps its accents, so that they are escaped only once in a query."""
    if not iri.startswith("acct:"):
        return web_url(iri) or escape_illegal(iri)
    user, _, authority = iri.rpartition("@")
    host, colon, port = authority.partition(":")
    return f"{user}@{ascii_host(host) or host}{colon}{port}"  # A-labels: RFC 7565 §6


class _Search:
    def __init__(self, client: AuthorityClient, step: Step, iri: str) -> None:
        self._client = client
        self._step = step
        self._resource = _as_its_host_knows_it(iri)
        self._origin = origin_of(iri)

    def for_account(self) -> Descriptor:
        """WebFinger's own failure is the one reported, unless host-meta knows better."""
        url = f"{self._origin}/.well-known/webfinger?resource={quote(self._resource, safe='')}"
        try:
            with self._client.sharing_time(2):
                return self._ask(url)
        except ResolutionError:
            host = self._host_meta(alternatives=1)
            if host and (found := self._with_lrdd(host) or self._host_links(host)):
                return found
            raise

    def for_page(self) -> Descriptor:
        host = self._host_meta(alternatives=2)
        with suppress(ResolutionError), self._client.sharing_time(2):
            if host and (found := self._with_lrdd(host)):
                return found
        local = urlsplit(self._resource)._replace(scheme="", netloc="", fragment="").geturl()
        try:
            return self._ask(f"{self._origin}{local or '/'}", is_yadis=True)
        except ResolutionError:
            if host and (found := self._host_links(host, host_wide=local in ("", "/"))):
                return found
            raise

    def _ask(self, url: str, *, is_yadis: bool = False) -> Descriptor:
        accept = Format.XRDS.media_type if is_yadis else _ACCEPT_LINKS
        request = DocumentRequest(url=url, accept=accept, https_only=True, is_yadis=is_yadis)
        descriptor, _ = self._client.ask(self._step, [request], self._resource, last_descriptor)
        return descriptor

    def _host_meta(self, alternatives: int) -> Descriptor | None:
        """Some hosts have only the JSON form (RFC 6415 appendix A)."""
        with self._client.sharing_time(alternatives):
            for name in ("host-meta", "host-meta.json"):
                try:
                    return self._ask(f"{self._origin}/.well-known/{name}")
                except ResolutionError as error:
                    if error.status.code in (Code.NETWORK_ERROR, Code.TIMEOUT_ERROR):
                        break
        return None

    def _with_lrdd(self, host: Descriptor) -> Descriptor | None:
        """RFC 6415 §4.2: the links of an LRDD document stand where host-meta points to it."""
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
            elif filled := self._filled(link):
                links.append(filled)
        return replace(first, services=_in_this_order(links))

    def _lrdd_documents(self, host: Descriptor) -> dict[int, Descriptor]:
        """By the `id` of the link to each. If there are links and none works, that is raised."""
        offered = (
            (link, url)
            for link in in_priority_order(host.services)
            if link.has_type(LRDD)
            for endpoint in link.uris
            if (url := web_url(endpoint.target(self._resource) or ""))
        )
        alternatives = list(islice(offered, _MOST_LRDD_DOCUMENTS))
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

    def _host_links(self, host: Descriptor, *, host_wide: bool = False) -> Descriptor | None:
        """For a resource that has no document of its own."""
        ordered = in_priority_order(host.services)
        filled = (self._filled(link, host_wide=host_wide) for link in ordered)
        links = _in_this_order(list(filter(None, filled)))
        return replace(host, subject=None, services=links) if links else None

    def _filled(self, link: Service, *, host_wide: bool = False) -> Service | None:
        """A template is about the resource. A plain link is about the host as a whole."""
        uris = tuple(
            Endpoint(fill_template(uri, self._resource) or "", uri.priority)
            for uri in link.uris
            if uri.template or host_wide
        )
        return replace(link, uris=uris) if uris and not link.has_type(LRDD) else None


def _in_this_order(links: list[Service]) -> tuple[Service, ...]:
    return tuple(replace(link, priority=position) for position, link in enumerate(links))
