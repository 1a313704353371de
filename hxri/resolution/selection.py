"""Choosing services from a descriptor of any format, with a reason for each."""

from collections.abc import Iterable, Mapping

from hxri.descriptors.model import Descriptor, Format, Service
from hxri.descriptors.ranking import draw, in_priority_order
from hxri.descriptors.vocabulary import AUTHORITY, LRDD, PROFILE_PAGE, SEE_ALSO, X2R
from hxri.identifiers.name import Name
from hxri.resolution.matching import fits_but_for_media_type, match_services
from hxri.resolution.media import essence, media_key
from hxri.resolution.query import Query, Want
from hxri.resolution.trace import Selection
from hxri.text import clip

_PLUMBING = (AUTHORITY, SEE_ALSO, LRDD)
_MOST_MEDIA_TYPES_TRIED = 4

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

    path = name.xri.normalised.path_text
    typed = [
        s for s in candidates.values() if s.media_types and fits_but_for_media_type(s, query, path)
    ]
    attempts = []
    for media_type in _media_types_to_try(typed, query):
        chosen, decided = match_services(candidates, query, path, media_type)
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


def _media_types_to_try(services: Iterable[Service], query: Query) -> list[str | None]:
    """What Accept prefers of the declared types; then none; then any, if that is acceptable."""
    accept = query.accept
    if query.media_type or accept is None:
        return [query.media_type]
    declared = [m.value for s in in_priority_order(services) for m in s.media_types if m.value]
    preferred = accept.preferred(declared)
    others = [m for m in declared if accept.takes_anything and not accept.refuses(m)]
    few = slice(_MOST_MEDIA_TYPES_TRIED)
    return list(dict.fromkeys([*preferred[few], None, *others[few]]))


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

    chosen, reason, media_type = _best_fitting(kind, related, query, has_relation=bool(relation))
    passed_over = "Another link fits the request better." if chosen else reason
    reasons |= dict.fromkeys(related, passed_over) | dict.fromkeys(chosen, reason)
    return chosen, media_type


def _best_fitting(
    kind: Format, related: Candidates, query: Query, *, has_relation: bool
) -> tuple[list[int], str, str | None]:
    def offering(media_type: str | None) -> list[int]:
        wanted = essence(media_type or "")
        return [
            position
            for position, service in related.items()
            if wanted in ([essence(matcher.value) for matcher in service.media_types] or [""])
        ]

    if not has_relation:
        suitable = offering(query.media_type) if query.media_type else related
        if pages := [position for position in suitable if related[position].has_type(PROFILE_PAGE)]:
            return pages, "It is the profile page.", None
    indifferent = not query.media_type and query.accept is None
    if indifferent and has_relation and kind is not Format.XRID:
        return list(related), "It has the type that was asked for.", None
    for media_type in dict.fromkeys([*_media_types_to_try(related.values(), query), None]):
        if media_type and (chosen := offering(media_type)):
            return chosen, f"It offers {clip(media_type)}.", media_type
        if not media_type and not query.no_default_media_type and (chosen := offering(None)):
            return chosen, "It has no media type, and none fits better.", None
    if indifferent and not query.no_default_media_type:
        return list(related), "Any media type will do.", None
    return [], "Its media type was not asked for.", query.media_type
