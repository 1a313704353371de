"""Public keys: reading and writing ds:KeyInfo, and loading a key to check a signature with.

A link's KeyInfo says who must have signed the descriptor that the link leads to. Each key is held
as text, and is loaded only if a signature is checked with it. The text is a certificate (DER in
base64), "rsa:MODULUS:EXPONENT" or "der:SUBJECT-PUBLIC-KEY-INFO". A stranger may have made the key,
so its size is limited.
"""

import base64
import hashlib
from dataclasses import dataclass
from datetime import UTC, datetime

from cryptography import x509
from cryptography.exceptions import InvalidSignature, UnsupportedAlgorithm
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import padding, rsa
from cryptography.hazmat.primitives.asymmetric.types import PublicKeyTypes

from hxri.descriptors import xml
from hxri.descriptors.model import SignatureError
from hxri.descriptors.times import write_time
from hxri.descriptors.vocabulary import DSIG11_NS, DSIG_NS
from hxri.descriptors.xml import Element
from hxri.text import clip

RSA_KEY_PREFIX = "rsa:"
DER_KEY_PREFIX = "der:"

_MAX_KEY_TEXT = 32_768
# The time to check a signature grows with both of these.
_MAX_KEY_BITS = 16_384
_MAX_EXPONENT_BITS = 64
_SHORT_FINGERPRINT = len("key SHA-256:") + 16
_UNUSABLE = "the KeyInfo that points to it holds no usable X.509 certificate or RSA key"


def read(key_info: Element) -> list[str]:
    """Return the keys in a KeyInfo element as text: its certificates, or else its bare keys.

    A KeyInfo with neither gives [""], a key that verifies nothing, so a signature is still
    required.
    """
    certificates, bare_keys = [], []
    for element in key_info.walk():
        if element.is_named(DSIG_NS, "X509Certificate"):
            certificates.append(_base64_text(element))
        elif element.is_named(DSIG_NS, "RSAKeyValue"):
            modulus, exponent = (
                _child_base64(element, "Modulus"),
                _child_base64(element, "Exponent"),
            )
            bare_keys.append(f"{RSA_KEY_PREFIX}{modulus}:{exponent}")
        elif element.is_named(DSIG11_NS, "DEREncodedKeyValue"):
            bare_keys.append(DER_KEY_PREFIX + _base64_text(element))
    # A bare key beside a certificate is ignored: it is the same key, but would never expire.
    return certificates or bare_keys or [""]


def _child_base64(key_value: Element, name: str) -> str:
    found = key_value.find_all(DSIG_NS, name)
    return _base64_text(found[0]) if found else ""


def _base64_text(element: Element) -> str:
    return "".join(element.text.split())


def write(parent: Element, keys: tuple[str, ...]) -> None:
    """Append a KeyInfo element to `parent` for each key, given as the text that `read` returns."""
    for key in keys:
        key_info = xml.new_element(DSIG_NS, "KeyInfo", prefix="ds")
        if key.startswith(RSA_KEY_PREFIX):
            modulus, _, exponent = key.removeprefix(RSA_KEY_PREFIX).partition(":")
            value = xml.add(xml.add(key_info, "KeyValue"), "RSAKeyValue")
            xml.add(value, "Modulus", modulus)
            xml.add(value, "Exponent", exponent)
        elif key.startswith(DER_KEY_PREFIX):
            value = xml.new_element(DSIG11_NS, "DEREncodedKeyValue", prefix="dsig11")
            value.content.append(key.removeprefix(DER_KEY_PREFIX))
            key_info.append(value)
        else:
            xml.add(xml.add(key_info, "X509Data"), "X509Certificate", key)
        parent.append(key_info)


@dataclass(frozen=True, slots=True)
class PublicKey:
    """An RSA key that signatures may be checked with, and the name to show for its owner."""

    key: rsa.RSAPublicKey
    holder: str  # a certificate's subject, or a bare key's fingerprint

    def verifies(self, signature: bytes, message: bytes, algorithm: hashes.HashAlgorithm) -> bool:
        """Return whether `signature` is this key's PKCS #1 v1.5 signature of `message`."""
        try:
            self.key.verify(signature, message, padding.PKCS1v15(), algorithm)
        except (InvalidSignature, ValueError):
            return False
        return True


def load_public_key(text: str) -> PublicKey:
    """Load a key from the text that `read` returns.

    Raises SignatureError if it is malformed, is not RSA, is too large, or is a certificate that is
    not valid at present.
    """
    key, holder, certificate = _load(text)
    if (
        not isinstance(key, rsa.RSAPublicKey)
        or key.key_size > _MAX_KEY_BITS
        or key.public_numbers().e.bit_length() > _MAX_EXPONENT_BITS
    ):
        raise SignatureError(f"what was given for {holder} is not an ordinary RSA key")
    if certificate:
        _check_validity(certificate, holder)
    return PublicKey(key, holder)


def describe(text: str) -> str:
    """Return a key's holder and the start of its fingerprint, even if it may not be used.

    The fingerprint tells a new key from an old one of the same holder.
    """
    try:
        key, holder, certificate = _load(text)
    except SignatureError:
        return "a key that cannot be read"
    short_fingerprint = _fingerprint(key)[:_SHORT_FINGERPRINT]
    return f"{holder}, {short_fingerprint}" if certificate else short_fingerprint


def _load(text: str) -> tuple[PublicKeyTypes, str, x509.Certificate | None]:
    """Return a key, the name of its holder, and any certificate. Raises SignatureError."""
    if len(text) > _MAX_KEY_TEXT:
        raise SignatureError(_UNUSABLE)
    try:
        if text.startswith((RSA_KEY_PREFIX, DER_KEY_PREFIX)):
            key = _load_bare_key(text)
            return key, _fingerprint(key), None
        certificate = load_certificate(text)
        holder = clip(certificate.subject.rfc4514_string(), 200)
        return certificate.public_key(), holder, certificate
    except (ValueError, TypeError, KeyError, UnsupportedAlgorithm, x509.InvalidVersion):
        raise SignatureError(_UNUSABLE) from None


def load_certificate(encoded: str) -> x509.Certificate:
    """Load a certificate from DER in base64. Raises ValueError if it is malformed."""
    return x509.load_der_x509_certificate(base64.b64decode(encoded))


def _load_bare_key(text: str) -> PublicKeyTypes:
    if text.startswith(DER_KEY_PREFIX):
        der = base64.b64decode(text.removeprefix(DER_KEY_PREFIX))
        return serialization.load_der_public_key(der)
    modulus, exponent = text.removeprefix(RSA_KEY_PREFIX).split(":")
    return rsa.RSAPublicNumbers(
        n=int.from_bytes(base64.b64decode(modulus)), e=int.from_bytes(base64.b64decode(exponent))
    ).public_key()


def _fingerprint(key: PublicKeyTypes) -> str:
    der = key.public_bytes(
        serialization.Encoding.DER, serialization.PublicFormat.SubjectPublicKeyInfo
    )
    return f"key SHA-256:{hashlib.sha256(der).hexdigest()}"


def _check_validity(certificate: x509.Certificate, holder: str) -> None:
    """Raise SignatureError if the certificate has expired or is not valid yet."""
    try:
        start, end = certificate.not_valid_before_utc, certificate.not_valid_after_utc
    except ValueError:  # Python cannot represent the year 0.
        raise SignatureError(_UNUSABLE) from None
    now = datetime.now(UTC)
    if now < start:
        raise SignatureError(f"the certificate of {holder} is not valid before {write_time(start)}")
    if now > end:
        raise SignatureError(f"the certificate of {holder} expired at {write_time(end)}")
