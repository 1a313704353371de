"""Who asked for what, and at which public address.

A front end such as nginx can alter the client, host and path that WSGI reports. They are worked out
here once, and nothing else reads them from the request.
"""

import re
from dataclasses import dataclass, field
from ipaddress import IPv6Address, ip_address, ip_network
from typing import cast
from urllib.parse import quote, unquote, urlsplit
from wsgiref.types import WSGIEnvironment

from flask import request

from hxri.identifiers.uris import escape_illegal, host_matches
from hxri.memoization import memoize_short_texts
from hxri.resolution.result import Resolution
from hxri.settings.schema import Settings

_KEY = "hxri.exchange"
_HOST = re.compile(
    r"(?:\[(?P<address>[0-9a-f:.]+)\]|(?P<name>(?:[a-z0-9_\-]{1,63}\.)*[a-z0-9_\-]{1,63}\.?))"
    r"(?::(?P<port>[1-9][0-9]{0,4}))?"
)
_LONGEST_HOST = 260  # a DNS name and a port
_PREFIX = re.compile(r"(?:/[\w\-~][\w.\-~]*)+", re.ASCII)
_ABSOLUTE_FORM = re.compile(r"^https?://[^/?]*", re.IGNORECASE)
_WITH_PORT = re.compile(r"^(?:\[(.*)\](?::[0-9]+)?|([0-9.]+):[0-9]+)$")
_LOOPBACK_HOSTS = ("localhost", "127.0.0.1", "::1")


@dataclass(frozen=True, slots=True)
class ResolutionSummary:
    """A resolution's status code and the source of each hop, for the log and the metrics."""

    code: int
    sources: tuple[str, ...]


@dataclass(slots=True)
class HTTPExchange:
    """One request's target, public address and client, and what the view did about it."""

    target: str  # the raw request target, less the prefix and its slash
    base_url: str
    knows_host: bool  # if not, `base_url` is only the address that the server listens on
    address: str  # the client's
    prefix: str = ""  # the path of `base_url`, escaped and without its last slash
    # The view fills in the rest, for the gateway to log, count and learn from.
    route: str = "other"  # the label in the metrics
    resolutions: list[ResolutionSummary] = field(default_factory=list)
    redirected: Resolution | None = None  # the resolution that was answered with a redirect

    def link_for_visitor(self, url: str) -> str:
        """Return `url`, made relative if it is this server's and the public host is not known."""
        if self.knows_host or not url.startswith(self.base_url):
            return url
        return f"{self.prefix}/{url.removeprefix(self.base_url).lstrip('/')}"

    @property
    def client(self) -> str:
        """The client as rate limits know it: its address, or for IPv6 its whole /64."""
        try:
            address = ip_address(self.address)
        except ValueError:
            return self.address[:64] or "unknown"
        if isinstance(address, IPv6Address):
            return str(address.ipv4_mapped or ip_network((int(address), 64), strict=False))
        return self.address


def current_exchange() -> HTTPExchange:
    """Return the exchange of the request that Flask is handling."""
    return cast(HTTPExchange, request.environ[_KEY])


class ExchangeReader:
    """Makes an HTTPExchange of each request, believing X-Forwarded-* only from trusted proxies."""

    def __init__(self, settings: Settings) -> None:
        self._public_url = settings.proxy.public_url
        self._public_prefix = urlsplit(self._public_url or "").path.removesuffix("/")
        self._hosts = (*_LOOPBACK_HOSTS, *settings.server.trusted_hosts)
        proxies = settings.server.trusted_proxies
        self._trusts_any_peer = "*" in proxies
        self._proxies = [ip_network(proxy) for proxy in proxies if proxy != "*"]
        self._is_proxy = memoize_short_texts(self._is_in_a_trusted_network)
        self._is_trusted_host = memoize_short_texts(self._is_in_the_trusted_hosts)

    def read(self, environ: WSGIEnvironment) -> HTTPExchange:
        """Return the request's exchange, and store it in `environ` for `current_exchange`.

        It also sets SCRIPT_NAME to the prefix that visitors see, so that links carry it.
        """
        peer = _unmapped(environ.get("REMOTE_ADDR") or "")
        from_proxy = self._trusts_any_peer or self._is_proxy(peer)
        prefix = self._apply_prefix(environ, from_proxy)
        base_url, knows_host = self._public_url, True
        escaped_prefix = escape_illegal(prefix, "latin-1") if prefix else ""
        if base_url is None:
            host, knows_host = self._host(environ, from_proxy)
            secure = from_proxy and environ.get("HTTP_X_FORWARDED_PROTO") == "https"
            scheme = "https" if secure else environ["wsgi.url_scheme"]
            base_url = f"{scheme}://{host}{escaped_prefix}/"
        address = self._forwarded_for(environ, peer) if from_proxy else peer
        if _host_name(environ.get("HTTP_HOST", "")) is None:
            environ["HTTP_HOST"] = "localhost"  # Flask cannot route without a well-formed one
        exchange = HTTPExchange(
            target=_raw_target(environ, prefix),
            base_url=base_url,
            knows_host=knows_host,
            address=address,
            prefix=escaped_prefix,
        )
        environ[_KEY] = exchange
        return exchange

    def _is_in_the_trusted_hosts(self, header: str) -> bool:
        name = _host_name(header)
        return name is not None and host_matches(name, self._hosts)

    def _is_in_a_trusted_network(self, address: str) -> bool:
        try:
            return any(ip_address(address) in network for network in self._proxies)
        except ValueError:
            return False

    def _forwarded_for(self, environ: WSGIEnvironment, peer: str) -> str:
        """Return the client's address: the last in X-Forwarded-For that is no trusted proxy's.

        The visitor may have written whatever comes before it.
        """
        hops = environ.get("HTTP_X_FORWARDED_FOR", "").split(",")
        chain = [_WITH_PORT.sub(r"\1\2", hop.strip()) for hop in hops]
        for address in reversed(chain):
            if not self._is_proxy(address):
                return address or peer
        return peer

    def _apply_prefix(self, environ: WSGIEnvironment, from_proxy: bool) -> str:
        """Return the path prefix that visitors see, and move it from PATH_INFO to SCRIPT_NAME.

        A front end may or may not have taken it off the path already.
        """
        mounted: str = environ.get("SCRIPT_NAME", "").removesuffix("/")
        announced = environ.get("HTTP_X_FORWARDED_PREFIX", "").removesuffix("/")
        prefix = announced if from_proxy and _PREFIX.fullmatch(announced) else self._public_prefix
        if mounted or not prefix:
            return mounted
        prefix = environ["SCRIPT_NAME"] = unquote(prefix, "latin-1")
        path = environ.get("PATH_INFO", "")
        if f"{path}/".startswith(f"{prefix}/"):
            environ["PATH_INFO"] = path.removeprefix(prefix) or "/"
        return prefix

    def _host(self, environ: WSGIEnvironment, from_proxy: bool) -> tuple[str, bool]:
        """Return the host for links, and whether it is the one that the visitor used."""
        claimed = environ.get("HTTP_HOST")
        if from_proxy:
            claimed = environ.get("HTTP_X_FORWARDED_HOST") or claimed
        if claimed and self._is_trusted_host(claimed):
            return claimed.lower(), True
        name, port = environ["SERVER_NAME"], environ["SERVER_PORT"]
        if name in ("0.0.0.0", "::") and "gunicorn.socket" in environ:
            name = _unmapped(environ["gunicorn.socket"].getsockname()[0])
        own = f"[{name}]:{port}" if ":" in name else f"{name}:{port}"
        # On a Unix socket, gunicorn takes the server's name from the visitor's Host.
        return own if _host_name(own) else "localhost", False


def _unmapped(address: str) -> str:
    """Return an IPv4 address as itself, even if it was seen through an IPv6 socket."""
    return address.removeprefix("::ffff:") if "." in address else address


@memoize_short_texts
def _host_name(header: str) -> str | None:
    """Return the name or address in a Host header, or None if the header is malformed."""
    found = _HOST.fullmatch(header.lower()) if len(header) <= _LONGEST_HOST else None
    if not found or int(found["port"] or 0) > 65535:
        return None
    if found["address"]:
        try:
            IPv6Address(found["address"])
        except ValueError:
            return None
    return found["address"] or found["name"]


def _raw_target(environ: WSGIEnvironment, prefix: str) -> str:
    """Return the path and query as the client sent them, less `prefix` and the first slash.

    PATH_INFO has lost %2F and %25, so it serves only where the server keeps nothing better.
    """
    raw: str | None = environ.get("RAW_URI") or environ.get("REQUEST_URI")
    if raw is None:
        path = quote(environ.get("PATH_INFO", ""), "/=@+$!*():;,&'", "latin-1")
        query = environ.get("QUERY_STRING")
        return f"{path[1:]}?{query}" if query else path[1:]
    if not raw.isascii():
        raw = escape_illegal(raw, "latin-1")
    if not raw.startswith("/"):
        raw = _ABSOLUTE_FORM.sub("", raw)
    if prefix:
        # The prefix may be escaped in any way, so compare as many segments as it has.
        segment_count = prefix.count("/")
        found = re.match(f"(?:/[^/?]*){{{segment_count}}}", raw)
        if found and unquote(found[0], "latin-1") == prefix:
            raw = raw[found.end() :]
    return raw.removeprefix("/")
