"""The keys that signatures are checked with. A stranger may have made them."""

import base64
import hashlib
from dataclasses import dataclass
from datetime import UTC, datetime

from cryptography import x509
from cryptography.exceptions import InvalidSignature, UnsupportedAlgorithm
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import padding, rsa
from cryptography.hazmat.primitives.asymmetric.types import PublicKeyTypes

from hxri.descriptors.key_info import DER_KEY_PREFIX, RSA_KEY_PREFIX
from hxri.descriptors.model import SignatureError
from hxri.descriptors.times import write_time
from hxri.text import clip

_LONGEST_KEY_TEXT = 32_768
# The time to check a signature grows with both of these.
_MOST_KEY_BITS = 16_384
_MOST_EXPONENT_BITS = 64
_UNUSABLE = "the KeyInfo that points to it holds no usable X.509 certificate or RSA key"


@dataclass(frozen=True, slots=True)
class PublicKey:
    key: rsa.RSAPublicKey
    holder: str  # a certificate's subject, or a bare key's fingerprint

    def verifies(self, signature: bytes, message: bytes, algorithm: hashes.HashAlgorithm) -> bool:
        try:
            self.key.verify(signature, message, padding.PKCS1v15(), algorithm)
        except (InvalidSignature, ValueError):
            return False
        return True


def load_certificate(encoded: str) -> x509.Certificate:
    return x509.load_der_x509_certificate(base64.b64decode(encoded))


def load_public_key(text: str) -> PublicKey:
    """`text` is as key_info.py spells it. Raises SignatureError if the key must not be used."""
    if len(text) > _LONGEST_KEY_TEXT:
        raise SignatureError(_UNUSABLE)
    certificate = None
    try:
        if text.startswith((RSA_KEY_PREFIX, DER_KEY_PREFIX)):
            key = _load_bare_key(text)
            holder = _fingerprint(key)
        else:
            certificate = load_certificate(text)
            key = certificate.public_key()
            holder = clip(certificate.subject.rfc4514_string(), 200)
    except (ValueError, TypeError, KeyError, UnsupportedAlgorithm, x509.InvalidVersion):
        raise SignatureError(_UNUSABLE) from None
    if (
        not isinstance(key, rsa.RSAPublicKey)
        or key.key_size > _MOST_KEY_BITS
        or key.public_numbers().e.bit_length() > _MOST_EXPONENT_BITS
    ):
        raise SignatureError(f"what was given for {holder} is not an ordinary RSA key")
    if certificate:
        _check_validity(certificate, holder)
    return PublicKey(key, holder)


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
    try:
        start, end = certificate.not_valid_before_utc, certificate.not_valid_after_utc
    except ValueError:  # the year 0
        raise SignatureError(_UNUSABLE) from None
    now = datetime.now(UTC)
    if now < start:
        raise SignatureError(f"the certificate of {holder} is not valid before {write_time(start)}")
    if now > end:
        raise SignatureError(f"the certificate of {holder} expired at {write_time(end)}")
