"""A resolution as JSON. No password leaves through here."""

from dataclasses import asdict
from datetime import UTC, datetime
from typing import Any

from hxri.budget import check_time
from hxri.descriptors.model import Endpoint, Matcher, Service
from hxri.descriptors.xml import write_time
from hxri.passwords import without_passwords
from hxri.resolution.disclosure import Disclosure, disclose, subject_verdict
from hxri.resolution.result import Resolution
from hxri.resolution.status import Status
from hxri.resolution.trace import Detour, Hop, Step, flatten
from hxri.text import clip

Json = dict[str, Any]


def as_json(resolution: Resolution) -> Json:
    """Return the resolution as the JSON object that `/api/resolve` gives."""
    disclosures = disclose(resolution.steps, resolution.status, resolution.final)
    described = [disclosure for disclosure in disclosures if disclosure.step.descriptor]
    hop_numbers = {id(hop): number for number, hop in enumerate(resolution.hops)}
    descriptor_numbers = {id(each.step): number for number, each in enumerate(described)}

    def link(step: Step) -> Json:
        return {
            "query": step.query,
            "status": status_json(step.status),
            "hops": [hop_numbers[id(hop)] for hop in step.hops],
            "descriptor": descriptor_numbers.get(id(step)),
            "cid": str(step.cid),
            "ceid": str(step.ceid),
            "branches": [
                _via(detour) | {"status": status_json(detour.status), "chain": chain(detour.steps)}
                for detour in step.detours
            ],
        }

    def chain(steps: list[Step]) -> list[Json]:
        return list(map(link, steps))

    details = {
        "chain": chain(resolution.steps),
        "descriptors": list(map(_descriptor, described)),
    }
    return _summary(resolution) | without_passwords(details)


def as_brief_json(resolution: Resolution, typed: str) -> Json:
    """Return the JSON object without the chain and descriptors, and with `typed` as its `input`."""
    return {"input": clip(typed, 2048)} | _summary(resolution)


def _summary(resolution: Resolution) -> Json:
    xri = resolution.qxri.xri if resolution.qxri else None
    error, final = resolution.syntax_error, resolution.final
    return without_passwords(
        {
            "xri": xri.canonical if xri else clip(resolution.request.xri.text, 2048),
            "syntax": str(xri.syntax) if xri else None,
            "status": status_json(resolution.status)
            | ({"position": error.position} if error else {}),
            "target": resolution.target,
            "targets": list(resolution.targets),
            "canonical_id": resolution.canonical_id,
            "canonical_id_status": str(resolution.canonical_id_status),
            "canonical_equiv_id_status": str(final.ceid) if final else "absent",
            "synonyms": list(resolution.synonyms),
            **asdict(resolution.details),
            "path_entry": resolution.path_entry,
            "suggestion": next(iter(resolution.suggestions), None),
            "suggestions": list(resolution.suggestions),
            "warnings": list(resolution.warnings),
            "trace": [
                _hop(hop, via) for step, via in flatten(resolution.steps) for hop in step.hops
            ],
        }
    )


def status_json(status: Status) -> Json:
    return {"code": int(status.code), "name": status.name, "message": status.message}


def timestamp(seconds: float | None) -> str | None:
    """Return Unix seconds as an ISO 8601 time in UTC, or None for None."""
    return None if seconds is None else write_time(datetime.fromtimestamp(seconds, UTC))


def _via(detour: Detour) -> Json:
    return {"kind": str(detour.kind), "target": detour.target}


def _hop(hop: Hop, via: tuple[Detour, ...]) -> Json:
    return {
        "query": hop.query,
        "url": hop.url,
        "source": str(hop.source),
        "http_status": hop.http_status,
        "elapsed_ms": round(hop.elapsed_ms, 3),
        "expires": timestamp(hop.expires),
        "redirects": list(hop.redirects),
        "error": None if hop.status.ok else status_json(hop.status),
        "signature": hop.signature and str(hop.signature),
        "signer": hop.signer,
        "depth": len(via),
        "via": _via(via[-1]) if via else None,
    }


def _descriptor(disclosure: Disclosure) -> Json:
    """Return a step's descriptor as JSON, with only the identifiers that may be disclosed."""
    check_time()
    step, shown = disclosure.step, disclosure.descriptor
    descriptor, selection = step.descriptor, step.selection
    assert descriptor is not None
    best = selection.services[0] if selection and selection.services else None
    reasons = selection.reasons if selection else {}
    return {
        "format": str(descriptor.format),
        "query": descriptor.query,
        "subject": shown.subject,
        "subject_status": str(subject_verdict(step, step.name) if shown.subject else "absent"),
        "status": descriptor.status,
        "expires": write_time(descriptor.expires),
        "provider_id": descriptor.provider_id,
        "canonical_ids": list(shown.canonical_ids),
        "canonical_id_status": str(disclosure.cid),
        "synonyms": list(shown.synonyms),
        "types": list(descriptor.types),
        "required_types": list(descriptor.required_types),
        "properties": dict(descriptor.properties),
        "refs": list(map(_endpoint, descriptor.refs)),
        "redirects": list(map(_endpoint, descriptor.redirects)),
        "services": [
            _service(service) | {"chosen": service is best, "reason": reasons.get(position)}
            for position, service in enumerate(descriptor.services)
        ],
        "document": descriptor.document,
    }


def _service(service: Service) -> Json:
    return {
        "priority": service.priority,
        "types": list(map(_matcher, service.types)),
        "paths": list(map(_matcher, service.paths)),
        "media_types": list(map(_matcher, service.media_types)),
        "uris": list(map(_endpoint, service.uris)),
        "refs": list(map(_endpoint, service.refs)),
        "redirects": list(map(_endpoint, service.redirects)),
        "local_ids": list(service.local_ids),
        "titles": {language or "und": title for language, title in service.titles},
        "properties": dict(service.properties),
    }


def _matcher(matcher: Matcher) -> Json:
    return {"value": matcher.value, "match": matcher.match, "select": matcher.select}


def _endpoint(endpoint: Endpoint) -> Json:
    return {
        "value": endpoint.value,
        "priority": endpoint.priority,
        "append": str(endpoint.append),
        "template": endpoint.template is not None,
    }
