"""XML signatures as XRD 1.0 §4.3 restricts them.

signxml makes signatures. They are checked here, with lxml's canonicalisation and cryptography's
RSA, because signxml's verifier cannot be taught §4.3.1's name for RSA-SHA256.

Reading a ds:Signature. Only those of XRD 1.0 §4.3 are accepted, if they are cheap to check.

The only use of lxml and signxml. It is imported when a signature is first made or checked.

lxml keeps a table of names and a log of errors for each thread, and frees both when the thread
ends. So each call runs in a thread of its own, and only text comes out of it.
"""

import base64
import hashlib
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import UTC, datetime, timedelta

from cryptography import x509
from cryptography.exceptions import UnsupportedAlgorithm
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import rsa

from hxri.descriptors import keys, xml
from hxri.descriptors.documents import read_element
from hxri.descriptors.keys import load_certificate, load_public_key
from hxri.descriptors.limits import NO_LIMITS, check_growth
from hxri.descriptors.model import Descriptor, DescriptorError, SignatureError
from hxri.descriptors.vocabulary import DSIG_NS, EXCLUSIVE_C14N
from hxri.descriptors.xml import Element
from hxri.text import clip

_ENVELOPED = f"{DSIG_NS}enveloped-signature"
_WITH_COMMENTS = f"{EXCLUSIVE_C14N}WithComments"
_EXCLUSIVE = (EXCLUSIVE_C14N, _WITH_COMMENTS)
_XMLDSIG_MORE = "http://www.w3.org/2001/04/xmldsig-more#"
_XMLDSIG_MORE_2007 = "http://www.w3.org/2007/05/xmldsig-more#"
_XMLENC = "http://www.w3.org/2001/04/xmlenc#"
# SHA-1 is left out of both tables, since collisions in it can be made.
_SIGNATURE_METHODS: dict[str, hashes.HashAlgorithm] = {
    f"{DSIG_NS}rsa-sha256": hashes.SHA256(),  # §4.3.1's name, which XML Signature does not define
    f"{_XMLDSIG_MORE}rsa-sha256": hashes.SHA256(),
    f"{_XMLDSIG_MORE}rsa-sha384": hashes.SHA384(),
    f"{_XMLDSIG_MORE}rsa-sha512": hashes.SHA512(),
}
_DIGEST_METHODS = {
    f"{_XMLDSIG_MORE}sha224": "sha224",
    f"{_XMLENC}sha256": "sha256",
    f"{_XMLDSIG_MORE}sha384": "sha384",
    f"{_XMLENC}sha512": "sha512",
    f"{_XMLDSIG_MORE_2007}sha3-224": "sha3_224",
    f"{_XMLDSIG_MORE_2007}sha3-256": "sha3_256",
    f"{_XMLDSIG_MORE_2007}sha3-384": "sha3_384",
    f"{_XMLDSIG_MORE_2007}sha3-512": "sha3_512",
}
_MOST_SIGNED_INFO_PARTS = 100  # the profile needs about 20
# Canonicalisation looks each of these up at every element.
_MOST_INCLUSIVE_PREFIXES = 16
_LONGEST_PREFIX_LIST = 256


_KEY_BITS = 3072
_MOST_KEYS_TRIED = 16
_PEM_START = "-----BEGIN CERTIFICATE-----"


@dataclass(frozen=True, slots=True, kw_only=True)
class Canonicalisation:
    """The parameters of Exclusive XML Canonicalization."""

    with_comments: bool
    inclusive_prefixes: tuple[str, ...]


@dataclass(frozen=True, slots=True, kw_only=True)
class EnvelopedSignature:
    """`value` signs `signed_info`, which holds the `digest` of `content`."""

    value: bytes
    hash_algorithm: hashes.HashAlgorithm
    signed_info: Element
    signed_info_canonicalisation: Canonicalisation
    digest: bytes
    digest_name: str  # as hashlib knows it
    content: Element  # the descriptor without its signature
    content_canonicalisation: Canonicalisation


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
        for key in keys.read(element)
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


def read_signature(descriptor: Element) -> EnvelopedSignature:
    """Any KeyInfo in it is ignored: the key comes from whoever points to the descriptor."""
    signatures = descriptor.find_all(DSIG_NS, "Signature")
    if len(signatures) != 1:
        raise SignatureError("it has more than one signature")
    (signature,) = signatures
    signed_info = _only_child(signature, "SignedInfo")
    _check_size(signed_info)
    reference = _own_reference(descriptor, signed_info)

    canonicalisation = _only_child(signed_info, "CanonicalizationMethod")
    if canonicalisation.get("Algorithm") not in _EXCLUSIVE:
        raise SignatureError("its signature must use exclusive canonicalisation (§4.3.3)")
    method = _only_child(signed_info, "SignatureMethod").get("Algorithm")
    if method not in _SIGNATURE_METHODS:
        raise SignatureError("its signature must use RSA-SHA256, -SHA384 or -SHA512 (§4.3.1)")
    digest_method = _only_child(reference, "DigestMethod").get("Algorithm")
    if digest_method not in _DIGEST_METHODS:
        raise SignatureError("its signature's digest must be SHA-256, or other SHA-2 or SHA-3")

    content = replace(descriptor)
    content.remove([signature])
    # SignedInfo is canonicalised on its own, and may list namespaces that are declared above it.
    in_scope = descriptor.namespaces | signature.namespaces | signed_info.namespaces
    return EnvelopedSignature(
        value=_base64_in(_only_child(signature, "SignatureValue")),
        hash_algorithm=_SIGNATURE_METHODS[method],
        signed_info=replace(signed_info, namespaces=in_scope),
        signed_info_canonicalisation=_read_canonicalisation(canonicalisation),
        digest=_base64_in(_only_child(reference, "DigestValue")),
        digest_name=_DIGEST_METHODS[digest_method],
        content=content,
        content_canonicalisation=_read_canonicalisation(_exclusive_transform(reference)),
    )


def _check_size(signed_info: Element) -> None:
    parts = sum(1 + len(element.attributes) for element in signed_info.walk())
    if parts > _MOST_SIGNED_INFO_PARTS:
        raise SignatureError("its signature holds far more than a signature needs")
    for element in signed_info.walk():
        prefixes = element.get("PrefixList")
        if len(prefixes) > _LONGEST_PREFIX_LIST or len(prefixes.split()) > _MOST_INCLUSIVE_PREFIXES:
            raise SignatureError("its signature lists too many inclusive namespaces")


def _own_reference(descriptor: Element, signed_info: Element) -> Element:
    identifier = descriptor.get("xml:id")
    references = signed_info.find_all(DSIG_NS, "Reference")
    targets = [reference.get("URI") for reference in references]
    # Another verifier might take a second element with this id for the signed one.
    has_namesake = any(
        value == identifier and name.rpartition(":")[2].lower() == "id"
        for element in descriptor.walk()
        if element is not descriptor
        for name, value in element.attributes.items()
    )
    if not identifier or targets != [f"#{identifier}"] or has_namesake:
        raise SignatureError("its signature must have one reference, to its own xml:id (§4.3.2)")
    return references[0]


def _exclusive_transform(reference: Element) -> Element:
    transforms = _only_child(reference, "Transforms").find_all(DSIG_NS, "Transform")
    algorithms = [transform.get("Algorithm") for transform in transforms]
    if algorithms not in [[_ENVELOPED, exclusive] for exclusive in _EXCLUSIVE]:
        raise SignatureError(
            "its signature must have the enveloped and exclusive transforms and no other (§4.3.4)"
        )
    return transforms[-1]


def _read_canonicalisation(method: Element) -> Canonicalisation:
    lists = method.find_all(EXCLUSIVE_C14N, "InclusiveNamespaces")
    return Canonicalisation(
        with_comments=method.get("Algorithm") == _WITH_COMMENTS,
        inclusive_prefixes=tuple(lists[0].get("PrefixList").split()) if lists else (),
    )


def _only_child(parent: Element, name: str) -> Element:
    children = parent.find_all(DSIG_NS, name)
    if len(children) != 1:
        raise SignatureError(f"its signature must have one {name}, and has {len(children)}")
    return children[0]


def _base64_in(element: Element) -> bytes:
    try:
        return base64.b64decode("".join(element.text.split()), validate=True)
    except ValueError:
        raise SignatureError(f"its signature's {element.name} is not base64") from None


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

        identifier = element.get("xml:id") or identifier
        unsigned = replace(element, attributes=element.attributes | {"xml:id": identifier})
        unsigned.remove(element.find_all(DSIG_NS, "Signature"))
        try:
            signed = sign(xml.serialise(unsigned), identifier, self.key, self.certificate)
        except RefusedError as error:
            raise SignatureError(f"it cannot be signed: {error}") from None
        return xml.parse(signed, NO_LIMITS)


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


class RefusedError(Exception):
    """lxml or signxml cannot work with the document."""


def sign(
    document: str, identifier: str, key: rsa.RSAPrivateKey, certificate: x509.Certificate
) -> str:
    from lxml import etree
    from signxml import XMLSigner  # type: ignore[attr-defined]

    def signed_document() -> str:
        element = etree.fromstring(document.encode())
        signed = XMLSigner(c14n_algorithm=EXCLUSIVE_C14N).sign(
            element, key=key, cert=[certificate], reference_uri=f"#{identifier}"
        )
        return etree.tostring(signed, encoding="unicode")

    return _in_own_thread(signed_document)


def _canonical(element: Element, method: Canonicalisation) -> str:

    try:
        return canonicalise(
            xml.serialise(element),
            with_comments=method.with_comments,
            inclusive_prefixes=method.inclusive_prefixes,
        )
    except RefusedError as error:
        raise SignatureError(
            f"its signature does not hold: it has no canonical form ({error})"
        ) from None


def canonicalise(document: str, *, with_comments: bool, inclusive_prefixes: tuple[str, ...]) -> str:
    from lxml import etree

    def canonical_text() -> str:
        parser = etree.XMLParser(collect_ids=False, resolve_entities=False)
        # lxml drops any inclusive prefix that its parser has not met as a name or a namespace,
        # and so would drop "#default", which stands for the default namespace.
        etree.fromstring('<a xmlns:a="#default"/>', parser)
        return etree.tostring(
            etree.fromstring(document.encode(), parser),
            method="c14n",
            exclusive=True,
            with_comments=with_comments,
            inclusive_ns_prefixes=list(inclusive_prefixes),
        ).decode()

    return _in_own_thread(canonical_text)


def _in_own_thread(work: Callable[[], str]) -> str:
    def attempt() -> str | RefusedError:
        try:
            return work()
        # signxml lets errors of all kinds through. They are not raised again, since their
        # tracebacks would carry lxml's trees out of the thread.
        except Exception as error:  # noqa: BLE001
            return RefusedError(clip(str(error)).rstrip(": ") or type(error).__name__)

    with ThreadPoolExecutor(max_workers=1, thread_name_prefix="signature") as thread:
        result = thread.submit(attempt).result()
    if isinstance(result, RefusedError):
        raise RefusedError(*result.args)
    return result
