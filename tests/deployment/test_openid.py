"""A real relying party's library, pointed at this proxy."""

import pytest

from tests.support.documents import last_status

pytestmark = pytest.mark.filterwarnings("ignore:defusedxml.cElementTree:DeprecationWarning")


@pytest.fixture
def discover(demo_server, monkeypatch):
    from openid.consumer import discover
    from openid.yadis import xrires

    monkeypatch.setenv("no_proxy", "*")
    monkeypatch.setattr(xrires.ProxyResolver.__init__, "__defaults__", (f"{demo_server.url}/",))
    return lambda name: discover.discover(name)[1]


def test_python3_openid_finds_the_login_of_a_demo_name(discover):
    endpoint = discover("=example")[0]
    assert endpoint.server_url == "https://login.example.com/openid"
    assert endpoint.claimed_id == "xri://=!1001"


@pytest.mark.parametrize("name", ["=nobody", "=retired", "=example*below"])
def test_a_name_that_fails_logs_nobody_in(discover, name):
    assert discover(name) == []


@pytest.mark.parametrize(
    "target",
    [
        "/=example?_xrd_r=application%2Fxrds%2Bxml&_xrd_t=http%3A%2F%2Fopenid.net%2Fsignon%2F1.0",
        "/=example?_xrd_r=application%2Fxrds%2Bxml%3Bsep%3Dfalse",
        "/=example?_xrd_r=application/xrds%2Bxml",
        "/=example?_xrd_r=application/xrds+xml",
        "/%3Dexample?_xrd_r=application/xrds+xml",
        "/=example?_xrd_r=application/xrd%2Bxml;sep=false;https=true",
    ],
    ids=["php-openid", "ruby-openid", "node-openid", "openid4java", "Drupal", "DotNetOpenAuth"],
)
def test_the_requests_of_other_clients(demo, target):
    answer = demo.get(target, accept="*/*")
    assert last_status(answer)["cid"] == "verified"
    assert "<URI>https://login.example.com/openid</URI>" in answer.text


def test_python3_openid_raises_below_a_ref_that_has_no_number(new_server, tmp_path, monkeypatch):
    from openid.consumer.discover import discover
    from openid.yadis import xrires

    zone = tmp_path / "zone.toml"
    zone.write_text(
        """
        version = 1
        names.old.ref = "=new"
        names.new.number = "!1"
        names.new.names.kim = { number = "!2", openid = "https://login.example.com/" }
        """
    )
    server = new_server(roots=[{"name": "=", "zone": str(zone)}])
    monkeypatch.setenv("no_proxy", "*")
    monkeypatch.setattr(xrires.ProxyResolver.__init__, "__defaults__", (f"{server.url}/",))
    assert discover("=new*kim")[1][0].claimed_id == "xri://=!1!2"
    with pytest.raises(AttributeError):
        discover("=old*kim")
