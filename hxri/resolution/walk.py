"""The walk of XRI Resolution 2.0, from a name's root to the descriptor or service that is wanted.

The walk starts with the root's descriptor. For each sub-segment it selects the authority service of
the descriptor in hand, and asks that authority for the next descriptor. From the last one it
selects a service for the request. It is the same walk for both syntaxes and every format.

At each descriptor it is `LookingFor` one thing: the next authority, a service, or only the
descriptor. It may be sent elsewhere to find it:

- by a Ref or Redirect of the descriptor itself, which is always followed;
- by a Ref or Redirect of the service that was selected;
- by a see-also link, if no service matched.

Each of these is a detour, at the end of which the walk looks for the same thing again. A failure is
raised as ResolutionError and noted in the trace on its way up. The nearest detour with an
alternative left catches it and tries that, which is how the walk backtracks.
"""

import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

from hxri.descriptors.model import Descriptor, Endpoint, Service
from hxri.identifiers.qxri import QXRI, short_name
from hxri.identifiers.xri import XRI
from hxri.resolution.authorities import AuthorityClient, ask_below
from hxri.resolution.detours import Detours, LookingFor, ask_redirect, ask_see_also
from hxri.resolution.identity import NoServiceError, ResolvedName
from hxri.resolution.roots import Roots, start_at_root
from hxri.resolution.sources import NameDetails, Source
from hxri.resolution.status import Code, ResolutionError, failure, gone
from hxri.resolution.trace import Detour, Step, recording_failure
from hxri.resolution.validation import check_required_types
from hxri.selection.destinations import choose
from hxri.selection.rules import Rule
from hxri.selection.services import select_authorities
from hxri.selection.urls import absolute_url
from hxri.text import clip

# A zone's answer says for how long it may be kept from now, which is soon out of date.
_ZONE_ANSWER_SECONDS = 1


@dataclass(frozen=True, slots=True)
class Descent:
    """The steps from a root down to a name's descriptor, before anything is chosen from that."""

    steps: Sequence[Step]
    name: ResolvedName
    valid_until: float  # Till then, in Unix seconds, another descent would be the same.

    def repeated(self) -> "Descent":
        """Return a copy that a walk may go on from. Its hops have taken no time."""
        steps = [
            replace(step, hops=[replace(hop, elapsed_ms=0) for hop in step.hops], detours=[])
            for step in self.steps
        ]
        return Descent(steps, replace(self.name, step=steps[-1]), self.valid_until)


class KnownDescents(NamedTuple):
    """How to find and to keep descents, by the authority that was asked for."""

    get: Callable[[str], Descent | None]
    put: Callable[[str, Descent], None]


class Walk:
    """The walk for one request for `qxri`.

    Each method returns the name that it arrived at, or raises ResolutionError.
    """

    def __init__(
        self, qxri: QXRI, roots: Roots, client: AuthorityClient, known: KnownDescents | None
    ) -> None:
        self._known = known
        self._qxri = qxri
        self._roots = roots
        self._client = client
        self._detours = Detours(client)

    # Going down the sub-segments

    def descend(
        self, qxri: QXRI, steps: list[Step], wanted: LookingFor, *, identity_failed: bool = False
    ) -> ResolvedName:
        """Resolve `qxri` from its root to a name that has what is `wanted`, adding to `steps`.

        `identity_failed` says that a descriptor with a false CanonicalID has sent the walk here.
        """
        known = self._known if qxri is self._qxri else None  # A Ref has less left to spend.
        if known and (descent := known.get(str(qxri.authority_to_ask))):
            descent = descent.repeated()
            steps += descent.steps
            self._client.charge_again(hop for step in steps for hop in step.hops)
            return self._arrive_at(descent.name, wanted)
        root = start_at_root(
            qxri, self._roots, self._client, steps, identity_failed=identity_failed
        )
        name = self._go_down(root, qxri, steps)
        configured = self._roots.find(qxri.xri)
        if configured and configured.descriptor and (expires := configured.descriptor.expires):
            for hop in steps[0].hops:  # A configured root has no hop of its own.
                hop.repeatable_until = min(hop.repeatable_until, expires.timestamp())
        if known and configured and (until := _repeatable_until(steps)):
            known.put(str(qxri.authority_to_ask), Descent(steps, name, until).repeated())
        return self._arrive_at(name, wanted)

    def descend_from(
        self, name: ResolvedName, qxri: QXRI, steps: list[Step], wanted: LookingFor, done: int = 0
    ) -> ResolvedName:
        """Resolve the rest of `qxri` from `name`, which covers its first `done` sub-segments."""
        return self._arrive_at(self._go_down(name, qxri, steps, done), wanted)

    def _go_down(
        self, name: ResolvedName, qxri: QXRI, steps: list[Step], done: int = 0
    ) -> ResolvedName:
        for count, subsegment in enumerate(qxri.xri.normalised.subsegments[done:], done + 1):
            step = Step(subsegment.qualified, written=qxri.authority_to_ask.up_to(count))
            steps.append(step)
            with recording_failure(step):
                parent = self._look_in(name, LookingFor.NEXT_AUTHORITY)
                name = ask_below(self._client, parent, step)
        return name

    def _arrive_at(self, name: ResolvedName, wanted: LookingFor) -> ResolvedName:
        """Find what is `wanted` at the end of a descent or a detour, noting failure in its step."""
        with recording_failure(name.step):
            return self._look_in(name, wanted)

    def _look_in(self, name: ResolvedName, wanted: LookingFor) -> ResolvedName:
        """Find what is `wanted` in the name's descriptor, or wherever that points."""
        if name.descriptor.redirects or name.descriptor.refs:
            return self._follow(name, name.descriptor, wanted)
        if wanted is LookingFor.NEXT_AUTHORITY:
            return self._select_next_authority(name)
        if wanted is LookingFor.SERVICE:
            return self._select_service(name)
        return name

    # Taking detours

    def _follow(
        self, name: ResolvedName, pointer: Descriptor | Service, wanted: LookingFor
    ) -> ResolvedName:
        """Try the pointer's Redirects or Refs in order of priority, until one works."""

        def take_redirect(redirect: Endpoint, detour: Detour) -> ResolvedName:
            reached = ask_redirect(self._client, name, pointer, redirect, self._qxri, detour)
            return self._arrive_at(reached, wanted)

        if pointer.redirects:
            return self._detours.try_redirects(name, pointer.redirects, wanted, take_redirect)
        if not self._client.request.follow_refs:
            raise failure(Code.REF_NOT_FOLLOWED, f"{name.canonical} has a Ref, and refs=false.")
        take_ref = partial(self.take_ref, wanted, identity_failed=name.lineage.broken)
        return self._detours.try_refs(name, pointer.refs, wanted, take_ref)

    def take_ref(
        self, wanted: LookingFor, detour: Detour, *, identity_failed: bool = False
    ) -> ResolvedName:
        """Resolve the XRI in `detour.target` from its own root, recording the steps in `detour`."""
        qxri = self._roots.read_ref(detour.target)
        detour.target = qxri.xri.canonical
        detour.dropped_path = qxri.path if qxri.path.strip("/") else ""
        return self.descend(qxri, detour.steps, wanted, identity_failed=identity_failed)

    def _search_linked_documents(
        self, name: ResolvedName, wanted: LookingFor
    ) -> ResolvedName | None:
        """Look for what is `wanted` in the name's see-also documents (XRD 1.0 §3.3)."""

        def take_link(link: Service, endpoint: Endpoint, detour: Detour) -> ResolvedName:
            reached = ask_see_also(self._client, name, link, endpoint, detour)
            return self._arrive_at(reached, wanted)

        return self._detours.try_linked_documents(name, wanted, take_link)

    # Selecting services

    def _select_next_authority(self, name: ResolvedName) -> ResolvedName:
        selection = select_authorities(name.descriptor)
        if not selection.services and (name.zone is not None or name.upstream_proxy):
            return name
        name.step.selection = selection
        check_required_types(name.descriptor, name.canonical, self._client.policy)
        if not selection.services:
            if found := self._search_linked_documents(name, LookingFor.NEXT_AUTHORITY):
                return found
            raise failure(Code.AUTH_RES_NOT_FOUND, f"{name.canonical} has no names below it.")
        best = selection.services[0]
        if not (best.redirects or best.refs):
            return name
        try:
            return self._follow(name, best, LookingFor.NEXT_AUTHORITY)
        except ResolutionError:
            if any(service.uris for service in selection.services):
                return name  # another of its authority services has a URI to ask
            raise

    def _select_service(self, name: ResolvedName) -> ResolvedName:
        request = self._client.request
        if name.rules is None and self._is_from_this_server(name):
            rules = self._roots.hosted_rules(XRI.from_text(name.canonical), request.base_url)
            name = replace(name, rules=rules)
        destination = choose(name.descriptor, name.rules, self._qxri, request.criteria)
        name.step.destination, name.step.selection = destination, destination.selection
        check_required_types(name.descriptor, name.canonical, self._client.policy)
        if destination.rule and destination.rule.retired:
            raise self._retired_path(name, destination.rule)
        if destination.rule and destination.urls:
            return name
        best = destination.service
        if best is None:
            if found := self._search_linked_documents(name, LookingFor.SERVICE):
                return found
            raise NoServiceError(name)
        if not (best.redirects or best.refs):
            return name
        try:
            return self._follow(name, best, LookingFor.SERVICE)
        except NoServiceError as error:
            error.name = name  # only the service pointed elsewhere, so the name keeps its identity
            raise

    def _is_from_this_server(self, name: ResolvedName) -> bool:
        """Return whether another server's delegation has led back to one of this one's zones."""
        url = name.step.hops[-1].url if self._roots.hosted and name.step.hops else None
        return url is not None and url.startswith(self._client.request.base_url)

    def _retired_path(self, name: ResolvedName, rule: Rule) -> NoServiceError:
        """Note the rule's reason and successor in the trace, and return the failure to raise."""
        successor = rule.successor and absolute_url(rule.successor, self._client.request.base_url)
        details = name.step.details or NameDetails()
        name.step.details = replace(details, retired=rule.retired, successor=successor)
        link = short_name(name.canonical) + clip(self._qxri.path)
        return NoServiceError(name, gone(link, rule.retired or ""))


def _repeatable_until(steps: list[Step]) -> float | None:
    """Return until when another descent would take the same steps, or None if it might not now."""
    now, hops = time.time(), [hop for step in steps for hop in step.hops]
    until = min((hop.repeatable_until for hop in hops), default=0)
    if any(hop.source is Source.ZONE for hop in hops):
        until = min(until, now + _ZONE_ANSWER_SECONDS)
    return until if until > now and not any(step.detours for step in steps) else None
