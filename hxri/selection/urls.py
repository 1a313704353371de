"""Constructing the URL that an XRI leads to at an endpoint."""

import re
from collections.abc import Iterable
from dataclasses import replace
from typing import Protocol

from hxri.budget import charge
from hxri.descriptors.model import LONGEST_URL, Append, Endpoint, Service, Template
from hxri.identifiers.uris import WEB_SCHEMES

_OPEN_PARAMETER = re.compile(r"(?:^|&)[^=&]+=$")  # as in https://example.com/?page=
APPENDING_PATH = (Append.LOCAL, Append.PATH, Append.QXRI)
_NO_PATH = re.compile(r"^(https?://[^/?#]*)(?=[?#]|\Z)", re.IGNORECASE)


class QXRIParts(Protocol):
    """The parts of a name that a URL is constructed from, in URI-normal form."""

    @property
    def authority(self) -> str: ...
    @property
    def path(self) -> str: ...
    @property
    def query(self) -> str | None: ...
    @property
    def uri(self) -> str: ...


def construct_urls(endpoints: Iterable[Endpoint], qxri: QXRIParts) -> tuple[str, ...]:
    """Return the distinct usable URLs that `qxri` leads to at `endpoints`, in their order."""
    built = (construct_url(endpoint, qxri) for endpoint in endpoints)
    return tuple(dict.fromkeys(filter(None, built)))


def construct_url(endpoint: Endpoint, qxri: QXRIParts) -> str | None:
    """Return the URL that `qxri` leads to at `endpoint`, or None if it is unusable or too long."""
    url = _with_appended(endpoint, qxri)
    _charge_growth(endpoint, url)
    return url if url and len(url) <= LONGEST_URL else None


def _with_appended(endpoint: Endpoint, qxri: QXRIParts) -> str | None:
    """Return the endpoint's URL with the parts of `qxri` that its `append` attribute names.

    Appending never changes the endpoint's scheme, host or port.
    """
    target = endpoint.target(qxri.uri if endpoint.template else "")
    if target is None or target.partition(":")[0] not in WEB_SCHEMES:
        return target  # appending to a mail address or a number would make it another one
    append = endpoint.append
    path = qxri.path if append in APPENDING_PATH else ""
    query = qxri.query if append in (Append.LOCAL, Append.QUERY, Append.QXRI) else None
    authority = qxri.authority if append in (Append.AUTHORITY, Append.QXRI) else ""
    if not (authority or path or query is not None):
        return target

    before_fragment, number_sign, fragment = target.partition("#")
    start, question_mark, own_query = with_root_path(before_fragment).partition("?")
    if question_mark and (authority or _OPEN_PARAMETER.search(own_query)):
        own_query += as_query_value(authority + path)
    elif authority:
        start += authority + path
    elif path:
        start = start.removesuffix("/") + path
    if query is not None:
        # The visitor's parameters stay parameters, so that a tracking one changes no value.
        question_mark, own_query = "?", "&".join(filter(None, (own_query, query)))
    return start + question_mark + own_query + number_sign + fragment


def absolute_url(link: str, base_url: str) -> str:
    """Return a zone's link as a whole URL. One that starts with a slash is this server's page."""
    return base_url + link[1:] if link.startswith("/") else link


def with_root_path(url: str) -> str:
    """Return `url`, with a slash after its host if it is a web URL that has no path."""
    return _NO_PATH.sub(r"\1/", url)


def takes_path(endpoint: Endpoint) -> bool:
    """Return whether a name's path becomes part of the URL that is built at `endpoint`."""
    if endpoint.template and endpoint.expand("a") != endpoint.expand("b"):
        return True
    is_web_url = endpoint.value.partition(":")[0].lower() in WEB_SCHEMES
    return is_web_url and endpoint.append in APPENDING_PATH


def as_query_value(text: str) -> str:
    """Escape "&" and "+" in URI text, so that it stays one unchanged value in a query."""
    return text.replace("&", "%26").replace("+", "%2B")


def with_templates_filled(service: Service, qxri: QXRIParts, kinds: set[Template]) -> Service:
    """Return `service` with its URI templates of the given `kinds` filled in with `qxri`.

    Each URI remembers its template. A template with an unknown variable is left as it is.
    """
    if not any(uri.template in kinds for uri in service.uris):
        return service
    uris = []
    for uri in service.uris:
        text = fill_template(uri, qxri.uri) if uri.template in kinds else None
        uris.append(uri.filled_with(text) if text else uri)
    return replace(service, uris=tuple(uris))


def with_templates_restored(service: Service) -> Service:
    """Return `service` with the templates that `with_templates_filled` took out of it."""
    uris = (
        Endpoint(uri.filled_from, uri.priority, uri.append, Template.DRAFT)
        if uri.filled_from
        else uri
        for uri in service.uris
    )
    return replace(service, uris=tuple(uris))


def fill_template(endpoint: Endpoint, subject: str) -> str | None:
    """Return the endpoint's template filled in with `subject`, or None if it cannot be.

    The added length is charged to the request's budget.
    """
    filled = endpoint.expand(subject)
    _charge_growth(endpoint, filled)
    return filled


def _charge_growth(endpoint: Endpoint, built: str | None) -> None:
    """Charge the budget for what `built` adds to the endpoint, which was charged already."""
    if built and len(built) > len(endpoint.value):
        charge(size=len(built) - len(endpoint.value))
