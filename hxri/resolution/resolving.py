"""From a spelling and a query to a resolution. It reports failure and never raises it."""

from collections.abc import Iterator

from hxri.budget import Budget, OverBudgetError, spending
from hxri.descriptors.model import LONGEST_URL
from hxri.descriptors.ranking import has_ties
from hxri.identifiers.errors import XRISyntaxError
from hxri.identifiers.qxri import Name
from hxri.identifiers.reading import Spelling
from hxri.identifiers.spoofing import warnings_about
from hxri.identifiers.tree import Host
from hxri.output.disclosure import switch_verdicts_off
from hxri.resolution.client import Inquiry
from hxri.resolution.request import Policy, Query, Want
from hxri.resolution.result import Resolution
from hxri.resolution.roots import Roots
from hxri.resolution.sources import Fetcher
from hxri.resolution.start import web_server_of
from hxri.resolution.status import SUCCESS, Code, ResolutionError, failed, failure
from hxri.resolution.trace import Step, Verdict, flatten
from hxri.resolution.walk import Walk
from hxri.selection.media_types import MEDIA_TYPE
from hxri.selection.urls import targets_of
from hxri.text import clip, visible


class Engine:
    def __init__(self, roots: Roots, policy: Policy, fetcher: Fetcher) -> None:
        self._roots = roots
        self._policy = policy
        self._fetcher = fetcher

    def resolve(self, spelling: Spelling, query: Query) -> Resolution:
        try:
            with spending(Budget(self._policy.budget)):
                return self._resolve(spelling, query)
        except OverBudgetError as error:
            return over_budget(spelling, query, error)

    def _resolve(self, spelling: Spelling, query: Query) -> Resolution:
        name = None
        try:
            name = self._roots.read(spelling)
            check_query(query, self._policy)
            if isinstance(name.xri.written.root, Host) and _wants_only_a_link(query):
                return _mapped_to_http(spelling, name, query)
        except XRISyntaxError as error:
            status = failed(Code.INVALID_QXRI, f"{error}.")
            return Resolution(spelling.text, query, status, syntax_error=error)
        except ResolutionError as error:
            return Resolution(spelling.text, query, error.status, name)
        return self._walk(spelling, name, query)

    def _walk(self, spelling: Spelling, name: Name, query: Query) -> Resolution:
        inquiry = Inquiry(self._fetcher, self._policy, query)
        walk = Walk(name, self._roots, self._policy, inquiry)
        status, targets, tied = SUCCESS, tuple[str, ...](), False
        try:
            walk.run()
        except ResolutionError as error:
            status = error.status
        except OverBudgetError as error:
            status = failed(Code.LIMIT_EXCEEDED, str(error))
        final = walk.final
        if status.ok and final and final.selection and final.selection.services:
            best = final.selection.services[0]
            targets, tied = targets_of(best, name), has_ties(best.uris)
        if not query.verify_canonical_id:
            switch_verdicts_off(walk.steps)
        warnings = (
            *_identity_warnings(walk.steps),
            *_name_warnings(name),
            *inquiry.warnings,
            *_selection_warnings(walk.steps),
        )
        return Resolution(
            spelling.text,
            query,
            status,
            name,
            walk.steps,
            final,
            targets,
            tuple(dict.fromkeys(map(visible, warnings))),
            visitor_chose_host=self._roots.find(name.xri) is None,
            drawn_at_random=walk.drawn_at_random or tied,
        )


def over_budget(spelling: Spelling, query: Query, error: OverBudgetError) -> Resolution:
    """A failure with no trace, which is cheap to show in any format."""
    return Resolution(spelling.text, query, failed(Code.LIMIT_EXCEEDED, str(error)))


def check_query(query: Query, policy: Policy) -> None:
    kind, longest = query.service_type, policy.type_length
    if len(kind or "") > longest:
        message = f"A service type may have at most {longest} characters here."
        raise failure(Code.INVALID_SEP_TYPE, message)
    if len(query.media_type or "") > longest:
        message = f"A media type may have at most {longest} characters here."
        raise failure(Code.INVALID_SEP_MEDIA_TYPE, message)
    if kind and (not kind.isprintable() or " " in kind):
        message = f"The service type {clip(kind)!r} is not a URI, an XRI or a link relation."
        raise failure(Code.INVALID_SEP_TYPE, message)
    if query.media_type and not MEDIA_TYPE.fullmatch(query.media_type):
        message = f"{clip(query.media_type)!r} is not a media type such as text/html."
        raise failure(Code.INVALID_SEP_MEDIA_TYPE, message)
    if query.saml:
        raise failure(Code.NOT_IMPLEMENTED, "saml=true is not implemented; use https=true.")


def _wants_only_a_link(query: Query) -> bool:
    return query.want is Want.ENDPOINT and not query.service_type


def _mapped_to_http(spelling: Spelling, name: Name, query: Query) -> Resolution:
    """XRI 1.0 §3.3."""
    target = web_server_of(name) + name.local
    if len(target) > LONGEST_URL:
        raise failure(Code.LIMIT_EXCEEDED, f"Its URL would have over {LONGEST_URL} characters.")
    return Resolution(
        spelling.text,
        query,
        SUCCESS,
        name,
        targets=(target,),
        warnings=_name_warnings(name),
        visitor_chose_host=True,
    )


def _name_warnings(name: Name) -> tuple[str, ...]:
    return (*name.warnings, *warnings_about(name.xri))


def _selection_warnings(steps: list[Step]) -> Iterator[str]:
    for step, _ in flatten(steps):
        if step.selection:
            yield from (f"{clip(step.query)}: {warning}" for warning in step.selection.warnings)


def _identity_warnings(steps: list[Step]) -> Iterator[str]:
    for step, _ in flatten(steps):
        claims = ", ".join(step.descriptor.canonical_ids) if step.descriptor else ""
        if step.cid is Verdict.FAILED and claims:
            yield f"Identity not verified: {step.query} has no right to CanonicalID {clip(claims)}."
        if step.ceid is Verdict.FAILED:
            yield f"Identity not verified: the CanonicalEquivID of {step.query} does not hold."
