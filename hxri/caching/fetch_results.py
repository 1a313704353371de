"""From an authority's HTTP response to a FetchResult: a document, or why there is none."""

import time
from dataclasses import replace

from hxri.budget import check_time, reading_alone
from hxri.caching.freshness import Freshness, Lifetimes
from hxri.caching.http_cache import CacheEntry
from hxri.descriptors.model import DescriptorError, DescriptorLimitError, Document, ReadingLimits
from hxri.descriptors.reading import read_document
from hxri.descriptors.signatures import SignatureError, verify
from hxri.descriptors.sizes import size_of
from hxri.descriptors.xml import write_time
from hxri.resolution.sources import DocumentRequest, FetchResult
from hxri.resolution.status import Code, failed


def read_response(
    request: DocumentRequest,
    url: str,
    entry: CacheEntry,
    lifetimes: Lifetimes,
    limits: ReadingLimits,
) -> tuple[FetchResult, Freshness | None]:
    """The result, and how long it holds: None for a fault of the server's, which is not cached."""
    now = time.time()
    response = entry.response
    http_status = response.status_code
    for_unknown_name = entry.freshness.no_later_than(now + lifetimes.unknown_name)

    def fault(code: Code, message: str) -> tuple[FetchResult, None]:
        return FetchResult(failed(code, message), http_status=http_status), None

    if http_status in (404, 410):
        status = failed(Code.QUERY_NOT_FOUND, f"No such name: {url} answered HTTP {http_status}.")
        return FetchResult(status, http_status=http_status), for_unknown_name
    if not 200 <= http_status < 300:
        return fault(Code.UNEXPECTED_RESPONSE, f"{url} answered HTTP {http_status}.")
    try:
        with reading_alone():
            check_time()
            document = read_document(
                response.content, response.headers.get("content-type", ""), limits
            )
            check_time()
            document, signer = _signed_part(document, request.certificates)
    except DescriptorLimitError as error:
        return fault(Code.LIMIT_EXCEEDED, f"The descriptor at {url} is too large: {error}.")
    except DescriptorError as error:
        return fault(Code.INVALID_XRDS, f"The answer of {url} is not a descriptor: {error}.")
    except SignatureError as error:
        return fault(Code.UNVERIFIED_SIGNATURE, f"The descriptor at {url} is refused: {error}.")

    # document.size counts the text twice, whole and as values. Half of it exceeds the body only
    # where parsing made the text grow, as long namespaces do.
    size = max(len(response.content), document.size // 2)
    result = FetchResult(document=document, http_status=http_status, signer=signer, size=size)
    last = document.descriptors[-1]
    if last.status >= Code.TEMPORARY_FAIL:
        return result, None
    if last.status != Code.SUCCESS:
        return result, for_unknown_name
    if last.expires is None:
        return result, entry.freshness
    if last.expires.timestamp() <= now:
        message = f"The descriptor at {url} expired at {write_time(last.expires)}."
        return fault(Code.UNEXPECTED_RESPONSE, message)
    return result, entry.freshness.no_later_than(last.expires.timestamp())


def is_outage(result: FetchResult) -> bool:
    """Whether the server failed, as against having answered with something unwelcome."""
    if result.status.code != Code.UNEXPECTED_RESPONSE:
        return result.status.code >= Code.TEMPORARY_FAIL
    http_status = result.http_status
    return http_status is None or http_status >= 500 or http_status in (408, 429)


def _signed_part(document: Document, certificates: tuple[str, ...]) -> tuple[Document, str | None]:
    """Only the last descriptor is ever used; any before it get the document refused."""
    if not certificates:
        return document, None
    signed, signer = verify(document.descriptors[-1], certificates)
    descriptors = (*document.descriptors[:-1], signed)
    return replace(document, descriptors=descriptors, size=sum(map(size_of, descriptors))), signer
