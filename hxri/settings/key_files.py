"""Loading the certificate and key files that settings and zones name."""

import re
import ssl
from collections.abc import Callable, Iterator
from pathlib import Path

from hxri.descriptors.model import SignatureError
from hxri.descriptors.signatures import Signer, read_certificates
from hxri.settings.errors import ConfigError
from hxri.settings.schema import Settings
from hxri.settings.toml_files import read_bytes

_CERTIFICATE_START = b"-----BEGIN CERTIFICATE-----"
_CERTIFICATE_END = re.compile(rb"END CERTIFICATE(?! REQUEST)")
_NOT_ASCII_TEXT = bytes([0, *range(128, 256)])


def load_certificates(path: Path, read: Callable[[Path], bytes] = read_bytes) -> tuple[str, ...]:
    """Return the certificates in a PEM file, or raise ConfigError. `read` gets the file's bytes."""
    pem = _ascii_of(read(path))
    if len(_CERTIFICATE_END.findall(pem)) > pem.count(_CERTIFICATE_START):
        raise ConfigError([f"{path}: a certificate's BEGIN line is damaged; copy it again"])
    try:
        return read_certificates(pem)
    except SignatureError as error:
        raise ConfigError([f"{path}: {error}"]) from None


def load_signer(key: Path, certificate: Path) -> Signer:
    """Return a `Signer` for a PEM private key and its certificate, or raise ConfigError."""
    try:
        return Signer.from_pem(_ascii_of(read_bytes(key)), *load_certificates(certificate))
    except SignatureError as error:
        raise ConfigError([f"{key}: {error}"]) from None


def certificate_problems(settings: Settings) -> Iterator[str]:
    """Yield a message for each root certificate or CA file in `settings` that cannot be loaded."""
    for root in settings.roots:
        if root.certificate is None:
            continue
        try:
            load_certificates(root.certificate)
        except ConfigError as error:
            yield from error.problems
    if ca_file := settings.fetch.ca_file:
        try:
            ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT).load_verify_locations(ca_file)
        except OSError as error:
            yield f"{ca_file}: fetch.ca_file should be a file of PEM certificates ({error})"


def _ascii_of(pem: bytes) -> bytes:
    """Return `pem` without zero bytes and bytes outside ASCII.

    PEM is ASCII, but PowerShell's >> appends UTF-16, so one file may hold both.
    """
    return pem.translate(None, _NOT_ASCII_TEXT)
