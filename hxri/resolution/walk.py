"""The walk: down the sub-segments from a root, and sideways through Refs and Redirects."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial

from hxri.budget import OverBudgetError
from hxri.descriptors.model import Descriptor, Endpoint, Service
from hxri.descriptors.ranking import draw, has_ties
from hxri.descriptors.vocabulary import SEE_ALSO
from hxri.identifiers.errors import XRISyntaxError
from hxri.identifiers.qxri import Name
from hxri.identifiers.reading import from_any_form
from hxri.identifiers.xri import identifier_key
from hxri.resolution.authorities import ask_below
from hxri.resolution.client import Inquiry
from hxri.resolution.equivalence import verify_equivalent
from hxri.resolution.redirects import ask_redirect, ask_see_also
from hxri.resolution.request import Policy, Want
from hxri.resolution.resolved_name import Place
from hxri.resolution.roots import Roots
from hxri.resolution.start import start
from hxri.resolution.status import Code, ResolutionError, Status, failure
from hxri.resolution.trace import (
    Branch,
    Detour,
    Selection,
    Step,
    Verdict,
    flatten,
    recording_failure,
)
from hxri.selection.services import delegations, select
from hxri.text import clip

_OUT_OF_BUDGET = {Code.LIMIT_EXCEEDED, Code.TIMEOUT_ERROR}
# What went wrong inside a Ref or Redirect and says more than "it failed".
_REPORTED_AS_IS = _OUT_OF_BUDGET | set(range(Code.TRUSTED_RES_ERROR, Code.TEMPORARY_FAIL))


@dataclass(frozen=True, slots=True)
class Goal:
    """What a descriptor must offer for the walk to stay there. None asks for nothing."""

    choose: Callable[[Place], Selection | None]
    code_if_missing: Code = Code.SEP_NOT_FOUND
    if_missing: str = ""
    any_service_will_do: bool = False


def _next_authority(place: Place) -> Selection | None:
    selection = delegations(place.descriptor)
    served_anyway = place.zone is not None or place.proxy is not None
    return None if served_anyway and not selection.services else selection


_DELEGATION = Goal(
    _next_authority, Code.AUTH_RES_NOT_FOUND, "has no names below it", any_service_will_do=True
)
_DESCRIPTOR = Goal(lambda _: None)


class Walk:
    """One resolution. `steps` holds how far it got, whether or not it succeeds."""

    def __init__(self, name: Name, roots: Roots, policy: Policy, inquiry: Inquiry) -> None:
        self.steps: list[Step] = []
        self.drawn_at_random = False
        self._name = name
        self._roots = roots
        self._policy = policy
        self._inquiry = inquiry
        self._final: Place | None = None
        self._following: set[tuple[str, Goal]] = set()

    def run(self) -> None:
        try:
            self._final = self._resolve(self._name, self.steps, self._goal(), tainted=False)
        except ResolutionError as error:
            if error.status.code != Code.SEP_NOT_FOUND:
                self._final = None
            self._check_equivalents()
            raise
        except OverBudgetError:
            self._final = None
            raise
        self._check_equivalents()

    @property
    def final(self) -> Step | None:
        """The step whose descriptor describes the name, even if it had no service to offer."""
        return self._final.step if self._final else None

    def _goal(self) -> Goal:
        query = self._inquiry.query
        if query.want is Want.DESCRIPTORS:
            return _DESCRIPTOR
        return Goal(
            lambda place: select(place.descriptor, self._name, query),
            if_missing="exists, but has no service for this request",
        )

    def _check_equivalents(self) -> None:
        def resolve(branch: Branch) -> Place:
            name = self._read_ref(branch.target, branch)
            return self._resolve(name, branch.steps, _DESCRIPTOR, tainted=False)

        for step, _ in flatten(self.steps):
            if step.descriptor and step.descriptor.canonical_equiv_id:
                step.ceid = Verdict.OFF  # only the last descriptor's is checked
        query, final = self._inquiry.query, self._final
        claimed = final.descriptor.canonical_equiv_id if final else None
        if final and claimed and query.verify_canonical_id and query.verify_equivalent:
            final.step.ceid = Verdict.FAILED  # stands if the budget runs out
            final.step.ceid = verify_equivalent(final, claimed, resolve)

    def _resolve(self, name: Name, steps: list[Step], goal: Goal, *, tainted: bool) -> Place:
        place = start(name, self._roots, self._policy, self._inquiry, steps, tainted=tainted)
        for subsegment in name.xri.normalised.subsegments:
            step = Step(subsegment.qualified)
            steps.append(step)
            with recording_failure(step):
                parent = self._settle(place, _DELEGATION)
                selection = parent.step.selection
                services = selection.services if selection else ()
                place = ask_below(self._inquiry, parent, services, step)
            step.cid = place.lineage.verdict
        return self._settle_at(place, goal)

    def _settle(self, place: Place, goal: Goal) -> Place:
        """From `place`, go wherever its descriptor sends us until `goal` is met."""
        descriptor = place.descriptor
        if descriptor.redirects or descriptor.refs:
            return self._follow(place, descriptor, goal)
        selection = place.step.selection = goal.choose(place)
        if selection is None:
            return place
        self._check_required_types(place)
        if not selection.services:
            return self._see_also(place, goal)
        best = selection.services[0]
        self.drawn_at_random |= has_ties(selection.services[:2]) and not goal.any_service_will_do
        try:
            return self._follow(place, best, goal) if best.redirects or best.refs else place
        except ResolutionError:
            if goal.any_service_will_do and any(service.uris for service in selection.services):
                return place
            raise

    def _check_required_types(self, place: Place) -> None:
        """XRD 1.0 §2.3.2."""
        for required in place.descriptor.required_types:
            if identifier_key(required) not in self._policy.known_types:
                raise failure(
                    Code.SEP_SELECTION_ERROR,
                    f"{place.name} may only be used by software that knows {clip(required)}. "
                    "The operator can list that type in proxy.known_types.",
                )

    def _follow(self, place: Place, pointer: Descriptor | Service, goal: Goal) -> Place:
        if pointer.redirects:
            kind, code, endpoints = Detour.REDIRECT, Code.REDIRECT_ERROR, pointer.redirects
        elif self._inquiry.query.follow_refs:
            kind, code, endpoints = Detour.REF, Code.REF_ERROR, pointer.refs
        else:
            raise failure(Code.REF_NOT_FOLLOWED, f"{place.name} has a Ref, and refs=false.")
        self.drawn_at_random |= has_ties(endpoints)
        offered = pointer.certificates if isinstance(pointer, Service) else ()

        def redirect(endpoint: Endpoint, branch: Branch) -> Place:
            reached = ask_redirect(self._inquiry, place, endpoint, self._name, offered, branch)
            return self._settle_at(reached, goal)

        def ref(endpoint: Endpoint, branch: Branch) -> Place:
            name = self._read_ref(endpoint.value, branch)
            return self._resolve(name, branch.steps, goal, tainted=place.lineage.broken)

        go = redirect if kind is Detour.REDIRECT else ref
        attempts = [(endpoint.value, partial(go, endpoint)) for endpoint in draw(endpoints)]
        outcome = self._first_success(place, kind, attempts, goal)
        if isinstance(outcome, Place):
            return outcome
        if outcome.code == Code.SEP_NOT_FOUND and isinstance(pointer, Service):
            self._final = place  # only the service pointed elsewhere; the name is still this one
        if outcome.code in (goal.code_if_missing, *_REPORTED_AS_IS) or outcome.retry_after:
            raise ResolutionError(outcome)
        raise failure(code, f"No {kind.title()} of {place.name} worked. {outcome.message}")

    def _see_also(self, place: Place, goal: Goal) -> Place:
        """XRD 1.0 §3.3: with no matching link, look in the linked documents."""
        links = [link for link in place.descriptor.services if link.has_type(SEE_ALSO)]
        self.drawn_at_random |= has_ties(links)

        def go(link: Service, endpoint: Endpoint, branch: Branch) -> Place:
            return self._settle_at(ask_see_also(self._inquiry, place, link, endpoint, branch), goal)

        attempts = [
            (endpoint.value, partial(go, link, endpoint))
            for link in draw(links)
            for endpoint in draw(link.uris)
        ]
        outcome = self._first_success(place, Detour.SEE_ALSO, attempts, goal) if attempts else None
        if isinstance(outcome, Place):
            return outcome
        if outcome and (outcome.code in _OUT_OF_BUDGET or outcome.retry_after):
            raise ResolutionError(outcome)
        if goal.code_if_missing is Code.SEP_NOT_FOUND:
            self._final = place
        raise failure(goal.code_if_missing, f"{place.name} {goal.if_missing}.")

    def _settle_at(self, place: Place, goal: Goal) -> Place:
        with recording_failure(place.step):
            return self._settle(place, goal)

    def _first_success(
        self,
        place: Place,
        kind: Detour,
        attempts: Sequence[tuple[str, Callable[[Branch], Place]]],
        goal: Goal,
    ) -> Place | Status:
        """Try each in turn, backing up on failure. Failing all, give the last one's status."""
        for tried, (target, attempt) in enumerate(attempts):
            self._inquiry.count_detour()
            branch = Branch(kind, target)
            place.step.branches.append(branch)
            left = min(len(attempts) - tried, self._policy.detours)
            try:
                with self._no_loop(target, goal), self._inquiry.sharing_time(left):
                    return attempt(branch)
            except ResolutionError as error:
                branch.status = error.status
        return branch.status

    @contextmanager
    def _no_loop(self, target: str, goal: Goal) -> Iterator[None]:
        key = (identifier_key(target), goal)
        if key in self._following:
            raise failure(Code.PERM_FAIL, f"{clip(target)} leads back to itself.")
        self._following.add(key)
        try:
            yield
        finally:
            self._following.remove(key)

    def _read_ref(self, text: str, branch: Branch) -> Name:
        try:
            name = self._roots.read(from_any_form(text[: self._policy.sizes.longest_form]))
        except XRISyntaxError as error:
            raise failure(Code.INVALID_REF, f"{clip(text)!r} is no XRI: {error}.") from None
        branch.target = name.xri.canonical
        return name
