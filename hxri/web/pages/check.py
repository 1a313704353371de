"""/check: what a pasted descriptor says, what is wrong with it, and where it would lead."""

from typing import Any

from flask import Blueprint, render_template, request

from hxri.budget import Budget, OverBudgetError, spending
from hxri.descriptors.documents import read_document
from hxri.descriptors.excerpts import as_far_as_readable, excerpt_at_fault
from hxri.descriptors.model import DescriptorError, DescriptorLimitError, Document
from hxri.identifiers.errors import XRISyntaxError
from hxri.identifiers.qxri import QXRI
from hxri.resolution.explanation import collect_findings
from hxri.resolution.request import check_criteria
from hxri.resolution.status import ResolutionError
from hxri.resolution.trace import Step
from hxri.resolution.validation import problems_in, refusals_of
from hxri.resolver import Resolver
from hxri.selection.criteria import SelectionCriteria
from hxri.selection.destinations import choose
from hxri.web.pages.verdict import service_types
from hxri.web.parameters import posted_fields, with_path

_FIELDS = ("xri", "path", "type", "media_type", "accept")
_PLACEHOLDER_NAME = "=name"
_MOST_PROBLEMS = 50


def blueprint(resolver: Resolver) -> Blueprint:
    """Return the route /check, which shows the form and checks what is posted to it."""
    routes = Blueprint("checker", __name__)

    @routes.route("/check", methods=("GET", "POST"))
    def check() -> tuple[str, int]:
        budget = Budget(resolver.policy.budget)
        with spending(budget):
            posted = posted_fields()
        longest = resolver.policy.sizes.longest_form
        form = {field: posted.get(field, "")[:longest] for field in _FIELDS}
        form["document"] = posted.get("document", "")
        if request.method != "POST":
            return render_template("check.html", form=form), 200
        try:
            with spending(budget):
                context, status = _check(resolver, form)
                return render_template("check.html", form=form, **context), status
        except OverBudgetError as error:
            return render_template("check.html", form=form, fault=str(error)), 413

    return routes


def _check(resolver: Resolver, form: dict[str, str]) -> tuple[dict[str, Any], int]:
    """Check the pasted or uploaded descriptor, and return the template's values and a status.

    It also sets the document in `form` to the text that the page should show for editing.
    """
    limit = resolver.settings.limits.descriptor_bytes
    upload = request.files.get("file")
    body: bytes | str = upload.read(limit + 1) if upload else form["document"]
    if len(body if isinstance(body, bytes) else body.encode()) > limit:
        form["document"] = ""
        return {"fault": f"A descriptor may have at most {limit} bytes here."}, 413
    if isinstance(body, bytes):
        form["document"] = as_far_as_readable(body)
    criteria = SelectionCriteria.from_fields({key: form[key].strip() for key in _FIELDS})
    try:
        check_criteria(criteria, resolver.policy)
        xri = with_path(resolver.read_any_form(form["xri"] or _PLACEHOLDER_NAME), form["path"])
        qxri = resolver.roots.read(xri)
        document = read_document(body, limits=resolver.policy.reading)
        refusals = refusals_of(document, qxri.xri if form["xri"] else None, resolver.policy)
        return _preview(document, qxri, criteria) | {"refusals": list(refusals)}, 200
    except DescriptorLimitError as error:
        return {"fault": f"This descriptor is too large: {error}."}, 413
    except DescriptorError as error:
        excerpt = excerpt_at_fault(form["document"], error) if error.line else None
        return {"fault": f"This is not a descriptor: {error}.", "excerpt": excerpt}, 400
    except XRISyntaxError as error:
        suggestions = resolver.suggester.valid_spellings(form["xri"])
        return {"fault": f"The name is not valid: {error}.", "suggestions": suggestions}, 400
    except ResolutionError as error:
        return {"fault": error.status.message}, 400


def _preview(document: Document, qxri: QXRI, criteria: SelectionCriteria) -> dict[str, Any]:
    """Return the template's values: the document's steps, its problems, and where it leads.

    The last descriptor leads either to `targets`, or `onward` by its Refs or Redirects.
    """
    steps = [
        Step(each.query or each.subject or "", descriptor=each) for each in document.descriptors
    ]
    last = document.descriptors[-1]
    steps[-1].name = qxri.authority
    onward = last.redirects or last.refs
    targets: tuple[str, ...] = ()
    if not onward:
        destination = choose(last, None, qxri, criteria)
        steps[-1].destination, steps[-1].selection = destination, destination.selection
        targets = tuple(map(qxri.with_fragment, destination.urls))
        if best := destination.service:
            onward = best.redirects or best.refs
    return {
        "steps": steps,
        "is_signed": any(each.has_signature for each in document.descriptors),
        "types": service_types(steps[-1]),
        "problems": list(dict.fromkeys(problems_in(document)))[:_MOST_PROBLEMS],
        "findings": collect_findings(qxri, criteria, steps[-1:], next(iter(targets), None)),
        "targets": targets,
        "onward": [endpoint.value for endpoint in onward],
    }
