"""The zone file format. docs/zones.md describes it.

A key is a field of NameEntry. The index, the export and the import all work from those fields.
"""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields
from datetime import UTC, date, datetime, time
from functools import partial
from http import HTTPStatus
from operator import attrgetter
from typing import Annotated, Any

from pydantic import (
    AfterValidator,
    BeforeValidator,
    PlainSerializer,
    PlainValidator,
    StrictBool,
    TypeAdapter,
    ValidationError,
    ValidationInfo,
    with_config,
)

from hxri.descriptors.model import Append
from hxri.identifiers.grammar import SCHEME_PATTERN
from hxri.identifiers.uris import LINK_SCHEMES, link_target
from hxri.identifiers.xri import XRI, xri_or_none
from hxri.passwords import hide_userinfo
from hxri.selection.criteria import MEDIA_TYPE, essence
from hxri.selection.patterns import PLACEHOLDER, REST, TYPES, Pattern
from hxri.selection.rules import ANY_TYPE, STATUS_KEEPING_THE_METHOD, Rule, Variant
from hxri.settings.schema import Contact
from hxri.settings.toml_files import NO_UNKNOWN_KEYS, Count, OneOrMore, WebUrl
from hxri.text import clip

VERSION = 1

_MOST_PLACEHOLDERS = 8
_PLACEHOLDER_NAME = re.compile(r"[\w-]+")
_UP_TO_THE_PATH = re.compile(r"https?://[^/?#{}]+[/?#]|/", re.IGNORECASE)


def check_link(text: str) -> str:
    """Return `text` if it is a URL, or the path of a page of this server; else raise ValueError."""
    is_path = text.startswith("/") and not text.startswith("//")
    if link_target(f"http://host{text}" if is_path else text):
        return text
    raise ValueError(f"{clip(hide_userinfo(text))!r} is not a link; {_link_advice(text)}")


def _link_advice(text: str) -> str:
    if link_target(text.strip(" ").replace(" ", "%20")):
        return "remove its spaces, or write them as %20"
    if xri_or_none(text):
        return "to lead to another name, use ref"
    if text.lower().startswith(("http:", "https:")):
        return "check the // after its scheme, its host and port, and any odd character"
    return (
        f"it needs no spaces and a scheme ({', '.join(LINK_SCHEMES)}), "
        "or a leading / for a page of this server"
    )


def _xri(text: str) -> str:
    XRI.from_text(text)
    return text


def is_identifier(text: str) -> bool:
    """Return whether `text` is an XRI or a URI."""
    is_uri = SCHEME_PATTERN.match(text) and text.isprintable() and " " not in text
    return bool(is_uri or xri_or_none(text))


def _identifier(text: str) -> str:
    if is_identifier(text):
        return text
    raise ValueError(f"{clip(text)!r} is not an XRI or a URI; another name here goes in aliases")


def _media_type(text: str) -> str:
    if MEDIA_TYPE.fullmatch(text):
        return text
    raise ValueError(f"{clip(text)!r} is not a media type such as text/html")


def _path_destination(text: str) -> str:
    check_link(PLACEHOLDER.sub("value", text))
    return text


def _reason(value: object) -> object:
    if isinstance(value, str) and value.strip():
        return value
    raise ValueError('should be the reason, which visitors see: retired = "Merged into the atlas."')


def _successor(text: str) -> str:
    if xri_or_none(text):
        return text
    try:
        return check_link(text)
    except ValueError as error:
        raise ValueError(f"{error}; or give a name with its root, such as =atlas") from None


def _in_utc(value: object, reading: ValidationInfo) -> datetime:
    if reading.mode == "json" and isinstance(value, str):  # JSON has no dates of its own
        value = datetime.fromisoformat(value)
    if not isinstance(value, date):
        raise ValueError("should be a date without quotes, such as 2030-01-01T00:00:00Z")
    moment = value if isinstance(value, datetime) else datetime.combine(value, time())
    try:
        return moment.astimezone(UTC) if moment.tzinfo else moment.replace(tzinfo=UTC)
    except OverflowError:
        raise ValueError("is out of range; for a name that never expires, leave it out") from None


def _redirect_status(value: object) -> int:
    if isinstance(value, int) and value in STATUS_KEEPING_THE_METHOD:
        return value
    if value in (HTTPStatus.NOT_FOUND, HTTPStatus.GONE):
        raise ValueError('is that of a redirect; to end a link, write retired = "the reason"')
    raise ValueError("should be 301, 302, 303, 307 or 308, without quotes")


def _read_url(mirrors: TypeAdapter[tuple[str, ...]], value: object) -> tuple[Variant, ...]:
    """Return the variants of a `url`, which is a URL, a list, or a table of them by media type."""
    if not isinstance(value, dict):
        urls = mirrors.validate_python(value)
        return (Variant(ANY_TYPE, urls),) if urls else ()
    if not value:
        raise ValueError('is an empty table; write { "text/html" = "https://example.com/" }')
    variants: dict[str, Variant] = {}
    for media_type, given in value.items():
        if "*" in _media_type(media_type) and media_type != ANY_TYPE:
            raise ValueError(f'{clip(media_type)!r} is a range; name each media type, or use "*/*"')
        if essence(media_type) in variants:
            raise ValueError(f"has the media type {clip(essence(media_type))} twice; remove one")
        if isinstance(given, dict):
            raise ValueError(f"has a table for {clip(media_type)}; other keys go beside url")
        try:
            urls = mirrors.validate_python(given)
        except ValidationError as error:
            cause = error.errors()[0]["msg"].removeprefix("Value error, ")
            raise ValueError(f"for {clip(media_type)}: {cause}") from None
        if not urls:
            raise ValueError(f"has no URL for {clip(media_type)}; give one, or remove that key")
        variants[essence(media_type)] = Variant(media_type, urls)
    return tuple(variants.values())


def url_value(variants: Sequence[Variant]) -> Any:
    """Return a `url` as a zone file has it."""
    table = {each.media_type: [*each.urls] if each.urls[1:] else each.urls[0] for each in variants}
    return table[ANY_TYPE] if list(table) == [ANY_TYPE] else table


Link = Annotated[str, AfterValidator(check_link)]
LinkPattern = Annotated[str, AfterValidator(_path_destination)]
AnXRI = Annotated[str, AfterValidator(_xri)]
Reason = Annotated[str, BeforeValidator(_reason)]
Successor = Annotated[str, AfterValidator(_successor)]
RedirectStatus = Annotated[int, PlainValidator(_redirect_status)]
Variants = Annotated[
    tuple[Variant, ...],
    PlainValidator(partial(_read_url, TypeAdapter(OneOrMore[Link]))),
    PlainSerializer(url_value),
]
PatternVariants = Annotated[
    tuple[Variant, ...], PlainValidator(partial(_read_url, TypeAdapter(OneOrMore[LinkPattern])))
]


@with_config(NO_UNKNOWN_KEYS)
@dataclass(frozen=True, slots=True)
class PathEntry:
    """The value of one key of a name's `paths`."""

    url: PatternVariants = ()
    status: RedirectStatus | None = None
    retired: Reason | None = None
    successor: Successor | None = None
    example: str | None = None

    def __post_init__(self) -> None:
        if not (self.url or self.retired):
            raise ValueError("an entry of paths needs either url or retired")
        if self.successor and not self.retired:
            raise ValueError("successor goes with retired")


def as_table(value: object) -> dict[str, Any]:
    """Return the keys of a name or a path, which may be written as just its URL."""
    return value if isinstance(value, dict) else {"url": value}


_PATHS = TypeAdapter(dict[str, Annotated[PathEntry, BeforeValidator(as_table)]])
_PATH_KEYS = [field.name for field in fields(PathEntry) if field.name != "url"]


def _read_paths(value: object) -> Mapping[str, Rule]:
    """Return the rules of a `paths` table, or raise ValueError for a mistake in it."""
    rules: dict[tuple[str, ...], Rule] = {}
    for key, entry in _PATHS.validate_python(value).items():
        rule = Rule(key, entry.url, **{name: getattr(entry, name) for name in _PATH_KEYS})
        if mistake := _mistake_in_key(rule) or _mistake_in_urls(rule):
            raise ValueError(f"the path {clip(key)!r} {mistake}")
        twin = rules.setdefault(rule.pattern.identity, rule).key
        if twin != key:
            raise ValueError(f"the paths {clip(twin)!r} and {clip(key)!r} are the same; remove one")
    return {rule.key: rule for rule in rules.values()}


def read_rule(key: str, value: object) -> Rule:
    """Return the rule that one entry of `paths` describes, or raise ValueError."""
    return _read_paths({key: value})[key]


def rule_value(rule: Rule) -> Any:
    """Return a rule as the value of its key in a zone file."""
    keys = {"url": url_value(rule.variants)} | {name: getattr(rule, name) for name in _PATH_KEYS}
    keys = {name: value for name, value in keys.items() if value}
    return keys["url"] if len(keys) == 1 and isinstance(keys.get("url"), str) else keys


def _paths_value(rules: Mapping[str, Rule]) -> dict[str, object]:
    return {key: rule_value(rule) for key, rule in rules.items()}


def _mistake_in_key(rule: Rule) -> str | None:
    """Return what is wrong with a rule's key, worded to follow it, or None if nothing is."""
    placeholders, texts = rule.pattern.placeholders, rule.pattern.texts
    if rule.key in ("", "/"):
        return "is empty; a link with no path goes to url"
    if "?" in rule.key or "#" in rule.key:
        return "cannot match a query or a fragment; as data, write ? as %3F and # as %23"
    if len(placeholders) > _MOST_PLACEHOLDERS:
        return f"has more than {_MOST_PLACEHOLDERS} placeholders; let {REST} take the last ones"
    for number, each in enumerate(placeholders):
        if not _PLACEHOLDER_NAME.fullmatch(each.name):
            return f"has {clip(str(each))}; name a placeholder with a word, or write {{ as %7B"
        if each.type is not None and (each.type not in TYPES or each.name == "rest"):
            return (
                f"has {clip(str(each))}; the types are {' and '.join(TYPES)}, and {REST} has none"
            )
        if each.name in (earlier.name for earlier in placeholders[:number]):
            return f"has {{{clip(each.name)}}} twice; give each placeholder its own name"
        if number and not texts[number]:
            return f"has {clip(f'{placeholders[number - 1]}{each}')}; put some text between them"
    return None


def _mistake_in_urls(rule: Rule) -> str | None:
    """Return what is wrong with the placeholders in a rule's URLs, or None if nothing is."""
    known = rule.pattern.placeholders
    for url in (url for variant in rule.variants for url in variant.urls):
        for each in Pattern.from_text(url).placeholders:
            shown = clip(str(each))
            if each not in known and each not in (own._replace(type=None) for own in known):
                return f"lacks {shown}, which its URL has; add it to the key, or write {{ as %7B"
            if not _UP_TO_THE_PATH.match(url):
                return f"must have its {shown} after the host of an http or https URL: /{shown}"
    return None


Paths = Annotated[Mapping[str, Rule], PlainValidator(_read_paths), PlainSerializer(_paths_value)]


@with_config(NO_UNKNOWN_KEYS)
@dataclass(frozen=True, slots=True)
class ServiceEntry:
    """One of a name's `services`: a further destination, and the requests that it is for."""

    url: OneOrMore[Link] = ()
    ref: OneOrMore[AnXRI] = ()
    type: OneOrMore[str] = ()
    path: OneOrMore[str] = ()
    media_type: OneOrMore[Annotated[str, AfterValidator(_media_type)]] = ()
    priority: Count | None = None
    append: Append | None = None
    local_id: str | None = None

    def __post_init__(self) -> None:
        if bool(self.url) == bool(self.ref):
            raise ValueError("a service needs either url or ref")


@with_config(NO_UNKNOWN_KEYS)
@dataclass(frozen=True, slots=True)
class NameEntry:
    """The value of one key of a [names] table."""

    url: Variants = ()
    title: str | None = None
    description: str | None = None
    contact: Contact | None = None
    paths: Paths | None = None
    strict_paths: StrictBool | None = None
    status: RedirectStatus | None = None
    append: Append | None = None
    services: tuple[ServiceEntry, ...] = ()
    number: str | None = None
    aliases: OneOrMore[str] = ()
    synonyms: OneOrMore[Annotated[str, AfterValidator(_identifier)]] = ()
    canonical_equiv_id: AnXRI | None = None
    ref: OneOrMore[AnXRI] = ()
    openid: OneOrMore[Link] = ()
    openid_local_id: str | None = None
    ttl: Count | None = None
    expires: Annotated[datetime, BeforeValidator(_in_utc)] | None = None
    inactive: StrictBool = False
    retired: Reason | None = None
    successor: Successor | None = None
    names: dict[str, Any] | None = None
    zone: str | None = None
    delegate: OneOrMore[WebUrl] = ()
    certificate: str | None = None

    def __post_init__(self) -> None:
        below = [self.names is not None, bool(self.zone), bool(self.delegate)].count(True)
        if below > 1:
            raise ValueError("give only one of names, zone and delegate")
        if self.ref and (below or self.url or self.paths or self.services or self.openid):
            raise ValueError(
                "a ref hands over the whole name; put it in a service to keep the rest"
            )
        if self.ref and (self.status or self.strict_paths):
            raise ValueError(
                "a ref takes the status and strict_paths of its target; set them there"
            )
        if self.certificate and not self.delegate:
            raise ValueError("certificate goes with delegate: it is the other authority's")
        if self.openid_local_id and not self.openid:
            raise ValueError("openid_local_id goes with openid")
        if self.successor and not (self.retired or self.expires):
            raise ValueError("successor goes with retired or expires; to forward a name, use ref")

    @property
    def all_refs(self) -> tuple[str, ...]:
        """Its own Refs, and then those of its services."""
        return (*self.ref, *(ref for service in self.services for ref in service.ref))

    @property
    def plain_url(self) -> str | None:
        """The URL, if the entry is one URL and nothing more, as most are in a large zone."""
        if len(self.url) != 1 or _ALL_BUT_THE_URL(self) != _DEFAULTS:
            return None
        [(media_type, urls)] = self.url
        return urls[0] if media_type == ANY_TYPE and len(urls) == 1 else None


_ALL_BUT_THE_URL = attrgetter(*(field.name for field in fields(NameEntry)[1:]))
_DEFAULTS = _ALL_BUT_THE_URL(NameEntry())


@with_config(NO_UNKNOWN_KEYS)
@dataclass(frozen=True, slots=True)
class ZoneHeader:
    """The settings at the top of a file. A child zone inherits what it leaves out."""

    ttl: Count | None = None
    append: Append | None = None
    status: RedirectStatus | None = None
    strict_paths: StrictBool | None = None
    listed: StrictBool | None = None
    canonical_id: AnXRI | None = None


_TABLES = {
    "a name": NameEntry,
    "an entry of paths": PathEntry,
    "a service": ServiceEntry,
    "the top of the file": ZoneHeader,
}
KEYS_BY_PLACE = {place: [key.name for key in fields(table)] for place, table in _TABLES.items()}
KEYS = [key for keys in KEYS_BY_PLACE.values() for key in keys]

ENTRY = TypeAdapter(NameEntry)
HEADER = TypeAdapter(ZoneHeader)


def read_entry(value: object) -> NameEntry:
    """Return the entry that a value of a [names] table describes, or raise ValueError."""
    if isinstance(value, str):
        return NameEntry(url=(Variant(ANY_TYPE, (check_link(value),)),))
    if isinstance(value, list):
        raise ValueError("should be one URL or table; for mirrors, write { url = [...] }")
    if not isinstance(value, dict):
        raise ValueError("should be a URL in quotes, or a table")
    return ENTRY.validate_python(value)
