"""Choosing services from a descriptor of any format, with a reason for each."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from hxri.budget import check_time
from hxri.descriptors.model import (
    LONGEST_URL,
    Descriptor,
    Endpoint,
    Format,
    Service,
    draw,
    has_ties,
)
from hxri.descriptors.vocabulary import AUTHORITY
from hxri.identifiers.qxri import QXRI, PlainLink
from hxri.selection.criteria import SelectionCriteria, media_key
from hxri.selection.link_rules import match_links
from hxri.selection.urls import construct_url
from hxri.selection.xrds_rules import match_services

AnyLink = QXRI | PlainLink

_MAX_WARNINGS = 20


@dataclass(frozen=True, slots=True, kw_only=True)
class Selection:
    """The services chosen from one descriptor, best first, and why each service won or lost."""

    services: tuple[Service, ...]
    reasons: Mapping[int, str] = field(default_factory=dict)  # by position in the descriptor
    other_reason: str | None = None  # for the services that `reasons` leaves out
    warnings: tuple[str, ...] = ()
    drawn_at_random: bool = False  # True if chance chose the best service or ordered its URIs

    @property
    def best(self) -> Service | None:
        """The service that was chosen, if one was."""
        return self.services[0] if self.services else None

    @property
    def tied(self) -> list[Service]:
        """The chosen service, and those that another draw could have chosen instead."""
        return [each for each in self.services if each.priority == self.services[0].priority]

    def reason_for(self, position: int) -> str | None:
        """Return why the descriptor's service at `position` won or lost."""
        return self.reasons.get(position, self.other_reason)


def select_services(
    descriptor: Descriptor,
    qxri: AnyLink,
    criteria: SelectionCriteria,
    passed_over: Mapping[int, str] | None = None,
) -> Selection:
    """Select the descriptor's services that match `criteria` and the path of `qxri`.

    They are ordered by priority, and at random among equal priorities. `passed_over` has the
    positions of those that may not be selected, each with the reason.
    """
    reasons = dict(passed_over or {})
    candidates = {at: each for at, each in enumerate(descriptor.services) if at not in reasons}
    warnings: list[str] = []
    if criteria.needs_url:
        for position, service in list(candidates.items()):
            check_time()
            unusable = [uri for uri in service.uris if construct_url(uri, qxri) is None]
            if any(map(_fails_for_this_name_only, unusable)):
                warnings.append(
                    f"A URI of service {position + 1} is passed over: with this name in it, "
                    f"it is no usable URL of at most {LONGEST_URL} characters."
                )
            if len(unusable) == len(service.uris) and not (service.refs or service.redirects):
                reasons[position] = "It has no URI that a link may lead to."
                del candidates[position]

    if descriptor.original_format is Format.XRDS:
        # The quick path has not parsed the link, and need not unless its path can matter.
        has_paths = any(service.paths for service in candidates.values())
        path = qxri.xri.normalised.path_text if has_paths else ""
        chosen, decided = match_services(candidates, path, criteria)
    else:
        chosen, decided = match_links(candidates, descriptor.original_format, criteria)
    reasons |= decided

    ranked = draw([candidates[position] for position in chosen])
    for position in chosen:
        if candidates[position] is not ranked[0]:
            reasons[position] = _why_it_lost(candidates[position], ranked[0])
    return Selection(
        services=tuple(ranked),
        reasons=reasons,
        warnings=tuple(warnings[:_MAX_WARNINGS]),
        drawn_at_random=bool(ranked) and (has_ties(ranked[:2]) or has_ties(ranked[0].uris)),
    )


def _fails_for_this_name_only(uri: Endpoint) -> bool:
    """Return whether an unusable URI would be usable with some other name.

    Reading the descriptor has already warned of a URI that no name could use.
    """
    if uri.template:
        return not uri.has_unknown_variable
    return uri.target("") is not None


def _why_it_lost(service: Service, best: Service) -> str:
    if service.priority == best.priority:
        return "It matches, but another service won the draw between equal priorities."
    return "It matches, but another service ranks higher."


def select_authorities(descriptor: Descriptor) -> Selection:
    """Select the descriptor's services that say where to ask for the next sub-segment."""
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
    """Return whether the service has media types, and all of them ask for SAML."""
    flags = [media_key(matcher.value)[1] for matcher in service.media_types]
    return bool(flags) and all(any("saml" in flag for flag in each) for each in flags)
