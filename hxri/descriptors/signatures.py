"""XML signatures as XRD 1.0 §4.3 restricts them."""

import base64
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import UTC, datetime, timedelta

from cryptography import x509
from cryptography.exceptions import UnsupportedAlgorithm
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import rsa
from lxml import etree
from signxml import (  # type: ignore[attr-defined]
    CanonicalizationMethod,
    SignatureConfiguration,
    SignatureMethod,
    XMLSigner,
    XMLVerifier,
)
from signxml.exceptions import InvalidDigest, SignXMLException

from hxri.descriptors import xml
from hxri.descriptors.isolation import forgetting_names
from hxri.descriptors.model import Descriptor, DescriptorError
from hxri.descriptors.reading import read_element
from hxri.descriptors.vocabulary import DSIG_NS, XML_NS
from hxri.descriptors.xml import Element
from hxri.text import clip

_XML_ID = f"{{{XML_NS}}}id"
_DS = {"ds": DSIG_NS}
_ENVELOPED = f"{DSIG_NS}enveloped-signature"
_EXCLUSIVE = (
    CanonicalizationMethod.EXCLUSIVE_XML_CANONICALIZATION_1_0.value,
    CanonicalizationMethod.EXCLUSIVE_XML_CANONICALIZATION_1_0_WITH_COMMENTS.value,
)
_EXPECTED = SignatureConfiguration(
    location="./", signature_methods=frozenset({SignatureMethod.RSA_SHA256})
)
_KEY_BITS = 3072
_MOST_CERTIFICATES = 4
# signxml lets these through when a signature is malformed.
_MALFORMED = (SignXMLException, etree.LxmlError, UnsupportedAlgorithm, TypeError, ValueError)


class SignatureError(ValueError):
    """A signature is missing or does not hold, or a key cannot be used."""


def read_certificate(pem: bytes) -> str:
    """A PEM certificate as KeyInfo carries it: DER in base64."""
    try:
        certificate = x509.load_pem_x509_certificate(pem)
    except ValueError:
        raise SignatureError("it is not a PEM certificate; `hxri keygen` makes one") from None
    return base64.b64encode(certificate.public_bytes(serialization.Encoding.DER)).decode()


def _load(certificate: str) -> x509.Certificate:
    return x509.load_der_x509_certificate(base64.b64decode(certificate))


def generate_key(name: str, days: int) -> tuple[bytes, bytes]:
    """A private key and its self-signed certificate, both PEM."""
    key = rsa.generate_private_key(public_exponent=65537, key_size=_KEY_BITS)
    subject = x509.Name([x509.NameAttribute(x509.NameOID.COMMON_NAME, name)])
    now = datetime.now(UTC)
    certificate = x509.CertificateBuilder(
        issuer_name=subject,
        subject_name=subject,
        public_key=key.public_key(),
        serial_number=x509.random_serial_number(),
        not_valid_before=now - timedelta(days=1),  # clocks differ
        not_valid_after=now + timedelta(days=days),
    ).sign(key, hashes.SHA256())
    pem = serialization.Encoding.PEM
    private = key.private_bytes(
        pem, serialization.PrivateFormat.PKCS8, serialization.NoEncryption()
    )
    return private, certificate.public_bytes(pem)


@dataclass(frozen=True, slots=True)
class Signer:
    key: rsa.RSAPrivateKey
    certificate: x509.Certificate

    @classmethod
    def from_pem(cls, key_pem: bytes, certificate: str) -> "Signer":
        try:
            key = serialization.load_pem_private_key(key_pem, password=None)
        except (ValueError, TypeError, UnsupportedAlgorithm):
            raise SignatureError("it is not an unencrypted PEM private key") from None
        if not isinstance(key, rsa.RSAPrivateKey):
            raise SignatureError("it is not an RSA key; `hxri keygen` makes one")
        if key.public_key() != _load(certificate).public_key():
            raise SignatureError("it is not the key of that certificate")
        return cls(key, _load(certificate))

    def sign(self, element: Element, identifier: str) -> Element:
        """A signed copy of one descriptor, in place of any signature that it had."""
        element = xml.parse(xml.serialise(element))
        for old in element.findall("ds:Signature", _DS):
            element.remove(old)
        identifier = element.get(_XML_ID) or identifier
        element.set(_XML_ID, identifier)
        try:
            signed: Element = XMLSigner(c14n_algorithm=_EXCLUSIVE[0]).sign(
                element, key=self.key, cert=[self.certificate], reference_uri=f"#{identifier}"
            )
        except _MALFORMED as error:
            raise SignatureError(f"it cannot be signed: {clip(str(error))}") from None
        return signed


@forgetting_names()
def verify(descriptor: Descriptor, certificates: Sequence[str]) -> tuple[Descriptor, str]:
    """The descriptor read afresh from the signed bytes alone, and who signed them."""
    if not descriptor.has_signature:
        raise SignatureError("it is not signed")
    element = xml.parse(descriptor.document)
    _check_profile(element)
    # A reference by id leaves comments out (XML Signature §4.3.3.3); signxml would digest them.
    etree.strip_tags(element, etree.Comment)
    reason = "no certificate was given"
    for encoded in certificates[:_MOST_CERTIFICATES]:
        try:
            certificate = _load(encoded)
            signer = certificate.subject.rfc4514_string()
        except (ValueError, x509.InvalidVersion):
            reason = "the KeyInfo that points to it holds no usable X.509 certificate"
            continue
        try:
            result = XMLVerifier().verify(
                xml.serialise(element).encode(), x509_cert=certificate, expect_config=_EXPECTED
            )
        except InvalidDigest:
            reason = "it was changed after it was signed"
        except _MALFORMED as error:
            detail = clip(str(error)).rstrip(": ")
            reason = f"its signature does not hold for the certificate of {signer} ({detail})"
        else:
            assert not isinstance(result, list)  # one reference was demanded
            return _signed_content(result.signed_data), signer
    raise SignatureError(reason)


def _signed_content(signed: bytes) -> Descriptor:
    try:
        return replace(read_element(xml.parse(signed.decode()), []), has_signature=True)
    except (DescriptorError, KeyError):
        raise SignatureError("what is signed is not a descriptor") from None


def _check_profile(element: Element) -> None:
    def algorithms(path: str) -> list[str]:
        return [found.get("Algorithm", "") for found in element.iterfind(f"{info}/{path}", _DS)]

    info = "ds:Signature/ds:SignedInfo"
    if len(element.findall(".//ds:Signature", _DS)) != 1:
        raise SignatureError("it has more than one signature")
    references = [found.get("URI") for found in element.iterfind(f"{info}/ds:Reference", _DS)]
    identifier = element.get(_XML_ID)
    namesakes = element.xpath(
        ".//*[@*[translate(local-name(), 'ID', 'id')='id']=$id]", id=identifier or ""
    )
    if not identifier or references != [f"#{identifier}"] or namesakes:
        raise SignatureError("its signature must have one reference, to its own xml:id (§4.3.2)")
    if not set(algorithms("ds:CanonicalizationMethod")) <= set(_EXCLUSIVE):
        raise SignatureError("its signature must use exclusive canonicalisation (§4.3.3)")
    transforms = algorithms("ds:Reference/ds:Transforms/ds:Transform")
    if transforms not in [[_ENVELOPED, exclusive] for exclusive in _EXCLUSIVE]:
        raise SignatureError(
            "its signature must have the enveloped and exclusive transforms and no other (§4.3.4)"
        )
    if algorithms("ds:SignatureMethod") != [SignatureMethod.RSA_SHA256.value]:
        raise SignatureError("its signature must use RSA-SHA256 (§4.3.1)")
