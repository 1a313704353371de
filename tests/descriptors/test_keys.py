"""The ways in which a link can give the key of the descriptor that it leads to."""

import base64
from datetime import UTC, datetime, timedelta

import pytest
from cryptography import x509
from cryptography.hazmat.primitives import hashes
from cryptography.hazmat.primitives.serialization import Encoding, PublicFormat

from hxri.descriptors import xml, xrd, xrds
from hxri.descriptors.documents import read_document
from hxri.descriptors.model import SignatureError
from hxri.descriptors.signatures import verify
from hxri.descriptors.vocabulary import AUTHORITY, DSIG11_NS, DSIG_NS
from tests.support.documents import PAGE, tag, xrd1


def encoded(data):
    return base64.encodebytes(data).decode()  # with line breaks, as signers write it


def key_value(modulus, exponent):
    return tag("KeyValue", tag("RSAKeyValue", tag("Modulus", modulus), tag("Exponent", exponent)))


def as_numbers(key):
    numbers = key.signer.key.public_key().public_numbers()
    return key_value(encoded(numbers.n.to_bytes(512)), encoded(numbers.e.to_bytes(3)))


def as_der(key):
    der = key.signer.key.public_key().public_bytes(Encoding.DER, PublicFormat.SubjectPublicKeyInfo)
    return tag("DEREncodedKeyValue", encoded(der), xmlns=DSIG11_NS)


def link(key_info, href=PAGE):
    return tag("Link", tag("KeyInfo", key_info, xmlns=DSIG_NS), rel=AUTHORITY, href=href)


def signer_of(key, key_info):
    (parent,) = read_document(xrd1(link(key_info))).descriptors
    (child,) = read_document(key.sign(xrd1())).descriptors
    return verify(child, parent.services[0].certificates)[1]


@pytest.mark.parametrize("spell", [as_numbers, as_der])
def test_a_key_given_as_a_value_passes_trust_on(new_proxy, net, keys, spell):
    first, second = keys
    root = {"name": "=", "urls": [net.url], "certificate": str(first.certificate_file)}
    proxy = new_proxy(roots=[root])
    delegation = link(spell(second), href=f"{net.url}/a/")
    net.serve("/*a", first.sign(xrd1(tag("Subject", "xri://=a"), delegation)))
    for name, key in (("b", second), ("c", first)):
        descriptor = xrd1(tag("Subject", f"xri://=a*{name}"), tag("Link", href=PAGE))
        net.serve(f"/a/*{name}", key.sign(descriptor))
    assert (proxy.code("=a*b"), proxy.code("=a*c")) == (100, 234)


def test_a_key_has_one_fingerprint_however_it_is_given(keys):
    key = keys[0]
    assert signer_of(key, as_numbers(key)) == signer_of(key, as_der(key))


@pytest.mark.parametrize("spell", [as_numbers, as_der])
@pytest.mark.parametrize("write", [xrd.write, xrds.write])
def test_a_key_is_written_as_it_was_given(keys, spell, write):
    (original,) = read_document(xrd1(link(spell(keys[0])))).descriptors
    (copy,) = read_document(xml.serialise(write(original))).descriptors
    (key,) = original.services[0].certificates
    assert key.startswith(("rsa:", "der:"))
    assert copy.services[0].certificates == (key,)


@pytest.mark.parametrize(
    "key_info",
    [
        tag("KeyName", "first"),
        tag("KeyValue", tag("RSAKeyValue")),
        key_value("é", "AQAB"),
        key_value("a:b", "AQAB"),
        key_value("Dw==", "Aw=="),
        key_value(encoded(b"\xff" * 256), "AQ=="),
        key_value(encoded(b"\xfe" * 256), "AQAB"),
        key_value(encoded(b"\xff" * 20_000), "AQAB"),
        tag("DEREncodedKeyValue", "AAAA", xmlns=DSIG11_NS),
    ],
    ids=lambda text: text[:48],
)
def test_an_unusable_key_verifies_nothing(keys, key_info):
    with pytest.raises(SignatureError, match=r"no usable|ordinary RSA key|does not hold"):
        signer_of(keys[0], key_info)


@pytest.mark.parametrize(("days", "reason"), [(-2, "expired at"), (1, "not valid before")])
def test_a_certificate_counts_only_in_its_time_even_with_its_key_beside_it(keys, days, reason):
    signer = keys[0].signer
    start = datetime.now(UTC) + timedelta(days=days)
    certificate = x509.CertificateBuilder(
        issuer_name=signer.certificate.subject,
        subject_name=signer.certificate.subject,
        public_key=signer.key.public_key(),
        serial_number=1,
        not_valid_before=start,
        not_valid_after=start + timedelta(days=1),
    ).sign(signer.key, hashes.SHA256())
    data = tag("X509Data", tag("X509Certificate", encoded(certificate.public_bytes(Encoding.DER))))
    with pytest.raises(SignatureError, match=reason):
        signer_of(keys[0], as_numbers(keys[0]) + data)
