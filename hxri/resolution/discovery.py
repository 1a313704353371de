"""Finding the descriptor of a root that is not configured: WebFinger, host-meta, or an XRDS."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import islice
from urllib.parse import quote, urlsplit

from hxri.descriptors.model import LONGEST_URL, Descriptor, Document, Endpoint, Format
from hxri.descriptors.ranking import in_priority_order
from hxri.descriptors.vocabulary import LRDD
from hxri.identifiers.tree import CrossReference
from hxri.identifiers.uris import escape_illegal, web_url
from hxri.identifiers.xri import XRI
from hxri.resolution.client import AuthorityClient
from hxri.resolution.sources import DocumentRequest
from hxri.resolution.status import ResolutionError
from hxri.resolution.trace import Step
from hxri.selection.urls import fill_template

_ACCEPT_LINKS = f"{Format.JRD.media_type}, {Format.XRD.media_type}, application/json;q=0.9"
_MOST_TEMPLATES_TRIED = 3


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
    return url and f"https://{urlsplit(url).netloc.rpartition('@')[2]}"


def last_descriptor(document: Document) -> Descriptor:
    """A site's own XRDS (Yadis) may hold several; the last describes the site."""
    return document.descriptors[-1]


def discover(client: AuthorityClient, step: Step, iri: str) -> Descriptor:
    """RFC 7033 §4 allows https only, redirects included; the same goes for the other ways."""
    search = _Search(client, step, iri)
    try:
        return search.account() if iri.startswith("acct:") else search.page()
    except ResolutionError:
        step.descriptor = None  # the host's descriptor does not describe the name
        raise


class _Search:
    def __init__(self, client: AuthorityClient, step: Step, iri: str) -> None:
        self._client = client
        self._step = step
        self._resource = escape_illegal(iri)
        self._origin = origin_of(iri)

    def account(self) -> Descriptor:
        """WebFinger's own failure is the one reported, unless host-meta knows better."""
        url = f"{self._origin}/.well-known/webfinger?resource={quote(self._resource, safe='')}"
        try:
            with self._client.sharing_time(2):
                return self._ask([url])
        except ResolutionError:
            host = self._host_meta(alternatives=1)
            if host and (found := self._lrdd(host) or self._own_links(host)):
                return found
            raise

    def page(self) -> Descriptor:
        host = self._host_meta(alternatives=2)
        with suppress(ResolutionError), self._client.sharing_time(2):
            if host and (found := self._lrdd(host)):
                return found
        local = urlsplit(self._resource)._replace(scheme="", netloc="", fragment="").geturl()
        try:
            return self._ask([f"{self._origin}{local or '/'}"], Format.XRDS.media_type)
        except ResolutionError:
            if host and (found := self._own_links(host, host_wide=local in ("", "/"))):
                return found
            raise

    def _ask(self, urls: Sequence[str], accept: str = _ACCEPT_LINKS) -> Descriptor:
        requests = [DocumentRequest(url=url, accept=accept, https_only=True) for url in urls]
        return self._client.ask(self._step, requests, self._resource, last_descriptor)[0]

    def _host_meta(self, alternatives: int) -> Descriptor | None:
        with suppress(ResolutionError), self._client.sharing_time(alternatives):
            return self._ask([f"{self._origin}/.well-known/host-meta"])
        return None

    def _lrdd(self, host: Descriptor) -> Descriptor | None:
        """RFC 6415 §4.2: the resource's own document, joined by the host's templates."""
        offered = (
            url
            for service in in_priority_order(host.services)
            if service.has_type(LRDD)
            for endpoint in service.uris
            if (url := web_url(endpoint.target(self._resource) or ""))
        )
        urls = list(islice(offered, _MOST_TEMPLATES_TRIED))
        if not urls:
            return None
        own, shared = self._ask(urls), self._own_links(host)
        if shared is None or own.format is Format.XRDS:
            return own
        last = (replace(service, priority=None) for service in shared.services)
        return replace(own, services=(*own.services, *last))

    def _own_links(self, host: Descriptor, *, host_wide: bool = False) -> Descriptor | None:
        """The host's templates, filled in for the resource."""
        services = tuple(
            replace(
                s,
                uris=tuple(
                    Endpoint(fill_template(u, self._resource) or "", u.priority) for u in uris
                ),
            )
            for s in host.services
            if not s.has_type(LRDD) and (uris := [u for u in s.uris if u.template or host_wide])
        )
        return replace(host, subject=None, services=services) if services else None
