"""The one `Resolution` that programs, the routes and the commands share."""

import hxri
from tests.support.documents import PAGE, endpoint, xrds


def test_a_program_gets_the_same_json_as_the_api_gives(net, proxy):
    net.serve("/people/*a", xrds(endpoint()))
    result = proxy.resolver.resolve("=a")
    assert type(result) is hxri.Resolution
    own, served = result.to_json(), proxy.resolve("=a")
    assert own["target"] == PAGE
    # The traces differ, since the second resolution is answered from the cache.
    assert own | {"trace": None} == served | {"trace": None}
