"""Which paths a name's entry publishes, in `paths` and in its services."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

from hxri.descriptors.model import Append
from hxri.identifiers.tree import Syntax
from hxri.identifiers.uris import escape_illegal
from hxri.identifiers.xri import identifier_key
from hxri.zones.model import NameRecord
from hxri.zones.paths import REST, PathEntry, PathTable
from hxri.zones.schema import NameEntry

_PASSES_THE_PATH_ON = (Append.PATH, Append.LOCAL, Append.QXRI)
_DELIMITER = re.compile("[/*!]")


@dataclass(frozen=True, slots=True)
class PublishedPath:
    key: str  # written as a key of `paths` would be
    service_type: str | None = None


def has_default_link(entry: NameEntry) -> bool:
    """Whether the name leads somewhere with no path and no service type."""
    return bool(entry.url) or any(
        not service.type and not any(path.strip("/") for path in service.path)
        for service in entry.services
    )


def _appends_paths_to_its_url(record: NameRecord) -> bool:
    append = record.entry.append or record.zone.append
    return bool(record.entry.url) and append in _PASSES_THE_PATH_ON


def published_paths(record: NameRecord) -> Iterator[PublishedPath]:
    entry = record.entry
    if record.zone.syntax is Syntax.V2 and _appends_paths_to_its_url(record):
        yield PublishedPath(REST)
    for key in entry.paths or {}:
        yield PublishedPath(key)
    for service in entry.services:
        append = service.append or entry.append or record.zone.append
        for path in filter(lambda path: path.strip("/"), service.path):
            for service_type in service.type or (None,):
                yield PublishedPath(path, service_type)
                if append in _PASSES_THE_PATH_ON:
                    yield PublishedPath(f"{path.removesuffix('/')}/{REST}", service_type)


class PathCoverage:
    """The paths that an entry provides for. For a path of its own, its `url` is no stand-in."""

    def __init__(self, record: NameRecord) -> None:
        self._takes_every_path = _appends_paths_to_its_url(record)
        self._paths = record.paths
        self._with_rest = PathTable(
            {key: url for key, url in record.paths.items() if key.endswith(REST)}
        )
        self._service_stems = {
            (_folded_stem(path), identifier_key(service_type))
            for service in record.entry.services
            for path in service.path
            for service_type in service.type or ("",)
        }

    def covers(self, path: PublishedPath) -> bool:
        if path == PublishedPath(REST) and self._takes_every_path:
            return True
        return self._has_service_for(path) or (not path.service_type and self._has_entry_for(path))

    def _has_entry_for(self, path: PublishedPath) -> bool:
        paths = self._with_rest if path.key.endswith(REST) else self._paths
        return paths.match(escape_illegal(path.key.removesuffix(REST))) is not None

    def _has_service_for(self, path: PublishedPath) -> bool:
        """A service's path matches any that it starts in whole segments and sub-segments."""
        whole = _folded_stem(path.key)
        stems = [] if path.key.endswith(REST) else [whole]
        for delimiter in _DELIMITER.finditer(whole):
            stems.append(whole[: delimiter.start()])
            if delimiter[0] == "/":
                stems.append(whole[: delimiter.end()])
        type_key = identifier_key(path.service_type or "")
        return any((stem, type_key) in self._service_stems for stem in stems)


def _folded_stem(key: str) -> str:
    return PathEntry(key, destination="").stem.casefold()
