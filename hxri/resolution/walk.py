"""The walk of XRI Resolution 2.0.

It goes down the sub-segments from a root, sideways through Refs and Redirects, and then selects a
service.
"""

from functools import partial

from hxri.descriptors.model import Descriptor, Endpoint, Service
from hxri.identifiers.qxri import QXRI
from hxri.resolution.authorities import AuthorityClient, ask_below
from hxri.resolution.detours import Detours, LookingFor, ask_redirect, ask_see_also
from hxri.resolution.identity import NoServiceError, ResolvedName
from hxri.resolution.published_paths import apply_paths
from hxri.resolution.roots import Roots, start_at_root
from hxri.resolution.status import Code, ResolutionError, failure
from hxri.resolution.trace import Detour, Step, recording_failure
from hxri.resolution.validation import check_required_types
from hxri.selection.services import select_authorities, select_services


class Walk:
    """One resolution of `qxri`. Each method returns the name that it arrived at, or raises."""

    def __init__(self, qxri: QXRI, roots: Roots, client: AuthorityClient) -> None:
        self._qxri = qxri
        self._roots = roots
        self._client = client
        self._detours = Detours(client)

    # Down

    def descend(
        self, qxri: QXRI, steps: list[Step], wanted: LookingFor, *, identity_failed: bool = False
    ) -> ResolvedName:
        """Resolve an XRI from its root. `steps` records how far that got."""
        root = start_at_root(
            qxri, self._roots, self._client, steps, identity_failed=identity_failed
        )
        return self.descend_from(root, qxri, steps, wanted)

    def descend_from(
        self, name: ResolvedName, qxri: QXRI, steps: list[Step], wanted: LookingFor, done: int = 0
    ) -> ResolvedName:
        """Ask each authority for the next sub-segment. `name` covers the first `done` of them."""
        for count, subsegment in enumerate(qxri.xri.normalised.subsegments[done:], done + 1):
            step = Step(subsegment.qualified, written=qxri.authority_to_ask.up_to(count))
            steps.append(step)
            with recording_failure(step):
                parent = self._look_in(name, LookingFor.NEXT_AUTHORITY)
                name = ask_below(self._client, parent, step)
        with recording_failure(name.step):
            return self._look_in(name, wanted)

    def _look_in(self, name: ResolvedName, wanted: LookingFor) -> ResolvedName:
        if name.descriptor.redirects or name.descriptor.refs:
            return self._follow(name, name.descriptor, wanted)
        if wanted is LookingFor.NEXT_AUTHORITY:
            return self._select_next_authority(name)
        if wanted is LookingFor.SERVICE:
            return self._select_service(name)
        return name

    # Sideways

    def _follow(
        self, name: ResolvedName, pointer: Descriptor | Service, wanted: LookingFor
    ) -> ResolvedName:
        """Try the pointer's Redirects or Refs in order of priority, until one works."""

        def take_redirect(redirect: Endpoint, detour: Detour) -> ResolvedName:
            reached = ask_redirect(self._client, name, pointer, redirect, self._qxri, detour)
            with recording_failure(reached.step):
                return self._look_in(reached, wanted)

        if pointer.redirects:
            return self._detours.try_redirects(name, pointer.redirects, wanted, take_redirect)
        if not self._client.request.follow_refs:
            raise failure(Code.REF_NOT_FOLLOWED, f"{name.canonical} has a Ref, and refs=false.")
        take_ref = partial(self.take_ref, wanted, identity_failed=name.lineage.broken)
        return self._detours.try_refs(name, pointer.refs, wanted, take_ref)

    def take_ref(
        self, wanted: LookingFor, detour: Detour, *, identity_failed: bool = False
    ) -> ResolvedName:
        """A Ref is an XRI, which is resolved from its own root."""
        qxri = self._roots.read_ref(detour.target)
        detour.target = qxri.xri.canonical
        return self.descend(qxri, detour.steps, wanted, identity_failed=identity_failed)

    def _search_linked_documents(
        self, name: ResolvedName, wanted: LookingFor
    ) -> ResolvedName | None:
        """XRD 1.0 §3.3: where no link matches, the see-also documents are searched."""

        def take_link(link: Service, endpoint: Endpoint, detour: Detour) -> ResolvedName:
            reached = ask_see_also(self._client, name, link, endpoint, detour)
            with recording_failure(reached.step):
                return self._look_in(reached, wanted)

        return self._detours.try_linked_documents(name, wanted, take_link)

    # Selection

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
                return name  # any of its authority services will do
            raise

    def _select_service(self, name: ResolvedName) -> ResolvedName:
        criteria = self._client.request.criteria
        descriptor = apply_paths(name, self._qxri, criteria)
        selection = select_services(descriptor, self._qxri, criteria)
        name.step.selection = selection
        check_required_types(name.descriptor, name.canonical, self._client.policy)
        if not selection.services:
            if found := self._search_linked_documents(name, LookingFor.SERVICE):
                return found
            raise NoServiceError(name)
        best = selection.services[0]
        if not (best.redirects or best.refs):
            return name
        try:
            return self._follow(name, best, LookingFor.SERVICE)
        except NoServiceError as error:
            error.name = name  # only the service pointed elsewhere, so the name keeps its identity
            raise
