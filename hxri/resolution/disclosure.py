"""Whose identity an output may show. Every output format goes through here.

Many clients ignore the status and the nesting, take the last CanonicalID or subject that they
see, and log someone in with it. So that one must be the name's own, or be marked as failed.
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
from hxri.resolution.validation import has_subject

_NOT_SHOWN = {Verdict.VERIFIED: Verdict.ABSENT}
_PROXY_PREFIX = re.compile(r"^(?:web\+|https?://(?:www\.)?xri\.net/)", re.IGNORECASE)


@dataclass(frozen=True, slots=True)
class Disclosure:
    """What may be shown of one step."""

    step: Step
    via: tuple[Detour, ...]
    descriptor: Descriptor
    cid: Verdict
    ceid: Verdict
    withheld: bool = False


def disclose(steps: list[Step], status: Status, final: Step | None) -> list[Disclosure]:
    """Every step in order. One that the name does not rest on has no identity and no services."""
    disclosures = []
    for step, via in flatten(steps):
        descriptor = step.descriptor or Descriptor(Format.XRDS, query=step.query)
        if _name_rests_on(step, via, status, final, is_last=step is steps[-1]):
            disclosures.append(Disclosure(step, via, descriptor, step.cid, step.ceid))
        else:
            cid, ceid = (_NOT_SHOWN.get(verdict, verdict) for verdict in (step.cid, step.ceid))
            disclosures.append(Disclosure(step, via, _bare(descriptor), cid, ceid, withheld=True))
    return disclosures


def _name_rests_on(
    step: Step, via: tuple[Detour, ...], status: Status, final: Step | None, *, is_last: bool
) -> bool:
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


def _bare(descriptor: Descriptor) -> Descriptor:
    """Only what explains the outcome."""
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
    """Where the last name has no CanonicalID, that of an earlier one would pass for it."""
    names = [
        disclosure.descriptor
        for disclosure in disclosures
        if not disclosure.withheld and not _repeats_its_pointer(disclosure)
    ]
    if not names or names[-1].canonical_ids:
        return disclosures
    return [
        disclosure if disclosure.cid is Verdict.FAILED else _without_canonical_ids(disclosure)
        for disclosure in disclosures
    ]


def _repeats_its_pointer(disclosure: Disclosure) -> bool:
    """A Redirect or a linked document describes the same name once more."""
    return bool(disclosure.via) and disclosure.via[-1].kind is not DetourKind.REF


def _without_canonical_ids(disclosure: Disclosure) -> Disclosure:
    descriptor = replace(disclosure.descriptor, canonical_ids=(), canonical_equiv_id=None)
    return replace(disclosure, descriptor=descriptor)


def subject_verdict(step: Step, name: str) -> Verdict:
    """Whether the step's descriptor has a subject that the canonical XRI `name` may use."""
    descriptor = step.descriptor
    if descriptor is None or descriptor.subject is None:
        return Verdict.ABSENT
    own = (name, *map(identifier_key, _verified_identifiers(step)))
    if any(has_subject(descriptor, identifier) for identifier in own):
        return Verdict.VERIFIED
    # A host that was discovered speaks for its own accounts and pages, in any spelling.
    xri = xri_or_none(name)
    resource = discoverable_resource(xri) if xri and not xri.subsegments else None
    if resource and origin_of(descriptor.subject) == origin_of(resource):
        return Verdict.VERIFIED
    return Verdict.FAILED


def subject_and_aliases(qxri: QXRI, step: Step, base_url: str) -> tuple[str, tuple[str, ...]]:
    """For a format that has no way to mark an identifier as failed."""
    descriptor, tree = step.descriptor, qxri.xri.normalised
    assert descriptor is not None
    subject = tree.prefix + qxri.authority
    verdict = subject_verdict(step, tree.prefix + tree.authority_text)
    if descriptor.subject and verdict is Verdict.VERIFIED:
        subject = descriptor.subject
    claimed = (descriptor.subject or subject, *descriptor.equiv_ids)
    aliases = [
        *map(_prefixed, _verified_identifiers(step)),
        *(alias for alias in claimed if not _passes_for_an_xri(alias, base_url)),
    ]
    return subject, tuple(alias for alias in dict.fromkeys(aliases) if alias != subject)


def _verified_identifiers(step: Step) -> Iterator[str]:
    if step.descriptor and step.cid is Verdict.VERIFIED:
        yield from step.descriptor.canonical_ids
        if step.descriptor.canonical_equiv_id and step.ceid is Verdict.VERIFIED:
            yield step.descriptor.canonical_equiv_id


def _prefixed(identifier: str) -> str:
    return identifier if identifier.lower().startswith("xri:") else f"xri://{identifier}"


def _passes_for_an_xri(text: str, base_url: str) -> bool:
    """Whether a lenient client would read an XRI here, valid or not, or a link to one."""
    start = unicodedata.normalize("NFKC", unquote(text[:300])).strip()
    own_prefix = base_url.partition("://")[2]
    after_scheme = start.partition("://")[2]
    if after_scheme.lower().startswith(own_prefix.lower()):
        start = after_scheme[len(own_prefix) :]
    return is_hxri_target(_PROXY_PREFIX.sub("", start))
