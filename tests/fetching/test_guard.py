from ipaddress import ip_address

import pytest

from hxri.fetching.guard import AddressGuard, is_public
from tests.support.documents import PAGE, delegation, endpoint, tag, xrds

# These addresses are only judged; nothing connects to them.
BARRED = [
    *("0.0.0.0", "10.1.2.3", "100.64.0.1", "127.9.9.9", "169.254.0.1", "172.31.0.1", "192.0.0.8"),
    *("192.168.0.1", "198.18.0.1", "224.0.0.1", "255.255.255.255"),
    *("::", "::1", "::10.0.0.1", "::ffff:10.0.0.1", "64:ff9b::10.0.0.1", "64:ff9b:1::1"),
    *("2002:a00:1::", "2001::1", "2001:db8::1", "fc00::1", "fe80::1", "fec0::1", "ff0e::1"),
]


@pytest.mark.parametrize("address", BARRED)
def test_addresses_that_are_not_public(address):
    assert not is_public(ip_address(address))


@pytest.mark.parametrize("address", ["93.184.215.14", "2606:2800::1", "64:ff9b::93.184.215.14"])
def test_public_addresses(address):
    assert is_public(ip_address(address))


@pytest.mark.parametrize(
    ("exemption", "permitted"),
    [
        ("Intranet", True),
        ("intranet:80", True),
        ("intranet:81", False),
        ("other", False),
        ("fd00::/8", True),
        ("[fd00::1]:80", True),
        ("[fd00::1]:81", False),
        ("10.0.0.0/8", False),
    ],
)
def test_exemptions(exemption, permitted):
    assert AddressGuard([exemption]).permits("intranet.", ip_address("fd00::1"), 80) is permitted


@pytest.mark.parametrize("host", ["127.0.0.1", "localhost", "[::ffff:127.0.0.1]"])
@pytest.mark.parametrize("way", ["delegation", "redirect element", "http redirect"])
def test_an_unlisted_server_is_never_connected_to(net, new_authority, proxy, host, way):
    private = new_authority()
    url = f"http://{host}:{private.port}/"
    replies = {
        "delegation": {"body": xrds(delegation(url))},
        "redirect element": {"body": xrds(tag("Redirect", url))},
        "http redirect": {"status": 307, "location": url},
    }
    net.serve("/people/*a", **replies[way])
    assert "fetch.allow_private" in proxy.resolve("=a*b")["status"]["message"]
    assert private.connections == 0


def test_a_listed_server_is(net, new_authority, new_proxy):
    private = new_authority()
    private.serve("/*b", xrds(endpoint()))
    net.serve("/people/*a", xrds(delegation(f"http://localhost:{private.port}")))
    assert new_proxy(fetch={"allow_private": ["localhost"]}).follow("=a*b") == PAGE
