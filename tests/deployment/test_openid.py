"""A real relying party's library, pointed at this proxy."""

import pytest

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
