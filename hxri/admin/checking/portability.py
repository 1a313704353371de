"""Finding entries that are valid, but that other resolvers will not read as was meant."""

from collections.abc import Iterator
from typing import NamedTuple

from hxri.admin.zone_files import ZoneFiles
from hxri.descriptors.model import Append, Endpoint
from hxri.identifiers.escaping import uri_form
from hxri.identifiers.qxri import short_name
from hxri.identifiers.tree import Syntax
from hxri.identifiers.xri import xri_or_none
from hxri.resolution.status import ResolutionError
from hxri.selection.patterns import REST
from hxri.selection.urls import construct_url, takes_path, with_root_path
from hxri.text import clip
from hxri.zones.describing import published_endpoint
from hxri.zones.model import NameRecord, Role

_THIS_SERVER = "http://this.invalid/"


class _Link(NamedTuple):
    """The parts of a made-up link, from which URLs are built to show what resolvers do."""

    authority: str
    path: str = ""
    query: str | None = None
    uri: str = ""


def portability_warnings(files: ZoneFiles) -> Iterator[str]:
    """Yield a warning, with what to write instead, for each such part of an active name."""
    for record in files.all_names():
        if record.is_live:
            for warning in (*_urls(record), *_refs(record, files), *_synonyms(record)):
                yield f"{record.zone.file}: {clip(short_name(record.name))}: {warning}"


def _destinations(record: NameRecord) -> Iterator[tuple[str, Append]]:
    """Yield each URL of the name and of its services, with the `append` that applies to it."""
    for use in record.urls():
        if use.role is Role.DESTINATION and not use.rule:
            yield use.url, record.append_for(use.service)


def _urls(record: NameRecord) -> Iterator[str]:
    """Yield a warning for each URL that goes wrong if a link's parts are simply put at its end."""
    for url, append in _destinations(record):
        endpoint = published_endpoint(url, append, record.zone.syntax, _THIS_SERVER)
        # A `url` by media type is not published, since this server applies it for all.
        is_by_type = record.own_rule.media_types and any(url in v.urls for v in record.entry.url)
        if endpoint.append is Append.NONE or is_by_type:
            continue
        link = _Link(uri_form(record.name.removeprefix(record.zone.syntax.prefix)), "/a", "b")
        meant = construct_url(endpoint, link)
        blind = _appended_blindly(endpoint, link, record.zone.syntax)
        if meant and meant != with_root_path(blind):
            warning = (
                f"other resolvers will send {clip(link.authority)}/a?b to {clip(blind, 200)}, not "
                f"to {clip(meant, 200)}; {_url_advice(record, url, endpoint, link.authority)}"
            )
            yield warning.replace(_THIS_SERVER, "/")


def _appended_blindly(endpoint: Endpoint, link: _Link, syntax: Syntax) -> str:
    """Return the URL that OpenXRI builds, or a resolver that follows XRI 1.0 §3.4.3."""
    url, query = endpoint.target("") or "", f"?{link.query}"
    if syntax is Syntax.V1:
        url = url.removesuffix("/")
    appended = {
        Append.PATH: link.path,
        Append.QUERY: query,
        Append.LOCAL: link.path + query,
        Append.AUTHORITY: link.authority,
        Append.QXRI: link.authority + link.path + query,
    }
    return url + appended[endpoint.append]


def _url_advice(record: NameRecord, url: str, endpoint: Endpoint, name: str) -> str:
    if "?" not in url and "#" not in url:
        return f'write "{endpoint.value.removesuffix("/")}", without the final slash'
    if record.zone.syntax is Syntax.V1:
        return "write a URL with no query or fragment"
    keys = [f'url = "{construct_url(endpoint, _Link(name))}"', 'append = "none"']
    if takes_path(endpoint) and record.own_rule.default.urls == (url,):
        keys.append(f'paths."{REST}" = "{construct_url(endpoint, _Link(name, f"/{REST}"))}"')
    return f"write a URL with no query or fragment, or else {', '.join(keys)}"


def _refs(record: NameRecord, files: ZoneFiles) -> Iterator[str]:
    """Yield a warning for each Ref that loses a part of itself, or of a link that follows it."""
    entry = record.entry
    for ref in entry.all_refs:
        try:
            qxri = files.roots.read_ref(ref)
        except ResolutionError:
            continue  # It is reported as a mistake.
        if qxri.path.strip("/") or qxri.xri.written.tail_text:
            name = qxri.xri.written.up_to(len(qxri.xri.subsegments))
            yield (
                f"its ref {clip(ref)} leads to {clip(str(name))}, and the rest is dropped; "
                f'to keep that, write url = "{qxri.link_at("/")}" instead'
            )
        elif (target := files.record_of(qxri.xri.canonical)) and _appends_name_on_return(target):
            yield (
                f"from other resolvers, a link with a path will have {clip(ref)} appended, and not "
                f'this name; to make all agree, write url = "{qxri.link_at("/")}", append = "local"'
            )


def _appends_name_on_return(record: NameRecord) -> bool:
    """Return whether links come back here for the name's rules, and may get the name appended."""
    comes_back = record.rules(_THIS_SERVER).decides_paths or record.own_rule.media_types
    appends = {append for _, append in _destinations(record)}
    return bool(comes_back and appends & {Append.AUTHORITY, Append.QXRI})


def _synonyms(record: NameRecord) -> Iterator[str]:
    """Yield a warning for each synonym that a Mapping cannot hold (XRI 1.0 §3.2.2)."""
    for synonym in record.entry.synonyms if record.zone.syntax is Syntax.V1 else ():
        if not (xri_or_none(synonym, Syntax.V1) or xri_or_none(synonym)):
            yield f'a synonym in XRI 1.0 must be an XRI; write "xri:({synonym})"'
