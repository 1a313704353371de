"""Building the Flask application: its routes, templates, error handler and common headers."""

import mimetypes
import os
from pathlib import Path

from flask import Flask, Response, request
from werkzeug.middleware.dispatcher import DispatcherMiddleware
from werkzeug.routing import PathConverter

from hxri.identifiers.forms import link_for
from hxri.logs import count_dropped_lines
from hxri.resolver import Resolver
from hxri.version import VERSION
from hxri.web import authority, errors, examples, proxy
from hxri.web.api import check as check_api
from hxri.web.api import diagnose, identifiers, monitoring, resolve
from hxri.web.api import names as names_api
from hxri.web.front.exchange import current_exchange
from hxri.web.front.gateway import Gateway, InMemoryRequest, largest_body
from hxri.web.front.metrics import Metrics, route_label
from hxri.web.pages import api_reference, check, forms, home, markup, names, robots, trace
from hxri.web.responses import Redirect

_PACKAGE = Path(__file__).parent.parent
# A wheel has templates/ and static/ inside the package; a checkout has them beside it.
_ASSETS = _PACKAGE if (_PACKAGE / "templates").is_dir() else _PACKAGE.parent

# There is no form-action, as browsers apply it to redirects, and the home page's form ends in one.
_PAGE_POLICY = (
    "default-src 'none'; style-src 'self'; script-src 'self'; img-src 'self'; "
    "connect-src 'self'; base-uri 'none'; frame-ancestors 'none'"
)
_DATA_POLICY = "default-src 'none'; frame-ancestors 'none'"
_PREFLIGHT_HEADERS = {
    "Access-Control-Allow-Methods": "GET, HEAD, POST",
    "Access-Control-Allow-Headers": "Accept, Content-Type, If-None-Match",
    "Access-Control-Max-Age": "86400",
}


class _AnyPathConverter(PathConverter):
    """Matches any path. Werkzeug's own converter does not match one with a line break in it."""

    regex = r"[^/][\s\S]*"
    part_isolating = False


def create_app(config: str | os.PathLike[str] | None = None) -> Flask:
    """Return the proxy as a Flask application, under the settings file `config`.

    Without a file it serves the demo zones. Raises ConfigError if the settings or zones are wrong.
    """
    resolver = Resolver(config)
    folder = os.environ.get("PROMETHEUS_MULTIPROC_DIR")
    return app_for(resolver, metrics_folder=Path(folder) if folder else None)


def mount(app: Flask, prefix: str, config: str | os.PathLike[str] | None = None) -> None:
    """Serve the proxy under `prefix` of another Flask application, which is otherwise untouched."""
    if not prefix.strip("/"):
        raise ValueError("The prefix must not be empty; use create_app for a proxy at the root.")
    mounts = {f"/{prefix.strip('/')}": create_app(config)}
    app.wsgi_app = DispatcherMiddleware(app.wsgi_app, mounts)  # type: ignore[method-assign,arg-type]


def app_for(resolver: Resolver, metrics_folder: Path | None = None) -> Flask:
    """Return a Flask application that serves `resolver`.

    `metrics_folder` is needed only to add up the metrics of workers that are not forked from this
    process.
    """
    app = Flask("hxri.web", root_path=str(_ASSETS))
    mimetypes.add_type("text/turtle", ".ttl")  # for the demo's vocabulary
    app.request_class = InMemoryRequest
    app.config.update(
        MAX_CONTENT_LENGTH=largest_body(resolver.settings),
        MAX_FORM_MEMORY_SIZE=largest_body(resolver.settings),
        SEND_FILE_MAX_AGE_DEFAULT=3600,
    )
    app.url_map.merge_slashes = False
    app.url_map.converters["anything"] = _AnyPathConverter
    markup.install(app)
    app.jinja_env.globals.update(
        version=VERSION,
        site=resolver.settings.site,
        exchange=current_exchange,
        link_to=_link_to,
        is_demo=examples.is_demo(resolver),
        sample_name=examples.placeholder(resolver),
    )

    metrics = Metrics(metrics_folder) if resolver.settings.server.metrics else None
    if metrics:
        count_dropped_lines(metrics.record_dropped_lines)
    app.register_blueprint(monitoring.blueprint(resolver, metrics))
    pages = (home, names, trace, forms, check, api_reference, robots)
    for views in (*pages, identifiers, names_api, check_api, resolve, diagnose, authority):
        app.register_blueprint(views.blueprint(resolver))
    proxy.add_route(app, resolver)
    errors.install(app, resolver)
    app.after_request(_add_headers)
    app.wsgi_app = Gateway(app.wsgi_app, resolver, metrics)  # type: ignore[method-assign]
    return app


def _link_to(name: str) -> str:
    """Return the link on this server, without its host, to a name in canonical or normal form."""
    return link_for(name, request.script_root)


def _add_headers(response: Response) -> Response:
    """Add the CORS and security headers to `response`, and note the route for the metrics."""
    current_exchange().route = route_label(request.endpoint)
    headers = response.headers
    headers["Access-Control-Allow-Origin"] = "*"
    if not isinstance(response, Redirect):
        is_page = response.mimetype == "text/html"
        headers["Content-Security-Policy"] = _PAGE_POLICY if is_page else _DATA_POLICY
        headers["X-Content-Type-Options"] = "nosniff"
    if response.mimetype == "text/html" and current_exchange().resolutions:
        headers["X-Robots-Tag"] = "noindex"  # a trace page, or a link that led nowhere
    if "Retry-After" in headers:
        headers["Access-Control-Expose-Headers"] = "Retry-After"
    if request.method == "OPTIONS":
        headers.update(_PREFLIGHT_HEADERS)
    return response
