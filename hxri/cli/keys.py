"""The commands that make keys, and sign and verify descriptors."""

import sys
from datetime import UTC, datetime
from pathlib import Path

import click

from hxri.cli.common import FILE, UserError, create_files, say
from hxri.descriptors import xml
from hxri.descriptors.charsets import decode_document
from hxri.descriptors.documents import descriptor_elements, read_document
from hxri.descriptors.limits import NO_LIMITS
from hxri.descriptors.model import Descriptor, DescriptorError, Format, SignatureError
from hxri.descriptors.signatures import Signer, generate_key, verify
from hxri.descriptors.times import write_time
from hxri.identifiers.xri import identifier_key
from hxri.resolution.validation import has_subject
from hxri.settings.key_files import load_certificates, load_signer
from hxri.settings.toml_files import read_bytes

_key_option = click.option("--key", type=FILE, default="key.pem", show_default=True)
_certificate_option = click.option(
    "--certificate", type=FILE, default="certificate.pem", show_default=True
)


@click.command()
@click.option("--name", default="XRI authority", show_default=True, help="Shown as the signer.")
@click.option("--days", default=3650, show_default=True, type=click.IntRange(1, 36_500))
@_key_option
@_certificate_option
def keygen(name: str, days: int, key: Path, certificate: Path) -> None:
    """Make a signing key, and a certificate to give to other resolvers."""
    if not name.isprintable() or not 0 < len(name.encode()) <= 64:
        raise UserError("--name should be printable text of 1 to 64 bytes.")
    if key == certificate:
        raise UserError("--key and --certificate should be different files.")
    private, public = generate_key(name, days)
    create_files({key: private, certificate: public}, private=key)
    say(
        f"Keep {key} secret, and out of git: add it to .gitignore. Hand out only {certificate}.",
        err=True,
    )


@click.command()
@click.argument("file", type=FILE)
@_key_option
@_certificate_option
@click.option("--output", "-o", type=FILE, help="A new file. Without it, standard output.")
def sign(file: Path, key: Path, certificate: Path, output: Path | None) -> None:
    """Sign each descriptor in the XML document FILE."""
    signer = load_signer(key, certificate)
    try:
        text = decode_document(read_bytes(file), None, [])
        descriptors = read_document(text, limits=NO_LIMITS).descriptors
    except DescriptorError as error:
        raise UserError(f"{file}: {error}.") from None
    if descriptors[0].format is Format.JRD:
        raise UserError(f"{file}: JRD cannot carry a signature; use XRD 1.0.")
    if not all(descriptor.subject for descriptor in descriptors):
        raise UserError(
            f"{file}: add an XRD 1.0 Subject, or no resolver will accept the signature."
        )

    try:
        document = _signed_document(text, signer).encode()
    except (DescriptorError, SignatureError) as error:
        raise UserError(f"{file}: {error}.") from None
    for descriptor in descriptors:
        if problem := _expiry_problem(descriptor):
            say(f"Warning: {descriptor.subject} {problem}.", err=True, colour="yellow")
    if output:
        create_files({output: document})
    else:
        click.echo(document, nl=False)


def _signed_document(text: str, signer: Signer) -> str:
    root = xml.parse(text, NO_LIMITS)
    signed = {
        element: signer.sign(element, f"xrd{number}")
        for number, element in enumerate(descriptor_elements(root), 1)
    }
    root.content = [
        signed.get(node, node) if isinstance(node, xml.Element) else node for node in root.content
    ]
    return xml.to_document(signed.get(root, root))


def _expiry_problem(descriptor: Descriptor) -> str | None:
    if descriptor.expires is None:
        return (
            "has no usable expiry, so a signed copy can be replayed for ever. "
            "Give it an Expires element in the form 2040-01-31T00:00:00Z"
        )
    if _has_expired(descriptor):
        return (
            f"expired at {write_time(descriptor.expires)}, so resolvers will refuse it. "
            "Give it a later Expires"
        )
    return None


def _has_expired(descriptor: Descriptor) -> bool:
    return descriptor.expires is not None and descriptor.expires <= datetime.now(UTC)


@click.command("verify")
@click.argument("file", type=FILE)
@_certificate_option
@click.option("--subject", help="Also demand this Subject of the last descriptor.")
def verify_(file: Path, certificate: Path, subject: str | None) -> None:
    """Check each descriptor in FILE. The exit status is 1 if one is badly signed or expired."""
    trusted = load_certificates(certificate)
    try:
        for descriptor in read_document(read_bytes(file), limits=NO_LIMITS).descriptors:
            signed, signer = verify(descriptor, trusted)
            if _has_expired(signed):
                raise SignatureError(f"it expired at {write_time(signed.expires)}")
            say(f"Verified: {signed.subject or 'a descriptor with no Subject'}, signed by {signer}")
        if subject and not has_subject(signed, identifier_key(subject)):
            raise SignatureError(f"its Subject is not {subject}")
    except DescriptorError as error:
        raise UserError(f"{file}: {error}.") from None
    except SignatureError as error:
        say(f"Not verified: {error}.", err=True, colour="red")
        sys.exit(1)
