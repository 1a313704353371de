"""Getting one document through the shared cache. Each HTTP redirect is cached on its own."""

import hashlib
import math
import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from urllib.parse import urljoin

from hxri.budget import check_time
from hxri.caching.freshness import Freshness, Lifetimes, freshness
from hxri.caching.http_cache import Store, Stored
from hxri.caching.interpreting import interpret, is_outage
from hxri.descriptors.model import LONGEST_URL
from hxri.fetching.transport import Reply, Transport
from hxri.identifiers.uris import escape_illegal, web_url
from hxri.resolution.policy import Policy
from hxri.resolution.sources import DocumentRequest, FetchResult, Source
from hxri.resolution.status import Code, ResolutionError, failure
from hxri.text import clip

TRUST_NOTHING_STORED = math.inf  # as `fresh_after`: not even for revalidation

_NOT_REUSABLE = Freshness(0, 0)
_REDIRECTS = (301, 302, 303, 307, 308)
_CONDITIONS = {"etag": "If-None-Match", "last-modified": "If-Modified-Since"}

_Getter = Callable[[str], tuple[Stored, Source]]


class _NotStoredError(Exception):
    pass


@dataclass(frozen=True, slots=True)
class Loader:
    """`partition` names the settings that a reply was trusted under; it is part of each key."""

    transport: Transport
    store: Store
    lifetimes: Lifetimes
    policy: Policy
    partition: str

    def key(self, url: str, accept: str) -> str:
        """The library's own key ignores Accept, and merges URLs that authorities tell apart."""
        return hashlib.sha256(f"{self.partition}\n{accept}\n{url}".encode()).hexdigest()

    def from_store(self, request: DocumentRequest, *, stale: bool = False) -> FetchResult | None:
        """The answer, if the cache alone can give it."""

        def get(url: str) -> tuple[Stored, Source]:
            stored = self.store.get(self.key(url, request.accept))
            if stored and time.time() < (
                stored.freshness.stale_until if stale else stored.freshness.fresh_until
            ):
                return stored, Source.CACHE
            raise _NotStoredError

        try:
            answer, _ = self._follow(request, get)
        except _NotStoredError:
            return None
        return answer if answer.fresh_until else None

    def load(
        self, request: DocumentRequest, deadline: float, fresh_after: float
    ) -> tuple[FetchResult, Source]:
        """Ask the server for whatever is not stored fresh beyond `fresh_after`."""

        def get(url: str) -> tuple[Stored, Source]:
            key = self.key(url, request.accept)
            stored = None if fresh_after == TRUST_NOTHING_STORED else self.store.get(key)
            if stored and stored.freshness.fresh_until > fresh_after:
                return stored, Source.CACHE
            known = stored.reply.headers if stored else {}
            conditions = {
                asked: known[name] for name, asked in _CONDITIONS.items() if name in known
            }
            reply = self.transport.get(url, {"Accept": request.accept, **conditions}, deadline)
            source = Source.NETWORK
            if stored and reply.status == 304:
                kept = {name: value for name, value in known.items() if name not in ("age", "date")}
                updated = {n: v for n, v in reply.headers.items() if n != "content-type"}
                reply, source = replace(stored.reply, headers=kept | updated), Source.REVALIDATED
            return Stored(reply, freshness(reply.headers, time.time(), self.lifetimes)), source

        return self._follow(request, get)

    def _follow(self, request: DocumentRequest, get: _Getter) -> tuple[FetchResult, Source]:
        urls, sources, lives = [request.url], set[Source](), list[Freshness]()
        try:
            while True:
                check_time()
                url = self._permitted(request, urls)
                stored, source = get(url)
                sources.add(source)
                location = _location(stored.reply)
                answer, life = (
                    (FetchResult(), stored.freshness)
                    if location
                    else interpret(
                        request, url, stored, time.time(), self.lifetimes, self.policy.reading
                    )
                )
                key = self.key(url, request.accept)
                if life and source is not Source.CACHE:
                    self.store.put(key, url, Stored(stored.reply, life))
                elif not life and not (source is Source.NETWORK and is_outage(answer)):
                    self.store.delete(key)  # what was kept must not come back, even as stale
                lives.append(life or _NOT_REUSABLE)
                if not location:
                    break
                urls.append(_joined(url, location))
        except ResolutionError as error:
            return FetchResult(error.status, redirects=tuple(urls[1:])), Source.NETWORK
        answer = replace(
            answer,
            redirects=tuple(urls[1:]),
            http_status=304 if source is Source.REVALIDATED else answer.http_status,
            fresh_until=min(life.fresh_until for life in lives),
            stale_until=min(life.stale_until for life in lives),
        )
        order = (Source.NETWORK, Source.REVALIDATED, Source.CACHE)
        return answer, next(source for source in order if source in sources)

    def _permitted(self, request: DocumentRequest, urls: list[str]) -> str:
        if len(urls) > self.policy.http_redirects + 1:
            message = f"{request.url} redirects more than {self.policy.http_redirects} times."
            raise failure(Code.LIMIT_EXCEEDED, message)
        if len(urls[-1]) > LONGEST_URL:
            message = f"{clip(urls[-1])} is longer than {LONGEST_URL} characters."
            raise failure(Code.LIMIT_EXCEEDED, message)
        if request.https_only and not urls[-1].startswith("https:"):
            raise failure(Code.HTTPS_RES_NOT_FOUND, f"Only https is allowed, not {urls[-1]}.")
        return urls[-1]


def _location(reply: Reply) -> str | None:
    """A web page may point to its XRDS with a header (Yadis 1.0 §6.2.5)."""
    if reply.status in _REDIRECTS:
        return reply.headers.get("location")
    is_page = reply.status == 200 and "html" in reply.headers.get("content-type", "")
    return reply.headers.get("x-xrds-location") if is_page else None


def _joined(url: str, location: str) -> str:
    if len(location) > LONGEST_URL:
        message = f"{url} redirects to a URL of more than {LONGEST_URL} characters."
        raise failure(Code.LIMIT_EXCEEDED, message)
    try:
        joined = web_url(urljoin(url, escape_illegal(location.strip(), "latin-1")))
    except ValueError:
        joined = None
    if joined is None:
        message = f"{url} redirects to {clip(location)!r}, which is not an http or https URL."
        raise failure(Code.UNEXPECTED_RESPONSE, message)
    return joined.partition("#")[0]
