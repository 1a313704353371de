"""Choosing where a link leads. The walk, the quick path and the commands all ask `choose`.

It tries a published name's rules, then the descriptor's services, and then the rules that the
link's path nearly matches.

XRDS cannot express rules. So a name that has them is published with a service that sends other
resolvers' visitors back to its publisher: one for any path, one for its `url` by media type. The
publisher passes over the first, and takes its own rule for the second.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import islice
from urllib.parse import quote, urlencode

from hxri.descriptors.model import Append, Descriptor, Endpoint, Matcher, Service, draw
from hxri.identifiers.unparsed import proxy_prefix
from hxri.selection.criteria import SelectionCriteria, essence
from hxri.selection.patterns import Pattern
from hxri.selection.rules import DEFAULT_STATUS, Match, Rule, Rules
from hxri.selection.services import AnyLink, Selection, select_services
from hxri.selection.urls import absolute_url, construct_urls, takes_path

# This service outranks every other for a link that has a path and asks for no service type.
_FOR_ANY_PATH = Service(
    priority=0,
    types=(Matcher("", match="null"),),
    paths=(Matcher("", match="non-null"),),
    media_types=(Matcher("", match="any"),),
)
_ANY_OTHER_TYPE = Matcher("", match="default")

PASSING_THE_QUERY = (Append.LOCAL, Append.QUERY, Append.QXRI)
_MOST_MATCHES_TRIED = 16  # a further rule is tried only if the path climbs out of a folder
_OUTRANKED = Selection(services=(), other_reason="An entry of paths outranks every service.")
_REFUSED = Selection(services=(), other_reason="It does not use the path, and strict_paths is on.")
_FOR_OTHER_RESOLVERS = "It only brings other resolvers' visitors to this server."


@dataclass(frozen=True, slots=True)
class Destination:
    """Where a link leads, and what decided that.

    It has no `urls` if nothing matches, if its rule is retired, or if its service points onward.
    """

    selection: Selection  # why each service won or lost
    urls: tuple[str, ...] = ()  # best first
    endpoints: Sequence[Endpoint] = ()  # what the URLs were built from
    status: int = DEFAULT_STATUS  # of the redirect
    rule: Rule | None = None
    media_type: str | None = None  # the key that was chosen, if the rule's `url` is a table
    is_near_miss: bool = False  # True if the path only nearly matched the rule

    @property
    def service(self) -> Service | None:
        """The service that was chosen, if one was."""
        return self.selection.best

    @property
    def path_entry(self) -> str | None:
        """The key of the entry of `paths` that decided, if one did."""
        return (self.rule.key or None) if self.rule else None


def choose(
    descriptor: Descriptor,
    rules: Rules | None,
    link: AnyLink,
    criteria: SelectionCriteria,
    selection: Selection | None = None,
) -> Destination:
    """Return where `link` leads, for a name with this descriptor and, if it is ours, these rules.

    `selection` saves selecting again, for a caller that knows it to be the same for every link.
    """
    if rules is None or not criteria.needs_url:
        return _by_service(selection or select_services(descriptor, link, criteria), link, criteria)
    has_path = rules.decides_paths and bool(link.path.strip("/")) and not criteria.service_type
    if has_path and (found := _by_path(rules.paths.matches(link.path), rules, link, criteria)):
        return found

    if selection is None:
        positions = (at for at, each in enumerate(descriptor.services) if is_for_any_path(each))
        passed_over = dict.fromkeys(positions, _FOR_OTHER_RESOLVERS)
        selection = select_services(descriptor, link, criteria, passed_over)
    if selection.services and _is_for_media_types(selection.services[0]):
        destination = _by_rule(Match(rules.own, {}), rules, link, criteria, selection)
    else:
        destination = _by_service(selection, link, criteria, rules.status)
    if not has_path or _may_use_the_path(destination):
        return destination

    if found := _by_path(rules.paths.near_misses(link.path), rules, link, criteria):
        return replace(found, is_near_miss=True)
    return Destination(_REFUSED) if rules.is_strict and selection.services else destination


def _by_path(
    matches: Iterable[Match], rules: Rules, link: AnyLink, criteria: SelectionCriteria
) -> Destination | None:
    """Return the destination of the first match that is retired or gives a URL, if any does."""
    for match in islice(matches, _MOST_MATCHES_TRIED):
        if match.rule.retired:
            return Destination(_OUTRANKED, rule=match.rule)
        if (destination := _by_rule(match, rules, link, criteria, _OUTRANKED)).urls:
            return destination
    return None


def _by_rule(
    match: Match, rules: Rules, link: AnyLink, criteria: SelectionCriteria, selection: Selection
) -> Destination:
    rule, append = match.rule, rules.append
    variant = rule.variant_for(criteria)
    urls: Iterable[str | None] = variant.urls
    if rule.key:
        urls = (Pattern.from_text(url).fill(match.values) for url in variant.urls)
        # The path is in the URL already, so of all that `append` may ask for the query is left.
        append = Append.QUERY if append in PASSING_THE_QUERY else Append.NONE
    endpoints = [Endpoint(absolute_url(url, rules.base_url), append=append) for url in urls if url]
    return Destination(
        selection,
        urls=construct_urls(endpoints, link),
        endpoints=endpoints,
        status=rule.status or rules.status,
        rule=rule,
        media_type=variant.media_type if rule.media_types else None,
    )


def _by_service(
    selection: Selection, link: AnyLink, criteria: SelectionCriteria, status: int = DEFAULT_STATUS
) -> Destination:
    service = selection.best
    if service is None or service.refs or service.redirects:
        return Destination(selection)
    endpoints = draw(service.uris)
    if (criteria.media_type or criteria.service_type) and (home := publisher_link(service)):
        # The publisher selects again, and the link would have lost these parameters by then.
        asked = {"_xrd_t": criteria.service_type, "_xrd_m": criteria.media_type}
        query = urlencode(
            {key: each for key, each in asked.items() if each}, safe="/", quote_via=quote
        )
        endpoints = [Endpoint(f"{home}?{query}", append=Append.LOCAL)]
    return Destination(selection, construct_urls(endpoints, link), endpoints, status)


def _may_use_the_path(destination: Destination) -> bool:
    """Return whether a service that may be drawn is for the path, appends it, or hands it on."""
    for service in destination.selection.tied:
        endpoints = destination.endpoints if service is destination.service else service.uris
        is_for_paths = any(matcher.value for matcher in service.paths)
        if is_for_paths or service.refs or any(map(takes_path, endpoints)):
            return True
    return False


# The services that lead back to a publisher


def service_for_paths(link: str) -> Service:
    """Return the service that sends a link with a path to the publisher's own `link` to a name."""
    return replace(_FOR_ANY_PATH, uris=(Endpoint(link, append=Append.LOCAL),))


def service_for_media_types(link: str, rule: Rule) -> Service:
    """Return the service that stands for a `url` by media type, and leads to the name's `link`."""
    return Service(
        media_types=(*(Matcher(essence(each)) for each in rule.media_types), _ANY_OTHER_TYPE),
        uris=(Endpoint(link, append=Append.LOCAL),),
    )


def publisher_link(service: Service) -> str | None:
    """Return the publisher's own link to a name, if all that the service does is to lead there."""
    if len(service.uris) != 1 or service.uris[0].append is not Append.LOCAL:
        return None
    link = service.uris[0].value
    leads_back = _is_for_media_types(service) or is_for_any_path(service)
    return link if leads_back and "?" not in link and proxy_prefix(link) is not None else None


def is_for_any_path(service: Service) -> bool:
    """Return whether a service has the conditions of one that `service_for_paths` made."""
    return (service.paths, service.types) == (_FOR_ANY_PATH.paths, _FOR_ANY_PATH.types)


def _is_for_media_types(service: Service) -> bool:
    return _ANY_OTHER_TYPE in service.media_types[1:] and not (service.types or service.paths)
