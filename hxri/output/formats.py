"""Which writer serves which output format. Redirects and pages are the web layer's."""

import json

from hxri.output.jrd import as_jrd
from hxri.output.json_report import as_json
from hxri.output.uri_list import as_plain_failure, as_uri_list
from hxri.output.xrds import as_xrd, as_xrds
from hxri.resolution.request import OutputFormat
from hxri.resolution.result import Resolution

PLAIN_TEXT = "text/plain; charset=utf-8"


def write(resolution: Resolution) -> tuple[str, int, str]:
    """The body, HTTP status and content type, in the format that the request asked for."""
    output_format, status = resolution.request.output_format, resolution.status
    content_type = output_format.value  # with no charset, since old clients compare all of it
    match output_format:
        case OutputFormat.JSON:
            return json.dumps(as_json(resolution)) + "\n", status.http_status, content_type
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
