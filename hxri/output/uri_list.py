"""A resolution as a list of URIs (RFC 2483), and a failure as plain text."""

from hxri.resolution.result import Resolution
from hxri.resolution.status import Status


def as_uri_list(resolution: Resolution) -> str:
    return "".join(f"{target}\r\n" for target in resolution.targets)


def as_plain_failure(status: Status) -> str:
    return f"{status.code}\r\n{' '.join(status.message.split())}\r\n"
