from email.utils import formatdate

import pytest

from hxri.caching.freshness import Lifetimes, freshness_of

NOW = 1_800_000_000


def date(offset):
    return formatdate(NOW + offset, usegmt=True)


@pytest.mark.parametrize(
    ("headers", "seconds"),
    [
        ({}, 60),
        ({"cache-control": "immutable"}, 60),
        ({"cache-control": 'MAX-AGE="90", max-age=5'}, 90),
        ({"cache-control": "max-age=90, s-maxage=10"}, 10),
        ({"cache-control": "max-age=90", "age": "30"}, 60),
        ({"cache-control": "max-age=90", "date": date(-20)}, 70),
        ({"cache-control": "max-age=90", "expires": date(5)}, 90),
        ({"cache-control": f"max-age={'9' * 5000}"}, 86_400),
        ({"cache-control": "max-age=soon"}, 0),
        ({"cache-control": "no-cache, max-age=90"}, 0),
        ({"expires": date(3700), "date": date(3600)}, 100),
        ({"expires": "0"}, 0),
        ({"expires": ""}, 0),
        ({"expires": "Fri Jan 15 08:01:40 2027"}, 100),
        ({"expires": "Friday, 15-Jan-27 08:01:40 GMT"}, 100),
        ({"cache-control": "max-age=90", "age": "30, 0"}, 60),
        ({"cache-control": "max-age=90", "age": "-30"}, 90),
        ({"cache-control": "max-age=00000000000000090"}, 90),
        ({"cache-control": 'x="a, max-age=5", max-age=90'}, 90),
        ({"age": "45"}, 15),
        ({"date": date(-3600)}, 60),
    ],
)
def test_lifetime(headers, seconds):
    assert freshness_of(200, headers, NOW, Lifetimes()).fresh_until == NOW + seconds


@pytest.mark.parametrize(
    "headers",
    [{"cache-control": "no-store"}, {"cache-control": "private, max-age=9"}, {"vary": "*"}],
)
def test_what_a_shared_cache_may_not_keep(headers):
    assert not freshness_of(200, headers, NOW, Lifetimes()).storable


@pytest.mark.parametrize(
    ("directives", "operator", "grace"),
    [
        ("", 0, 0),
        ("stale-if-error=40", 0, 40),
        ("", 30, 30),
        ("must-revalidate", 30, 0),
        ("proxy-revalidate", 30, 0),
        ("must-revalidate, stale-if-error=40", 0, 0),
        ("proxy-revalidate, stale-if-error=40", 0, 0),
        ("s-maxage=10, stale-if-error=40", 0, 0),
    ],
)
def test_how_long_it_may_be_served_stale(directives, operator, grace):
    headers = {"cache-control": f"max-age=10, {directives}"}
    assert (
        freshness_of(200, headers, NOW, Lifetimes(stale_if_error=operator)).stale_until
        == NOW + 10 + grace
    )


def test_no_cache_is_never_served_stale():
    headers = {"cache-control": "no-cache, stale-if-error=40"}
    assert freshness_of(200, headers, NOW, Lifetimes()).stale_until == NOW


@pytest.mark.parametrize(
    ("status", "by_default", "when_told"),
    [
        (301, True, True),
        (308, True, True),
        (302, False, True),
        (303, False, True),
        (307, False, True),
        (206, False, False),
    ],
)
def test_which_statuses_are_kept(status, by_default, when_told):
    assert freshness_of(status, {}, NOW, Lifetimes()).storable is by_default
    told = {"cache-control": "max-age=9"}
    assert freshness_of(status, told, NOW, Lifetimes()).storable is when_told
