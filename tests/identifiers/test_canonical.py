import pytest
from hypothesis import given
from hypothesis import strategies as st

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


few = st.tuples(
    st.sampled_from(["=", "xri://=*", "xri:="]),
    st.sampled_from(["a", "A", "%61", "ａ", "b"]),
    st.sampled_from(["", "/c", "/./c", "/C"]),
).map(lambda parts: XRI.from_text("".join(parts)))


@given(few, few, few)
def test_equivalence_is_an_equivalence(a, b, c):
    def same(x, y):
        return compare(x, y).equivalent

    assert same(a, a)
    assert same(a, b) == same(b, a)
    assert same(a, c) or not (same(a, b) and same(b, c))
    assert hash(a) == hash(b) or not same(a, b)
