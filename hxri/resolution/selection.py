"""Choosing services from a descriptor of any format, with a reason for each."""

from collections.abc import Callable, Mapping

from hxri.descriptors.model import Descriptor, Format, Service
from hxri.descriptors.ranking import draw, in_priority_order
from hxri.descriptors.vocabulary import AUTHORITY, LRDD, PROFILE_PAGE, SEE_ALSO, X2R
from hxri.identifiers.name import Name
from hxri.resolution.matching import match_services
from hxri.resolution.media import essence, media_key
from hxri.resolution.query import Query, Want
from hxri.resolution.trace import Selection
from hxri.text import clip

_PLUMBING = (AUTHORITY, SEE_ALSO, LRDD)
_MOST_MEDIA_TYPES_TRIED = 8

Candidates = Mapping[int, Service]
Reasons = dict[int, str]


def select(descriptor: Descriptor, name: Name, query: Query) -> Selection:
    """The services that answer `query`."""
    candidates, reasons = {}, {}
    for position, service in enumerate(descriptor.services):
        if query.want is Want.ENDPOINT and not _leads_somewhere(service, name):
            reasons[position] = "It has no URI that a link may lead to."
        else:
            candidates[position] = service
    if descriptor.format is not Format.XRDS:
        chosen, media_type = _prefer_links(descriptor.format, candidates, query, reasons)
        return _ranked(descriptor, chosen, reasons, media_type)

    attempts = []
    for media_type in _media_types_to_try(candidates, query)[:_MOST_MEDIA_TYPES_TRIED]:
        chosen, decided = match_services(
            candidates, query, name.xri.normalised.path_text, media_type
        )
        attempts.append(_ranked(descriptor, chosen, reasons | decided, media_type))
        if chosen:
            return attempts[-1]
    return attempts[0]


def delegations(descriptor: Descriptor) -> Selection:
    """The services that say where the next sub-segment is to be asked for."""
    chosen, reasons = [], {}
    for position, service in enumerate(descriptor.services):
        if service.has_type(AUTHORITY):
            chosen.append(position)
            reasons[position] = "It names the authority for the next sub-segment."
        else:
            reasons[position] = "It is no delegation, and the name goes on below this one."
    # An authority for SAML assertions is a last resort for a plain request.
    plain = [position for position in chosen if not _needs_saml(descriptor.services[position])]
    return Selection(tuple(draw([descriptor.services[p] for p in plain or chosen])), reasons)


def _needs_saml(service: Service) -> bool:
    flags = [media_key(matcher.value)[1] for matcher in service.media_types]
    return bool(flags) and all(any("saml" in flag for flag in each) for each in flags)


def _leads_somewhere(service: Service, name: Name) -> bool:
    subject = name.xri.uri if any(uri.template for uri in service.uris) else ""
    return bool(service.refs or service.redirects) or any(u.target(subject) for u in service.uris)


def _ranked(
    descriptor: Descriptor, chosen: list[int], reasons: Reasons, media_type: str | None
) -> Selection:
    ranked = draw([descriptor.services[position] for position in chosen])
    for position in chosen:
        service = descriptor.services[position]
        if service is not ranked[0]:
            tied = service.priority == ranked[0].priority
            outcome = "won the draw between equal priorities" if tied else "ranks higher"
            reasons[position] = f"It matches, but another service {outcome}."
    return Selection(tuple(ranked), reasons, media_type)


def _media_types_to_try(candidates: Candidates, query: Query) -> list[str | None]:
    """What Accept prefers of the declared types; then none; then any, if that is acceptable."""
    if query.media_type or query.accept is None:
        return [query.media_type]
    typed = in_priority_order(service for service in candidates.values() if service.media_types)
    declared = [m.value for service in typed for m in service.media_types if m.value]
    acceptable = [
        m for m in declared if query.accept.takes_anything and not query.accept.refuses(m)
    ]
    return list(dict.fromkeys([*query.accept.preferred(declared), None, *acceptable]))


def _prefer_links(
    kind: Format, candidates: Candidates, query: Query, reasons: Reasons
) -> tuple[list[int], str | None]:
    """XRI 1.0 §3.2.2 and XRD 1.0 §3.3: the right relation, then the best media type."""
    relation = query.service_type or (X2R if kind is Format.XRID else None)
    related = {}
    for position, service in candidates.items():
        if relation and not service.has_type(relation):
            reasons[position] = f"It is not for the type {clip(relation)}."
        elif not relation and any(map(service.has_type, _PLUMBING)):
            reasons[position] = "It leads to more descriptors, not to a page."
        else:
            related[position] = service

    for reason, media_type, fits in _preferences(related, query, profile_first=not relation):
        if chosen := [position for position, service in related.items() if fits(service)]:
            reasons |= dict.fromkeys(related, "Another link fits the request better.")
            reasons |= dict.fromkeys(chosen, reason)
            return chosen, media_type
    reasons |= dict.fromkeys(related, "Its media type was not asked for.")
    return [], query.media_type


def _preferences(
    related: Candidates, query: Query, *, profile_first: bool
) -> list[tuple[str, str | None, Callable[[Service], bool]]]:
    def offers(media_type: str | None) -> Callable[[Service], bool]:
        if media_type is None:
            return lambda service: not service.media_types
        return lambda service: any(
            essence(matcher.value) == essence(media_type) for matcher in service.media_types
        )

    def is_profile(service: Service) -> bool:
        suits = not query.media_type or offers(query.media_type)(service)
        return suits and service.has_type(PROFILE_PAGE)

    preferences = [("It is the profile page.", None, is_profile)] if profile_first else []
    if not query.media_type and query.accept is None:
        return [*preferences, ("It has the type that was asked for.", None, lambda _: True)]
    tried = [query.media_type, None] if query.media_type else _media_types_to_try(related, query)
    return [
        *preferences,
        *(
            (
                f"It offers {m}." if m else "It has no media type, and none fits better.",
                m,
                offers(m),
            )
            for m in tried[:_MOST_MEDIA_TYPES_TRIED]
        ),
    ]
