"""Verifying and making XML signatures, as XRD 1.0 §4.3 restricts them.

`verify` accepts one enveloped RSA signature that covers the whole descriptor. It checks the
SignedInfo against the trusted keys, then the content against the SignedInfo's digest, and then
reads the descriptor again from the digested text, so that nothing unsigned is ever used. It uses
lxml's canonicalisation and cryptography's RSA, because signxml's verifier cannot be taught §4.3.1's
name for RSA-SHA256. `Signer` does use signxml.

lxml and signxml are slow to load, so they are imported by the two functions that use them. lxml
keeps a table of names and a log of errors for each thread, and frees them only when the thread
ends. So each call runs in a thread of its own, and only text comes out of it.
"""

import base64
import hashlib
import re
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
_MAX_SIGNED_INFO_PARTS = 100  # An ordinary signature has about 20.
# Canonicalisation looks each of these up at every element.
_MAX_INCLUSIVE_PREFIXES = 16
_MAX_PREFIX_LIST_LENGTH = 256

# Canonical XML writes "&" in a namespace as "&amp;". libxml2, on which xmlsec1 and signxml rely,
# writes "&#38;" or a bare "&", depending on its version, and signatures cover what it wrote.
_AMPERSAND_SPELLINGS = ("&amp;", "&#38;", "&")
_AMPERSAND = re.compile("|".join(_AMPERSAND_SPELLINGS))
# In canonical XML: a comment, an instruction, or a start tag up to its last namespace declaration.
_DECLARATIONS = re.compile(
    r'<!--.*?-->|<\?.*?\?>|(<[^ >]+(?: xmlns(?::[^=]+)?="[^"]*")+)', re.DOTALL
)

_KEY_BITS = 3072
_MAX_KEYS_TRIED = 16
_PEM_START = "-----BEGIN CERTIFICATE-----"


@dataclass(frozen=True, slots=True, kw_only=True)
class Canonicalisation:
    """The parameters of Exclusive XML Canonicalization."""

    with_comments: bool
    inclusive_prefixes: tuple[str, ...]


@dataclass(frozen=True, slots=True, kw_only=True)
class EnvelopedSignature:
    """A ds:Signature, read but not yet checked.

    `value` signs `signed_info`, which holds the `digest` of `content`.
    """

    value: bytes
    hash_algorithm: hashes.HashAlgorithm
    signed_info: Element
    signed_info_canonicalisation: Canonicalisation
    digest: bytes
    digest_name: str  # as hashlib knows it
    content: Element  # the descriptor without its signature
    content_canonicalisation: Canonicalisation


def verify(descriptor: Descriptor, certificates: Sequence[str]) -> tuple[Descriptor, str]:
    """Check that one of `certificates` signed `descriptor`, or raise SignatureError.

    Returns the descriptor as read again from the signed text alone, and the name of the signer.
    `certificates` are the trusted certificates or bare keys, in the text form of keys.py.
    """
    if not descriptor.has_signature:
        raise SignatureError("it is not signed")
    try:
        element = xml.parse(descriptor.document, NO_LIMITS)
        likeliest_first = _likeliest_keys_first(certificates, element)
        signature = _read_signature(element)
        signer = _signer_of(signature, likeliest_first)
        signed = _signed_content(signature)
        check_growth(len(signed), len(descriptor.document))
        content = read_element(xml.parse(signed, NO_LIMITS), [])
    except DescriptorError as error:
        raise SignatureError(str(error)) from None
    return replace(content, has_signature=True), signer


def _likeliest_keys_first(certificates: Sequence[str], descriptor: Element) -> list[str]:
    """Sort `certificates` so that those which the signature itself names come first.

    The order matters because only a limited number of keys are tried.
    """
    named = set(_named_keys(descriptor))
    return sorted(certificates, key=lambda certificate: certificate not in named)


def claimed_keys(descriptor: Descriptor) -> list[str]:
    """Return the keys that the descriptor's signature says it was made with. None is checked."""
    return (
        _named_keys(xml.parse(descriptor.document, NO_LIMITS)) if descriptor.has_signature else []
    )


def _named_keys(descriptor: Element) -> list[str]:
    return [
        key
        for signature in descriptor.find_all(DSIG_NS, "Signature")
        for element in signature.find_all(DSIG_NS, "KeyInfo")
        for key in keys.read(element)
        if key
    ]


def _signer_of(signature: EnvelopedSignature, certificates: Sequence[str]) -> str:
    """Return the name of the key that signed the SignedInfo, or raise (XML Signature §3.2.2)."""
    signed_info = _canonicalise(signature.signed_info, signature.signed_info_canonicalisation)
    messages = _spellings_of(signed_info)
    reason = "no certificate was given"
    for text in certificates[:_MAX_KEYS_TRIED]:
        try:
            key = load_public_key(text)
        except SignatureError as error:
            reason = str(error)
            continue
        if any(key.verifies(signature.value, each, signature.hash_algorithm) for each in messages):
            return key.holder
        reason = f"its signature does not hold for {key.holder}"
    raise SignatureError(reason)


def _signed_content(signature: EnvelopedSignature) -> str:
    """Return the canonical content, or raise if its digest is wrong (XML Signature §3.2.1)."""
    # A reference by id leaves comments out even under WithComments (XML Signature §4.3.3.3).
    # Some signers, signxml among them, digest them all the same, so that is tried second.
    declared = signature.content_canonicalisation
    methods = [replace(declared, with_comments=False)]
    if declared.with_comments:
        methods.append(declared)
    for method in methods:
        text = _canonicalise(signature.content, method)
        digests = (hashlib.new(signature.digest_name, each) for each in _spellings_of(text))
        if any(digest.digest() == signature.digest for digest in digests):
            return text
    raise SignatureError("it was changed after it was signed")


def _spellings_of(canonical: str) -> set[bytes]:
    """Return the bytes that signers produce for this canonical XML. Usually there is one way."""
    return {_respell_ampersands(canonical, spelling).encode() for spelling in _AMPERSAND_SPELLINGS}


def _respell_ampersands(canonical: str, spelling: str) -> str:
    """Return canonical XML with each "&" in its namespace declarations written as `spelling`."""

    def respell(found: re.Match[str]) -> str:
        return _AMPERSAND.sub(spelling, found[1]) if found[1] else found[0]

    return _DECLARATIONS.sub(respell, canonical) if "&" in canonical else canonical


def _read_signature(descriptor: Element) -> EnvelopedSignature:
    """Read the signature in `descriptor`, or raise SignatureError if §4.3 does not allow it.

    Any KeyInfo in it is ignored: the key comes from whoever points to the descriptor.
    """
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
        value=_decode_base64(_only_child(signature, "SignatureValue")),
        hash_algorithm=_SIGNATURE_METHODS[method],
        signed_info=replace(signed_info, namespaces=in_scope),
        signed_info_canonicalisation=_read_canonicalisation(canonicalisation),
        digest=_decode_base64(_only_child(reference, "DigestValue")),
        digest_name=_DIGEST_METHODS[digest_method],
        content=content,
        content_canonicalisation=_read_canonicalisation(_exclusive_transform(reference)),
    )


def _check_size(signed_info: Element) -> None:
    """Raise SignatureError if `signed_info` is large enough to be slow to canonicalise."""
    parts = sum(1 + len(element.attributes) for element in signed_info.walk())
    if parts > _MAX_SIGNED_INFO_PARTS:
        raise SignatureError("its signature holds far more than a signature needs")
    for element in signed_info.walk():
        prefixes = element.get("PrefixList")
        if (
            len(prefixes) > _MAX_PREFIX_LIST_LENGTH
            or len(prefixes.split()) > _MAX_INCLUSIVE_PREFIXES
        ):
            raise SignatureError("its signature lists too many inclusive namespaces")


def _own_reference(descriptor: Element, signed_info: Element) -> Element:
    """Return the one Reference, or raise SignatureError unless it points only to `descriptor`."""
    identifier = descriptor.get("xml:id")
    references = signed_info.find_all(DSIG_NS, "Reference")
    targets = [reference.get("URI") for reference in references]
    # Another verifier might take a second element with this id for the signed one.
    is_id_repeated = any(
        value == identifier and name.rpartition(":")[2].lower() == "id"
        for element in descriptor.walk()
        if element is not descriptor
        for name, value in element.attributes.items()
    )
    if not identifier or targets != [f"#{identifier}"] or is_id_repeated:
        raise SignatureError("its signature must have one reference, to its own xml:id (§4.3.2)")
    return references[0]


def _exclusive_transform(reference: Element) -> Element:
    """Return the canonicalisation Transform, or raise SignatureError if §4.3.4 is not met."""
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
    """Return the ds: child called `name`, or raise SignatureError unless there is exactly one."""
    children = parent.find_all(DSIG_NS, name)
    if len(children) != 1:
        raise SignatureError(f"its signature must have one {name}, and has {len(children)}")
    return children[0]


def _decode_base64(element: Element) -> bytes:
    try:
        return base64.b64decode("".join(element.text.split()), validate=True)
    except ValueError:
        raise SignatureError(f"its signature's {element.name} is not base64") from None


@dataclass(frozen=True, slots=True)
class Signer:
    """An RSA private key and its certificate, for signing descriptors."""

    key: rsa.RSAPrivateKey
    certificate: x509.Certificate

    @classmethod
    def from_pem(cls, key_pem: bytes, *certificates: str) -> "Signer":
        """Load a PEM private key, and pair it with the first of `certificates` that matches it.

        The certificates are DER in base64. Raises SignatureError if the key is unusable or none
        matches.
        """
        try:
            key = serialization.load_pem_private_key(key_pem, password=None)
        except (ValueError, TypeError, UnsupportedAlgorithm):
            raise SignatureError("it is not an unencrypted PEM private key") from None
        if not isinstance(key, rsa.RSAPrivateKey):
            raise SignatureError("it is not an RSA key; `hxri keygen` makes one")
        for certificate in map(load_certificate, certificates):
            with suppress(ValueError, UnsupportedAlgorithm):  # It holds an unsupported kind of key.
                if certificate.public_key() == key.public_key():
                    return cls(key, certificate)
        which = "that certificate" if len(certificates) == 1 else "any of those certificates"
        raise SignatureError(f"it is not the key of {which}")

    def sign(self, element: Element, identifier: str) -> Element:
        """Return a signed copy of the descriptor `element`, without any signature that it had.

        `identifier` becomes its xml:id, unless it has one already.
        """

        identifier = element.get("xml:id") or identifier
        unsigned = replace(element, attributes=element.attributes | {"xml:id": identifier})
        unsigned.remove(element.find_all(DSIG_NS, "Signature"))
        try:
            signed = _sign_with_signxml(
                xml.serialise(unsigned), identifier, self.key, self.certificate
            )
        except _LibraryError as error:
            raise SignatureError(f"it cannot be signed: {error}") from None
        return xml.parse(signed, NO_LIMITS)


def generate_key(name: str, days: int) -> tuple[bytes, bytes]:
    """Return a new RSA private key and a self-signed certificate for `name`, both as PEM."""
    key = rsa.generate_private_key(public_exponent=65537, key_size=_KEY_BITS)
    subject = x509.Name([x509.NameAttribute(x509.NameOID.COMMON_NAME, name)])
    now = datetime.now(UTC)
    certificate = x509.CertificateBuilder(
        issuer_name=subject,
        subject_name=subject,
        public_key=key.public_key(),
        serial_number=x509.random_serial_number(),
        not_valid_before=now - timedelta(days=1),  # Other clocks may be behind.
        not_valid_after=now + timedelta(days=days),
    ).sign(key, hashes.SHA256())
    pem = serialization.Encoding.PEM
    private = key.private_bytes(
        pem, serialization.PrivateFormat.PKCS8, serialization.NoEncryption()
    )
    return private, certificate.public_bytes(pem)


def read_certificates(pem: bytes) -> tuple[str, ...]:
    """Return each distinct certificate in a PEM file as DER in base64, or raise SignatureError."""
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
    """Return the first certificate in `pem` as DER in base64, or raise SignatureError."""
    try:
        certificate = x509.load_pem_x509_certificate(pem)
    except ValueError:
        raise SignatureError("it is not a PEM certificate; `hxri keygen` makes one") from None
    return base64.b64encode(certificate.public_bytes(serialization.Encoding.DER)).decode()


class _LibraryError(Exception):
    """Raised when lxml or signxml cannot process a document."""


def _sign_with_signxml(
    document: str, identifier: str, key: rsa.RSAPrivateKey, certificate: x509.Certificate
) -> str:
    """Return the XML `document` with an enveloped signature that refers to its `identifier`."""
    from lxml import etree
    from signxml import XMLSigner  # type: ignore[attr-defined]

    def signed_document() -> str:
        element = etree.fromstring(document.encode())
        signed = XMLSigner(c14n_algorithm=EXCLUSIVE_C14N).sign(
            element, key=key, cert=[certificate], reference_uri=f"#{identifier}"
        )
        return etree.tostring(signed, encoding="unicode")

    return _in_own_thread(signed_document)


def _canonicalise(element: Element, method: Canonicalisation) -> str:
    """Return the exclusive canonical form of `element`."""
    from lxml import etree

    def canonical_text() -> str:
        parser = etree.XMLParser(collect_ids=False, resolve_entities=False)
        # lxml drops any inclusive prefix that its parser has not met as a name or a namespace,
        # and so would drop "#default", which stands for the default namespace.
        etree.fromstring('<a xmlns:a="#default"/>', parser)
        return etree.tostring(
            etree.fromstring(xml.serialise(element).encode(), parser),
            method="c14n",
            exclusive=True,
            with_comments=method.with_comments,
            inclusive_ns_prefixes=list(method.inclusive_prefixes),
        ).decode()

    try:
        return _respell_ampersands(_in_own_thread(canonical_text), "&amp;")
    except _LibraryError as error:
        raise SignatureError(
            f"its signature does not hold: it has no canonical form ({error})"
        ) from None


def _in_own_thread(work: Callable[[], str]) -> str:
    """Run `work` in a new thread and return its result. Any failure raises _LibraryError."""

    def attempt() -> str | _LibraryError:
        try:
            return work()
        # signxml lets errors of all kinds through. They are not raised again, since their
        # tracebacks would carry lxml's trees out of the thread.
        except Exception as error:  # noqa: BLE001
            return _LibraryError(clip(str(error)).rstrip(": ") or type(error).__name__)

    with ThreadPoolExecutor(max_workers=1, thread_name_prefix="signature") as thread:
        result = thread.submit(attempt).result()
    if isinstance(result, _LibraryError):
        raise _LibraryError(*result.args)
    return result
