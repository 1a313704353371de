"""A resolution in the formats of the XRI Resolution 2.0 proxy interface, and as JRD."""

from dataclasses import replace

from hxri.budget import check_time
from hxri.descriptors import jrd, xml, xrds
from hxri.descriptors.model import Descriptor, Endpoint, Format, Matcher, Service, Template
from hxri.descriptors.ranking import in_priority_order
from hxri.descriptors.vocabulary import X2R
from hxri.descriptors.xml import Element
from hxri.output.disclosure import as_one_document, disclose, subject_and_aliases
from hxri.passwords import hide_passwords
from hxri.resolution.request import Want
from hxri.resolution.result import Resolution
from hxri.resolution.status import Status
from hxri.resolution.trace import Branch, Detour, Step
from hxri.selection.urls import build, fill_template


def as_xrds(resolution: Resolution, *, build_uris: bool = False) -> str:
    name = resolution.name
    reference = name.xri.normalised if name else None
    attributes = {"ref": reference.prefix + reference.authority_text} if reference else {}
    sequence = xrds.new_sequence(**attributes)
    writer = _Writer(resolution, build_uris)
    writer.fill(sequence, writer.steps)
    return xml.to_document(xml.indented(sequence))


def as_xrd(resolution: Resolution, *, build_uris: bool = False) -> str:
    writer = _Writer(resolution, build_uris)
    element = writer.element(writer.last, selected_only=resolution.query.want is Want.SERVICES)
    return xml.to_document(xml.indented(element))


def as_uri_list(resolution: Resolution) -> str:
    return "".join(f"{target}\r\n" for target in resolution.targets)


def as_plain_failure(status: Status) -> str:
    return f"{status.code}\r\n{' '.join(status.message.split())}\r\n"


def as_jrd(resolution: Resolution) -> str:
    """For a resolution that succeeded."""
    name, final, descriptor = resolution.name, resolution.final, resolution.descriptor
    assert name is not None
    assert final is not None
    assert descriptor is not None
    subject, aliases = subject_and_aliases(name, final, resolution.query.base_url)
    # JRD has the final standard's templates, but no way to write the draft's.
    services = tuple(_filled(s, resolution, {Template.DRAFT}) for s in descriptor.services)
    return hide_passwords(
        jrd.write(replace(descriptor, subject=subject, equiv_ids=aliases, services=services))
    )


def _filled(service: Service, resolution: Resolution, kinds: set[Template]) -> Service:
    """A template with a variable that only its own users know is left as it is."""
    if resolution.name is None or not any(uri.template in kinds for uri in service.uris):
        return service
    uris = []
    for uri in service.uris:
        text = fill_template(uri, resolution.name.uri) if uri.template in kinds else None
        uris.append(Endpoint(text, uri.priority, uri.append) if text else uri)
    return replace(service, uris=tuple(uris))


def _shown_branches(step: Step) -> list[Branch]:
    """The attempts that got as far as a descriptor, or as far as asking for one."""
    return [
        branch
        for branch in step.branches
        if branch.steps
        and branch.kind is not Detour.EQUIVALENT
        and (branch.status.ok or branch.kind is not Detour.SEE_ALSO)
    ]


class _Writer:
    """Clients read the outcome from the last XRD, so that one always carries it."""

    def __init__(self, resolution: Resolution, build_uris: bool) -> None:
        self._resolution = resolution
        self._build_uris = build_uris
        self.steps = resolution.steps or [Step("", status=resolution.status)]
        self.last = self.steps[-1]
        while branches := _shown_branches(self.last):
            self.last = branches[-1].steps[-1]
        disclosures = as_one_document(disclose(self.steps, resolution.status, resolution.final))
        self._disclosures = {id(disclosure.step): disclosure for disclosure in disclosures}

    def fill(self, sequence: Element, steps: list[Step]) -> None:
        for step in steps:
            sequence.append(self.element(step))
            for branch in _shown_branches(step):
                attribute = "ref" if branch.kind is Detour.REF else "redirect"
                nested = xrds.new_sequence(**{attribute: hide_passwords(branch.target)})
                self.fill(nested, branch.steps)
                sequence.append(nested)

    def element(self, step: Step, *, selected_only: bool = False) -> Element:
        check_time()
        status = self._resolution.status if step is self.last else step.status
        disclosure = self._disclosures[id(step)]
        descriptor: Descriptor = disclosure.descriptor
        services = descriptor.services
        if selected_only:
            chosen = step.selection.services if step.selection and status.ok else ()
            services = tuple(replace(s, uris=tuple(in_priority_order(s.uris))) for s in chosen)
        query = descriptor.query if descriptor.status == 100 else None
        if query is None and step.query[:1] in tuple("*!.:"):
            query = step.query
        converted = replace(
            descriptor,
            query=query,
            subject=None,
            services=tuple(self._service(service, descriptor.format) for service in services),
        )
        report: dict[str, object] = {
            "code": int(status.code),
            "cid": disclosure.cid,
            "ceid": disclosure.ceid,
        }
        return xrds.write(converted, (report, status.message or status.name))

    def _service(self, service: Service, source: Format) -> Service:
        service = _filled(service, self._resolution, set(Template))
        uris = tuple(uri for uri in service.uris if not uri.template)
        if self._build_uris and (name := self._resolution.name):
            uris = tuple(Endpoint(build(uri, name) or uri.value, uri.priority) for uri in uris)
        types = service.types
        if source is Format.XRID and service.has_type(X2R):
            types = (*types, Matcher("", "null"))  # X2R is what XRI 1.0 selects with no type
        return replace(service, types=types, uris=uris)
