"""Coverage-guided fuzzing, outside CI. Needs `pip install atheris`.

python fuzz/run.py names|descriptors [libFuzzer options, such as -max_total_time=300]
"""

import json
import sys
import tempfile
from contextlib import suppress
from pathlib import Path

import atheris

with atheris.instrument_imports(include=["hxri"]):
    from hxri import XRI, ConversionError, XRISyntaxError, check_iname, convert, join, read
    from hxri.descriptors import jrd, xml, xrd, xrds, xrid
    from hxri.descriptors.documents import read_document
    from hxri.descriptors.model import DescriptorError
    from hxri.descriptors.vocabulary import XRD1_NS, XRD2_NS, XRDS_NS, XRID_NS
    from hxri.identifiers.forms import forms_of, suggestion_for
    from hxri.identifiers.qxri import QXRI, qxri_from
    from hxri.identifiers.tree import DEFAULT_LIMITS, Syntax
    from hxri.identifiers.unparsed import from_any_form
    from hxri.resolution.validation import problems_in
    from hxri.selection.criteria import SelectionCriteria
    from hxri.selection.destinations import choose

PROXY = "https://proxy.example/"
NAME = QXRI(XRI.from_text("=a/b"), "/b", "q")


def names(data):
    text = data.decode(errors="surrogateescape")
    check_iname(text)
    suggestion_for(text)
    for syntax in Syntax:
        with suppress(XRISyntaxError, ConversionError):
            convert(text, syntax)
        with suppress(XRISyntaxError):
            join(XRI.from_text("=a/b/c", syntax), text)
        with suppress(XRISyntaxError):
            assert qxri_from(from_any_form(text), syntax, DEFAULT_LIMITS).link.isascii()
        try:
            xri = read(text, syntax)
        except XRISyntaxError:
            continue
        forms = forms_of(xri, PROXY)
        assert XRI.from_text(forms.canonical, xri.syntax) == xri
        # In an HXRI, a parameter named _xrd_… is the resolver's.
        links = () if "_xrd_" in forms.uri.lower() else (forms.hxri,)
        for form in (forms.iri, forms.uri, forms.mxri, *links):
            assert read(form, xri.syntax, own_host="proxy.example") == xri, form


def descriptors(data):
    try:
        document = read_document(data, "")
    except DescriptorError:
        return
    assert all(problems_in(document))
    for descriptor in document.descriptors:
        assert all(
            url.isascii() for url in choose(descriptor, None, NAME, SelectionCriteria()).urls
        )
        json.loads(jrd.write(descriptor))
        for write in (xrds.write, xrd.write, xrid.write):
            read_document(xml.to_document(write(descriptor)).encode())


SEEDS = {
    names: [
        "=é*(@b/c%2F?d#e)!1/./x/(http://[::1]:8/y)?q#f",
        "xri:@a.(!n):(mailto:a@b)/../.c?($q)x",
        "xri://u@bücher.example:80/a",
        f"{PROXY}%3Da%2Fb?_xrd_r=x",
        "%40a*b@proxy.example",
    ],
    descriptors: [
        f'<?xml version="1.0" encoding="latin-1"?><XRDS xmlns="{XRDS_NS}"><XRD xmlns="{XRD2_NS}">'
        '<Query>*a</Query><Status code="100"/><Expires>2030-01-01T00:00:00Z</Expires>'
        '<CanonicalID>=!1</CanonicalID><Service priority="1"><Type match="null"/>'
        '<Path select="true">b</Path><MediaType>a/b</MediaType><Ref>@r</Ref><x xmlns="u:x"/>'
        '</Service><Service><URI append="qxri">http://h:1/?a=#f</URI></Service></XRD></XRDS>',
        f'<XRIDescriptor xmlns="{XRID_NS}"><XRIAuthority><URI>http://h</URI></XRIAuthority>'
        "<LocalAccess><Type>a/b</Type><URI>https://[::1]</URI></LocalAccess></XRIDescriptor>",
        f'<XRD xmlns="{XRD1_NS}"><Type required="1">t</Type><Link rel="r" template="http://h/{{uri}}">'
        '<Title xml:lang="en">t</Title><Property type="p">v</Property></Link></XRD>',
        '{"expires":"2030-01-01","aliases":["a"],"links":[{"href":"sip:a","titles":{"en":"t"}}]}',
    ],
}

if __name__ == "__main__":
    target = {"names": names, "descriptors": descriptors}[sys.argv[1]]
    with tempfile.TemporaryDirectory() as corpus:
        for number, seed in enumerate(SEEDS[target]):
            Path(corpus, str(number)).write_bytes(seed.encode())
        # Longer names can pass the length limit only in some of their forms.
        longest = f"-max_len={200 if target is names else 2000}"
        atheris.Setup([sys.argv[0], longest, *sys.argv[2:], corpus], target)
        atheris.Fuzz()
