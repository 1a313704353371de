"""The certificates and keys that settings and zones name."""

import ssl
from collections.abc import Callable, Iterator
from pathlib import Path

from hxri.descriptors.signatures import SignatureError, Signer, read_certificates
from hxri.settings.errors import ConfigError
from hxri.settings.schema import Settings
from hxri.settings.toml_files import read_bytes


def load_certificates(path: Path, read: Callable[[Path], bytes] = read_bytes) -> tuple[str, ...]:
    try:
        return read_certificates(read(path))
    except SignatureError as error:
        raise ConfigError([f"{path}: {error}"]) from None


def load_signer(key: Path, certificate: Path) -> Signer:
    try:
        return Signer.from_pem(read_bytes(key), *load_certificates(certificate))
    except SignatureError as error:
        raise ConfigError([f"{key}: {error}"]) from None


def certificate_problems(settings: Settings) -> Iterator[str]:
    """What is wrong with the certificates that the settings name."""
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
