"""Every row of XRI Syntax 2.0 §2.4.2 and of XRI 1.0 §2.3.2."""

import pytest

from hxri import XRI, XRISyntaxError, join

FOLDER_2 = "xri://@a*a/!b!b/c*c/"
DOCUMENT_2 = f"{FOLDER_2}(xri://@d*d/e)"
BASE_2 = XRI.from_text(f"{DOCUMENT_2}?q")
FOLDER_1 = "xri:@a.b.c/d.e/"
BASE_1 = XRI.from_text(f"{FOLDER_1}f;p?q")

APPENDED_2 = [
    *("!g!g", "!g!g/", "!g!g?y", "!g!g#s", "!g!g?y#s", ";x", "!g!g;x", "!g!g;x?y#s"),
    *("!g!g.", ".!g!g", "!g!g..", "..!g!g"),
    *("!g!g?y/./x", "!g!g?y/../x", "!g!g#s/./x", "!g!g#s/../x"),
]
TABLE_2 = {reference: FOLDER_2 + reference for reference in APPENDED_2} | {
    "./!g!g": f"{FOLDER_2}!g!g",
    "/!g!g": "xri://@a*a/!g!g",
    "?y": f"{DOCUMENT_2}?y",
    "#s": f"{DOCUMENT_2}?q#s",
    "": f"{DOCUMENT_2}?q",
    ".": FOLDER_2,
    "./": FOLDER_2,
    "..": "xri://@a*a/!b!b/",
    "../": "xri://@a*a/!b!b/",
    "../!g!g": "xri://@a*a/!b!b/!g!g",
    "../..": "xri://@a*a/",
    "../../": "xri://@a*a/",
    "../../!g!g": "xri://@a*a/!g!g",
    "../../../!g!g": "xri://@a*a/!g!g",
    "../../../../!g!g": "xri://@a*a/!g!g",
    "/./!g!g": "xri://@a*a/!g!g",
    "/../!g!g": "xri://@a*a/!g!g",
    "./../!g!g": "xri://@a*a/!b!b/!g!g",
    "./!g!g/.": f"{FOLDER_2}!g!g/",
    "!g!g/./h": f"{FOLDER_2}!g!g/h",
    "!g!g/../h": f"{FOLDER_2}h",
    "!g!g;x=1/./y": f"{FOLDER_2}!g!g;x=1/y",
    "!g!g;x=1/../y": f"{FOLDER_2}y",
}
APPENDED_1 = [".g:h", "g", "g/", "?y", "g?y", "g#s", "g?y#s", ";x", "g;x", "g;x?y#s"]
TABLE_1 = {reference: FOLDER_1 + reference for reference in APPENDED_1} | {
    "./g:h": f"{FOLDER_1}g:h",
    "g:h": "g:h",
    "./g": f"{FOLDER_1}g",
    "/g": "xri:@a.b.c/g",
    "#s": f"{FOLDER_1}f;p?q#s",
    ".": FOLDER_1,
    "./": FOLDER_1,
    "..": "xri:@a.b.c/",
    "../": "xri:@a.b.c/",
    "../g": "xri:@a.b.c/g",
    "../..": "xri:@a.b.c/../",
    "../../": "xri:@a.b.c/../",
    "../../g": "xri:@a.b.c/../g",
}


@pytest.mark.parametrize("reference", TABLE_2)
def test_syntax_2(reference):
    assert join(BASE_2, reference) == TABLE_2[reference]


@pytest.mark.parametrize("reference", TABLE_1)
def test_syntax_1(reference):
    assert join(BASE_1, reference) == TABLE_1[reference]


def test_a_network_path_is_not_a_reference_in_syntax_2():
    with pytest.raises(XRISyntaxError, match="cannot start with '//'"):
        join(BASE_2, "//@!g!g")


@pytest.mark.parametrize(
    ("base", "reference", "target"),
    [
        ("=a", "b", "xri://=a/b"),
        ("=a/b", "*c:d", "xri://=a/*c:d"),
        ("=a/b", "./(+c)", "xri://=a/(+c)"),
        ("=a/b", "(+c)/d", "xri://(+c)/d"),
        ("xri:=a/b", "//host/c", "xri://host/c"),
    ],
)
def test_first_segments(base, reference, target):
    assert join(XRI.from_text(base), reference) == target
