"""Asking a server whether a stored response still holds (RFC 9111 §4.3), by requests-cache."""

from requests import PreparedRequest
from requests_cache.models.response import CachedResponse
from requests_cache.policy.actions import CacheActions
from requests_cache.policy.settings import CacheSettings

# Whether a response is due has been decided already, by the rules for a shared cache.
_SETTINGS = CacheSettings(always_revalidate=True)


class Revalidation:
    def __init__(self, key: str, stored: CachedResponse) -> None:
        self._stored = stored
        self._request = PreparedRequest()
        self._request.prepare_method("GET")
        self._request.prepare_headers({})
        self._actions = CacheActions.from_request(key, self._request, _SETTINGS)
        self._actions.update_from_cached_response(stored)

    def conditions(self) -> dict[str, str]:
        """If-None-Match and If-Modified-Since, as far as the stored response has validators."""
        headers = self._actions.update_request(self._request).headers
        return {name: str(value) for name, value in headers.items()}

    def renewed_by(self, not_modified: CachedResponse) -> CachedResponse:
        """The stored response, with the headers of the 304."""
        # requests-cache would keep the old Age and Date, which make the response stale at once.
        self._stored.headers.pop("age", None)
        self._stored.headers.pop("date", None)
        # It would also take the Content-Type, which many servers fill with a default in a 304.
        not_modified.headers.pop("content-type", None)
        self._actions.update_revalidated_response(not_modified, self._stored)
        return self._stored
