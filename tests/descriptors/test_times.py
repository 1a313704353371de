import pytest

from hxri.descriptors.times import read_time, write_time
from tests.support.documents import endpoint, tag, xrds

EARLIEST = "0001-01-01T00:00:00Z"
LATEST = "9999-12-31T23:59:59Z"


@pytest.mark.parametrize(
    ("written", "meant"),
    [
        ("2030-01-31T12:00:00Z", "2030-01-31T12:00:00Z"),
        ("2030-01-31T12:00:00", "2030-01-31T12:00:00Z"),
        ("2030-01-31t12:00:00z", "2030-01-31T12:00:00Z"),
        ("2030-01-31", "2030-01-31T00:00:00Z"),
        ("2030-12-31T24:00:00Z", "2031-01-01T00:00:00Z"),
        ("2030-01-31T24:00:00.000+14:00", "2030-01-31T10:00:00Z"),
        ("2030-01-31T23:00:00-05:30", "2030-02-01T04:30:00Z"),
        ("2016-12-31T23:59:60Z", "2017-01-01T00:00:00Z"),
        pytest.param(f"2030-01-31T12:00:00.{'9' * 5000}Z", "2030-01-31T12:00:00Z", id="fraction"),
        ("10000-01-01T00:00:00Z", LATEST),
        pytest.param(f"{'9' * 5000}-01-01T00:00:00Z", LATEST, id="year"),
        ("9999-12-31T24:00:00Z", LATEST),
        ("9999-12-31T23:59:59-08:00", LATEST),
        ("-0044-03-15T12:00:00Z", EARLIEST),
        ("0000-01-01T00:00:00Z", EARLIEST),
        ("0001-01-01T00:00:00+01:00", EARLIEST),
    ],
)
def test_every_date_time_is_read(written, meant):
    warnings = []
    assert (write_time(read_time(written, warnings)), warnings) == (meant, [])


@pytest.mark.parametrize(
    "written", ["soon", "2030-02-30T00:00:00Z", "2030-01-01T24:00:01Z", "2030-01-01T00:61:00Z"]
)
def test_what_is_no_time_is_ignored_with_a_warning(written):
    warnings = []
    assert read_time(written, warnings) is None
    assert written in warnings[0]


@pytest.mark.parametrize(
    ("written", "code"),
    [("2001-01-01T24:00:00Z", 321), ("-0001-01-01T00:00:00Z", 321), ("12345-01-01T00:00:00Z", 100)],
)
def test_the_ends_of_time_decide_a_resolution(net, proxy, written, code):
    net.serve("/people/*a", xrds(tag("Expires", written), endpoint()))
    assert proxy.code("=a") == code
