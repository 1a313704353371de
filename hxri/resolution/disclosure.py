"""Deciding which identifiers of a trace may be shown. JSON, XRDS, XRD and JRD all obey this.

Many clients ignore the status and the nesting, take the last CanonicalID or subject that they see,
and log someone in with it. So that one must be the name's own, or be marked as failed.
"""

import re
import unicodedata
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from urllib.parse import unquote

from hxri.descriptors.model import Descriptor, Format
from hxri.identifiers.qxri import QXRI
from hxri.identifiers.unparsed import is_hxri_target
from hxri.identifiers.xri import identifier_key, xri_or_none
from hxri.resolution.discovery import discoverable_resource, origin_of
from hxri.resolution.status import Code, Status
from hxri.resolution.trace import Detour, DetourKind, Step, Verdict, flatten
from hxri.resolution.validation import has_respelled_subject, has_subject

_VERDICT_WHEN_WITHHELD = {Verdict.VERIFIED: Verdict.ABSENT}
_PROXY_PREFIX = re.compile(r"^(?:web\+|https?://(?:www\.)?xri\.net/)", re.IGNORECASE)


@dataclass(frozen=True, slots=True)
class Disclosure:
    """A step's descriptor and verdicts as they may be shown.

    `via` is the detours that led to the step. `withheld` says that its identifiers and services
    have been removed.
    """

    step: Step
    via: tuple[Detour, ...]
    descriptor: Descriptor
    cid: Verdict
    ceid: Verdict
    withheld: bool = False


def disclose(steps: list[Step], status: Status, final: Step | None) -> list[Disclosure]:
    """Return what may be shown of each step, in order, for a walk that ended at `final`.

    A step that the result does not rest on, such as one in a Ref that failed, loses its identifiers
    and services.
    """
    disclosures = []
    for step, via in flatten(steps):
        descriptor = step.descriptor or Descriptor(Format.XRDS, query=step.query)
        if _result_rests_on(step, via, status, final, is_last=step is steps[-1]):
            disclosures.append(Disclosure(step, via, descriptor, step.cid, step.ceid))
        else:
            cid, ceid = (
                _VERDICT_WHEN_WITHHELD.get(verdict, verdict) for verdict in (step.cid, step.ceid)
            )
            disclosures.append(
                Disclosure(
                    step, via, _without_identity_or_services(descriptor), cid, ceid, withheld=True
                )
            )
    return disclosures


def _result_rests_on(
    step: Step, via: tuple[Detour, ...], status: Status, final: Step | None, *, is_last: bool
) -> bool:
    """Return whether the result depends on `step`, so that its identity may be shown."""
    if any(not detour.status.ok or detour.kind is DetourKind.EQUIVALENT for detour in via):
        return False
    if status.ok:
        return True
    if via or step.cid is Verdict.FAILED:
        return False
    if is_last:
        # The name exists, and only lacks the service that was asked for.
        return step is final and status.code == Code.SEP_NOT_FOUND
    return True


def _without_identity_or_services(descriptor: Descriptor) -> Descriptor:
    """Return a copy of `descriptor` with only what explains its status."""
    return Descriptor(
        descriptor.format,
        document=descriptor.document,
        query=descriptor.query,
        status=descriptor.status,
        status_message=descriptor.status_message,
        expires=descriptor.expires,
        provider_id=descriptor.provider_id,
        redirects=descriptor.redirects,
        refs=descriptor.refs,
    )


def as_one_document(disclosures: Sequence[Disclosure]) -> Sequence[Disclosure]:
    """Return `disclosures` made safe to write in one XRDS document.

    If the last name has no CanonicalID, that of an earlier one would pass for it. So all are then
    removed, except those marked as failed.
    """
    names = [
        disclosure.descriptor
        for disclosure in disclosures
        if not disclosure.withheld and not _describes_the_same_name(disclosure)
    ]
    if not names or names[-1].canonical_ids:
        return disclosures
    return [
        disclosure if disclosure.cid is Verdict.FAILED else _without_canonical_ids(disclosure)
        for disclosure in disclosures
    ]


def _describes_the_same_name(disclosure: Disclosure) -> bool:
    """Return whether the step is a Redirect or linked document, which describes no new name."""
    return bool(disclosure.via) and disclosure.via[-1].kind is not DetourKind.REF


def _without_canonical_ids(disclosure: Disclosure) -> Disclosure:
    descriptor = replace(disclosure.descriptor, canonical_ids=(), canonical_equiv_id=None)
    return replace(disclosure, descriptor=descriptor)


def subject_verdict(step: Step) -> Verdict:
    """Return the verdict on whether the Subject of the step's descriptor is the step's own name."""
    descriptor = step.descriptor
    if descriptor is None or descriptor.subject is None:
        return Verdict.ABSENT
    is_respelled = has_respelled_subject(descriptor, step.name, step.spellings)
    return Verdict.VERIFIED if is_respelled or _owns_subject(step, step.name) else Verdict.FAILED


def _owns_subject(step: Step, name: str) -> bool:
    """Return whether the step's Subject is the canonical XRI `name`, or a verified identifier."""
    descriptor = step.descriptor
    if descriptor is None or descriptor.subject is None:
        return False
    own = (name, *map(identifier_key, _verified_identifiers(step)))
    if any(has_subject(descriptor, identifier) for identifier in own):
        return True
    # A host that was discovered speaks for its own accounts and pages, in any spelling.
    xri = xri_or_none(name)
    resource = discoverable_resource(xri) if xri and not xri.subsegments else None
    return resource is not None and origin_of(descriptor.subject) == origin_of(resource)


def subject_and_aliases(qxri: QXRI, step: Step, base_url: str) -> tuple[str, tuple[str, ...]]:
    """Return the subject and aliases that a JRD may give for the name that ended at `step`.

    A JRD cannot mark an identifier as failed, so XRIs that are not verified are left out.
    """
    descriptor, tree = step.descriptor, qxri.xri.normalised
    assert descriptor is not None
    subject = tree.prefix + qxri.authority
    if descriptor.subject and _owns_subject(step, tree.prefix + tree.authority_text):
        subject = descriptor.subject
    claimed = (descriptor.subject or subject, *descriptor.equiv_ids)
    aliases = [
        *map(_with_xri_prefix, _verified_identifiers(step)),
        *(alias for alias in claimed if not _passes_for_an_xri(alias, base_url)),
    ]
    return subject, tuple(alias for alias in dict.fromkeys(aliases) if alias != subject)


def _verified_identifiers(step: Step) -> Iterator[str]:
    if step.descriptor and step.cid is Verdict.VERIFIED:
        yield from step.descriptor.canonical_ids
        if step.descriptor.canonical_equiv_id and step.ceid is Verdict.VERIFIED:
            yield step.descriptor.canonical_equiv_id


def _with_xri_prefix(identifier: str) -> str:
    return identifier if identifier.lower().startswith("xri:") else f"xri://{identifier}"


def _passes_for_an_xri(text: str, base_url: str) -> bool:
    """Return whether a lenient client would take `text` for an XRI, or for a link to one."""
    start = unicodedata.normalize("NFKC", unquote(text[:300])).strip()
    own_prefix = base_url.partition("://")[2]
    after_scheme = start.partition("://")[2]
    if after_scheme.lower().startswith(own_prefix.lower()):
        start = after_scheme[len(own_prefix) :]
    return is_hxri_target(_PROXY_PREFIX.sub("", start))
