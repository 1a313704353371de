"""Finding entries that are valid, but that do not send visitors where their writer expects."""

from collections.abc import Container, Iterator

from hxri.admin.offline import OfflineResolver
from hxri.admin.zone_files import ZoneFiles
from hxri.identifiers.qxri import short_name
from hxri.identifiers.repairs import without_invisibles
from hxri.identifiers.uris import JOINERS, escape_illegal
from hxri.selection.criteria import BROWSER_ACCEPT, SelectionCriteria, essence, parse_accept
from hxri.selection.patterns import PLACEHOLDER, REST
from hxri.selection.urls import APPENDING_PATH
from hxri.text import clip
from hxri.zones.model import NameRecord

_COMMON_HEADERS = {
    "a browser": BROWSER_ACCEPT,
    "a client that accepts anything": "*/*",
    "an RDF library": (
        "application/rdf+xml, text/n3, text/turtle, application/n-triples, application/ld+json, "
        "application/n-quads, application/trix, application/trig"
    ),
    "a JSON-LD library": "application/ld+json, application/json",
}


def trap_warnings(files: ZoneFiles, own_formats: Container[str]) -> Iterator[str]:
    """Yield a warning, with its fix, for each URL or service that is not used as it seems to be.

    `own_formats` are the media types that this server answers itself when Accept asks for them.
    """
    resolver = OfflineResolver(files)
    for record in (record for record in files.all_names() if record.is_live):
        warnings = [
            *_urls(record, own_formats),
            *_hidden_services(record),
            *_lots(record, resolver),
        ]
        for warning in dict.fromkeys(warnings):
            yield f"{record.zone.file}: {clip(short_name(record.name))}: {warning}"


def _urls(record: NameRecord, own_formats: Container[str]) -> Iterator[str]:
    """Yield a warning for each URL that is unclean, is never filled in, or that Accept misses."""
    for use in record.urls():
        if without_invisibles(use.url).strip(JOINERS) != use.url:
            yield f"{clip(use.url)!r} has an invisible character; hxri set cleans a URL of those"
        if use.url.endswith(";"):
            yield f"{clip(use.url)} ends in a semicolon, as a line of nginx's does; is that meant?"
        if not use.pattern.placeholders and (found := PLACEHOLDER.search(use.url)):
            yield (
                f"nothing fills in the {clip(found[0])} of {clip(use.url)}; placeholders work only "
                "in the url of an entry of paths, which may be a table by media type"
            )
        for media_type in map(essence, use.service.media_type if use.service else [use.media_type]):
            if media_type in own_formats:
                is_json = media_type == "application/json"
                advice = "set proxy.json_by_accept = false, or " if is_json else ""
                yield (
                    f"a client that asks for {media_type} gets this server's own answer, and no "
                    f"redirect; {advice}add ?_xrd_r= to its links"
                )


def _hidden_services(record: NameRecord) -> Iterator[str]:
    """Yield a warning for each service whose requests go to an entry of `paths`, or to `url`."""
    in_url = set(map(essence, record.own_rule.media_types))
    for number, service in enumerate(record.entry.services, start=1):
        if service.type:
            continue
        keys = [
            match.rule.key
            for path in service.path
            for match in record.paths.matches(escape_illegal(f"/{path.removeprefix('/')}"))
        ]
        if record.append_for(service) in APPENDING_PATH:
            keys += [rule.key for key in (REST, "{x}") for rule in record.paths.twins_of(key)]
        if keys:
            yield (
                f"the entry {clip(keys[0])!r} of paths comes first, and hides service {number}; "
                "move its URL into paths, by media type if need be"
            )
        hidden_types = in_url.intersection(map(essence, service.media_type))
        if service.path or service.priority is not None:
            continue
        if hidden_types:
            yield f"its url has {min(hidden_types)} too, and hides service {number}; remove one"
        elif in_url and not service.media_type:
            yield (
                f"its url by media type has a default, and hides service {number}; "
                'move that URL into the table, as "text/html" or "*/*"'
            )


def _lots(record: NameRecord, resolver: OfflineResolver) -> Iterator[str]:
    """Yield a warning for each path at which a common client gets a service by chance."""
    untyped = [service for service in record.entry.services if not service.type]
    if len(untyped) + bool(record.entry.url) < 2:
        return
    for path in dict.fromkeys(path for service in untyped for path in service.path or [""]):
        for client, header in _COMMON_HEADERS.items():
            criteria = SelectionCriteria(accept=parse_accept(header))
            steps = resolver.follow(record.name, criteria, path=path).steps
            selection = steps[-1].selection if steps else None
            tied = sorted(str(service.label) for service in selection.tied) if selection else []
            if len(tied) > 1:
                yield (
                    f"{client} gets {clip(' or '.join(tied))} by lot; give the services "
                    "priorities, or write url as a table by media type"
                )
                break
