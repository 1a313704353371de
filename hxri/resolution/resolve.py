"""Running one resolution: parse the name, walk, verify its identity, and build the result."""

from hxri.budget import Budget, OverBudgetError, spending
from hxri.descriptors.model import LONGEST_URL, Descriptor, Format
from hxri.identifiers.errors import XRISyntaxError
from hxri.identifiers.qxri import QXRI
from hxri.identifiers.tree import Host
from hxri.resolution import identity
from hxri.resolution.authorities import AuthorityClient
from hxri.resolution.detours import LookingFor
from hxri.resolution.explanation import collect_findings
from hxri.resolution.identity import Lineage, NoServiceError, ResolvedName, switch_verdicts_off
from hxri.resolution.request import OutputFormat, Policy, ResolutionRequest, check_criteria
from hxri.resolution.result import Resolution
from hxri.resolution.roots import Roots, web_server_of
from hxri.resolution.sources import Fetcher
from hxri.resolution.status import SUCCESS, Code, ResolutionError, Status, failed, failure
from hxri.resolution.trace import Detour, DetourKind, Step, Verdict, flatten
from hxri.resolution.walk import KnownDescents, Walk
from hxri.text import clip


def resolve(
    request: ResolutionRequest,
    roots: Roots,
    policy: Policy,
    fetcher: Fetcher,
    known: KnownDescents | None = None,
) -> Resolution:
    """Resolve `request` within the policy's budget. A failure is returned, and is never raised."""
    qxri = None
    try:
        with spending(Budget(policy.budget)):
            qxri = roots.read(request.xri)
            check_criteria(request.criteria, policy)
            if request.saml:
                raise failure(Code.NOT_IMPLEMENTED, "saml=true is not implemented; use https=true.")
            if _is_a_link_to_a_host(qxri, request):
                return _resolve_to_http_url(qxri, request)
            return _resolve_by_walking(
                qxri, roots, AuthorityClient(request, policy, fetcher), known
            )
    except XRISyntaxError as error:
        status = failed(Code.INVALID_QXRI, f"{error}.")
        return Resolution(request=request, status=status, syntax_error=error)
    except ResolutionError as error:
        return Resolution(request=request, status=error.status, qxri=qxri)
    except OverBudgetError as error:
        return over_budget(request, error)


def over_budget(request: ResolutionRequest, error: OverBudgetError) -> Resolution:
    """Return the failed resolution for a request that ran out of budget.

    It has no trace, so it is cheap to show in any format.
    """
    return Resolution(request=request, status=failed(Code.LIMIT_EXCEEDED, str(error)))


def _is_a_link_to_a_host(qxri: QXRI, request: ResolutionRequest) -> bool:
    """Return whether the request wants only the URL of a name with a DNS or IP authority."""
    is_host = isinstance(qxri.xri.written.root, Host)
    return is_host and request.criteria.needs_url and not request.criteria.service_type


def _resolve_to_http_url(qxri: QXRI, request: ResolutionRequest) -> Resolution:
    """Resolve a DNS or IP authority to its http URL, with no descriptor (XRI 1.0 §3.3)."""
    target = qxri.with_fragment(web_server_of(qxri) + qxri.local)
    if len(target) > LONGEST_URL:
        raise failure(Code.LIMIT_EXCEEDED, f"Its URL would have over {LONGEST_URL} characters.")
    return Resolution(
        request=request,
        status=SUCCESS,
        qxri=qxri,
        targets=(target,),
        findings=collect_findings(qxri, request.criteria, steps=[], target=target),
        visitor_chose_host=True,
    )


def _resolve_by_walking(
    qxri: QXRI, roots: Roots, client: AuthorityClient, known: KnownDescents | None
) -> Resolution:
    """Resolve `qxri` by a walk. The result keeps the trace even if the walk fails."""
    request = client.request
    walk = Walk(qxri, roots, client, known)
    steps: list[Step] = []
    hosted = _hosted_start(qxri, roots, request)
    try:
        status, found = _run_walk(walk, qxri, steps, request, hosted)
        _verify_canonical_equiv_id(walk, steps, found, request)
    except OverBudgetError as error:
        status, found = failed(Code.LIMIT_EXCEEDED, str(error)), None
    if not request.verify_canonical_id:
        switch_verdicts_off(steps)
    targets: tuple[str, ...] = ()
    if status.ok and found and found.step.destination:
        targets = tuple(map(qxri.with_fragment, found.step.destination.urls))
    return Resolution(
        request=request,
        status=status,
        qxri=qxri,
        steps=steps,
        found=found,
        targets=targets,
        findings=collect_findings(qxri, request.criteria, steps, next(iter(targets), None)),
        visitor_chose_host=hosted is None and roots.find(qxri.xri) is None,
    )


def _hosted_start(
    qxri: QXRI, roots: Roots, request: ResolutionRequest
) -> tuple[ResolvedName, int] | None:
    """Return where to start the walk for a link that the rules of a delegated zone decide.

    The result is the zone's own name and the number of its sub-segments, or None for any other
    request. Other resolvers send such links here. Walking from the root would only end at this
    server's own link again, and the root may not even be configured.
    """
    hosted = roots.hosted_zone_of(qxri.xri)
    if hosted is None or not request.criteria.needs_url:
        return None
    # The other formats show the chain from the root, where there is one.
    if request.output_format is not OutputFormat.REDIRECT and roots.find(qxri.xri):
        return None
    rules = roots.hosted_rules(qxri.xri, request.base_url)
    if not (rules and (rules.own.media_types or (rules.decides_paths and qxri.path.strip("/")))):
        return None
    start = ResolvedName(
        canonical=hosted.name.canonical,
        syntax=hosted.name.syntax,
        step=Step(hosted.name.canonical),
        descriptor=Descriptor(Format.XRDS),
        lineage=Lineage(),
        zone=hosted.zone,
    )
    return start, len(hosted.name.subsegments)


def _run_walk(
    walk: Walk,
    qxri: QXRI,
    steps: list[Step],
    request: ResolutionRequest,
    hosted: tuple[ResolvedName, int] | None,
) -> tuple[Status, ResolvedName | None]:
    """Run the walk, and return its status and the name that it reached.

    A name that exists is returned even if it has no service for the request.
    """
    wanted = LookingFor.SERVICE if request.select_services else LookingFor.DESCRIPTOR
    try:
        if hosted:
            start, done = hosted
            return SUCCESS, walk.descend_from(start, qxri, steps, wanted, done)
        return SUCCESS, walk.descend(qxri, steps, wanted)
    except NoServiceError as error:
        return error.status, error.name
    except ResolutionError as error:
        return error.status, None


def _verify_canonical_equiv_id(
    walk: Walk, steps: list[Step], found: ResolvedName | None, request: ResolutionRequest
) -> None:
    """Set the `ceid` verdict of each step that claims a CanonicalEquivID.

    Only the claim of the `found` name is checked. The others are marked OFF.
    """
    for step, _ in flatten(steps):
        if step.descriptor and step.descriptor.canonical_equiv_id:
            step.ceid = Verdict.OFF
    if not (request.verify_canonical_id and request.output_format.shows_identity):
        return
    if found and (claimed := found.descriptor.canonical_equiv_id):
        found.step.ceid = Verdict.FAILED  # this stands if the request's budget runs out
        if _is_equivalent(walk, found, claimed):
            found.step.ceid = Verdict.VERIFIED


def _is_equivalent(walk: Walk, name: ResolvedName, claimed: str) -> bool:
    """Return whether `claimed` resolves to that verified CanonicalID, and points back to `name`."""
    if name.step.cid is not Verdict.VERIFIED:
        return False
    if identity.has_canonical_id(name.lineage, claimed):
        return True
    detour = Detour(DetourKind.EQUIVALENT, claimed)
    name.step.detours.append(detour)
    try:
        other = walk.take_ref(LookingFor.DESCRIPTOR, detour)
    except ResolutionError as error:
        detour.status = error.status
        return False
    if other.step.cid is not Verdict.VERIFIED or not identity.has_canonical_id(
        other.lineage, claimed
    ):
        fault = "does not have that verified CanonicalID"
    elif not identity.points_back(other.descriptor, name.lineage):
        fault = "does not point back"
    else:
        return True
    detour.status = failed(Code.PERM_FAIL, f"{clip(claimed)} {fault}.")
    return False
