"""XML signatures as XRD 1.0 §4.3 restricts them.

signxml makes signatures. They are checked here, with lxml's canonicalisation and cryptography's
RSA, because signxml's verifier cannot be taught §4.3.1's name for RSA-SHA256.
"""

import base64
import hashlib
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import UTC, datetime, timedelta

from cryptography import x509
from cryptography.exceptions import UnsupportedAlgorithm
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import rsa

from hxri.descriptors import key_info, xml
from hxri.descriptors.elements import Element
from hxri.descriptors.limits import NO_LIMITS, check_growth
from hxri.descriptors.model import Descriptor, DescriptorError
from hxri.descriptors.model import SignatureError as SignatureError
from hxri.descriptors.public_keys import load_certificate, load_public_key
from hxri.descriptors.reading import read_element
from hxri.descriptors.signature_profile import Canonicalisation, EnvelopedSignature, read_signature
from hxri.descriptors.vocabulary import DSIG_NS

_KEY_BITS = 3072
_MOST_KEYS_TRIED = 16
_PEM_START = "-----BEGIN CERTIFICATE-----"


def read_certificates(pem: bytes) -> tuple[str, ...]:
    """Every certificate in a PEM file."""
    text = pem.decode("ascii", errors="replace")
    blocks = [_PEM_START + rest for rest in text.split(_PEM_START)[1:]] or [text]
    certificates = []
    for number, block in enumerate(blocks, start=1):
        try:
            certificates.append(read_certificate(block.encode()))
        except SignatureError:
            if len(blocks) == 1:
                raise
            raise SignatureError(f"its certificate {number} is damaged; copy it again") from None
    return tuple(dict.fromkeys(certificates))


def read_certificate(pem: bytes) -> str:
    """A PEM certificate as KeyInfo carries it: DER in base64."""
    try:
        certificate = x509.load_pem_x509_certificate(pem)
    except ValueError:
        raise SignatureError("it is not a PEM certificate; `hxri keygen` makes one") from None
    return base64.b64encode(certificate.public_bytes(serialization.Encoding.DER)).decode()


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
    def from_pem(cls, key_pem: bytes, *certificates: str) -> "Signer":
        """It signs under the first of the certificates that is the key's own."""
        try:
            key = serialization.load_pem_private_key(key_pem, password=None)
        except (ValueError, TypeError, UnsupportedAlgorithm):
            raise SignatureError("it is not an unencrypted PEM private key") from None
        if not isinstance(key, rsa.RSAPrivateKey):
            raise SignatureError("it is not an RSA key; `hxri keygen` makes one")
        for certificate in map(load_certificate, certificates):
            with suppress(ValueError, UnsupportedAlgorithm):  # a kind of key that is not ours
                if certificate.public_key() == key.public_key():
                    return cls(key, certificate)
        which = "that certificate" if len(certificates) == 1 else "any of those certificates"
        raise SignatureError(f"it is not the key of {which}")

    def sign(self, element: Element, identifier: str) -> Element:
        """A signed copy of one descriptor, in place of any signature that it had."""
        from hxri.descriptors import xmldsig

        identifier = element.get("xml:id") or identifier
        unsigned = replace(element, attributes=element.attributes | {"xml:id": identifier})
        unsigned.remove(element.find_all(DSIG_NS, "Signature"))
        try:
            signed = xmldsig.sign(xml.serialise(unsigned), identifier, self.key, self.certificate)
        except xmldsig.RefusedError as error:
            raise SignatureError(f"it cannot be signed: {error}") from None
        return xml.parse(signed, NO_LIMITS)


def verify(descriptor: Descriptor, certificates: Sequence[str]) -> tuple[Descriptor, str]:
    """The descriptor read afresh from the signed bytes alone, and who signed them."""
    if not descriptor.has_signature:
        raise SignatureError("it is not signed")
    try:
        element = xml.parse(descriptor.document, NO_LIMITS)
        likeliest_first = _named_first(certificates, element)
        signature = read_signature(element)
        signer = _signer_of(signature, likeliest_first)
        signed = _signed_content(signature)
        check_growth(len(signed), len(descriptor.document))
        content = read_element(xml.parse(signed, NO_LIMITS), [])
    except DescriptorError as error:
        raise SignatureError(str(error)) from None
    return replace(content, has_signature=True), signer


def _named_first(certificates: Sequence[str], descriptor: Element) -> list[str]:
    """Only so many keys are tried, so a trusted one that the signature itself names goes first."""
    named = {
        key
        for signature in descriptor.find_all(DSIG_NS, "Signature")
        for element in signature.find_all(DSIG_NS, "KeyInfo")
        for key in key_info.read(element)
    }
    return sorted(certificates, key=lambda certificate: certificate not in named)


def _signer_of(signature: EnvelopedSignature, certificates: Sequence[str]) -> str:
    """The holder of the key that signed the SignedInfo (XML Signature §3.2.2)."""
    signed_info = _canonical(signature.signed_info, signature.signed_info_canonicalisation)
    reason = "no certificate was given"
    for text in certificates[:_MOST_KEYS_TRIED]:
        try:
            key = load_public_key(text)
        except SignatureError as error:
            reason = str(error)
            continue
        if key.verifies(signature.value, signed_info.encode(), signature.hash_algorithm):
            return key.holder
        reason = f"its signature does not hold for {key.holder}"
    raise SignatureError(reason)


def _signed_content(signature: EnvelopedSignature) -> str:
    """The canonical text that has the digest in the SignedInfo (XML Signature §3.2.1)."""
    # A reference by id leaves comments out even under WithComments (XML Signature §4.3.3.3).
    # Some signers, signxml among them, digest them all the same, so that is tried second.
    declared = signature.content_canonicalisation
    methods = [replace(declared, with_comments=False)]
    if declared.with_comments:
        methods.append(declared)
    for method in methods:
        text = _canonical(signature.content, method)
        if hashlib.new(signature.digest_name, text.encode()).digest() == signature.digest:
            return text
    raise SignatureError("it was changed after it was signed")


def _canonical(element: Element, method: Canonicalisation) -> str:
    from hxri.descriptors import xmldsig

    try:
        return xmldsig.canonicalise(xml.serialise(element), method)
    except xmldsig.RefusedError as error:
        raise SignatureError(
            f"its signature does not hold: it has no canonical form ({error})"
        ) from None
