"""Building the URIs that a resolution asks, and those that it ends at."""

import re
from urllib.parse import urlsplit, urlunsplit

from hxri.budget import charge
from hxri.descriptors.model import LONGEST_URL, Append, Endpoint, Service
from hxri.descriptors.ranking import draw
from hxri.identifiers.qxri import Name, uri_form
from hxri.identifiers.tree import Host
from hxri.identifiers.uris import WEB_SCHEMES, web_url

_OPEN_PARAMETER = re.compile(r"(?:^|&)[^=&]++=$")  # as in https://example.com/?page=
_NO_PATH = re.compile(r"^(https?://[^/?#]*+)(?!/)")


def next_resolution_url(authority: str, subsegment: str) -> str:
    """XRI 1.0 §3.2.4, which Resolution 2.0 keeps."""
    parts = urlsplit(authority)
    path = f"{parts.path.removesuffix('/')}/{uri_form(subsegment)}"
    return urlunsplit(parts._replace(path=path, fragment=""))


def host_url(name: Name, scheme: str = "http") -> str | None:
    """The web server of a DNS or IP authority. Its userinfo goes no further."""
    host = name.xri.normalised.root
    assert isinstance(host, Host)
    return web_url(f"{scheme}://{Host(None, host.name, host.port)}")


def targets_of(service: Service, name: Name) -> tuple[str, ...]:
    built = (build(endpoint, name) for endpoint in draw(service.uris))
    return tuple(dict.fromkeys(filter(None, built)))


def fill_template(endpoint: Endpoint, subject: str) -> str | None:
    filled = endpoint.expand(subject)
    _charge_growth(endpoint, filled)
    return filled


def build(endpoint: Endpoint, name: Name) -> str | None:
    """The URL that `name` leads to at `endpoint`, or None if that is unusable or too long."""
    url = _with_appended(endpoint, name)
    _charge_growth(endpoint, url)
    return url if url and len(url) <= LONGEST_URL else None


def _charge_growth(endpoint: Endpoint, built: str | None) -> None:
    """The endpoint itself was charged with its descriptor."""
    if built and len(built) > len(endpoint.value):
        charge(size=len(built) - len(endpoint.value))


def _with_appended(endpoint: Endpoint, name: Name) -> str | None:
    """Appending never changes the endpoint's scheme, host or port."""
    target = endpoint.target(name.uri if endpoint.template else "")
    if target is None or target.partition(":")[0] not in WEB_SCHEMES:
        return target  # appending to a mail address or a number would make it another one
    append = endpoint.append
    path = name.path if append in (Append.LOCAL, Append.PATH, Append.QXRI) else ""
    query = name.query if append in (Append.LOCAL, Append.QUERY, Append.QXRI) else None
    authority = name.authority if append in (Append.AUTHORITY, Append.QXRI) else ""
    if not (authority or path or query is not None):
        return target

    base, number_sign, fragment = target.partition("#")
    start, question_mark, own_query = _NO_PATH.sub(r"\1/", base).partition("?")
    takes_a_value = question_mark and (authority or _OPEN_PARAMETER.search(own_query))
    if takes_a_value and (authority or path):
        own_query += authority + path + ("" if query is None else f"?{query}")
        return f"{start}?{own_query}{number_sign}{fragment}"
    start = (start.removesuffix("/") if path and not authority else start) + authority + path
    if query is not None:
        question_mark, own_query = "?", "&".join(filter(None, (own_query, query)))
    return start + question_mark + own_query + number_sign + fragment
