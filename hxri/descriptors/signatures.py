"""XML signatures as XRD 1.0 §4.3 restricts them."""

import base64
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import UTC, datetime, timedelta

from cryptography import x509
from cryptography.exceptions import UnsupportedAlgorithm
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import rsa

from hxri.descriptors import xml
from hxri.descriptors.elements import Element
from hxri.descriptors.limits import NO_LIMITS, check_growth
from hxri.descriptors.model import Descriptor, DescriptorError
from hxri.descriptors.model import SignatureError as SignatureError
from hxri.descriptors.reading import read_element
from hxri.descriptors.signature_profile import reduce_to_profile
from hxri.descriptors.vocabulary import DSIG_NS
from hxri.text import clip

_KEY_BITS = 3072
_MOST_CERTIFICATES = 4
_LONGEST_CERTIFICATE = 32_768
# The time to check a signature grows with both of these.
_MOST_KEY_BITS = 16_384
_MOST_EXPONENT_BITS = 64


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
        signed, signer = _signed_text(_reduced(descriptor.document), certificates)
        check_growth(len(signed), len(descriptor.document))
        content = read_element(xml.parse(signed, NO_LIMITS), [])
    except DescriptorError as error:
        raise SignatureError(str(error)) from None
    return replace(content, has_signature=True), signer


def _reduced(document: str) -> bytes:
    element = xml.parse(document, NO_LIMITS)
    reduce_to_profile(element)
    return xml.serialise(element).encode()


def _signed_text(document: bytes, certificates: Sequence[str]) -> tuple[str, str]:
    from hxri.descriptors import xmldsig

    reason = "no certificate was given"
    for encoded in certificates[:_MOST_CERTIFICATES]:
        try:
            certificate, signer = _usable_certificate(encoded)
            return xmldsig.verify(document, certificate), signer
        except SignatureError as error:
            reason = str(error)
        except xmldsig.ChangedError:
            raise SignatureError("it was changed after it was signed") from None
        except xmldsig.RefusedError as error:
            reason = f"its signature does not hold for the certificate of {signer} ({error})"
    raise SignatureError(reason)


def _usable_certificate(encoded: str) -> tuple[x509.Certificate, str]:
    """A certificate that a stranger may have made, and the name of its holder."""
    unusable = "the KeyInfo that points to it holds no usable X.509 certificate"
    if len(encoded) > _LONGEST_CERTIFICATE:
        raise SignatureError(unusable)
    try:
        certificate = _load(encoded)
        holder = clip(certificate.subject.rfc4514_string(), 200)
        key = certificate.public_key()
    except (ValueError, TypeError, KeyError, UnsupportedAlgorithm, x509.InvalidVersion):
        raise SignatureError(unusable) from None
    if (
        not isinstance(key, rsa.RSAPublicKey)
        or key.key_size > _MOST_KEY_BITS
        or key.public_numbers().e.bit_length() > _MOST_EXPONENT_BITS
    ):
        raise SignatureError(f"the certificate of {holder} does not hold an ordinary RSA key")
    return certificate, holder
