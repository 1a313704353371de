"""How requests-cache writes a reply down.

Its default is pickle, which would run whatever is written into a shared cache. Its own JSON form
covers cookies, history and the request too, at several times the cost of these four fields.
"""

import json

from requests.structures import CaseInsensitiveDict
from requests_cache.models.response import CachedResponse
from requests_cache.serializers import SerializerPipeline, Stage


def _dumps(response: CachedResponse) -> str:
    body = response.content.decode("latin-1")
    return json.dumps([response.url, response.status_code, dict(response.headers), body])


def _loads(text: str | bytes) -> CachedResponse:
    """requests-cache takes the errors that anything else gives here for a miss."""
    url, status, headers, body = json.loads(text)
    return CachedResponse(
        url=url,
        status_code=int(status),
        headers=CaseInsensitiveDict({str(name): str(value) for name, value in headers.items()}),
        content=body.encode("latin-1"),
    )


SERIALIZER = SerializerPipeline([Stage(dumps=_dumps, loads=_loads)], name="hxri-json")
