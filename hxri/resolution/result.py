"""`Resolution`, the result of resolving a name, and its JSON form.

This one value feeds the redirect, the page, every output format and the commands.
"""

from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import UTC, datetime
from functools import cached_property, lru_cache
from typing import Any

from hxri.budget import check_time
from hxri.descriptors.model import Descriptor, Endpoint, Matcher, Service
from hxri.descriptors.times import write_time
from hxri.identifiers.errors import XRISyntaxError
from hxri.identifiers.qxri import QXRI
from hxri.passwords import json_without_passwords, without_passwords
from hxri.resolution.disclosure import Disclosure, disclose, subject_verdict
from hxri.resolution.explanation import Finding
from hxri.resolution.identity import ResolvedName
from hxri.resolution.request import ResolutionRequest
from hxri.resolution.sources import NameDetails, RefusedDocument
from hxri.resolution.status import Code, Status
from hxri.resolution.trace import Detour, Hop, Step, Verdict, flatten
from hxri.selection.destinations import Destination
from hxri.selection.rules import DEFAULT_STATUS
from hxri.text import clip

Json = dict[str, Any]

_LONGEST_REASON = 500
_MOST_TIMESTAMPS_KEPT = 1024


@dataclass(frozen=True, kw_only=True)
class Resolution:
    """The result of resolving a name: its status, its URLs, its identity and the trace.

    Programs may rely on `ok`, `status`, `target`, `targets`, `redirect_status`, `canonical_id`,
    `canonical_id_status`, `synonyms`, `warnings` and `to_json`. The other members serve the web
    layer and the commands.
    """

    request: ResolutionRequest
    status: Status
    qxri: QXRI | None = None  # None if the request's XRI could not be read
    steps: list[Step] = field(default_factory=list)
    found: ResolvedName | None = None  # where the walk ended, if the name exists
    targets: tuple[str, ...] = ()
    findings: tuple[Finding, ...] = ()
    live: "Resolution | None" = None  # what visitors get, if this is a fresh look that differs
    suggestions: tuple[str, ...] = ()  # XRIs to offer for a name that failed, the likeliest first
    syntax_error: XRISyntaxError | None = None
    visitor_chose_host: bool = False  # True if its root is not configured, so it may lead anywhere

    @property
    def ok(self) -> bool:
        """Whether the resolution succeeded. If not, `status` says why."""
        return self.status.ok

    @property
    def warnings(self) -> tuple[str, ...]:
        """A sentence for each thing that may not be as it was meant, the gravest first."""
        return tuple(finding.text for finding in self.findings)

    @property
    def target(self) -> str | None:
        """The URL that the name leads to, which is the first of `targets`, or None."""
        return self.targets[0] if self.targets else None

    @property
    def final(self) -> Step | None:
        """The step whose descriptor describes the name, or None if the name was not found."""
        return self.found.step if self.found else None

    @property
    def descriptor(self) -> Descriptor | None:
        """The name's own descriptor, or None if the name was not found."""
        return self.final.descriptor if self.final else None

    @property
    def canonical_id(self) -> str | None:
        """The CanonicalID that the name claims. Trust it only if its status is "verified"."""
        return next(iter(self.descriptor.canonical_ids), None) if self.descriptor else None

    @property
    def canonical_id_status(self) -> Verdict:
        """Whether `canonical_id` is "verified", "failed" or "absent", or checking is "off"."""
        if not self.request.verify_canonical_id:
            return Verdict.OFF
        return self.final.cid if self.final else Verdict.ABSENT

    @property
    def synonyms(self) -> tuple[str, ...]:
        """The other identifiers that the name's descriptor claims, verified or not."""
        return self.descriptor.synonyms if self.descriptor else ()

    @property
    def details(self) -> NameDetails:
        """The title, description, contact and retirement that this server's zones give the name.

        A Ref's target fills in what the name itself leaves out. Of a name that does not exist, only
        the contact is known: that of the nearest name above it.
        """
        steps = [step for step, _ in flatten(self.steps) if step.details]
        contact = _first_non_empty(
            step.details.contact for step in reversed(self.steps) if step.details
        )
        if self.status.is_gone:
            described = steps[-1:]
        else:
            described = [*self.steps[-1:], *filter(None, [self.final])]
        known = [step.details for step in described if step.details]
        if not self.status.is_gone and (reason := self._reason_given_elsewhere()):
            known.append(NameDetails(retired=reason))
        return NameDetails(
            title=_first_non_empty(each.title for each in known),
            description=_first_non_empty(each.description for each in known),
            contact=contact or _first_non_empty(each.contact for each in known),
            retired=_first_non_empty(each.retired for each in known),
            successor=_first_non_empty(each.successor for each in known),
        )

    def _reason_given_elsewhere(self) -> str | None:
        """Return why another server has ended the name, or one on its way, if it says."""
        descriptors = (step.descriptor for step, _ in flatten(self.steps) if step.descriptor)
        ended = (each.status_message for each in descriptors if each.status == Code.INACTIVE)
        reason = _first_non_empty(ended) if self.cause.code == Code.INACTIVE else None
        return reason and clip(reason, _LONGEST_REASON)

    @property
    def cause(self) -> Status:
        """The failure behind a Ref or Redirect, a temporary one first, or else `status`."""
        if not Code.REDIRECT_ERROR <= self.status.code < Code.REF_NOT_FOLLOWED:
            return self.status
        last_hops = (step.hops[-1] for step, _ in flatten(self.steps) if step.hops)
        failures = [hop.status for hop in last_hops if not hop.status.ok]
        temporary = (each for each in failures if each.code >= Code.TEMPORARY_FAIL)
        return next(temporary, failures[-1] if failures else self.status)

    @property
    def destination(self) -> Destination | None:
        """What decided where the link leads, or None if the walk did not get that far."""
        return self.final.destination if self.final else None

    @property
    def redirect_status(self) -> int | None:
        """The HTTP status with which a GET of the link is redirected, or None if it is not."""
        if not self.targets:
            return None
        return self.destination.status if self.destination else DEFAULT_STATUS

    @property
    def path_entry(self) -> str | None:
        """The key of the entry in the name's `paths` that the link's path matched, or None."""
        return self.destination.path_entry if self.destination else None

    @cached_property
    def hops(self) -> list[Hop]:
        """Every attempt to get a descriptor, step by step, those of detours included."""
        return [hop for step, _ in flatten(self.steps) for hop in step.hops]

    @property
    def expires(self) -> float | None:
        """When the earliest descriptor of the chain expires, in Unix seconds, or None."""
        return min((hop.expires for hop in self.hops if hop.expires is not None), default=None)

    @property
    def drawn_at_random(self) -> bool:
        """Whether equal priorities could make the same request end elsewhere."""
        for step, _ in flatten(self.steps):
            if step.selection and step.selection.drawn_at_random:
                return True
            if any(detour.drawn_at_random for detour in step.detours):
                return True
        return False

    def to_json(self) -> Json:
        """Return the JSON object that `/api/resolve` gives, with passwords masked."""
        return without_passwords(_full_json(self))


def _first_non_empty(texts: Iterable[str | None]) -> str | None:
    return next(filter(None, texts), None)


def as_json_text(resolution: Resolution) -> str:
    """Return `to_json()` as text."""
    return json_without_passwords(_full_json(resolution))


def as_brief_json(resolution: Resolution, typed: str) -> Json:
    """Return `to_json()` without the chain and descriptors, and with `typed` as its `input`."""
    return {"input": clip(typed, 2048)} | without_passwords(_summary_json(resolution))


@lru_cache(_MOST_TIMESTAMPS_KEPT)
def timestamp(seconds: float | None) -> str | None:
    """Return Unix seconds as an ISO 8601 time in UTC, or None for None."""
    return None if seconds is None else write_time(datetime.fromtimestamp(seconds, UTC))


def _full_json(resolution: Resolution) -> Json:
    return _summary_json(resolution) | _chain_and_descriptors_json(resolution)


def _summary_json(resolution: Resolution) -> Json:
    """Return the members that the full and the brief form share."""
    xri = resolution.qxri.xri if resolution.qxri else None
    error, final = resolution.syntax_error, resolution.final
    return {
        "xri": xri.canonical if xri else clip(resolution.request.xri.text, 2048),
        "syntax": str(xri.syntax) if xri else None,
        "status": _status_json(resolution.status) | ({"position": error.position} if error else {}),
        "target": resolution.target,
        "targets": list(resolution.targets),
        "redirect_status": resolution.redirect_status,
        "canonical_id": resolution.canonical_id,
        "canonical_id_status": str(resolution.canonical_id_status),
        "canonical_equiv_id_status": str(final.ceid) if final else "absent",
        "synonyms": list(resolution.synonyms),
        **vars(resolution.details),
        "path_entry": resolution.path_entry,
        "media_type": resolution.destination.media_type if resolution.destination else None,
        "suggestion": next(iter(resolution.suggestions), None),
        "suggestions": list(resolution.suggestions),
        "warnings": list(resolution.warnings),
        "trace": [
            _hop_json(hop, via) for step, via in flatten(resolution.steps) for hop in step.hops
        ],
    }


def _chain_and_descriptors_json(resolution: Resolution) -> Json:
    """Return the tree of steps, and the list of descriptors that they refer to by index."""
    disclosures = disclose(resolution.steps, resolution.status, resolution.final)
    described = [disclosure for disclosure in disclosures if disclosure.step.descriptor]
    hop_numbers = {id(hop): number for number, hop in enumerate(resolution.hops)}
    descriptor_numbers = {id(each.step): number for number, each in enumerate(described)}

    def step_json(step: Step) -> Json:
        return {
            "query": step.query,
            "status": _status_json(step.status),
            "hops": [hop_numbers[id(hop)] for hop in step.hops],
            "descriptor": descriptor_numbers.get(id(step)),
            "cid": str(step.cid),
            "ceid": str(step.ceid),
            "branches": [
                _detour_json(detour)
                | {"status": _status_json(detour.status), "chain": chain(detour.steps)}
                for detour in step.detours
            ],
        }

    def chain(steps: list[Step]) -> list[Json]:
        return list(map(step_json, steps))

    return {
        "chain": chain(resolution.steps),
        "descriptors": list(map(_descriptor_json, described)),
    }


def _status_json(status: Status) -> Json:
    return {"code": int(status.code), "name": status.name, "message": status.message}


def error_json(status: Status) -> Json | None:
    """Return the `error` member for an attempt that ended with `status`: None if it succeeded."""
    return None if status.ok else _status_json(status)


def _detour_json(detour: Detour) -> Json:
    return {"kind": str(detour.kind), "target": detour.target}


def _hop_json(hop: Hop, via: tuple[Detour, ...]) -> Json:
    return {
        "query": hop.query,
        "url": hop.url,
        "source": str(hop.source),
        "http_status": hop.http_status,
        "elapsed_ms": round(hop.elapsed_ms, 3),
        "fetched": timestamp(hop.fetched_at),
        "expires": timestamp(hop.expires),
        "redirects": list(hop.redirects),
        "error": error_json(hop.status),
        "signature": hop.signature and str(hop.signature),
        "signer": hop.signer,
        "refused": _refused_json(hop.refused) if hop.refused else None,
        "depth": len(via),
        "via": _detour_json(via[-1]) if via else None,
    }


def _refused_json(refused: RefusedDocument) -> Json:
    return {
        "lines": list(refused.excerpt.lines),
        "first_line": refused.excerpt.first_line,
        "faulty_line": refused.excerpt.faulty_line,
        "claimed_signers": list(refused.claimed_signers),
        "expected_signers": list(refused.expected_signers),
    }


def _descriptor_json(disclosure: Disclosure) -> Json:
    """Return a step's descriptor as JSON, with only the identifiers that may be disclosed."""
    check_time()
    step, shown = disclosure.step, disclosure.descriptor
    descriptor, selection = step.descriptor, step.selection
    assert descriptor is not None
    best = selection.best if selection else None
    return {
        "format": str(descriptor.format),
        "query": descriptor.query,
        "subject": shown.subject,
        "subject_status": str(subject_verdict(step) if shown.subject else "absent"),
        "status": descriptor.status,
        "expires": write_time(descriptor.expires),
        "provider_id": descriptor.provider_id,
        "canonical_ids": list(shown.canonical_ids),
        "canonical_id_status": str(disclosure.cid),
        "synonyms": list(shown.synonyms),
        "types": list(descriptor.types),
        "required_types": list(descriptor.required_types),
        "properties": dict(descriptor.properties),
        "refs": list(map(_endpoint_json, descriptor.refs)),
        "redirects": list(map(_endpoint_json, descriptor.redirects)),
        "services": [
            _service_json(service)
            | {"chosen": service is best, "reason": selection and selection.reason_for(position)}
            for position, service in enumerate(descriptor.services)
        ],
        "document": descriptor.document,
    }


def _service_json(service: Service) -> Json:
    return {
        "priority": service.priority,
        "types": list(map(_matcher_json, service.types)),
        "paths": list(map(_matcher_json, service.paths)),
        "media_types": list(map(_matcher_json, service.media_types)),
        "uris": list(map(_endpoint_json, service.uris)),
        "refs": list(map(_endpoint_json, service.refs)),
        "redirects": list(map(_endpoint_json, service.redirects)),
        "local_ids": list(service.local_ids),
        "titles": {language or "und": title for language, title in service.titles},
        "properties": dict(service.properties),
    }


def _matcher_json(matcher: Matcher) -> Json:
    return {"value": matcher.value, "match": matcher.match, "select": matcher.select}


def _endpoint_json(endpoint: Endpoint) -> Json:
    return {
        "value": endpoint.value,
        "priority": endpoint.priority,
        "append": str(endpoint.append),
        "template": endpoint.template is not None,
    }
