"""What an authority's HTTP reply means."""

from dataclasses import replace

from hxri.budget import check_time, reading_alone
from hxri.caching.freshness import Freshness, Lifetimes
from hxri.caching.http_cache import Stored
from hxri.descriptors.model import DescriptorError, DescriptorLimitError, Document, ReadingLimits
from hxri.descriptors.reading import read_document
from hxri.descriptors.signatures import SignatureError, verify
from hxri.descriptors.sizes import size_of
from hxri.descriptors.xml import write_time
from hxri.resolution.sources import DocumentRequest, FetchResult
from hxri.resolution.status import Code, failed


def interpret(
    request: DocumentRequest,
    url: str,
    stored: Stored,
    now: float,
    lifetimes: Lifetimes,
    limits: ReadingLimits,
) -> tuple[FetchResult, Freshness | None]:
    """The answer, and how long it holds. A fault of the server's has no freshness."""
    reply = stored.reply
    for_unknown_name = stored.freshness.no_later_than(now + lifetimes.unknown_name)

    def fault(code: Code, message: str) -> tuple[FetchResult, None]:
        return FetchResult(failed(code, message), http_status=reply.status), None

    if reply.status in (404, 410):
        status = failed(Code.QUERY_NOT_FOUND, f"No such name: {url} answered HTTP {reply.status}.")
        return FetchResult(status, http_status=reply.status), for_unknown_name
    if not 200 <= reply.status < 300:
        return fault(Code.UNEXPECTED_RESPONSE, f"{url} answered HTTP {reply.status}.")
    try:
        with reading_alone():
            check_time()
            document = read_document(reply.body, reply.headers.get("content-type", ""), limits)
            check_time()
            document, signer = _signed_part(document, request.certificates)
    except DescriptorLimitError as error:
        return fault(Code.LIMIT_EXCEEDED, f"The descriptor at {url} is too large: {error}.")
    except DescriptorError as error:
        return fault(Code.INVALID_XRDS, f"The answer of {url} is not a descriptor: {error}.")
    except SignatureError as error:
        return fault(Code.UNVERIFIED_SIGNATURE, f"The descriptor at {url} is refused: {error}.")

    # A document holds its text twice: whole, and as values. Namespaces can make that more.
    size = max(len(reply.body), document.size // 2)
    answer = FetchResult(document=document, http_status=reply.status, signer=signer, size=size)
    last = document.descriptors[-1]
    if last.status != Code.SUCCESS:
        return answer, for_unknown_name if last.status < Code.TEMPORARY_FAIL else None
    if last.expires is None:
        return answer, stored.freshness
    if last.expires.timestamp() <= now:
        message = f"The descriptor at {url} expired at {write_time(last.expires)}."
        return fault(Code.UNEXPECTED_RESPONSE, message)
    return answer, stored.freshness.no_later_than(last.expires.timestamp())


def is_outage(answer: FetchResult) -> bool:
    """Whether the server failed, as against having answered with something unwelcome."""
    code, http_status = answer.status.code, answer.http_status or 500
    if code == Code.UNEXPECTED_RESPONSE:
        return http_status >= 500 or http_status in (408, 429)
    return code >= Code.TEMPORARY_FAIL


def _signed_part(document: Document, certificates: tuple[str, ...]) -> tuple[Document, str | None]:
    """Only the last descriptor is ever used; any before it get the document refused."""
    if not certificates:
        return document, None
    signed, signer = verify(document.descriptors[-1], certificates)
    descriptors = (*document.descriptors[:-1], signed)
    return replace(document, descriptors=descriptors, size=sum(map(size_of, descriptors))), signer
