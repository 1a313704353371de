import base64
import re
import subprocess
import sys
from datetime import UTC, datetime

import pytest
from cryptography import x509
from cryptography.hazmat.primitives import hashes
from cryptography.hazmat.primitives.asymmetric import ec, rsa
from cryptography.hazmat.primitives.serialization import Encoding, PublicFormat
from lxml import etree
from signxml import XMLSigner

from hxri.descriptors.documents import read_document
from hxri.descriptors.model import SignatureError
from hxri.descriptors.signatures import Signer, verify
from hxri.descriptors.vocabulary import DSIG_NS, XRD1_NS, XRDS_NS
from tests.support.documents import OTHER, PAGE, tag, xrd1
from tests.support.programs import need

EXCLUSIVE = "http://www.w3.org/2001/10/xml-exc-c14n#"
CONTENT = tag("Subject", "xri://=a") + tag("Link", rel="r", href=PAGE)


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
