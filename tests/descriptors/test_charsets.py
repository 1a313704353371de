import encodings
from uuid import uuid4

import pytest

from hxri.descriptors.charsets import decode_document
from hxri.descriptors.model import DescriptorError
from tests.support.documents import endpoint, xrds


def assert_decodes(text, *, saved_as, charset=None, declared=None):
    """Check that `text` is decoded unchanged, and return the warnings."""
    document = f"<a>{text}</a>"
    if declared:
        document = f'<?xml version="1.0" encoding="{declared}"?>{document}'
    content_type = f"text/xml; charset={charset}" if charset else "text/xml"
    warnings = []
    assert decode_document(document.encode(saved_as), content_type, warnings) == document
    return warnings


@pytest.mark.parametrize("place", ["charset", "declared"])
@pytest.mark.parametrize(
    "label", ["utf8mb4", "binary", "none", "utf-7", "punycode", "rot13", "hex", "cp037", "aliases"]
)
def test_an_unknown_label_is_ignored(place, label):
    (warning,) = assert_decodes("é +ADw-", saved_as="utf-8", **{place: label})
    assert f"{label!r} is unknown" in warning


@pytest.mark.parametrize(
    ("label", "saved_as", "text"),
    [
        ("ISO-8859-1", "cp1252", "é €"),
        ('"latin1"', "latin-1", "é \x81"),
        ("us-ascii", "cp1252", "é"),
        ("x-cp1251", "cp1251", "я"),
        ("gb2312", "gbk", "國"),
        ("x-sjis", "cp932", "①"),
        ("ks_c_5601-1987", "cp949", "똠"),
        ("windows-874", "cp874", "ก"),
        ("iso-2022-jp", "iso2022_jp", "日本"),
    ],
)
def test_a_label_means_what_it_does_to_a_browser(label, saved_as, text):
    assert_decodes(text, saved_as=saved_as, charset=label)


@pytest.mark.parametrize(
    ("saved_as", "charset", "declared"),
    [
        ("utf-8-sig", "koi8-r", "koi8-r"),
        ("utf-16", "utf-8", "utf-8"),
        ("cp1251", "windows-1251", "iso-8859-1"),
        ("cp1251", "utf8mb4", "windows-1251"),
        ("cp1251", "utf-8", "windows-1251"),
        ("utf-8", "iso-8859-1", "utf-8"),
        ("utf-8", "iso-8859-1", None),
        ("utf-8", "us-ascii", None),
        ("utf-8", "utf-16", None),
        ("utf-8", "utf-8", "koi8-r"),
    ],
)
def test_the_first_label_that_fits_decides(saved_as, charset, declared):
    assert_decodes("имя", saved_as=saved_as, charset=charset, declared=declared)


@pytest.mark.parametrize("label", ["iso-8859-1", "koi8-r", "utf-16", "utf8mb4"])
def test_json_is_utf_8_whatever_its_label(label):
    text, warnings = ' {"subject": "é"}', []
    assert decode_document(text.encode(), f"application/json; charset={label}", warnings) == text
    assert warnings == []


@pytest.mark.parametrize(
    ("body", "label"), [(b"<a>\n\xe9</a>", "utf-8"), (b'{"a":\n"\xe9"}', "iso-8859-1")]
)
def test_bytes_that_fit_no_label_are_not_guessed_at(body, label):
    with pytest.raises(DescriptorError, match="line 2 is not UTF-8"):
        decode_document(body, f"text/plain; charset={label}", [])


def test_an_unknown_encodings_name_is_not_kept(net, proxy):
    label = f"x{uuid4().hex}"
    net.serve("/people/*a", f'<?xml version="1.0" encoding="{label}"?>{xrds(endpoint())}')
    assert f"{label}' is unknown" in proxy.resolve("=a")["warnings"][0]
    assert label not in encodings._cache
