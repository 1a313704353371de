import pytest

from hxri.fetching.yadis import HtmlHeadParser

META = '<meta http-equiv="X-XRDS-Location" content="/x">'
DECOY = META.replace("/x", "/decoy")


@pytest.mark.parametrize(
    ("page", "location"),
    [
        (f"<!DOCTYPE html><html><head><title>a < b</title>{META}{DECOY}", "/x"),
        (f'\ufeff<?xml version="1.0"?>\n{META}', "/x"),
        ("<META CONTENT=' /x\n' HTTP-EQUIV=x-xrds-location />", "/x"),
        (META.replace(">", ' content="/decoy">'), "/x"),
        (META.replace("/x", "&#47;x?a&amp;b&region=1&copy=2"), "/x?a&b&region=1&copy=2"),
        (META.replace("/x", "/&eacute;à"), "/éà"),
        (f"<!-- {DECOY} --><script>'{DECOY}'</script><title>{DECOY}</title>{META}", "/x"),
        (f"<noscript><img src=pixel></noscript><meta http-equiv><meta>{META}", "/x"),
        (f"<head></head>{META}<body>", "/x"),
        (f"<head></head><body>{DECOY}", None),
        (f"<head><p>{DECOY}", None),
        (f'{{"comment": "{DECOY}"}}', None),
        (f"<XRDS>{DECOY}</XRDS>", None),
        (DECOY.replace("http-equiv", "name"), None),
        (f"<![ nonsense ]><body>{DECOY}", None),
    ],
)
@pytest.mark.parametrize("chunk_size", [1, 1000])
def test_the_meta_element(page, location, chunk_size):
    head, data = HtmlHeadParser(), page.encode()
    for start in range(0, len(data), chunk_size):
        head.feed_bytes(data[start : start + chunk_size])
    assert head.xrds_location == (location and location.encode().decode("latin-1"))


@pytest.mark.parametrize(("attributes", "location"), [(1000, "/x"), (100_000, None)])
def test_a_tag_of_absurd_length_ends_the_search(attributes, location):
    head = HtmlHeadParser()
    head.feed_bytes(f"<link {'a=b ' * attributes}>{META}".encode())
    assert (head.is_finished, head.xrds_location) == (True, location)


@pytest.mark.parametrize("encoding", ["utf-16-le", "utf-16-be"])
def test_a_page_in_utf16(encoding):
    head, data = HtmlHeadParser(), f"\ufeff<html><title>é</title>{META}".encode(encoding)
    head.feed_bytes(data[:7])
    head.feed_bytes(data[7:])
    assert head.xrds_location == "/x"
