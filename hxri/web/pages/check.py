"""/check: what a pasted descriptor says, what is wrong with it, and where it would lead."""

from typing import Any

from flask import Blueprint, render_template, request

from hxri.budget import Budget, OverBudgetError, spending
from hxri.descriptors.model import DescriptorError, DescriptorLimitError
from hxri.descriptors.reading import read_document
from hxri.identifiers.errors import XRISyntaxError
from hxri.identifiers.qxri import name_from
from hxri.identifiers.tree import Syntax
from hxri.resolution.lint import examine
from hxri.resolution.request import Query
from hxri.resolution.resolving import check_query
from hxri.resolution.status import ResolutionError
from hxri.runtime import Runtime
from hxri.web.pages.form_body import posted_fields
from hxri.web.responses import with_path

_FIELDS = ("xri", "path", "type", "media_type")
_PLACEHOLDER_NAME = "=name"


def blueprint(runtime: Runtime) -> Blueprint:
    routes = Blueprint("checker", __name__)

    @routes.route("/check", methods=("GET", "POST"))
    def check() -> tuple[str, int]:
        budget = Budget(runtime.policy.budget)
        with spending(budget):
            posted = posted_fields()
        longest = runtime.policy.sizes.longest_form
        form = {field: posted.get(field, "")[:longest] for field in _FIELDS}
        form["document"] = posted.get("document", "")
        if request.method != "POST":
            return render_template("check.html", form=form), 200
        try:
            with spending(budget):
                shown, status = _check(runtime, form)
                return render_template("check.html", form=form, **shown), status
        except OverBudgetError as error:
            return render_template("check.html", form=form, fault=str(error)), 413

    return routes


def _check(runtime: Runtime, form: dict[str, str]) -> tuple[dict[str, Any], int]:
    limit = runtime.settings.limits.descriptor_bytes
    upload = request.files.get("file")
    body: bytes | str = upload.read(limit + 1) if upload else form["document"]
    if len(body if isinstance(body, bytes) else body.encode()) > limit:
        form["document"] = ""
        return {"fault": f"A descriptor may have at most {limit} bytes here."}, 413
    query = Query(
        service_type=form["type"].strip() or None, media_type=form["media_type"].strip() or None
    )
    try:
        check_query(query, runtime.policy)
        spelling = with_path(runtime.spelling(form["xri"] or _PLACEHOLDER_NAME), form["path"])
        name = name_from(spelling, Syntax.V2, runtime.policy.sizes)
        document = read_document(body, limits=runtime.policy.reading)
        return {"examination": examine(document, name, query)}, 200
    except DescriptorLimitError as error:
        return {"fault": f"This descriptor is too large: {error}."}, 413
    except DescriptorError as error:
        return {"fault": f"This is not a descriptor: {error}."}, 400
    except XRISyntaxError as error:
        return {"fault": f"The name is not valid: {error}."}, 400
    except ResolutionError as error:
        return {"fault": error.status.message}, 400
