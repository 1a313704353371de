"""Reading a response's status line and headers as browsers do, and tidying them for http.client.

By itself http.client refuses more than 100 headers, loses every header after a malformed line,
joins repeated ones with commas, and takes 103 Early Hints for the response.
"""

import re
from http.client import HTTPException
from typing import IO

# Lists, whose lines add up (RFC 9110 §5.3).
_LISTS = ("cache-control", "connection", "content-encoding", "vary")
# These say where the body ends. Proxies repeat them, which does no harm while they agree.
_FRAMING = ("content-length", "transfer-encoding")
# Single values, of which the first counts (RFC 9111 §4.2.1 and §5.1).
_SINGLE = ("age", "date", "etag", "expires", "last-modified", "location", "x-xrds-location")
_OF_ENDPOINTS = ("content-location", "retry-after", "x-xri-canonical")
_NAMES_READ = frozenset((*_LISTS, *_FRAMING, *_SINGLE, *_OF_ENDPOINTS, "content-type"))

_INTERIM_STATUS = re.compile(rb"HTTP/\S+\s+1\d\d\b")
_LINE_ENDS = (b"\r\n", b"\n")


def read_head(stream: IO[bytes]) -> bytes:
    """The head of the final response, with only the headers that are used, each on one line."""
    while True:
        status_line = stream.readline()
        if status_line in _LINE_ENDS:
            continue  # left over from the previous response on this connection
        if not status_line.startswith(b"HTTP/"):
            return status_line  # http.client will say what is wrong with it
        headers = _read_headers(stream)
        if not _INTERIM_STATUS.match(status_line):
            break
    if "transfer-encoding" in headers:
        headers.pop("content-length", None)  # RFC 9112 §6.3
    lines = [f"{name}: {_combine(name, values)}\r\n" for name, values in headers.items()]
    return status_line + "".join(lines).encode("latin-1") + b"\r\n"


def _read_headers(stream: IO[bytes]) -> dict[str, list[str]]:
    headers: dict[str, list[str]] = {}
    for line in _unfolded_lines(stream):
        name, _, value = line.decode("latin-1").partition(":")
        name = name.rstrip(" \t").lower()
        # RFC 9110 §5.5. A bare strip() would also cut the last byte off some UTF-8 characters.
        value = value.replace("\r", " ").replace("\0", " ").strip(" \t")
        if name in _NAMES_READ and (value or name == "expires"):  # an empty Expires means expired
            headers.setdefault(name, []).append(value)
    return headers


def _unfolded_lines(stream: IO[bytes]) -> list[bytearray]:
    """A line that starts with white space continues the one before it (RFC 9112 §5.2)."""
    lines: list[bytearray] = []
    for line in stream:
        if line in _LINE_ENDS:
            return lines
        if not line.endswith(b"\n"):
            raise HTTPException("the connection closed in the middle of a header")
        if lines and line.startswith((b" ", b"\t")):
            lines[-1] += b" " + line.strip()
        else:
            lines.append(bytearray(line.strip()))
    return lines


def _combine(name: str, values: list[str]) -> str:
    if name in _LISTS:
        return ", ".join(values)
    if name in _FRAMING:
        members = dict.fromkeys(member.strip().lower() for member in ",".join(values).split(","))
        if name == "content-length" and len(members) > 1:
            raise HTTPException("its Content-Length headers disagree")
        return ", ".join(members)
    if name == "content-type":
        return values[-1]  # as in the Fetch standard
    return values[0]
