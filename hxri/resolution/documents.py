"""A resolution in the formats of the XRI Resolution 2.0 proxy interface, and as JRD."""

from dataclasses import replace

from hxri.descriptors import jrd, xml, xrds
from hxri.descriptors.model import Descriptor, Endpoint, Format, Matcher, Service, Template
from hxri.descriptors.ranking import in_priority_order
from hxri.descriptors.vocabulary import X2R
from hxri.descriptors.xml import Element
from hxri.passwords import hide_passwords
from hxri.resolution.endpoints import build
from hxri.resolution.query import Want
from hxri.resolution.result import Resolution
from hxri.resolution.status import Status
from hxri.resolution.trace import Branch, Detour, Step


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
    name, descriptor = resolution.name, resolution.descriptor
    assert name is not None
    assert descriptor is not None
    subject = descriptor.subject or name.xri.normalised.prefix + name.authority
    # An alias is believed, so a CanonicalID that failed must not become one.
    verified = descriptor.canonical_ids if resolution.canonical_id_status == "verified" else ()
    aliases = tuple(
        f"xri://{alias}" if alias[0] in "=@+$!(" else alias
        for alias in (*verified, *descriptor.equiv_ids)
    )
    # JRD has the final standard's templates, but no way to write the draft's.
    services = tuple(_filled(s, resolution, {Template.DRAFT}) for s in descriptor.services)
    return hide_passwords(
        jrd.write(replace(descriptor, subject=subject, equiv_ids=aliases, services=services))
    )


def _filled(service: Service, resolution: Resolution, kinds: set[Template]) -> Service:
    """A template with a variable that only its own users know is left as it is."""
    if resolution.name is None or not any(uri.template in kinds for uri in service.uris):
        return service
    subject = resolution.name.xri.uri
    filled = ((uri, uri.template in kinds and uri.expand(subject)) for uri in service.uris)
    uris = tuple(Endpoint(text, uri.priority, uri.append) if text else uri for uri, text in filled)
    return replace(service, uris=uris)


class _Writer:
    """Clients read the outcome from the last XRD, so that one always carries it."""

    def __init__(self, resolution: Resolution, build_uris: bool) -> None:
        self._resolution = resolution
        self._build_uris = build_uris
        self.steps = resolution.steps or [Step("", status=resolution.status)]
        self.last = self.steps[-1]
        while branches := [b for b in self._shown_branches(self.last) if b.steps][-1:]:
            self.last = branches[0].steps[-1]

    @staticmethod
    def _shown_branches(step: Step) -> list[Branch]:
        return [
            branch
            for branch in step.branches
            if branch.kind in (Detour.REF, Detour.REDIRECT)
            or (branch.kind is Detour.SEE_ALSO and branch.status.ok)
        ]

    def fill(self, sequence: Element, steps: list[Step]) -> None:
        for step in steps:
            sequence.append(self.element(step))
            for branch in self._shown_branches(step):
                attribute = "ref" if branch.kind is Detour.REF else "redirect"
                nested = xrds.new_sequence(**{attribute: hide_passwords(branch.target)})
                self.fill(nested, branch.steps)
                sequence.append(nested)

    def element(self, step: Step, *, selected_only: bool = False) -> Element:
        status = self._resolution.status if step is self.last else step.status
        descriptor = step.descriptor or Descriptor(Format.XRDS, query=step.query)
        if descriptor.status != 100:
            # Some clients ignore the status, and would log an inactive name in.
            descriptor = Descriptor(
                Format.XRDS,
                descriptor.document,
                status=descriptor.status,
                status_message=descriptor.status_message,
                expires=descriptor.expires,
                provider_id=descriptor.provider_id,
                query=step.query,
            )
        services = descriptor.services
        if selected_only:
            chosen = step.selection.services if step.selection and status.ok else ()
            services = tuple(replace(s, uris=tuple(in_priority_order(s.uris))) for s in chosen)
        converted = replace(
            descriptor,
            query=descriptor.query or (step.query if step.query[:1] in tuple("*!.:") else None),
            subject=None,
            services=tuple(self._service(service, descriptor.format) for service in services),
        )
        report: dict[str, object] = {"code": int(status.code), "cid": step.cid, "ceid": step.ceid}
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
