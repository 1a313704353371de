"""The kinds of value that settings have, each with the function that checks and normalises it."""

import re
from contextlib import suppress
from importlib.util import find_spec
from ipaddress import ip_network
from pathlib import Path
from typing import Annotated

from pydantic import AfterValidator, BeforeValidator, Field, ValidationInfo

from hxri.fetching.guard import parse_exemption
from hxri.identifiers.contacts import contact_link
from hxri.identifiers.tree import Syntax
from hxri.identifiers.uris import ascii_host
from hxri.identifiers.xri import XRI
from hxri.settings.toml_files import OneOrMore, WebUrl
from hxri.text import clip

_REDIS_URL = re.compile(
    r"rediss?://(?:[^/?#]*@)?(?:[\w.\-]+|\[[0-9a-fA-F:.]+\])(?::[0-9]{1,5})?(?:/[0-9]*)?(?:\?.*)?"
)


def _beside_settings(path: Path, info: ValidationInfo) -> Path:
    """A relative path starts at the settings file's folder, which is the validation context."""
    if "\0" in str(path):
        raise ValueError("a path cannot hold a zero byte")
    with suppress(RuntimeError):  # "~x" with no such user is just a name
        path = path.expanduser()
    return Path(info.context or "", path).absolute()


def _cache_url(url: str, info: ValidationInfo) -> str:
    path = url.removeprefix("sqlite:///")
    if url.startswith("sqlite:///") and path:
        return f"sqlite:///{_beside_settings(Path(path), info)}"
    if _REDIS_URL.fullmatch(url) and find_spec("redis") is None:
        raise ValueError("Redis needs the redis package: pip install redis")
    if url != "memory://" and not _REDIS_URL.fullmatch(url):
        raise ValueError(
            "should be sqlite:///FILE, memory:// or redis://:PASSWORD@HOST:PORT/DB, "
            "with any / ? # in the password percent-encoded"
        )
    return url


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


File = Annotated[Path, AfterValidator(_beside_settings)]
Domains = OneOrMore[Annotated[str, AfterValidator(_domain)]]
SyntaxName = Annotated[Syntax, BeforeValidator(str)]
CacheUrl = Annotated[str, AfterValidator(_cache_url)]
PublicUrl = Annotated[WebUrl, AfterValidator(_public_url)]
UserBase = Annotated[str, AfterValidator(_user_base)]
Networks = OneOrMore[Annotated[str, AfterValidator(_network)]]
Exemptions = OneOrMore[Annotated[str, AfterValidator(_exemption)]]
Seconds = Annotated[float, Field(strict=True, gt=0, le=600)]


def _contact(text: str) -> str:
    if contact_link(text):
        return text
    raise ValueError(f"{clip(text)!r} should be a mail address, or a URL with its scheme")


Contact = Annotated[str, AfterValidator(_contact)]
