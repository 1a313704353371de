"""The zone file format. docs/zones.md describes it.

A key is a field of NameEntry. The index, the export and the import all work from those fields.
"""

import re
from collections.abc import Mapping
from dataclasses import dataclass, fields
from datetime import UTC, date, datetime, time
from typing import Annotated, Any

from pydantic import (
    AfterValidator,
    BeforeValidator,
    PlainSerializer,
    PlainValidator,
    StrictBool,
    TypeAdapter,
    ValidationInfo,
    with_config,
)

from hxri.descriptors.model import Append
from hxri.identifiers.grammar import SCHEME_PATTERN
from hxri.identifiers.uris import LINK_SCHEMES, link_target
from hxri.identifiers.xri import XRI, xri_or_none
from hxri.passwords import hide_userinfo
from hxri.selection.criteria import MEDIA_TYPE
from hxri.selection.patterns import PLACEHOLDER, REST, Pattern
from hxri.selection.rules import ANY_TYPE, Rule, Variant
from hxri.settings.schema import Contact
from hxri.settings.toml_files import NO_UNKNOWN_KEYS, Count, OneOrMore, WebUrl
from hxri.text import clip

VERSION = 1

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


Link = Annotated[str, AfterValidator(check_link)]
AnXRI = Annotated[str, AfterValidator(_xri)]

_MIRRORS: TypeAdapter[tuple[str, ...]] = TypeAdapter(OneOrMore[Link])
_PATHS = TypeAdapter(dict[str, Annotated[str, AfterValidator(_path_destination)]])


def _read_url(value: object) -> tuple[Variant, ...]:
    urls = _MIRRORS.validate_python(value)
    return (Variant(ANY_TYPE, urls),) if urls else ()


def url_value(variants: tuple[Variant, ...]) -> list[str]:
    """Return a `url` as a zone file has it."""
    return [url for variant in variants for url in variant.urls]


def _read_paths(value: object) -> Mapping[str, Rule]:
    """Return the rules of a `paths` table, or raise ValueError for a mistake in it."""
    rules = {key: read_rule(key, url) for key, url in _PATHS.validate_python(value).items()}
    keys: dict[tuple[str, ...], str] = {}
    for key, rule in rules.items():
        if mistake := _mistake_in(rule):
            raise ValueError(f"the path {clip(key)!r} {mistake}")
        twin = keys.setdefault(rule.pattern.identity, key)
        if twin != key:
            raise ValueError(f"the paths {clip(twin)!r} and {clip(key)!r} are the same; remove one")
    return rules


def read_rule(key: str, value: str) -> Rule:
    """Return the rule that an entry of `paths` describes."""
    return Rule(key, (Variant(ANY_TYPE, (value,)),))


def rule_value(rule: Rule) -> str:
    """Return a rule as the value of its key in a zone file."""
    return rule.default.urls[0]


def _paths_value(rules: Mapping[str, Rule]) -> dict[str, object]:
    return {key: rule_value(rule) for key, rule in rules.items()}


def _mistake_in(rule: Rule) -> str | None:
    """Return what is wrong with a rule, worded to follow its key, or None if nothing is."""
    stem, url = rule.key.removesuffix(REST), rule.default.urls[0]
    if rule.key in ("", "/"):
        return "is empty; a link with no path goes to url"
    if PLACEHOLDER.search(stem):
        return f"may have only {REST} in braces, and only at its end"
    if "?" in stem or "#" in stem:
        return "cannot match a query or a fragment; as data, write ? as %3F and # as %23"
    if any(str(each) != REST for each in Pattern.from_text(url).placeholders):
        return f"leads to a URL with another variable than {REST}"
    if REST in url and not rule.pattern.placeholders:
        return f"must end in {REST}, since its URL has that"
    if REST in url and not _UP_TO_THE_PATH.match(url):
        return f"must have its {REST} after the host of an http or https URL, as in /{REST}"
    return None


Variants = Annotated[tuple[Variant, ...], PlainValidator(_read_url), PlainSerializer(url_value)]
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
    retired: Annotated[str, BeforeValidator(_reason)] | None = None
    successor: Annotated[str, AfterValidator(_successor)] | None = None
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
        if self.certificate and not self.delegate:
            raise ValueError("certificate goes with delegate: it is the other authority's")
        if self.openid_local_id and not self.openid:
            raise ValueError("openid_local_id goes with openid")
        if self.successor and not (self.retired or self.expires):
            raise ValueError("successor goes with retired or expires; to forward a name, use ref")


@with_config(NO_UNKNOWN_KEYS)
@dataclass(frozen=True, slots=True)
class ZoneHeader:
    """The settings at the top of a file. A child zone inherits what it leaves out."""

    ttl: Count | None = None
    append: Append | None = None
    listed: StrictBool | None = None
    canonical_id: AnXRI | None = None


KEYS = [field.name for table in (NameEntry, ServiceEntry, ZoneHeader) for field in fields(table)]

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
