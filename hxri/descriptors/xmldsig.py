"""The only use of lxml and signxml. It is imported when a signature is first made or checked.

lxml keeps a table of names and a log of errors for each thread, and frees both when the thread
ends. So each call runs in a thread of its own, and only text comes out of it.
"""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor

from cryptography import x509
from cryptography.hazmat.primitives.asymmetric import rsa
from lxml import etree
from signxml import XMLSigner  # type: ignore[attr-defined]

from hxri.descriptors.vocabulary import EXCLUSIVE_C14N
from hxri.text import clip


class RefusedError(Exception):
    """lxml or signxml cannot work with the document."""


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


def canonicalise(document: str, *, with_comments: bool, inclusive_prefixes: tuple[str, ...]) -> str:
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
