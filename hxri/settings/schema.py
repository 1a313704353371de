"""The tables of the settings file, as dataclasses that pydantic validates.

The types of their values come first, each with the function that checks and normalises it.
docs/settings.md describes every key.
"""

import logging
import os
import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from importlib.util import find_spec
from ipaddress import ip_network
from pathlib import Path
from typing import Annotated, Literal

from platformdirs import user_cache_path
from pydantic import (
    AfterValidator,
    BeforeValidator,
    Field,
    InstanceOf,
    StrictBool,
    ValidationInfo,
    with_config,
)

from hxri.budget import BudgetLimits
from hxri.caching.freshness import Lifetimes
from hxri.descriptors.model import DEFAULT_READING_LIMITS, ReadingLimits
from hxri.fetching.guard import parse_exemption
from hxri.identifiers.tree import DEFAULT_LIMITS, Host, SizeLimits, Syntax
from hxri.identifiers.uris import ascii_host, contact_link
from hxri.identifiers.xri import XRI, identifier_key, xri_or_none
from hxri.resolution.request import OutputFormat, Policy
from hxri.resolution.roots import root_name
from hxri.settings.root_descriptors import RootDescriptor, load_root_descriptor
from hxri.settings.toml_files import NO_UNKNOWN_KEYS, Count, OneOrMore, Positive, WebUrl
from hxri.text import clip

log = logging.getLogger(__name__)

_DEFAULT_LIFETIMES = Lifetimes()
_DEFAULT_BUDGET = BudgetLimits()
_REDIS_URL = re.compile(
    r"rediss?://(?:[^/?#]*@)?(?:[\w.\-]+|\[[0-9a-fA-F:.]+\])(?::[0-9]{1,5})?(?:/[0-9]*)?(?:\?.*)?"
)


def _absolute_path(path: Path, info: ValidationInfo) -> Path:
    """Make `path` absolute, from the settings file's folder, which is the validation context."""
    if "\0" in str(path):
        raise ValueError("a path cannot hold a zero byte")
    with suppress(RuntimeError):  # "~x" with no such user is just a name
        path = path.expanduser()
    return Path(info.context or "", path).absolute()


def _root_descriptor(path: object, info: ValidationInfo) -> RootDescriptor:
    if not isinstance(path, str):
        raise ValueError('should be the name of a file, such as "root.xrds"')
    return load_root_descriptor(_absolute_path(Path(path), info))


def _cache_url(url: str, info: ValidationInfo) -> str:
    path = url.removeprefix("sqlite:///")
    if url.startswith("sqlite:///") and path:
        return f"sqlite:///{_absolute_path(Path(path), info)}"
    if _REDIS_URL.fullmatch(url) and find_spec("redis") is None:
        raise ValueError("Redis needs the redis package: pip install redis")
    if url != "memory://" and not _REDIS_URL.fullmatch(url):
        raise ValueError(
            "should be sqlite:///FILE, memory:// or redis://:PASSWORD@HOST:PORT/DB, "
            "with any / ? # in the password percent-encoded"
        )
    return url


def _default_cache_url() -> str:
    """Return the URL of a file in the user's cache folder, or memory:// if none can be written."""
    with suppress(RuntimeError, OSError):  # RuntimeError means that the user has no home
        folder = user_cache_path("hxri-resolver")
        nearest = next((path for path in (folder, *folder.parents) if path.exists()), folder)
        if folder.is_absolute() and nearest.is_dir() and os.access(nearest, os.W_OK):
            return f"sqlite:///{folder / 'cache.sqlite'}"
    log.warning(
        "This user has no cache folder that can be written, so each process caches in its own "
        "memory. To share and keep the cache, set XDG_CACHE_HOME or cache.url."
    )
    return "memory://"


def _public_url(url: str) -> str:
    if re.search(r"[?#@]", url):
        raise ValueError("should have no query, fragment or user name")
    return url.removesuffix("/") + "/"


def _domain(text: str) -> str:
    host = ascii_host(text)
    if host is None or not re.fullmatch(r"\*|[a-z0-9_.:\-\[\]]+", host):
        raise ValueError(f'{text!r} should be a bare host name (subdomains count too) or "*"')
    return host.strip(".[]")


def _exemption(text: str) -> str:
    parse_exemption(text)
    return text


def _network(text: str) -> str:
    return text if text == "*" else str(ip_network(text, strict=False))


def _user_base(text: str) -> str:
    xri = XRI.from_text(text, Syntax.V1)
    if xri.root == "*" or xri.written.tail_text:
        raise ValueError("should be an XRI with its own root, and no query or fragment")
    return text


def _default_parent(text: str) -> str:
    xri = XRI.from_text(text)
    is_a_place = xri.root == "*" or isinstance(xri.written.root, Host)
    if is_a_place or xri.path or xri.written.tail_text:
        raise ValueError("should be a root such as =, or a name with no path such as @library")
    return text


def _contact(text: str) -> str:
    if contact_link(text):
        return text
    raise ValueError(f"{clip(text)!r} should be a mail address, or a URL with its scheme")


File = Annotated[Path, AfterValidator(_absolute_path)]
DescriptorFile = Annotated[InstanceOf[RootDescriptor], BeforeValidator(_root_descriptor)]
Domains = OneOrMore[Annotated[str, AfterValidator(_domain)]]
SyntaxName = Annotated[Syntax, BeforeValidator(str)]
CacheUrl = Annotated[str, AfterValidator(_cache_url)]
PublicUrl = Annotated[WebUrl, AfterValidator(_public_url)]
UserBase = Annotated[str, AfterValidator(_user_base)]
DefaultParent = Annotated[str, AfterValidator(_default_parent)]
Contact = Annotated[str, AfterValidator(_contact)]
Networks = OneOrMore[Annotated[str, AfterValidator(_network)]]
Exemptions = OneOrMore[Annotated[str, AfterValidator(_exemption)]]
Seconds = Annotated[float, Field(strict=True, gt=0, le=600)]


@with_config(NO_UNKNOWN_KEYS)
@dataclass(frozen=True)
class RootSettings:
    """A [[roots]] table: a root such as = or @, and where its names come from."""

    name: str
    syntax: SyntaxName = Syntax.V2
    urls: OneOrMore[WebUrl] = ()
    zone: File | None = None
    proxy: WebUrl | None = None
    descriptor: DescriptorFile | None = None
    fallback: WebUrl | None = None
    endpoint: WebUrl | None = None
    certificate: File | None = None
    key: File | None = None

    def __post_init__(self) -> None:
        if not self._names_a_root():
            raise ValueError(
                f"the name {self.name!r} should be one of = @ + $ !, or a cross-reference such "
                "as (https://example.org); a name below a root goes under [[zones]]"
            )
        sources_of_names = sum(map(bool, (self.urls, self.zone, self.proxy, self.descriptor)))
        if sources_of_names > 1 or not (sources_of_names or self.endpoint):
            raise ValueError("give exactly one of urls, zone, proxy and descriptor")
        if self.descriptor:
            self.descriptor.check_root(self.canonical_name, self.syntax)
        if self.descriptor and not self.certificate:
            self.descriptor.check_keys()
        if self.fallback and not self.zone:
            raise ValueError("fallback goes with zone; for a whole root use proxy")
        if self.certificate and (self.proxy or self.fallback):
            raise ValueError("a proxy passes no signatures on, so it cannot go with certificate")
        if bool(self.key) != bool(self.zone and self.certificate):
            raise ValueError("to sign a zone, give zone, key and certificate together")

    def _names_a_root(self) -> bool:
        if not self.name.startswith("("):
            return self.name in ("=", "@", "+", "$", "!")
        xri = xri_or_none(self.name, self.syntax)
        return xri is not None and xri.root == self.name

    @property
    def canonical_name(self) -> str:
        """The root's name in canonical form."""
        return root_name(self.name, self.syntax) or self.name

    @property
    def authority_urls(self) -> tuple[str, ...]:
        """The URLs of the root's authorities: its `urls`, or those in its `descriptor`."""
        return self.descriptor.urls if self.descriptor else self.urls


@with_config(NO_UNKNOWN_KEYS)
@dataclass(frozen=True)
class ZoneSettings:
    """A [[zones]] table: a zone that another server delegates to this one."""

    name: str
    zone: File
    syntax: SyntaxName = Syntax.V2
    certificate: File | None = None
    key: File | None = None

    def __post_init__(self) -> None:
        xri = XRI.from_text(self.name, self.syntax)
        if xri.path or xri.written.tail_text or isinstance(xri.written.root, Host):
            raise ValueError(f"the name {self.name!r} should be an authority such as @acme*labs")
        if bool(self.key) != bool(self.certificate):
            raise ValueError("to sign a zone, give key and certificate together")


@with_config(NO_UNKNOWN_KEYS)
@dataclass(frozen=True)
class SiteSettings:
    """The [site] table: the name and contact that the pages show."""

    name: Annotated[str, Field(min_length=1)] = "HXRI resolver"
    contact: Contact | None = None


@with_config(NO_UNKNOWN_KEYS)
@dataclass(frozen=True)
class ServerSettings:
    """The [server] table: processes and threads, trusted hosts and proxies, logs and metrics."""

    workers: Positive = 2
    threads: Annotated[Positive, Field(ge=2, le=512)] = 128
    trusted_hosts: Domains = ()
    trusted_proxies: Networks = ()
    access_log: StrictBool = True
    metrics: StrictBool = True


@with_config(NO_UNKNOWN_KEYS)
@dataclass(frozen=True)
class ProxySettings:
    """The [proxy] table: this proxy's public address, and what it resolves and redirects to."""

    public_url: PublicUrl | None = None
    user_base: UserBase | None = None
    default_parent: DefaultParent | None = None
    redirect_hosts: Domains = ("example.com", "example.org", "example.net")
    discovery: StrictBool = True
    allow_refresh: StrictBool = True
    known_types: OneOrMore[str] = ()
    json_by_accept: StrictBool = True

    @property
    def formats_by_accept(self) -> set[OutputFormat]:
        """The formats that a link answers in, if one of them is the first choice in Accept."""
        never = {OutputFormat.REDIRECT, OutputFormat.PAGE}
        return set(OutputFormat) - never - (set() if self.json_by_accept else {OutputFormat.JSON})


@with_config(NO_UNKNOWN_KEYS)
@dataclass(frozen=True)
class FetchSettings:
    """The [fetch] table: the time limit, allowed private addresses and CAs for fetching."""

    timeout: Seconds = 10
    allow_private: Exemptions = ()
    ca_file: File | None = None


@with_config(NO_UNKNOWN_KEYS)
@dataclass(frozen=True)
class CacheSettings:
    """The [cache] table: where responses are stored, how many, and for how many seconds."""

    url: CacheUrl = field(default_factory=_default_cache_url)
    max_megabytes: Positive = 256
    memory_megabytes: Positive = 36
    default_ttl: Count = _DEFAULT_LIFETIMES.default
    unknown_ttl: Count = _DEFAULT_LIFETIMES.unknown_name
    max_ttl: Count = _DEFAULT_LIFETIMES.longest
    stale_if_error: Count = _DEFAULT_LIFETIMES.stale_if_error


@with_config(NO_UNKNOWN_KEYS)
@dataclass(frozen=True)
class LimitSettings:
    """The [limits] table: what a name, a descriptor, a request and a client may cost."""

    xri_length: Positive = DEFAULT_LIMITS.length
    subsegments: Positive = DEFAULT_LIMITS.subsegments
    xref_depth: Annotated[Count, Field(le=32)] = DEFAULT_LIMITS.depth
    descriptor_bytes: Positive = 2**20
    descriptor_parts: Positive = DEFAULT_READING_LIMITS.parts
    descriptor_depth: Annotated[Positive, Field(le=256)] = DEFAULT_READING_LIMITS.depth
    type_length: Positive = 2048
    request_bytes: Positive | None = None
    request_parts: Positive = _DEFAULT_BUDGET.parts
    processor_seconds: Seconds = _DEFAULT_BUDGET.processor_seconds
    http_redirects: Count = 5
    detours: Annotated[Count, Field(le=50)] = 10
    fetches: Positive = 64
    misses_per_minute: Count = 1200
    refreshes_per_minute: Count = 10
    batch_names: Positive = 100
    zone_file_reuses: Count = 20_000


@with_config(NO_UNKNOWN_KEYS)
@dataclass(frozen=True)
class Settings:
    """The whole settings file, validated and with its defaults filled in."""

    version: Literal[1] = 1
    roots: tuple[RootSettings, ...] = ()
    zones: tuple[ZoneSettings, ...] = ()
    site: SiteSettings = field(default_factory=SiteSettings)
    server: ServerSettings = field(default_factory=ServerSettings)
    proxy: ProxySettings = field(default_factory=ProxySettings)
    fetch: FetchSettings = field(default_factory=FetchSettings)
    cache: CacheSettings = field(default_factory=CacheSettings)
    limits: LimitSettings = field(default_factory=LimitSettings)

    def __post_init__(self) -> None:
        names = [f"{root.canonical_name} in syntax {root.syntax}" for root in self.roots]
        for name in names:
            if names.count(name) > 1:
                raise ValueError(f"the root {name} stands twice; remove one")
        if self.proxy.default_parent and (self.roots or self.zones):
            parent = XRI.from_text(self.proxy.default_parent, limits=self.policy().sizes)
            if all(root.canonical_name != str(parent.normalised.root) for root in self.roots):
                raise ValueError(f"proxy.default_parent needs a [[roots]] table for {parent.root}")

    def policy(self) -> Policy:
        """Return the limits and switches that a resolution obeys, as a `Policy`."""
        limits, proxy = self.limits, self.proxy
        return Policy(
            timeout=self.fetch.timeout,
            sizes=SizeLimits(
                length=limits.xri_length, subsegments=limits.subsegments, depth=limits.xref_depth
            ),
            http_redirects=limits.http_redirects,
            type_length=limits.type_length,
            reading=ReadingLimits(parts=limits.descriptor_parts, depth=limits.descriptor_depth),
            budget=BudgetLimits(
                processor_seconds=limits.processor_seconds,
                size=limits.request_bytes or max(_DEFAULT_BUDGET.size, 4 * limits.descriptor_bytes),
                parts=limits.request_parts,
            ),
            detours=limits.detours,
            fetches=limits.fetches,
            zone_file_reuses=limits.zone_file_reuses,
            discovery=proxy.discovery,
            user_base=XRI.from_text(proxy.user_base, Syntax.V1) if proxy.user_base else None,
            known_types=frozenset(map(identifier_key, proxy.known_types)),
        )


SECTIONS: Mapping[str, type] = {
    "site": SiteSettings,
    "server": ServerSettings,
    "proxy": ProxySettings,
    "fetch": FetchSettings,
    "cache": CacheSettings,
    "limits": LimitSettings,
}
