"""The requests in an access log: this server's own, or a front end's in the common format."""

import codecs
import gzip
import json
import re
from collections.abc import Iterator
from io import BufferedReader, RawIOBase, TextIOWrapper
from typing import IO, NamedTuple, cast

_GZIP_START = b"\x1f"
_LONGEST_LINE = 2**17
_COMMON_FORMAT = re.compile(r'\] "[A-Z]+ (/[^ "]*) HTTP/[0-9.]+" ([0-9]{3}) ')
_ESCAPED_BYTE = re.compile(r"\\x([0-9A-Fa-f]{2})")  # how nginx and Apache log an unusual byte


class LoggedRequest(NamedTuple):
    target: str
    status: int


def requests_in(file: IO[bytes]) -> Iterator[LoggedRequest | None]:
    """One for each line: None if it is not a request. Gzip is unpacked as it is read."""
    log = BufferedReader(cast(RawIOBase, file))  # to look ahead, even in a pipe
    is_gzipped = log.peek(1).startswith(_GZIP_START)
    with log:
        for line in _lines(gzip.GzipFile(fileobj=log) if is_gzipped else log):
            yield _from_json(line) or _from_common_format(line)


def _lines(log: "BufferedReader[RawIOBase] | gzip.GzipFile") -> Iterator[str]:
    """Only the start of a very long line is kept, so that no file can fill the memory."""
    # PowerShell saves a program's output as UTF-16.
    encoding = "utf-16" if log.peek(2).startswith(codecs.BOM_UTF16_LE) else "utf-8"
    with TextIOWrapper(log, encoding, errors="replace", newline="\n") as text:
        while line := text.readline(_LONGEST_LINE):
            yield line
            while line and not line.endswith("\n"):
                line = text.readline(_LONGEST_LINE)


def _from_json(line: str) -> LoggedRequest | None:
    # journalctl and docker compose put words of their own before the line.
    before, brace, after = line.partition("{")
    if not brace or '"' in before:  # after a quote, it may be a visitor's text in another format
        return None
    try:
        fields = json.loads(brace + after)
    except (ValueError, RecursionError):
        return None
    if isinstance(fields.get("log"), str):  # Docker's json-file driver wraps each line
        return _from_json(fields["log"])
    target, status = fields.get("target"), fields.get("status")
    if isinstance(target, str) and isinstance(status, int):
        return LoggedRequest(target, status)
    return None


def _from_common_format(line: str) -> LoggedRequest | None:
    found = _COMMON_FORMAT.search(line)
    if found is None:
        return None
    return LoggedRequest(_ESCAPED_BYTE.sub(r"%\1", found[1]), int(found[2]))
