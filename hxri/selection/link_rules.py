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

_TO_DESCRIPTORS = {identifier_key(relation) for relation in (AUTHORITY, SEE_ALSO, LRDD)}
_TO_PICTURES = {"http://webfinger.net/rel/avatar", "avatar", "icon"}
# Templates for following or sharing something else: OStatus's, and FEP-3b86's activity intents.
_TO_ACTIONS = ("http://ostatus.org/schema/1.0/subscribe", "https://w3id.org/fep/3b86/")
_TO_THE_RESOURCE = {PROFILE_PAGE: "It is the profile page.", "self": "It is the resource itself."}


def match_links(
    links: Links, kind: Format, criteria: SelectionCriteria
) -> tuple[list[int], dict[int, str]]:
    """The positions of the links that are selected, and the rule that decided each."""
    relation = criteria.service_type or (X2R if kind is Format.XRID else None)
    reasons = _unrelated(links, relation) if relation else _not_to_be_opened(links)
    related = {position: link for position, link in links.items() if position not in reasons}

    chosen: list[int] = []
    if not relation:
        chosen, reason = _the_resource_itself(related, kind, criteria)
    if not chosen:
        chosen, reason = _best_media_type(related, kind, criteria)
    reasons |= dict.fromkeys(related, "Another link fits the request better." if chosen else reason)
    reasons |= dict.fromkeys(chosen, reason)
    return chosen, reasons


def _relations(link: Service) -> set[str]:
    return {identifier_key(relation.value) for relation in link.types}


def _unrelated(links: Links, relation: str) -> dict[int, str]:
    wanted, reason = identifier_key(relation), f"It is not for the type {clip(relation)}."
    return {position: reason for position, link in links.items() if wanted not in _relations(link)}


def _not_to_be_opened(links: Links) -> dict[int, str]:
    """Links that someone who opens the name, and asks for no relation, never means."""
    reasons = {}
    for position, link in links.items():
        relations = _relations(link)
        if relations & _TO_DESCRIPTORS:
            reasons[position] = "It leads to more descriptors, not to a page."
        elif relations & _TO_PICTURES:
            reasons[position] = "It leads to a picture of the resource, not to the resource."
        elif any(relation.startswith(_TO_ACTIONS) for relation in relations):
            reasons[position] = "It is a template for acting on something else."
    return reasons


def _the_resource_itself(
    links: Links, kind: Format, criteria: SelectionCriteria
) -> tuple[list[int], str]:
    for relation, reason in _TO_THE_RESOURCE.items():
        found = {position: link for position, link in links.items() if relation in _relations(link)}
        if criteria.media_type:
            chosen = _offering(found, _asked_for(found, criteria.media_type))
        else:
            chosen = _best_media_type(found, kind, criteria)[0] or list(found)
        if chosen:
            return chosen, reason
    return [], ""


def _best_media_type(
    links: Links, kind: Format, criteria: SelectionCriteria
) -> tuple[list[int], str]:
    for preference in _preferences(links, kind, criteria):
        if criteria.no_default_media_type and (criteria.media_type or criteria.accept):
            preference = Preference(preference.media_types)
        if chosen := _offering(links, preference):
            if not preference.media_types:
                return chosen, "It has no media type, and none fits better."
            return chosen, "Its media type is among the most acceptable."
    return [], "Its media type was not asked for."


def _preferences(links: Links, kind: Format, criteria: SelectionCriteria) -> list[Preference]:
    # An XRIDescriptor has no priorities that could decide between typed and untyped.
    untyped_first = kind is Format.XRID
    if criteria.media_type:
        return [_asked_for(links, criteria.media_type), UNTYPED]
    if criteria.accept:
        return preferences(criteria.accept, _declared(links), untyped_first=untyped_first)
    anything = Preference(_declared(links), takes_untyped=True)
    if criteria.service_type and not untyped_first:
        return [anything]
    return [] if criteria.no_default_media_type else [UNTYPED, anything]


def _declared(links: Links) -> frozenset[str]:
    return frozenset(matcher.value for link in links.values() for matcher in link.media_types)


def _asked_for(links: Links, media_range: str) -> Preference:
    wanted = essence(media_range)
    return Preference(frozenset(each for each in _declared(links) if is_in_range(each, wanted)))


def _offering(links: Links, preference: Preference) -> list[int]:
    def offers(link: Service) -> bool:
        if not link.media_types:
            return preference.takes_untyped
        return any(matcher.value in preference.media_types for matcher in link.media_types)

    return [position for position, link in links.items() if offers(link)]
