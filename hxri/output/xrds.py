"""Writing a resolution as XRDS or XRD, as XRI Resolution 2.0's proxy interface does."""

from dataclasses import replace

from hxri.budget import check_time
from hxri.descriptors import xml, xrds
from hxri.descriptors.model import Endpoint, Service, Template, in_priority_order
from hxri.descriptors.xml import Element
from hxri.passwords import hide_passwords
from hxri.resolution.disclosure import as_one_document, disclose
from hxri.resolution.result import Resolution
from hxri.resolution.status import Code
from hxri.resolution.trace import Detour, DetourKind, Step
from hxri.selection.urls import construct_url, with_templates_filled


def as_xrds(resolution: Resolution) -> str:
    """Return an XRDS document with an XRD for each step, and a nested XRDS for each detour."""
    qxri = resolution.qxri
    tree = qxri.xri.normalised if qxri else None
    attributes = {"ref": tree.prefix + tree.authority_text} if tree else {}
    sequence = xrds.new_sequence(**attributes)
    writer = _Writer(resolution)
    writer.fill(sequence, writer.steps)
    return xml.to_document(xml.indented(sequence))


def as_xrd(resolution: Resolution) -> str:
    """Return the last XRD as a document, with only the selected services if sep=true."""
    writer = _Writer(resolution)
    element = writer.element(writer.last, selected_only=resolution.request.select_services)
    return xml.to_document(xml.indented(element))


def _shown_detours(step: Step) -> list[Detour]:
    """Return the step's detours that appear in XRDS.

    Left out are those that asked for no descriptor, see-also links that failed, and the look-up of
    a CanonicalEquivID.
    """
    return [
        detour
        for detour in step.detours
        if detour.steps
        and detour.kind is not DetourKind.EQUIVALENT
        and (detour.status.ok or detour.kind is not DetourKind.SEE_ALSO)
    ]


class _Writer:
    """Builds the XRD elements of one resolution.

    Clients read the outcome from the last XRD, so that one carries the resolution's status.
    """

    def __init__(self, resolution: Resolution) -> None:
        self._resolution = resolution
        self.steps = resolution.steps or [Step("", status=resolution.status)]
        self.last = self.steps[-1]
        while detours := _shown_detours(self.last):
            self.last = detours[-1].steps[-1]
        disclosures = as_one_document(disclose(self.steps, resolution.status, resolution.final))
        self._disclosures = {id(disclosure.step): disclosure for disclosure in disclosures}

    def fill(self, sequence: Element, steps: list[Step]) -> None:
        """Append an XRD to `sequence` for each step, and a nested XRDS for each of its detours."""
        for step in steps:
            sequence.append(self.element(step))
            for detour in _shown_detours(step):
                attribute = "ref" if detour.kind is DetourKind.REF else "redirect"
                nested = xrds.new_sequence(**{attribute: hide_passwords(detour.target)})
                self.fill(nested, detour.steps)
                sequence.append(nested)

    def element(self, step: Step, *, selected_only: bool = False) -> Element:
        """Return the XRD element for `step`, with its Status and verdicts."""
        check_time()
        status = self._resolution.status if step is self.last else step.status
        disclosure = self._disclosures[id(step)]
        descriptor = disclosure.descriptor
        services = descriptor.services
        if selected_only:
            chosen = step.selection.services if step.selection and status.ok else ()
            services = tuple(replace(s, uris=tuple(in_priority_order(s.uris))) for s in chosen)
        query = descriptor.query if descriptor.status == Code.SUCCESS else None
        if query is None and step.query[:1] in tuple("*!.:"):
            query = step.query
        converted = replace(
            descriptor,
            query=query,
            subject=None,
            services=tuple(map(self._service, services)),
        )
        report: dict[str, object] = {
            "code": int(status.code),
            "cid": disclosure.cid,
            "ceid": disclosure.ceid,
        }
        return xrds.write(converted, (report, status.message or status.name))

    def _service(self, service: Service) -> Service:
        """Return a service with its templates filled in, since XRDS has none."""
        qxri = self._resolution.qxri
        assert qxri is not None  # there is no descriptor without one
        service = with_templates_filled(service, qxri, set(Template))
        uris = tuple(uri for uri in service.uris if not uri.template)
        if self._resolution.request.construct_uris:
            uris = tuple(
                Endpoint(construct_url(uri, qxri) or uri.value, uri.priority) for uri in uris
            )
        return replace(service, uris=uris)
