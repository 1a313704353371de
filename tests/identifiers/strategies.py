"""Text for the property tests: mostly near the grammars, so that much of it is valid."""

from hypothesis import strategies as st

from hxri.identifiers.tree import Syntax
from hxri.identifiers.xri import xri_or_none

PIECES = [
    *"aB1-_~'&;,.:*!=@+$/?#()",
    *["..", "%2F", "%2f", "%25", "%2525", "%41", "%2E", "%28", "%20", "%C3%A9", "%FF", "%CC%87"],
    *["é", "e\u0301", "ß", "İ", "ﬁ", "＊", "．", "℀", "\u00a0", "\u0307", "山", "א", "\U0001d400"],
    *["xri:", "xri://", "http://H.example", "mailto:a@B", "(=a)", "(!n)", "[::1]", "xn--bcher-kva"],
]
words = st.lists(st.sampled_from([*"aB1-", *PIECES[23:44]]), min_size=1, max_size=3).map("".join)
soup = st.lists(st.sampled_from(PIECES), max_size=10).map("".join)


def _texts(syntax):
    delimiters = st.sampled_from([syntax.reassignable, syntax.persistent])

    def bodies(values):
        steps = st.lists(st.tuples(delimiters, values).map("".join), max_size=2).map("".join)
        segment = st.tuples(values, steps).map("".join)
        path = st.lists(segment.map("/{}".format), max_size=2).map("".join)
        tail = st.sampled_from(["", "", "?a=%26&b/c", "#f?", "?é#%25"])
        return st.tuples(st.sampled_from("=@+$"), segment, path, tail).map("".join)

    iris = st.sampled_from(["(HTTP://H.example/P%2f?q#f)", "(urn:x:Y)", "(a/../B)"])
    values = st.recursive(
        words | iris, lambda inner: bodies(inner).map("({})".format), max_leaves=4
    )
    starts = st.sampled_from(["=", "@a/", "(=r)", "//h.example/"[2 * (syntax is Syntax.V2) :]])
    return (bodies(values) | st.tuples(starts, soup).map("".join)).map(syntax.prefix.__add__)


xris = st.one_of(
    *(_texts(syntax).map(lambda text, s=syntax: xri_or_none(text, s)) for syntax in Syntax)
).filter(lambda xri: xri is not None)
