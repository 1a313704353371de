"""Every URL that the zones send people to, and which names do."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

from hxri.identifiers.qxri import short_name
from hxri.identifiers.uris import web_url
from hxri.zones.model import NameRecord
from hxri.zones.paths import REST


class Use(NamedTuple):
    name: str
    key: str  # where in the name's entry the URL stands

    def tolerates(self, error_status: int | None) -> bool:
        """Some URLs are not pages, and rightly refuse a bare request."""
        if self.key == "delegate":  # it is only the start of the URLs that get asked for
            return error_status in (400, 403, 404, 405)
        return self.key == "openid" and error_status in (400, 405)


@dataclass(frozen=True, slots=True)
class Destinations:
    uses: dict[str, list[Use]]  # by URL, without its fragment
    skipped: list[str]  # links that cannot be fetched


def destinations_of(records: Iterable[NameRecord], public_url: str | None) -> Destinations:
    """Without a `public_url`, there is no knowing where the pages of this server are."""
    uses: dict[str, list[Use]] = {}
    skipped = []
    for record in records:
        for key, link in dict.fromkeys(_links_of(record)):
            is_own_page = link.startswith("/")
            url = web_url(public_url + link[1:] if is_own_page and public_url else link)
            if url and REST not in link:
                uses.setdefault(url.partition("#")[0], []).append(Use(short_name(record.name), key))
            else:
                skipped.append(link)
    return Destinations(uses, skipped=list(dict.fromkeys(skipped)))


def _links_of(record: NameRecord) -> Iterator[tuple[str, str]]:
    entry = record.entry
    if entry.successor and (record.retirement or record.is_live):
        yield "successor", entry.successor
    if not record.is_live:
        return
    links = {
        "url": entry.url,
        "paths": list((entry.paths or {}).values()),
        "services": [url for service in entry.services for url in service.url],
        "openid": entry.openid,
        "delegate": entry.delegate,
    }
    for key, urls in links.items():
        for url in urls:
            yield key, url
