import time
from functools import partial

from hxri.fetching.destinations import fetch_headers, follow_link
from tests.support.authority import hang_up


def test_every_hop_is_returned_with_its_status_or_error(net, proxy):
    start = net.serve("/a", status=301, location="/b")
    net.serve("/b", take_over=hang_up)
    fetch = partial(fetch_headers, proxy.resolver.http_client, deadline=time.monotonic() + 30)
    first, last = follow_link(fetch, start, redirects=5, resolve=proxy.resolver.resolve).hops
    assert (first.url, first.http_status, first.error) == (start, 301, None)
    assert (last.url, last.http_status, last.error.name) == (f"{net.url}/b", None, "NETWORK_ERROR")
