"""The authority server: /authority/PARENT/SUB-SEGMENTS answers other resolvers.

/authority/ROOT/, with no sub-segment, gives the root's own descriptor.
"""

from flask import Blueprint, Response, request
from werkzeug.wrappers import Response as BaseResponse

from hxri.budget import Budget, OverBudgetError, spending
from hxri.descriptors.model import Format
from hxri.identifiers.errors import XRISyntaxError
from hxri.identifiers.tree import Syntax
from hxri.identifiers.unparsed import UnparsedXRI, from_target
from hxri.identifiers.xri import XRI, identifier_key
from hxri.resolution.roots import Root, Roots
from hxri.resolution.status import Code, ResolutionError, Status
from hxri.resolver import Resolver
from hxri.selection.criteria import parse_accept
from hxri.web.front.exchange import current_exchange
from hxri.zones.describing import AUTHORITY_PATH
from hxri.zones.serving import AuthorityAnswer, answer_for_root, answer_query

_FORMATS = {output.media_type: output for output in Format} | {"application/json": Format.JRD}


def blueprint(resolver: Resolver) -> Blueprint:
    """Return the route that gives other resolvers the descriptors of the names published here."""
    routes = Blueprint("authority", __name__)

    @routes.get(f"/{AUTHORITY_PATH}<anything:_path>")
    def descriptor(_path: str) -> BaseResponse:
        """Answer with the descriptor of the sub-segments that are asked for under the parent."""
        exchange = current_exchange()
        path = exchange.target.partition("?")[0]
        _, _, below_authority = path.partition("/")
        unparsed = from_target(below_authority)
        asked = unparsed.local.removeprefix("/")
        if not asked and (root := _published_root(resolver.roots, unparsed)):
            output = _accepted_format(root.syntax)
            answer = answer_for_root(root, output=output, base_url=exchange.base_url)
            return _response_for(answer, output)
        syntax = Syntax.V1 if asked.startswith((".", ":")) else Syntax.V2
        try:
            parent = XRI.from_text(unparsed.authority, syntax, resolver.policy.sizes)
            xri = XRI.from_text(unparsed.authority + asked, syntax, resolver.policy.sizes)
        except XRISyntaxError as error:
            return _text_response(400, f"{error}.")
        count = len(xri.normalised.subsegments) - len(parent.normalised.subsegments)
        if not asked.startswith(("*", "!", ".", ":")) or not count or xri.path:
            example = f"{exchange.base_url}{AUTHORITY_PATH}=/*name"
            return _text_response(
                400, f"Ask for sub-segments with their delimiters, as in {example}"
            )

        output = _accepted_format(syntax)
        try:
            with spending(Budget(resolver.policy.budget)):
                answer = answer_query(
                    resolver.catalogue, xri, count=count, output=output, base_url=exchange.base_url
                )
        except ResolutionError as error:
            return _unavailable(error.status)
        except OverBudgetError as error:
            return _unavailable(Status(Code.LIMIT_EXCEEDED, str(error)))
        return _response_for(answer, output)

    return routes


def _published_root(roots: Roots, unparsed: UnparsedXRI) -> Root | None:
    """Return the root with a zone here that `unparsed` consists of, if there is one.

    If both syntaxes have it, the name's prefix decides, or else the format that the client prefers.
    """
    prefix, name = unparsed.prefix_split
    syntaxes = [unparsed.prefix_split.syntax()] if prefix else [Syntax.V2, Syntax.V1]
    if _accepted_format(Syntax.V2) is Format.XRID:
        syntaxes.reverse()
    published = {root.syntax.prefix + root.name: root for root in roots if root.zone}
    found = (published.get(identifier_key(syntax.prefix + name)) for syntax in syntaxes)
    return next(filter(None, found), None)


def _accepted_format(syntax: Syntax) -> Format:
    """Return the descriptor format that the client prefers, or else the syntax's own."""
    native = Format.XRID if syntax is Syntax.V1 else Format.XRDS
    accept = parse_accept(request.headers.get("Accept", ""))
    for media_type in accept.preferred([native.media_type, *_FORMATS]):
        return _FORMATS[media_type]
    return native


def _response_for(answer: AuthorityAnswer, output: Format) -> BaseResponse:
    """Return the descriptor with its cache headers, or a 404 or 410 if there is none."""
    headers = {"Cache-Control": f"max-age={answer.ttl}", "Vary": "Accept"}
    if answer.body is None:
        status = Status(answer.status)
        http_status = 410 if status.code == Code.INACTIVE else 404
        response = _text_response(http_status, f"{status.code} {status.name}")
        response.headers.update(headers)
        return response
    response = Response(answer.body, content_type=output.media_type, headers=headers)
    response.add_etag()
    return response.make_conditional(request)


def _unavailable(status: Status) -> Response:
    response = _text_response(503, f"{status.code} {status.name}: {status.message}")
    response.headers["Cache-Control"] = "no-store"
    return response


def _text_response(status: int, message: str) -> Response:
    return Response(f"{message}\n", status, mimetype="text/plain")
