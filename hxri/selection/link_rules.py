"""Service selection in the formats that have links: XRIDescriptor, XRD 1.0 and JRD.

First the relation must be right, and then the media type decides (XRI 1.0 §3.2.2, XRD 1.0 §3.3).
"""

from collections.abc import Mapping

from hxri.descriptors.model import Format, Service
from hxri.descriptors.vocabulary import AUTHORITY, LRDD, PROFILE_PAGE, SEE_ALSO, X2R
from hxri.identifiers.xri import identifier_key
from hxri.selection.criteria import (
    UNTYPED,
    Preference,
    SelectionCriteria,
    essence,
    is_in_range,
    preferences,
)
from hxri.text import clip

Links = Mapping[int, Service]  # by position in the descriptor

_DESCRIPTOR_RELATIONS = {identifier_key(relation) for relation in (AUTHORITY, SEE_ALSO, LRDD)}
_PICTURE_RELATIONS = {"http://webfinger.net/rel/avatar", "avatar", "icon"}
# OStatus's template and FEP-3b86's activity intents are for following or sharing something else.
_ACTION_RELATIONS = ("http://ostatus.org/schema/1.0/subscribe", "https://w3id.org/fep/3b86/")
_OWN_PAGE_RELATIONS = {
    PROFILE_PAGE: "It is the profile page.",
    "self": "It is the resource itself.",
}


def match_links(
    links: Links, kind: Format, criteria: SelectionCriteria
) -> tuple[list[int], dict[int, str]]:
    """Return the positions of the selected `links`, and a reason for every link's outcome."""
    relation = criteria.service_type or (X2R if kind is Format.XRID else None)
    reasons = (
        _refuse_other_relations(links, relation) if relation else _refuse_auxiliary_links(links)
    )
    related = {position: link for position, link in links.items() if position not in reasons}

    chosen: list[int] = []
    if not relation:
        chosen, reason = _choose_own_page(related, kind, criteria)
    if not chosen:
        chosen, reason = _choose_by_media_type(related, kind, criteria)
    reasons |= dict.fromkeys(related, "Another link fits the request better." if chosen else reason)
    reasons |= dict.fromkeys(chosen, reason)
    return chosen, reasons


def _relations(link: Service) -> set[str]:
    return {identifier_key(relation.value) for relation in link.types}


def _refuse_other_relations(links: Links, relation: str) -> dict[int, str]:
    """Return the reason to refuse each link that lacks `relation`, by position."""
    wanted, reason = identifier_key(relation), f"It is not for the type {clip(relation)}."
    return {position: reason for position, link in links.items() if wanted not in _relations(link)}


def _refuse_auxiliary_links(links: Links) -> dict[int, str]:
    """Return the reason to refuse each link that no visitor means, such as an avatar's."""
    reasons = {}
    for position, link in links.items():
        relations = _relations(link)
        if relations & _DESCRIPTOR_RELATIONS:
            reasons[position] = "It leads to more descriptors, not to a page."
        elif relations & _PICTURE_RELATIONS:
            reasons[position] = "It leads to a picture of the resource, not to the resource."
        elif any(relation.startswith(_ACTION_RELATIONS) for relation in relations):
            reasons[position] = "It is a template for acting on something else."
    return reasons


def _choose_own_page(
    links: Links, kind: Format, criteria: SelectionCriteria
) -> tuple[list[int], str]:
    """Return the positions of the profile-page links, or else the "self" links, and the reason."""
    for relation, reason in _OWN_PAGE_RELATIONS.items():
        found = {position: link for position, link in links.items() if relation in _relations(link)}
        if criteria.media_type:
            chosen = _links_offering(found, _preference_for(found, criteria.media_type))
        else:
            chosen = _choose_by_media_type(found, kind, criteria)[0] or list(found)
        if chosen:
            return chosen, reason
    return [], ""


def _choose_by_media_type(
    links: Links, kind: Format, criteria: SelectionCriteria
) -> tuple[list[int], str]:
    """Return the positions of the links with the most acceptable media type, and the reason."""
    for preference in _preferences(links, kind, criteria):
        if criteria.no_default_media_type and (criteria.media_type or criteria.accept):
            preference = Preference(preference.media_types)
        if chosen := _links_offering(links, preference):
            if not preference.media_types:
                return chosen, "It has no media type, and none fits better."
            return chosen, "Its media type is among the most acceptable."
    return [], "Its media type was not asked for."


def _preferences(links: Links, kind: Format, criteria: SelectionCriteria) -> list[Preference]:
    """Return the groups of media types to try, best first."""
    # An XRIDescriptor has no priorities that could decide between typed and untyped.
    untyped_first = kind is Format.XRID
    if criteria.media_type:
        return [_preference_for(links, criteria.media_type), UNTYPED]
    if criteria.accept:
        return preferences(
            criteria.accept, _declared_media_types(links), untyped_first=untyped_first
        )
    anything = Preference(_declared_media_types(links), takes_untyped=True)
    if criteria.service_type and not untyped_first:
        return [anything]
    return [] if criteria.no_default_media_type else [UNTYPED, anything]


def _declared_media_types(links: Links) -> frozenset[str]:
    return frozenset(matcher.value for link in links.values() for matcher in link.media_types)


def _preference_for(links: Links, media_range: str) -> Preference:
    """Return the group of the links' media types that fall within `media_range`."""
    wanted = essence(media_range)
    return Preference(
        frozenset(each for each in _declared_media_types(links) if is_in_range(each, wanted))
    )


def _links_offering(links: Links, preference: Preference) -> list[int]:
    """Return the positions of the links whose media type is in `preference`."""

    def offers(link: Service) -> bool:
        if not link.media_types:
            return preference.takes_untyped
        return any(matcher.value in preference.media_types for matcher in link.media_types)

    return [position for position, link in links.items() if offers(link)]
