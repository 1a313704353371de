"""Reading a ds:Signature. Only those of XRD 1.0 §4.3 are accepted, if they are cheap to check."""

import base64
from dataclasses import dataclass, replace

from cryptography.hazmat.primitives import hashes

from hxri.descriptors.elements import Element
from hxri.descriptors.model import SignatureError
from hxri.descriptors.vocabulary import DSIG_NS, EXCLUSIVE_C14N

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
