"""The authority server: /authority/PARENT/SUB-SEGMENTS answers other resolvers."""

from flask import Blueprint, Response, request
from werkzeug.wrappers import Response as BaseResponse

from hxri.descriptors.model import Format
from hxri.identifiers.errors import XRISyntaxError
from hxri.identifiers.reading import from_target
from hxri.identifiers.tree import Syntax
from hxri.identifiers.xri import XRI
from hxri.resolution.status import Code, ResolutionError, Status
from hxri.resolver import Resolver
from hxri.selection.media_types import parse_accept
from hxri.web.front.exchange import current_exchange
from hxri.zones.model import AUTHORITY_PATH
from hxri.zones.serving import serve

_FORMATS = {output.media_type: output for output in Format} | {"application/json": Format.JRD}


def blueprint(resolver: Resolver) -> Blueprint:
    routes = Blueprint("authority", __name__)

    @routes.get(f"/{AUTHORITY_PATH}<anything:_path>")
    def descriptor(_path: str) -> BaseResponse:
        exchange = current_exchange()
        unparsed = from_target(exchange.target.partition("?")[0].partition("/")[2])
        asked = unparsed.local.removeprefix("/")
        syntax = Syntax.V1 if asked[:1] in (".", ":") else Syntax.V2
        try:
            parent = XRI.from_text(unparsed.authority, syntax, resolver.policy.sizes)
            xri = XRI.from_text(unparsed.authority + asked, syntax, resolver.policy.sizes)
        except XRISyntaxError as error:
            return _plain(400, f"{error}.")
        count = len(xri.normalised.subsegments) - len(parent.normalised.subsegments)
        if asked[:1] not in tuple("*!.:") or not count or xri.path:
            example = f"{exchange.base_url}{AUTHORITY_PATH}=/*name"
            return _plain(400, f"Ask for sub-segments with their delimiters, as in {example}")

        accept = parse_accept(request.headers.get("Accept", ""))
        native = Format.XRID if syntax is Syntax.V1 else Format.XRDS
        output = next(
            (_FORMATS[t] for t in accept.preferred([native.media_type, *_FORMATS])), native
        )
        try:
            served = serve(resolver.catalogue, xri, count, output, exchange.base_url)
        except ResolutionError as error:
            return _unavailable(error.status)
        if served.body is None:
            status = Status(served.status)
            gone = status.code == Code.INACTIVE
            response = _plain(410 if gone else 404, f"{status.code} {status.name}")
        else:
            response = Response(served.body, content_type=output.media_type)
            response.add_etag()
        response.headers["Cache-Control"] = f"max-age={served.ttl}"
        response.headers["Vary"] = "Accept"
        return response.make_conditional(request) if served.body else response

    return routes


def _unavailable(status: Status) -> Response:
    response = _plain(503, f"{status.code} {status.name}: {status.message}")
    response.headers["Cache-Control"] = "no-store"
    return response


def _plain(status: int, message: str) -> Response:
    return Response(f"{message}\n", status, mimetype="text/plain")
