"""Choosing services from a descriptor of any format, with a reason for each."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace

from hxri.budget import check_time
from hxri.descriptors.model import LONGEST_URL, Descriptor, Endpoint, Format, Service
from hxri.descriptors.ranking import draw, has_ties, in_priority_order
from hxri.descriptors.vocabulary import AUTHORITY, LRDD, PROFILE_PAGE, SEE_ALSO, X2R
from hxri.identifiers.qxri import QXRI
from hxri.identifiers.xri import identifier_key
from hxri.selection.criteria import SelectionCriteria
from hxri.selection.media_types import essence, media_key
from hxri.selection.urls import construct_url
from hxri.selection.xrds_rules import ServiceMatcher
from hxri.text import clip

_PLUMBING = (AUTHORITY, SEE_ALSO, LRDD)
_MOST_MEDIA_TYPES_TRIED = 4
_MOST_WARNINGS = 20

Candidates = Mapping[int, Service]
Reasons = dict[int, str]


@dataclass(frozen=True, slots=True, kw_only=True)
class Selection:
    """The services chosen from one descriptor, best first."""

    services: tuple[Service, ...]
    reasons: Mapping[int, str] = field(default_factory=dict)  # by position in the descriptor
    media_type: str | None = None
    warnings: tuple[str, ...] = ()
    drawn_at_random: bool = False  # the best service, or the order of its URIs, won a draw


def select_services(descriptor: Descriptor, qxri: QXRI, criteria: SelectionCriteria) -> Selection:
    """The services that answer `criteria`."""
    candidates, reasons, warnings = {}, {}, []
    for position, service in enumerate(descriptor.services):
        check_time()
        if criteria.needs_url:
            unusable = [uri for uri in service.uris if construct_url(uri, qxri) is None]
            if any(map(_fails_for_this_name_only, unusable)):
                warnings.append(
                    f"A URI of service {position + 1} is passed over: with this name in it, "
                    f"it is no usable URL of at most {LONGEST_URL} characters."
                )
            if len(unusable) == len(service.uris) and not (service.refs or service.redirects):
                reasons[position] = "It has no URI that a link may lead to."
                continue
        candidates[position] = service
    if descriptor.format is Format.XRDS:
        chosen, media_type = _match_services(candidates, qxri, criteria, reasons)
    else:
        chosen, media_type = _prefer_links(descriptor.format, candidates, criteria, reasons)
    selection = _ranked(descriptor, chosen, reasons, media_type)
    return replace(selection, warnings=tuple(warnings[:_MOST_WARNINGS]))


def _fails_for_this_name_only(uri: Endpoint) -> bool:
    """Reading the descriptor has already warned of a URI that no name could use."""
    return not uri.has_unknown_variable if uri.template else uri.target("") is not None


def _match_services(
    candidates: Candidates, qxri: QXRI, criteria: SelectionCriteria, reasons: Reasons
) -> tuple[list[int], str | None]:
    """Try each media type in turn. If none selects anything, the first one's reasons stand."""
    matcher = ServiceMatcher(candidates, criteria, qxri.xri.normalised.path_text)
    media_types = _media_types_to_try(matcher.fitting_but_for_media_type(), criteria)
    for media_type in media_types:
        chosen, decided = matcher.match(media_type)
        if chosen or media_type == media_types[0]:
            reasons |= decided
        if chosen:
            return chosen, media_type
    return [], media_types[0]


def select_authorities(descriptor: Descriptor) -> Selection:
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
    services = draw([descriptor.services[position] for position in plain or chosen])
    return Selection(services=tuple(services), reasons=reasons)


def _needs_saml(service: Service) -> bool:
    flags = [media_key(matcher.value)[1] for matcher in service.media_types]
    return bool(flags) and all(any("saml" in flag for flag in each) for each in flags)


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
    drawn = has_ties(ranked[:2]) or any(has_ties(best.uris) for best in ranked[:1])
    return Selection(
        services=tuple(ranked), reasons=reasons, media_type=media_type, drawn_at_random=drawn
    )


def _media_types_to_try(
    services: Iterable[Service], criteria: SelectionCriteria
) -> list[str | None]:
    """What Accept prefers of the declared types; then none; then any, if that is acceptable."""
    accept = criteria.accept
    if criteria.media_type or accept is None:
        return [criteria.media_type]
    declared = [m.value for s in in_priority_order(services) for m in s.media_types if m.value]
    preferred = accept.preferred(declared)
    others = [m for m in declared if accept.takes_anything and not accept.refuses(m)]
    few = slice(_MOST_MEDIA_TYPES_TRIED)
    return list(dict.fromkeys([*preferred[few], None, *others[few]]))


def _prefer_links(
    kind: Format, candidates: Candidates, criteria: SelectionCriteria, reasons: Reasons
) -> tuple[list[int], str | None]:
    """XRI 1.0 §3.2.2 and XRD 1.0 §3.3: the right relation, then the best media type."""
    relation = criteria.service_type or (X2R if kind is Format.XRID else None)
    wanted = identifier_key(relation or "")
    unrelated = f"It is not for the type {clip(relation or '')}."
    related = {}
    for position, service in candidates.items():
        if relation and not any(identifier_key(kind.value) == wanted for kind in service.types):
            reasons[position] = unrelated
        elif not relation and any(map(service.has_type, _PLUMBING)):
            reasons[position] = "It leads to more descriptors, not to a page."
        else:
            related[position] = service

    chosen, reason, media_type = _best_fitting(kind, related, criteria, has_relation=bool(relation))
    passed_over = "Another link fits the request better." if chosen else reason
    reasons |= dict.fromkeys(related, passed_over) | dict.fromkeys(chosen, reason)
    return chosen, media_type


def _best_fitting(
    kind: Format, related: Candidates, criteria: SelectionCriteria, *, has_relation: bool
) -> tuple[list[int], str, str | None]:
    def offering(media_type: str | None) -> list[int]:
        wanted = essence(media_type or "")
        return [
            position
            for position, service in related.items()
            if wanted in ([essence(matcher.value) for matcher in service.media_types] or [""])
        ]

    if not has_relation:
        suitable = offering(criteria.media_type) if criteria.media_type else related
        if pages := [position for position in suitable if related[position].has_type(PROFILE_PAGE)]:
            return pages, "It is the profile page.", None
    indifferent = not criteria.media_type and criteria.accept is None
    if indifferent and has_relation and kind is not Format.XRID:
        return list(related), "It has the type that was asked for.", None
    for media_type in dict.fromkeys([*_media_types_to_try(related.values(), criteria), None]):
        if media_type and (chosen := offering(media_type)):
            return chosen, f"It offers {clip(media_type)}.", media_type
        if not media_type and not criteria.no_default_media_type and (chosen := offering(None)):
            return chosen, "It has no media type, and none fits better.", None
    if indifferent and not criteria.no_default_media_type:
        return list(related), "Any media type will do.", None
    return [], "Its media type was not asked for.", criteria.media_type
