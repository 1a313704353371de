"""Making zone entries of saved descriptors, in any format.

Each function that takes `left_out` adds to that list whatever a zone cannot say.
"""

from collections.abc import Iterator
from pathlib import Path

from hxri.admin.export import EntryTable
from hxri.admin.importing.names import ImportedName, Name
from hxri.descriptors.model import (
    Append,
    Descriptor,
    Document,
    Endpoint,
    Format,
    Matcher,
    Service,
    in_priority_order,
)
from hxri.descriptors.vocabulary import AUTHORITY, LRDD, PROFILE_PAGE, SEE_ALSO, X2R
from hxri.identifiers.tree import Host, Syntax
from hxri.identifiers.uris import link_target, web_url
from hxri.identifiers.xri import xri_or_none
from hxri.resolution.status import Code
from hxri.selection.criteria import MEDIA_TYPE
from hxri.text import clip
from hxri.zones.schema import is_identifier


def read_descriptors(
    document: Document, file: Path, top: Name, notes: list[str]
) -> list[ImportedName]:
    """Return a name for each descriptor. Those of an XRDS are a chain, each below the one before.

    The start of a chain that only leads to `top` is skipped. Remarks are added to `notes`.
    """
    root, labels = _name_above(document)
    chain_length = len(labels) + len(document.descriptors)
    if document.has_nested:
        notes.append(f"{file}: the nested XRDS is left out; it belongs to another name")
    names: list[ImportedName] = []
    for descriptor in document.descriptors:
        labels = (*labels, _label(descriptor, file))
        place = f"{file}: {labels[-1].removeprefix('*')}"
        if descriptor.status not in (Code.SUCCESS, Code.INACTIVE):
            problem = f"it reports status {descriptor.status}"
            return [*names, ImportedName(place=place, problem=problem)]
        if len(labels) <= len(top.subsegments) < chain_length:
            continue
        left_out: list[str] = []
        keys = _entry(descriptor, left_out)
        remarks = [f"{what} is left out" for what in dict.fromkeys(left_out)]
        name = Name(root, labels)
        names.append(
            ImportedName(place=place, name=name, keys=keys, notes=remarks, is_descriptor=True)
        )
    return names


def without_repeats(names: list[ImportedName], notes: list[str]) -> list[ImportedName]:
    """Return `names` with the descriptors from several saved chains fitted together.

    Chains repeat the names at their start, and each is kept once. A name with the CanonicalID of
    an earlier one becomes its alias. A name's delegation or Ref gives way to names found below it.
    """
    descriptors = [each for each in names if each.is_descriptor]
    parents = {Name(each.name.root, each.name.subsegments[:-1]) for each in descriptors}
    by_identity: dict[tuple[Name, str], ImportedName] = {}
    repeats = set()
    for each in descriptors:
        *above, label = each.name.subsegments
        number = each.keys.get("number")
        identity = Name(each.name.root, tuple(above)), (number or label).casefold()
        first = by_identity.setdefault(identity, each)
        if first is each or not (number or first.keys == each.keys):
            continue
        repeats.add(id(each))
        alias = label.removeprefix("*")
        known = (first.name.subsegments[-1].removeprefix("*"), *first.keys.get("aliases", ()))
        if alias.casefold() not in map(str.casefold, known):
            first.keys.setdefault("aliases", []).append(alias)
            notes.append(f"{each.place}: has the CanonicalID of {known[0]}, and becomes its alias")
        if each.name in parents:
            parents.add(first.name)
    for each in descriptors:
        if each.name in parents:
            pointers = [*each.keys.pop("delegate", ()), *each.keys.pop("ref", ())]
            each.notes += [
                f"its pointer to {to} gives way to the names below it" for to in pointers
            ]
    return [each for each in names if id(each) not in repeats]


def _name_above(document: Document) -> Name:
    """Return the name that the first descriptor is below, as far as the document tells."""
    xri = xri_or_none(document.ref or document.descriptors[-1].subject or "")
    if xri is None or isinstance(xri.written.root, Host) or xri.syntax is Syntax.V1:
        return Name()
    return Name(str(xri.normalised.root), tuple(xri.subsegments[: -len(document.descriptors)]))


def _label(descriptor: Descriptor, file: Path) -> str:
    """Return the descriptor's own sub-segment: from its Query, its subject or the file's name."""
    if query := descriptor.query:
        return {".": "*", ":": "!"}.get(query[0], query[0]) + query[1:]
    subject = descriptor.subject or ""
    if (xri := xri_or_none(subject)) and xri.subsegments and xri.syntax is Syntax.V2:
        return xri.subsegments[-1]
    if subject.startswith("acct:"):
        return subject.removeprefix("acct:").rpartition("@")[0]
    return ".".join(file.stem.split())


def _entry(descriptor: Descriptor, left_out: list[str]) -> EntryTable:
    """Return the zone keys that say what the descriptor does."""
    entry: EntryTable = {"inactive": descriptor.status == Code.INACTIVE}
    for claim in descriptor.canonical_ids:
        xri = xri_or_none(claim)
        number = xri.subsegments[-1] if xri and xri.subsegments else ""
        if number.startswith("!") and len(number) > 1 and "number" not in entry:
            entry["number"] = number
        else:
            left_out.append(f"the CanonicalID {clip(claim)}")
    synonyms = list(descriptor.equiv_ids)
    if descriptor.subject and not xri_or_none(descriptor.subject):
        synonyms.insert(0, descriptor.subject)
    if descriptor.canonical_equiv_id:
        synonyms.append(descriptor.canonical_equiv_id)
    entry["synonyms"] = [synonym for synonym in synonyms if is_identifier(synonym)]
    left_out += [f"the synonym {clip(text)}" for text in synonyms if not is_identifier(text)]
    left_out += [f"the LocalID {clip(i)}" for i in descriptor.local_ids if i != entry.get("number")]
    left_out += _unsupported(descriptor)

    if refs := _refs(descriptor.refs, left_out):
        entry["ref"] = refs
        if descriptor.services:
            left_out.append("every service beside its Ref")
    else:
        _add_services(entry, descriptor, left_out)
    return {key: value for key, value in entry.items() if value}


def _add_services(entry: EntryTable, descriptor: Descriptor, left_out: list[str]) -> None:
    """Add the descriptor's services to `entry`, as `url`, `services` and `delegate`."""
    services: list[EntryTable] = []
    for service in in_priority_order(descriptor.services):
        left_out += _unsupported(service)
        uris = _usable(service.uris, left_out)
        if service.has_type(AUTHORITY):
            entry.setdefault("delegate", []).extend(u.value for u in uris if web_url(u.value))
            if service.refs:
                left_out.append("the Ref of its delegation")
        elif service.has_type(SEE_ALSO) or service.has_type(LRDD):
            left_out.append("a link to another descriptor")
        elif destination := _destination(service, uris, left_out):
            conditions = _conditions(service, descriptor.format, left_out)
            services += [condition | destination for condition in conditions]
        else:
            left_out.append("a service with no usable URI")
    if len(services) == 1 and services[0].keys() <= {"url", "priority"}:
        entry["url"] = services[0]["url"]
    else:
        entry["services"] = services


def _destination(service: Service, uris: list[Endpoint], left_out: list[str]) -> EntryTable:
    """Return the keys that say where a service leads, or none if it leads nowhere."""
    if refs := _refs(service.refs, left_out):
        destination: EntryTable = {"ref": refs}
    elif uris:
        destination = {"url": _one_or_more([uri.value for uri in uris])}
        if uris[0].append is not Append.NONE:
            destination["append"] = uris[0].append.value
        left_out += [
            f"append={u.append} on a later URI" for u in uris if u.append != uris[0].append
        ]
    else:
        return {}
    if service.priority is not None:
        destination["priority"] = min(service.priority, 2**31)
    if service.local_ids:
        destination["local_id"] = service.local_ids[0]
    return destination


def _conditions(service: Service, source: Format, left_out: list[str]) -> Iterator[EntryTable]:
    """Yield the keys for each way of selecting the service, since a zone's service has only one."""
    media_types = tuple(m for m in service.media_types if m.match or MEDIA_TYPE.fullmatch(m.value))
    left_out += [
        f"the media type {clip(m.value)!r}" for m in set(service.media_types) - set(media_types)
    ]
    categories = {"type": service.types, "path": service.paths, "media_type": media_types}

    def values(matchers: tuple[Matcher, ...], *, select: bool) -> str | list[str]:
        return _one_or_more(
            [m.value for m in matchers if m.value and not m.match and m.select is select]
        )

    for key, matchers in categories.items():
        left_out += [f'match="{m.match}"' for m in matchers if m.match in ("non-null", "none")]
        if selecting := values(matchers, select=True):
            yield {key: selecting}
    together = {key: found for key, m in categories.items() if (found := values(m, select=False))}
    if together:
        yield together
    by_default = all(
        not matchers
        or any(m.match in ("default", "null", "any") or not (m.value or m.match) for m in matchers)
        for matchers in categories.values()
    )
    if by_default or (
        source is not Format.XRDS and any(map(service.has_type, (X2R, PROFILE_PAGE)))
    ):
        yield {}


def _usable(uris: tuple[Endpoint, ...], left_out: list[str]) -> list[Endpoint]:
    """Return the URIs that links may lead to, in order of priority."""
    usable = [uri for uri in in_priority_order(uris) if not uri.template and link_target(uri.value)]
    left_out += [f"the URI or template {clip(uri.value)!r}" for uri in uris if uri not in usable]
    return usable


def _refs(refs: tuple[Endpoint, ...], left_out: list[str]) -> list[str]:
    """Return the Refs that are XRIs, in order of priority."""
    left_out += [f"the Ref {clip(ref.value)!r}" for ref in refs if not xri_or_none(ref.value)]
    return [ref.value for ref in in_priority_order(refs) if xri_or_none(ref.value)]


def _unsupported(source: Descriptor | Service) -> list[str]:
    """Return a phrase for each part of `source` that zones have no key for."""
    found: dict[str, object] = {
        "a Redirect": source.redirects,
        "an extension element": source.extensions,
        "a Property": source.properties,
    }
    if isinstance(source, Service):
        found |= {"a Title": source.titles, "a KeyInfo": source.certificates}
    else:
        found |= {
            "Expires": source.expires,
            "a Type of the descriptor": source.types,
            "the signature": source.has_signature,
            "the canonical rank of its CanonicalEquivID": source.canonical_equiv_id,
        }
    found["the ProviderID"] = source.provider_id
    return [what for what, present in found.items() if present]


def _one_or_more(values: list[str]) -> str | list[str]:
    return values[0] if len(values) == 1 else values
