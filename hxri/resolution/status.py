"""The status codes of XRI Resolution 2.0, and the exception that carries one."""

from dataclasses import dataclass, replace
from enum import IntEnum

from hxri.passwords import hide_passwords
from hxri.text import visible


class Code(IntEnum):
    """The status codes: 100 is success, 2xx a permanent failure and 3xx a temporary one."""

    SUCCESS = 100
    PERM_FAIL = 200
    NOT_IMPLEMENTED = 201
    LIMIT_EXCEEDED = 202
    INVALID_INPUT = 210
    INVALID_QXRI = 211
    INVALID_OUTPUT_FORMAT = 212
    INVALID_SEP_TYPE = 213
    INVALID_SEP_MEDIA_TYPE = 214
    UNKNOWN_ROOT = 215
    AUTH_RES_ERROR = 220
    AUTH_RES_NOT_FOUND = 221
    QUERY_NOT_FOUND = 222
    UNEXPECTED_XRD = 223
    INACTIVE = 224
    TRUSTED_RES_ERROR = 230
    HTTPS_RES_NOT_FOUND = 231
    SAML_RES_NOT_FOUND = 232
    HTTPS_SAML_RES_NOT_FOUND = 233
    UNVERIFIED_SIGNATURE = 234
    SEP_SELECTION_ERROR = 240
    SEP_NOT_FOUND = 241
    REDIRECT_ERROR = 250
    INVALID_REDIRECT = 251
    INVALID_HTTPS_REDIRECT = 252
    REDIRECT_VERIFY_FAILED = 253
    REF_ERROR = 260
    INVALID_REF = 261
    REF_NOT_FOLLOWED = 262
    TEMPORARY_FAIL = 300
    TIMEOUT_ERROR = 301
    NETWORK_ERROR = 320
    UNEXPECTED_RESPONSE = 321
    INVALID_XRDS = 322


_HTTP_STATUS = {
    100: 200,
    201: 501,
    300: 503,
    301: 504,
    **dict.fromkeys(range(210, 215), 400),
    **dict.fromkeys((215, 221, 222, 224, 241), 404),
}


@dataclass(frozen=True, slots=True)
class Status:
    """How a resolution, or a part of one, ended.

    `retry_after` is set, in seconds, when this proxy declined the work for the moment.
    """

    code: int = Code.SUCCESS
    message: str = ""
    retry_after: int | None = None
    is_gone: bool = False  # True if one of our zones has retired the name or its path

    @property
    def ok(self) -> bool:
        return self.code == Code.SUCCESS

    @property
    def is_an_answer(self) -> bool:
        """Whether this is what an authority says of a name, if only that it is unknown or ended."""
        return self.code in (Code.SUCCESS, Code.QUERY_NOT_FOUND, Code.INACTIVE)

    @property
    def name(self) -> str:
        """The code's symbolic name, or PERM_FAIL or TEMPORARY_FAIL for a code that has none."""
        try:
            return Code(self.code).name
        except ValueError:
            return (Code.TEMPORARY_FAIL if self.code >= 300 else Code.PERM_FAIL).name

    @property
    def http_status(self) -> int:
        """The HTTP status with which to report this outcome."""
        if self.retry_after is not None:
            return 429 if self.code == Code.LIMIT_EXCEEDED else 503
        if self.is_gone:
            return 410
        return _HTTP_STATUS.get(self.code, 502)


SUCCESS = Status()


def failed(code: int, message: str, retry_after: int | None = None) -> Status:
    """Return a failure's `Status`, with passwords masked and control characters spelled out."""
    return Status(code, visible(hide_passwords(message)), retry_after)


def gone(link: str, reason: str) -> Status:
    """Return the failure of a name, or of a path, that one of this server's zones has retired."""
    return replace(failed(Code.INACTIVE, f"{link} is retired. {reason}"), is_gone=True)


class ResolutionError(Exception):
    """Raised to end the walk, or the attempt that it is making, with a failed `status`."""

    def __init__(self, status: Status) -> None:
        super().__init__(status.message)
        self.status = status


def failure(code: int, message: str) -> ResolutionError:
    """Return a `ResolutionError` for the caller to raise, with its message made safe to show."""
    return ResolutionError(failed(code, message))
