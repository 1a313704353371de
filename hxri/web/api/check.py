"""/api/check: whether a posted descriptor can be read, and what is wrong with it."""

from flask import Blueprint, Response, request

from hxri.budget import Budget, OverBudgetError, spending
from hxri.descriptors.documents import read_document
from hxri.descriptors.model import DescriptorError, DescriptorLimitError
from hxri.resolution.validation import problems_in, refusals_of
from hxri.resolver import Resolver
from hxri.web.errors import ErrorCode, json_error
from hxri.web.responses import json_response

_MOST_WARNINGS = 50
_SIGNATURE_NOT_CHECKED = "Its signature has not been checked; resolve the name to check it."


def blueprint(resolver: Resolver) -> Blueprint:
    """Return the route POST /api/check, whose body is the descriptor itself."""
    routes = Blueprint("api_check", __name__)
    limit = resolver.settings.limits.descriptor_bytes

    @routes.post("/api/check")
    def check() -> Response:
        if (request.content_length or 0) > limit:
            return _refusal(413, f"A descriptor may have at most {limit} bytes here.")
        try:
            with spending(Budget(resolver.policy.budget)):
                document = read_document(request.get_data(), limits=resolver.policy.reading)
                faults = (*refusals_of(document, None, resolver.policy), *problems_in(document))
                warnings = list(dict.fromkeys(faults))[:_MOST_WARNINGS]
        except DescriptorLimitError as error:
            return _refusal(413, f"This descriptor is too large: {error}.")
        except OverBudgetError as error:
            return _refusal(413, str(error))
        except DescriptorError as error:
            return _refusal(400, f"This is not a descriptor: {error}.")
        if any(descriptor.has_signature for descriptor in document.descriptors):
            warnings.insert(0, _SIGNATURE_NOT_CHECKED)
        kind = document.descriptors[-1].format
        return json_response({"valid": True, "format": kind, "warnings": warnings})

    return routes


def _refusal(status: int, message: str) -> Response:
    error = json_error(
        ErrorCode.TOO_LARGE if status == 413 else ErrorCode.INVALID_DESCRIPTOR, message
    )
    return json_response({"valid": False, "warnings": [], "error": error}, status)
