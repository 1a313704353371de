"""Which XML signatures are accepted: those of XRD 1.0 §4.3, if they are cheap to check."""

from hxri.descriptors.elements import Element
from hxri.descriptors.model import SignatureError
from hxri.descriptors.vocabulary import DSIG_NS, EXCLUSIVE_C14N

_ENVELOPED = f"{DSIG_NS}enveloped-signature"
_EXCLUSIVE = (EXCLUSIVE_C14N, f"{EXCLUSIVE_C14N}WithComments")
_RSA_SHA256 = "http://www.w3.org/2001/04/xmldsig-more#rsa-sha256"
_MOST_SIGNATURE_PARTS = 100  # the profile needs about 20
# Canonicalisation looks each of these up at every element.
_MOST_INCLUSIVE_PREFIXES = 16
_LONGEST_PREFIX_LIST = 256


def reduce_to_profile(descriptor: Element) -> None:
    """Remove what the signature does not cover, and refuse one that is outside the profile."""
    signatures = [found for found in descriptor.walk() if found.is_named(DSIG_NS, "Signature")]
    if len(signatures) != 1:
        raise SignatureError("it has more than one signature")
    (signature,) = signatures
    # A reference by id leaves comments out (XML Signature §4.3.3.3); signxml would digest them.
    descriptor.strip_markup("<!--")
    # The key comes from whoever points to the descriptor, never from beside the signature.
    needed = {*_below(signature, "SignedInfo"), *_below(signature, "SignatureValue")}
    signature.remove(child for child in signature.children if child not in needed)
    _check_size(signature)
    _check_reference(descriptor, signature)
    _check_algorithms(signature)


def _check_size(signature: Element) -> None:
    if sum(1 + len(found.attributes) for found in signature.walk()) > _MOST_SIGNATURE_PARTS:
        raise SignatureError("its signature holds far more than a signature needs")
    for found in signature.walk():
        prefixes = found.get("PrefixList")
        if len(prefixes) > _LONGEST_PREFIX_LIST or prefixes.count(" ") >= _MOST_INCLUSIVE_PREFIXES:
            raise SignatureError("its signature lists too many inclusive namespaces")


def _check_reference(descriptor: Element, signature: Element) -> None:
    identifier = descriptor.get("xml:id")
    references = [found.get("URI") for found in _below(signature, "SignedInfo/Reference")]
    # signxml drops every leading "#" of a reference, and would look for another id.
    is_own = references == [f"#{identifier}"] and identifier[:1] not in ("", "#")
    has_namesake = any(
        value == identifier and name.rpartition(":")[2].lower() == "id"
        for found in descriptor.walk()
        if found is not descriptor
        for name, value in found.attributes.items()
    )
    if not is_own or has_namesake:
        raise SignatureError("its signature must have one reference, to its own xml:id (§4.3.2)")


def _check_algorithms(signature: Element) -> None:
    def algorithms(path: str) -> list[str]:
        return [found.get("Algorithm") for found in _below(signature, f"SignedInfo/{path}")]

    if not set(algorithms("CanonicalizationMethod")) <= set(_EXCLUSIVE):
        raise SignatureError("its signature must use exclusive canonicalisation (§4.3.3)")
    transforms = algorithms("Reference/Transforms/Transform")
    if transforms not in [[_ENVELOPED, exclusive] for exclusive in _EXCLUSIVE]:
        raise SignatureError(
            "its signature must have the enveloped and exclusive transforms and no other (§4.3.4)"
        )
    if algorithms("SignatureMethod") != [_RSA_SHA256]:
        raise SignatureError("its signature must use RSA-SHA256 (§4.3.1)")


def _below(signature: Element, path: str) -> list[Element]:
    found = [signature]
    for name in path.split("/"):
        found = [child for parent in found for child in parent.find_all(DSIG_NS, name)]
    return found
