import base64
import hashlib
import re
import subprocess
import sys
from datetime import UTC, datetime
from uuid import uuid4

import pytest
from cryptography import x509
from cryptography.hazmat.primitives import hashes
from cryptography.hazmat.primitives.asymmetric import ec, padding, rsa
from cryptography.hazmat.primitives.serialization import Encoding, PublicFormat
from lxml import etree
from signxml import XMLSigner

from hxri.descriptors.documents import read_document
from hxri.descriptors.model import SignatureError
from hxri.descriptors.signatures import Signer, verify
from hxri.descriptors.vocabulary import DSIG_NS, EXCLUSIVE_C14N, XRD1_NS, XRDS_NS
from tests.support.documents import OTHER, PAGE, tag, xrd1
from tests.support.programs import need

CONTENT = tag("Subject", "xri://=a") + tag("Link", rel="r", href=PAGE)


WITH_COMMENTS = f"{EXCLUSIVE_C14N}WithComments"
MORE = "http://www.w3.org/2001/04/xmldsig-more#"
XMLENC = "http://www.w3.org/2001/04/xmlenc#"
COMMENTED_CONTENT = tag("Subject", "xri://=<!-- a note -->a") + tag("Link", rel="r", href=PAGE)


def verified(text, key):
    return verify(read_document(text).descriptors[-1], [key.certificate])


def test_a_signature_holds_inside_another_document(keys):
    signed = tag("XRDS", keys[0].sign(xrd1(CONTENT)), xmlns=XRDS_NS, **{"xmlns:unused": "urn:x"})
    descriptor, signer = verified(signed, keys[0])
    assert (descriptor.subject, signer) == ("xri://=a", "CN=first")


def test_only_signed_content_is_read(keys):
    smuggled = tag("ds:Object", tag("Link", rel="r", href=OTHER))
    text = keys[0].sign(xrd1(CONTENT)).replace("</ds:Signature>", f"{smuggled}</ds:Signature>")
    descriptor, _ = verified(text.replace("=a<", "=<!-- cut -->a<"), keys[0])
    assert descriptor.subject == "xri://=a"
    assert OTHER not in descriptor.document


@pytest.mark.parametrize(
    ("spoil", "reason"),
    [
        (lambda text: text.replace(PAGE, OTHER), "changed after"),
        (lambda text: xrd1(CONTENT), "not signed"),
        (lambda text: text.replace('xml:id="signed"', 'xml:id="other"'), "its own xml:id"),
        (lambda text: text.replace("<Link", '<Link Id="signed"'), "its own xml:id"),
        (
            lambda text: text.replace("</XRD>", f'<Signature xmlns="{DSIG_NS}"/></XRD>'),
            "more than one",
        ),
        (
            lambda text: text.replace(
                "<ds:Transforms>", '<ds:Transforms><ds:Transform Algorithm="urn:x"/>'
            ),
            "no other",
        ),
        (lambda text: text.replace("<ds:SignedInfo>", "<ds:SignedInfo>" + "<a/>" * 99), "far more"),
        (
            lambda text: text.replace("<ds:Transform ", f'<ds:Transform PrefixList="{"a " * 99}" '),
            "too many inclusive",
        ),
        (lambda text: re.sub("(?<=<ds:SignatureValue>)[^<]*", "", text), "does not hold"),
        (lambda text: text.replace("xmlenc#sha256", "odd"), "digest must be"),
        (lambda text: text.replace("<Link", '<Link xmlns:a="relative" a:b=""'), "does not hold"),
        (lambda text: text.replace("rsa-sha256", "rsa-sha512"), "does not hold"),
        (lambda text: text.replace("rsa-sha256", "hmac-sha256"), "RSA-SHA256"),
        (lambda text: text.replace("<ds:DigestValue>", "<ds:DigestValue>é"), "not base64"),
        (
            lambda text: text.replace("<ds:Transforms>", "<ds:DigestValue/><ds:Transforms>"),
            "one DigestValue",
        ),
        (
            lambda text: text.replace("<ds:SignatureValue>", "<ds:SignatureValue>AAAA"),
            "does not hold",
        ),
    ],
)
def test_what_is_refused(keys, spoil, reason):
    with pytest.raises(SignatureError, match=reason):
        verified(spoil(keys[0].sign(xrd1(CONTENT))), keys[0])


def test_the_certificate_in_the_signature_is_not_believed(keys):
    with pytest.raises(SignatureError, match="CN=first"):
        verified(keys[1].sign(xrd1(CONTENT)), keys[0])


def test_inclusive_canonicalisation_is_refused(keys):
    element = etree.fromstring(tag("XRD", CONTENT, xmlns=XRD1_NS, **{"xml:id": "a"}))
    signer = keys[0].signer
    signed = XMLSigner().sign(
        element, key=signer.key, cert=[signer.certificate], reference_uri="#a"
    )
    with pytest.raises(SignatureError, match="exclusive"):
        verified(etree.tostring(signed), keys[0])


def test_a_key_must_belong_to_its_certificate(keys):
    with pytest.raises(SignatureError, match="not the key of"):
        Signer.from_pem(keys[0].key_file.read_bytes(), keys[1].certificate)


def test_xmlsec1_accepts_our_signature_and_notices_a_change(keys, tmp_path):
    def accepted(text):
        (tmp_path / "signed.xml").write_text(text)
        command = [
            need("xmlsec1"),
            "--verify",
            "--trusted-pem",
            keys[0].certificate_file,
            "signed.xml",
        ]
        return subprocess.run(command, cwd=tmp_path, capture_output=True).returncode == 0

    signed = keys[0].sign(xrd1(CONTENT))
    assert accepted(signed)
    assert not accepted(signed.replace(PAGE, OTHER))


def test_a_signature_survives_awkward_text(keys):
    odd = '<?note a?><e xmlns="u:e" a="&#9;&#10;&quot;">&#13;<![CDATA[<&]]>cid="x"<f xmlns=""/></e>'
    descriptor, _ = verified(keys[0].sign(xrd1(CONTENT, odd)), keys[0])
    assert etree.fromstring(descriptor.extensions[0]).text == '\r<&cid="x"'


def elliptic_key():
    return ec.generate_private_key(ec.SECP256R1()).public_key()


def test_keys_beside_a_signature_are_ignored(keys):
    der = elliptic_key().public_bytes(Encoding.DER, PublicFormat.SubjectPublicKeyInfo)
    namespace = "http://www.w3.org/2009/xmldsig11#"
    odd = tag("DEREncodedKeyValue", base64.b64encode(der).decode(), xmlns=namespace)
    text = keys[0].sign(xrd1(CONTENT))
    spoiled = text.replace("</ds:KeyInfo>", f"{odd}<ds:KeyValue/></ds:KeyInfo>")
    assert spoiled != text
    assert verified(spoiled, keys[0])[1] == "CN=first"


@pytest.mark.parametrize(
    "key",
    [
        elliptic_key(),
        rsa.RSAPublicNumbers(e=2**3000 + 1, n=2**3071 + 1).public_key(),
        rsa.RSAPublicNumbers(e=65537, n=2**20_000 + 1).public_key(),
    ],
    ids=["elliptic", "long exponent", "long modulus"],
)
def test_a_certificate_with_an_odd_key_is_passed_over(keys, key):
    name, now = keys[0].signer.certificate.subject, datetime.now(UTC)
    certificate = x509.CertificateBuilder(name, name, key, 1, now, now).sign(
        keys[0].signer.key, hashes.SHA256()
    )
    odd = base64.b64encode(certificate.public_bytes(Encoding.DER)).decode()
    (descriptor,) = read_document(keys[0].sign(xrd1(CONTENT))).descriptors
    with pytest.raises(SignatureError, match="ordinary RSA key"):
        verify(descriptor, [odd])
    assert verify(descriptor, [odd, "é", keys[0].certificate])[1] == "CN=first"


def test_lxml_is_not_loaded_before_a_signature_needs_it():
    program = "import sys, hxri.descriptors.signatures; sys.exit('lxml' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", program]).returncode == 0


def subject_of(text, key):
    descriptor, _ = verify(read_document(text).descriptors[-1], [key.certificate])
    return descriptor.subject


def template(
    *,
    canonicalisation=EXCLUSIVE_C14N,
    prefixes=None,
    method=f"{MORE}rsa-sha256",
    digest=f"{XMLENC}sha256",
    extension="",
    namespace="u:a",
):
    inclusive = ""
    if prefixes:
        inclusive = tag("InclusiveNamespaces", xmlns=EXCLUSIVE_C14N, PrefixList=prefixes)
    transforms = tag(
        "ds:Transforms",
        tag("ds:Transform", Algorithm=f"{DSIG_NS}enveloped-signature"),
        tag("ds:Transform", inclusive, Algorithm=canonicalisation),
    )
    digests = tag("ds:DigestMethod", Algorithm=digest) + tag("ds:DigestValue")
    signed_info = tag(
        "ds:SignedInfo",
        "<!-- inside -->",
        tag("ds:CanonicalizationMethod", inclusive, Algorithm=canonicalisation),
        tag("ds:SignatureMethod", Algorithm=method),
        tag("ds:Reference", transforms, digests, URI="#a"),
    )
    signature = tag("ds:Signature", signed_info, tag("ds:SignatureValue"))
    attributes = {"xml:id": "a", "xmlns:a": namespace, "xmlns:ds": DSIG_NS, "xml:lang": "en"}
    return tag(
        "XRD", "\n ", signature, "\n ", COMMENTED_CONTENT, extension, xmlns=XRD1_NS, **attributes
    )


@pytest.fixture
def xmlsec1(keys, tmp_path):
    def sign(**options):
        (tmp_path / "template.xml").write_text(template(**options))
        command = [need("xmlsec1"), "--sign", "--privkey-pem", keys[0].key_file, "template.xml"]
        return subprocess.check_output(command, cwd=tmp_path, text=True)

    return sign


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"canonicalisation": WITH_COMMENTS},
        {"prefixes": "a"},
        {"prefixes": "#default a ds unbound"},
        {"method": f"{MORE}rsa-sha384", "digest": f"{MORE}sha384"},
        {"method": f"{MORE}rsa-sha512", "digest": f"{XMLENC}sha512"},
        {"extension": tag("a:Assertion", tag("ds:Signature"))},
    ],
    ids=str,
)
def test_a_signature_by_xmlsec1_holds_until_the_content_changes(keys, xmlsec1, options):
    signed = xmlsec1(**options)
    assert subject_of(signed, keys[0]) == "xri://=a"
    with pytest.raises(SignatureError, match="changed after"):
        subject_of(signed.replace(PAGE, OTHER), keys[0])


@pytest.mark.parametrize(
    "options", [{"method": f"{DSIG_NS}rsa-sha1"}, {"digest": f"{DSIG_NS}sha1"}]
)
def test_sha_1_is_refused(keys, xmlsec1, options):
    with pytest.raises(SignatureError, match=r"must .*SHA-?256"):
        subject_of(xmlsec1(**options), keys[0])


def test_a_comment_in_signed_info_is_signed_only_under_with_comments(keys, xmlsec1):
    assert subject_of(xmlsec1().replace("inside", "changed"), keys[0]) == "xri://=a"
    with pytest.raises(SignatureError, match="does not hold"):
        subject_of(xmlsec1(canonicalisation=WITH_COMMENTS).replace("inside", "changed"), keys[0])


def test_signxml_digests_comments_under_with_comments(keys):
    element = etree.fromstring(tag("XRD", COMMENTED_CONTENT, xmlns=XRD1_NS, **{"xml:id": "a"}))
    signer = XMLSigner(c14n_algorithm=WITH_COMMENTS)
    signed = signer.sign(element, key=keys[0].signer.key, reference_uri="#a")
    assert subject_of(etree.tostring(signed), keys[0]) == "xri://=a"


def test_the_drafts_own_name_for_rsa_sha256(keys, xmlsec1):
    """No library signs under this name, so a signature is renamed and its value made again."""
    renamed = xmlsec1().replace(f"{MORE}rsa-sha256", f"{DSIG_NS}rsa-sha256")
    with pytest.raises(SignatureError, match="does not hold"):
        subject_of(renamed, keys[0])
    root = etree.fromstring(renamed.encode())
    signed_info, value = root.find(f"{{{DSIG_NS}}}Signature")
    message = etree.tostring(signed_info, method="c14n", exclusive=True, with_comments=False)
    signature = keys[0].signer.key.sign(message, padding.PKCS1v15(), hashes.SHA256())
    value.text = base64.b64encode(signature)
    assert subject_of(etree.tostring(root), keys[0]) == "xri://=a"


def test_a_signature_may_cover_a_namespace_that_only_the_xrds_declares(keys, xmlsec1):
    inner = xmlsec1(prefixes="a").partition("?>")[2].replace(' xmlns:a="u:a"', "")
    declaring = tag("XRDS", inner, xmlns=XRDS_NS, **{"xmlns:a": "u:a"})
    assert subject_of(declaring, keys[0]) == "xri://=a"
    with pytest.raises(SignatureError, match="does not hold"):
        subject_of(tag("XRDS", inner, xmlns=XRDS_NS), keys[0])


def names_kept_by(visit):
    """Return how many names lxml keeps from a second visit. The first adds the formats' own."""
    visit("first")
    before = etree.memory_debugger.dict_size()
    visit("other")
    return etree.memory_debugger.dict_size() - before


def test_checking_a_signature_keeps_no_element_names(net, new_proxy, keys):
    root = {"name": "=", "urls": [f"{net.url}/"], "certificate": str(keys[0].certificate_file)}
    proxy = new_proxy(roots=[root])
    for name in ("first", "other"):
        content = tag("Subject", f"xri://={name}") + tag("Link", rel="r", href=PAGE)
        invented = tag(f"e{uuid4().hex}", xmlns=f"urn:{uuid4()}")
        net.serve(f"/*{name}", keys[0].sign(xrd1(content)).replace("</XRD>", f"{invented}</XRD>"))

    def visit(name):
        assert "changed after" in proxy.resolve(f"={name}")["status"]["message"]

    assert names_kept_by(visit) == 0


def test_a_malformed_signature_leaves_nothing_in_lxmls_error_log(keys):
    invented = f"e{uuid4().hex}"
    # lxml logs a warning that quotes an unknown value of xml:space.
    text = (
        keys[0].sign(xrd1()).replace("<ds:SignedInfo>", f'<ds:SignedInfo xml:space="{invented}">')
    )
    with pytest.raises(SignatureError, match="does not hold"):
        verify(read_document(text).descriptors[0], [keys[0].certificate])
    # An error that is given no log of its own copies the thread's.
    assert invented not in str(etree.LxmlError("").error_log)


AMPERSANDS = (
    """<b:x xmlns:b="urn:b?c&amp;d" b:y="&amp;">&lt;z xmlns="&amp;"<?p <q xmlns="&"?></b:x>"""
)


def test_a_namespace_may_hold_an_ampersand(keys, xmlsec1):
    """The versions of libxml2 in lxml and in xmlsec1 may each write it in their own way."""
    for signed in (keys[0].sign(xrd1(CONTENT + AMPERSANDS)), xmlsec1(extension=AMPERSANDS)):
        descriptor, _ = verified(signed, keys[0])
        assert 'xmlns:b="urn:b?c&amp;d"' in descriptor.document
        with pytest.raises(SignatureError, match="changed after"):
            verified(signed.replace("urn:b?c", "urn:b?e"), keys[0])


def test_an_ampersand_in_a_namespace_may_be_signed_as_the_standard_says(keys):
    """No signer here follows the standard in this, so the canonical text is written by hand."""

    def element(name, content="", **attributes):
        written = "".join(f' {key}="{value}"' for key, value in attributes.items())
        return f"<{name}{written}>{content}</{name}>"

    def document(signature):
        extension = element("x", xmlns="urn:b?c&amp;d")
        content = element("Subject", "xri://=a") + extension + signature
        return element("XRD", content, xmlns=XRD1_NS, **{"xml:id": "a"})

    steps = (f"{DSIG_NS}enveloped-signature", EXCLUSIVE_C14N)
    digest = base64.b64encode(hashlib.sha256(document("").encode()).digest()).decode()
    reference = (
        element("Transforms", "".join(element("Transform", Algorithm=step) for step in steps))
        + element("DigestMethod", Algorithm=f"{XMLENC}sha256")
        + element("DigestValue", digest)
    )
    signed_info = element(
        "SignedInfo",
        element("CanonicalizationMethod", Algorithm=EXCLUSIVE_C14N)
        + element("SignatureMethod", Algorithm=f"{MORE}rsa-sha256")
        + element("Reference", reference, URI="#a"),
        xmlns=DSIG_NS,
    )
    value = keys[0].signer.key.sign(signed_info.encode(), padding.PKCS1v15(), hashes.SHA256())
    signature = signed_info + element("SignatureValue", base64.b64encode(value).decode())
    assert (
        subject_of(document(element("Signature", signature, xmlns=DSIG_NS)), keys[0]) == "xri://=a"
    )


def test_signed_info_may_cover_a_namespace_with_an_ampersand(keys, xmlsec1):
    assert subject_of(xmlsec1(prefixes="a", namespace="u:a&amp;b"), keys[0]) == "xri://=a"
