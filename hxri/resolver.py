"""Resolving names from Python."""

from os import PathLike
from pathlib import Path
from typing import Self

from hxri.identifiers.xri import XRI
from hxri.resolution.request import Query
from hxri.resolution.result import Resolution
from hxri.runtime import Runtime
from hxri.settings.schema import load_settings


class Resolver:
    """Resolves under the settings file `config`, or under the demo zones. Threads may share one.

    Raises ConfigError if the settings or their zones are wrong.

    >>> with Resolver() as resolver:
    ...     resolver.resolve("@example*support").target
    'https://example.com/help'
    """

    def __init__(self, config: str | PathLike[str] | None = None) -> None:
        self._runtime = Runtime(load_settings(Path(config) if config else None))

    def resolve(
        self,
        name: str | XRI,
        *,
        service_type: str | None = None,
        media_type: str | None = None,
        https_only: bool = False,
    ) -> Resolution:
        """Resolve a name in any form. A failure is in the result's `status`; it is not raised."""
        query = Query(
            service_type=service_type,
            media_type=media_type,
            https_only=https_only,
            base_url=self._runtime.base_url,
        )
        text = name if isinstance(name, str) else name.uri
        return self._runtime.resolve(self._runtime.spelling(text), query)

    def close(self) -> None:
        self._runtime.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()
