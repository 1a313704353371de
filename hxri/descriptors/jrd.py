"""Reading and writing JRD, the JSON form of XRD 1.0 (RFC 7033 §4.4, RFC 6415 appendix A)."""

import json
import re
from typing import Any, TypeVar

from hxri.descriptors.limits import Meter
from hxri.descriptors.model import (
    Descriptor,
    DescriptorError,
    Endpoint,
    Format,
    Matcher,
    Service,
    Template,
    warn,
)
from hxri.descriptors.times import read_time, write_time
from hxri.descriptors.xrd import links_of
from hxri.text import visible

_MEMBERS = {"subject", "aliases", "properties", "links"}
_UNDETERMINED_LANGUAGE = "und"
# An unfinished string matches too, so that no part of the text is searched twice.
_STRING = re.compile(r'"[^"]*"?')
_EMPTY_CONTAINER = re.compile(r"[\[{]\s*[\]}]")
_BRACKET = re.compile(r"[\[\]{}]")

_Member = TypeVar("_Member", str, list[Any], dict[str, Any])


def read(text: str, warnings: list[str], meter: Meter) -> Descriptor:
    """Parse a JRD document within the limits of `meter`, or raise DescriptorError.

    Members of the wrong type are ignored, and noted in `warnings`.
    """
    _check_limits(text, meter)
    meter.check_escapes(text)
    try:
        # No member is a number, and converting a long integer takes quadratic time.
        document = json.loads(text, parse_int=float)
    except json.JSONDecodeError as error:
        message = f"it is not well-formed JSON: {error}"
        raise DescriptorError(message, error.lineno, error.colno) from None
    if not isinstance(document, dict) or not _MEMBERS & document.keys():
        raise DescriptorError("it is JSON, but has no subject, aliases, properties or links")
    aliases = _member(document, "aliases", [], warnings)
    links = _member(document, "links", [], warnings)
    if not all(isinstance(link, dict) for link in links):
        warn(warnings, "A link that is not a JSON object is ignored.")
    return Descriptor(
        Format.JRD,
        text,
        subject=_text(document, "subject", warnings) or None,
        expires=read_time(_text(document, "expires", warnings), warnings),
        equiv_ids=tuple(visible(alias) for alias in aliases if alias and isinstance(alias, str)),
        properties=_pairs(document, "properties", warnings),
        services=tuple(
            _read_link(link, position, warnings)
            for position, link in enumerate(links)
            if isinstance(link, dict)
        ),
    )


def _check_limits(text: str, meter: Meter) -> None:
    """Raise DescriptorLimitError, before parsing, if JSON has too many values or is too deep."""
    # Without its escaped backslashes and quotation marks, a string ends at the next quotation mark.
    outline = _STRING.sub("s", text.replace("\\\\", "").replace('\\"', ""))
    # Each value but the outermost follows a comma, or is the first in its container.
    containers = outline.count("[") + outline.count("{")
    empty = sum(1 for _ in _EMPTY_CONTAINER.finditer(outline))
    meter.count_parts(1 + outline.count(",") + containers - empty)
    depth = 0
    for bracket in _BRACKET.finditer(outline):
        depth += 1 if bracket[0] in "[{" else -1
        if depth <= 0:
            return
        meter.check_depth(depth)


def _read_link(link: dict[str, Any], position: int, warnings: list[str]) -> Service:
    relation, media_type, href, template = (
        _text(link, name, warnings) for name in ("rel", "type", "href", "template")
    )
    uris = (Endpoint(href, 0), Endpoint(template, 1, template=Template.FINAL))
    return Service(
        priority=position,
        types=(Matcher(relation),) if relation else (),
        media_types=(Matcher(media_type),) if media_type else (),
        uris=tuple(uri for uri in uris if uri.value),
        titles=tuple(
            (None if language in (_UNDETERMINED_LANGUAGE, "default") else language, title)
            for language, title in _pairs(link, "titles", warnings)
            if title
        ),
        properties=_pairs(link, "properties", warnings),
    )


def _member(parent: dict[str, Any], name: str, empty: _Member, warnings: list[str]) -> _Member:
    """Return `parent[name]` if it has the type of `empty`. Otherwise return `empty`."""
    value = parent.get(name)
    if isinstance(value, type(empty)):
        return value
    if value is not None:
        warn(warnings, f"The member {name!r} has the wrong JSON type, and is ignored.")
    return empty


def _text(parent: dict[str, Any], name: str, warnings: list[str]) -> str:
    return visible(_member(parent, name, "", warnings).strip())


def _pairs(
    parent: dict[str, Any], name: str, warnings: list[str]
) -> tuple[tuple[str, str | None], ...]:
    """Return the items of the JSON object `parent[name]` whose values are text or null."""
    return tuple(
        (visible(key), value and visible(value))
        for key, value in _member(parent, name, {}, warnings).items()
        if isinstance(value, str | None)
    )


def write(descriptor: Descriptor) -> str:
    """Return `descriptor` as the text of a JRD document."""
    links = []
    for link in links_of(descriptor):
        titles = {lang or _UNDETERMINED_LANGUAGE: title for lang, title in link.service.titles}
        details = {"titles": titles, "properties": dict(link.service.properties)}
        links.append(link.attributes | _non_empty(details))
    document = {
        "subject": descriptor.subject,
        "expires": write_time(descriptor.expires),
        "aliases": list(descriptor.equiv_ids),
        "properties": dict.fromkeys(descriptor.types) | dict(descriptor.properties),
    }
    return json.dumps(_non_empty(document) | {"links": links}, indent=2) + "\n"


def _non_empty(members: dict[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in members.items() if value}
