"""All that XRD 1.0 §4.3 allows, signed by other implementations."""

import base64
import subprocess

import pytest
from cryptography.hazmat.primitives import hashes
from cryptography.hazmat.primitives.asymmetric import padding
from lxml import etree
from signxml import XMLSigner

from hxri.descriptors.documents import read_document
from hxri.descriptors.model import SignatureError
from hxri.descriptors.signatures import verify
from hxri.descriptors.vocabulary import DSIG_NS, EXCLUSIVE_C14N, XRD1_NS, XRDS_NS
from tests.support.documents import OTHER, PAGE, tag
from tests.support.programs import need

WITH_COMMENTS = f"{EXCLUSIVE_C14N}WithComments"
MORE = "http://www.w3.org/2001/04/xmldsig-more#"
XMLENC = "http://www.w3.org/2001/04/xmlenc#"
CONTENT = tag("Subject", "xri://=<!-- a note -->a") + tag("Link", rel="r", href=PAGE)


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
    attributes = {"xml:id": "a", "xmlns:a": "u:a", "xmlns:ds": DSIG_NS, "xml:lang": "en"}
    return tag("XRD", "\n ", signature, "\n ", CONTENT, extension, xmlns=XRD1_NS, **attributes)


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
    element = etree.fromstring(tag("XRD", CONTENT, xmlns=XRD1_NS, **{"xml:id": "a"}))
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
