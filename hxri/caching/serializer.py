"""How requests-cache writes a response down.

Its default is pickle, which would run whatever is written into a shared cache. This replaces its
JSON serializer too, which takes several times as long, and writes a URL with its password.
"""

import json

from requests.structures import CaseInsensitiveDict
from requests_cache.models.response import CachedResponse
from requests_cache.serializers import SerializerPipeline, Stage

from hxri.passwords import hide_passwords


def _dumps(response: CachedResponse) -> str:
    body = response.content.decode("latin-1")
    return json.dumps(
        [hide_passwords(response.url), response.status_code, dict(response.headers), body]
    )


def _loads(text: str | bytes) -> CachedResponse:
    """Text in any other format raises an error that requests-cache takes for a miss."""
    url, status, headers, body = json.loads(text)
    return CachedResponse(
        url=url,
        status_code=int(status),
        headers=CaseInsensitiveDict({str(name): str(value) for name, value in headers.items()}),
        content=body.encode("latin-1"),
    )


SERIALIZER = SerializerPipeline([Stage(dumps=_dumps, loads=_loads)], name="hxri-json")
