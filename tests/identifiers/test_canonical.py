from itertools import product

import pytest
from hypothesis import given

from hxri import XRI, compare
from tests.identifiers.strategies import xris

# Table 3 of XRI 1.0, whose rows are also those of Table 2 in XRI Syntax 2.0.
TABLE = [
    ("@example", "{prefix}@example"),
    ("{PREFIX}@example", "{prefix}@example"),
    ("{prefix}@Example", "{prefix}@example"),
    ("{prefix}@example%2f", "{prefix}@example%2F"),
    ("{prefix}@example/{delimiter}abc", "{prefix}@example/abc"),
    ("{prefix}@ex%61mple", "{prefix}@example"),
    ("{prefix}@example/./abc", "{prefix}@example/abc"),
]


@pytest.mark.parametrize(("avoid", "recommended"), TABLE)
@pytest.mark.parametrize(
    ("syntax", "prefix", "delimiter"), [("1.0", "xri:", "."), ("2.0", "xri://", "*")]
)
def test_the_specifications_table(avoid, recommended, syntax, prefix, delimiter):
    words = {"prefix": prefix, "PREFIX": prefix.upper(), "delimiter": delimiter}
    assert XRI.from_text(avoid.format(**words), syntax).canonical == recommended.format(**words)


@pytest.mark.parametrize(
    ("a", "b"),
    [
        ("=Maß", "=MASS"),
        ("=a/ﬁ", "=a/fi"),
        ("xri:=ﬁ", "xri:=FI"),
        ("xri:=a/e\u0301", "xri:=a/é"),
        ("=a/(xri://@B/(+C))", "=a/(@b/(+c))"),
        ("=(HTTPS://Bücher.example/%7e)", "=(https://xn--bcher-kva.example/~)"),
        ("(acct:me@Host.Example)", "(acct:me@host.example)"),
        ("xri:=a.(!note):b/c.(!more)", "xri:=a:b/c"),
        ("xri:=a/(!note)", "xri:=a"),
        ("xri:=a/b/.(!note):(!more)", "xri:=a/b"),
        ("xri:=a/(!note)/b/(!more)/c/", "xri:=a/b/c/"),
        ("xri:=a/(=b/(!note))", "xri:=a/(=b)"),
        ("xri:=a/b?(!note)#(!more)", "xri:=a/b"),
        ("xri:=a?(!note)b=c", "xri:=a?b=c"),
        ("xri:=a?($Q)x", "xri:=a?($q)x"),
        ("xri://HOST:/%2e%2E/a", "xri://host/a"),
    ],
)
def test_equivalent(a, b):
    a, b = XRI.from_text(a), XRI.from_text(b)
    assert (a, hash(a)) == (b, hash(b))
    assert compare(a, b).equivalent


@pytest.mark.parametrize(
    ("a", "b", "why"),
    [
        ("=a", "+a", "roots"),
        ("=a*b", "=a＊b", "authorities"),
        ("=a&b", "=a%26b", "authorities"),
        ("xri:=a.b", "xri:=a%2Eb", "authorities"),
        ("=(urn:x:A)", "=(urn:x:a)", "Case counts"),
        ("xri:=a/ﬁ", "xri:=a/fi", "paths"),
        ("=a/*..", "=a/", "paths"),
        ("xri:=a/b/(!note)", "xri:=a/b/", "paths"),
        ("=a/(!!1)", "=a", "paths"),
        ("=a?", "=a", "queries"),
        ("xri://straße.example", "xri://strasse.example", "roots"),
        ("xri:=a", "xri://=a", "XRI 1.0"),
    ],
)
def test_different(a, b, why):
    result = compare(XRI.from_text(a), XRI.from_text(b))
    assert not result.equivalent
    assert why in result.reason


@given(xris)
def test_normalising_is_idempotent(xri):
    assert XRI.from_text(xri.canonical, xri.syntax).canonical == xri.canonical


@given(xris)
def test_normalising_keeps_the_number_of_steps(xri):
    steps = [part for part in xri.written.subsegments if not part.is_annotation]
    assert len(XRI.from_text(xri.canonical, xri.syntax).subsegments) == len(steps)


def test_spellings_fall_into_the_right_classes():
    roots = {"=": 2, "xri://=*": 2, "xri:=": 1}
    names = {"a": "a", "A": "a", "%61": "a", "ａ": "a", "b": "b"}
    paths = {"": "", "/c": "c", "/./c": "c", "/C": "C"}
    meanings = [
        (XRI.from_text(root + name + path), (roots[root], names[name], paths[path]))
        for root, name, path in product(roots, names, paths)
    ]
    for (a, meaning_of_a), (b, meaning_of_b) in product(meanings, repeat=2):
        assert compare(a, b).equivalent == (meaning_of_a == meaning_of_b), (a, b)
