"""Which addresses may be connected to. Strangers choose the URLs, so private ones are barred."""

import re
from collections.abc import Iterable
from ipaddress import IPv4Address, IPv4Network, IPv6Address, IPv6Network, ip_network

from hxri.identifiers.uris import ascii_host

Address = IPv4Address | IPv6Address
Network = IPv4Network | IPv6Network

_GLOBAL_UNICAST = IPv6Network("2000::/3")
_NAT64 = IPv6Network("64:ff9b::/96")
# Not routed on the internet, though some Python versions call them global.
_SPECIAL = (
    IPv4Network("192.0.0.0/24"),
    IPv4Network("192.88.99.0/24"),
    IPv6Network("2001::/23"),
    IPv6Network("3fff::/20"),
)
_HOST_AND_PORT = re.compile(r"(?:\[([0-9a-f:.]+)\]|([\w.\-]+))(?::([0-9]{1,5}))?", re.IGNORECASE)


class AddressGuard:
    """Permits connections to public addresses, and to the private ones in `exemptions`."""

    def __init__(self, exemptions: Iterable[str]) -> None:
        self._exemptions = [parse_exemption(text) for text in exemptions]

    def permits(self, host: str, address: Address, port: int) -> bool:
        """Return whether `address`, which `host` resolved to, may be connected to at `port`."""
        name = host.lower().rstrip(".")
        return is_public(address) or any(
            (exempt == name if isinstance(exempt, str) else address in exempt)
            and allowed_port in (None, port)
            for exempt, allowed_port in self._exemptions
        )


def is_public(address: Address) -> bool:
    """Return whether `address` is an ordinary one on the public internet.

    An IPv6 address that wraps an IPv4 one is judged by what it wraps.

    >>> is_public(IPv6Address("::ffff:127.0.0.1"))
    False
    """
    if isinstance(address, IPv6Address):
        if address in _NAT64:
            return is_public(IPv4Address(int(address) & 0xFFFFFFFF))
        if wrapped := address.ipv4_mapped or address.sixtofour:
            return is_public(wrapped)
        if address not in _GLOBAL_UNICAST:
            return False
    special = address.is_multicast or any(address in network for network in _SPECIAL)
    return address.is_global and not special


def parse_exemption(text: str) -> tuple[Network | str, int | None]:
    """Parse an entry of fetch.allow_private into a network or host name, and a port or None.

    A single address becomes a network of one. Raises ValueError if `text` is none of these.
    """
    try:
        return ip_network(text, strict=False), None
    except ValueError:
        found = _HOST_AND_PORT.fullmatch(text)
    host = ascii_host(found[1] or found[2]) if found else None
    if found is None or host is None or int(found[3] or 0) > 65535:
        raise ValueError(f"{text!r} is not a host, a host:port pair or a network like 10.0.0.0/8")
    port = int(found[3]) if found[3] else None
    try:
        return ip_network(host), port
    except ValueError:
        return host.rstrip("."), port
