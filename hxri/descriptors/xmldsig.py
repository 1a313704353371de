"""The only use of lxml and signxml. It is imported when a signature is first made or checked.

lxml keeps a table of names and a log of errors for each thread, and frees both when the thread
ends. So each call runs in a thread of its own, and only text comes out of it.
"""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor

from cryptography import x509
from cryptography.hazmat.primitives.asymmetric import rsa
from lxml import etree
from signxml import (  # type: ignore[attr-defined]
    SignatureConfiguration,
    SignatureMethod,
    XMLSigner,
    XMLVerifier,
)
from signxml.exceptions import InvalidDigest

from hxri.descriptors.vocabulary import EXCLUSIVE_C14N
from hxri.text import clip

_EXPECTED = SignatureConfiguration(
    location="./", signature_methods=frozenset({SignatureMethod.RSA_SHA256})
)


class RefusedError(Exception):
    """signxml could not make the signature, or does not accept it."""


class ChangedError(RefusedError):
    """The signature is the certificate's, but the content is not what was signed."""


def sign(
    document: str, identifier: str, key: rsa.RSAPrivateKey, certificate: x509.Certificate
) -> str:
    def signed_document() -> str:
        element = etree.fromstring(document.encode())
        signed = XMLSigner(c14n_algorithm=EXCLUSIVE_C14N).sign(
            element, key=key, cert=[certificate], reference_uri=f"#{identifier}"
        )
        return etree.tostring(signed, encoding="unicode")

    return _in_own_thread(signed_document)


def verify(document: bytes, certificate: x509.Certificate) -> str:
    """What was signed, in canonical form."""

    def signed_text() -> str:
        result = XMLVerifier().verify(document, x509_cert=certificate, expect_config=_EXPECTED)
        assert not isinstance(result, list)  # one reference was demanded
        return result.signed_data.decode()

    return _in_own_thread(signed_text)


def _in_own_thread(work: Callable[[], str]) -> str:
    def attempt() -> str | tuple[type[RefusedError], str]:
        """An exception would carry lxml's trees out of the thread in its traceback."""
        try:
            return work()
        except InvalidDigest:
            return ChangedError, "the digest differs"
        # signxml lets errors of all kinds through when a signature is malformed.
        except Exception as error:  # noqa: BLE001
            return RefusedError, clip(str(error)).rstrip(": ") or type(error).__name__

    with ThreadPoolExecutor(max_workers=1, thread_name_prefix="signature") as thread:
        outcome = thread.submit(attempt).result()
    if isinstance(outcome, str):
        return outcome
    refusal, message = outcome
    raise refusal(message)
