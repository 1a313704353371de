"""ds:KeyInfo, in which a link says who must have signed the descriptor that it leads to.

Each key is held as text, and is parsed only if a signature is checked with it. The text is a
certificate (DER in base64), "rsa:MODULUS:EXPONENT" or "der:SUBJECT-PUBLIC-KEY-INFO".
"""

from hxri.descriptors import xml
from hxri.descriptors.elements import Element
from hxri.descriptors.vocabulary import DSIG11_NS, DSIG_NS

RSA_KEY_PREFIX = "rsa:"
DER_KEY_PREFIX = "der:"


def read(key_info: Element) -> list[str]:
    """A KeyInfo with no key in it gives "", which verifies nothing."""
    certificates, bare_keys = [], []
    for element in key_info.walk():
        if element.is_named(DSIG_NS, "X509Certificate"):
            certificates.append(_base64_in(element))
        elif element.is_named(DSIG_NS, "RSAKeyValue"):
            modulus, exponent = _number(element, "Modulus"), _number(element, "Exponent")
            bare_keys.append(f"{RSA_KEY_PREFIX}{modulus}:{exponent}")
        elif element.is_named(DSIG11_NS, "DEREncodedKeyValue"):
            bare_keys.append(DER_KEY_PREFIX + _base64_in(element))
    # A value beside a certificate is the same key, and must not outlive the certificate.
    return certificates or bare_keys or [""]


def _number(key_value: Element, name: str) -> str:
    found = key_value.find_all(DSIG_NS, name)
    return _base64_in(found[0]) if found else ""


def _base64_in(element: Element) -> str:
    return "".join(element.text.split())


def write(parent: Element, keys: tuple[str, ...]) -> None:
    """Append a KeyInfo for each key."""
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
