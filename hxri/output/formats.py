"""Choosing the writer for an output format, and the writers for JRD and plain text."""

from dataclasses import replace

from hxri.descriptors import jrd
from hxri.descriptors.model import Template
from hxri.output.xrds import as_xrd, as_xrds
from hxri.passwords import hide_passwords
from hxri.resolution.disclosure import subject_and_aliases
from hxri.resolution.request import OutputFormat
from hxri.resolution.result import Resolution, as_json_text
from hxri.resolution.status import Status
from hxri.selection.urls import with_templates_filled

PLAIN_TEXT = "text/plain; charset=utf-8"


def write(resolution: Resolution) -> tuple[str, int, str]:
    """Return the body, HTTP status and content type, in the format that the request asked for."""
    output_format, status = resolution.request.output_format, resolution.status
    content_type = output_format.value  # with no charset, since old clients compare all of it
    match output_format:
        case OutputFormat.JSON:
            return as_json_text(resolution) + "\n", status.http_status, content_type
        # The XML formats report a failure in their last Status element.
        case OutputFormat.XRDS:
            return as_xrds(resolution), 200, content_type
        case OutputFormat.XRD:
            return as_xrd(resolution), 200, content_type
        case OutputFormat.URI_LIST if status.ok:
            return as_uri_list(resolution), 200, content_type
        case OutputFormat.JRD if status.ok:
            return as_jrd(resolution), 200, content_type
        case _:
            return as_plain_failure(status), status.http_status, PLAIN_TEXT


def as_jrd(resolution: Resolution) -> str:
    """Return a successful resolution as a JRD document (RFC 7033)."""
    qxri, final, descriptor = resolution.qxri, resolution.final, resolution.descriptor
    assert qxri is not None
    assert final is not None
    assert descriptor is not None
    subject, aliases = subject_and_aliases(qxri, final, resolution.request.base_url)
    # JRD has the final standard's templates, but no way to write the draft's.
    services = tuple(with_templates_filled(s, qxri, {Template.DRAFT}) for s in descriptor.services)
    return hide_passwords(
        jrd.write(replace(descriptor, subject=subject, equiv_ids=aliases, services=services))
    )


def as_uri_list(resolution: Resolution) -> str:
    """Return the resolution's URLs as text/uri-list (RFC 2483), one on each line."""
    return "".join(f"{target}\r\n" for target in resolution.targets)


def as_plain_failure(status: Status) -> str:
    """Return a failure as two lines of text: its code and its message."""
    return f"{status.code}\r\n{' '.join(status.message.split())}\r\n"
