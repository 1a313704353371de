"""What the proxy is compared with, each on the same server and workers as `hxri serve`."""

import sys
import threading

import requests
from flask import Flask, redirect

from hxri.cli.serve import run_gunicorn
from hxri.settings.schema import Settings


def bare():
    app = Flask(__name__)
    app.add_url_rule("/<path:name>", "bare", lambda name: redirect("https://example.com/c"))
    return app


def curies_resolver():
    import curies
    from curies.resolver_service import get_flask_app

    return get_flask_app(curies.Converter.from_prefix_map({"a": "https://example.com/"}))


def three_gets(session, authority, name):
    for level in (1, 2, 3):
        session.get(f"{authority}/{level}/*{name}").raise_for_status()


def fetching(authority):
    app, own = Flask(__name__), threading.local()

    @app.get("/<name>")
    def view(name):
        if not hasattr(own, "session"):
            own.session = requests.Session()
        three_gets(own.session, authority, name)
        return redirect("https://example.com/c")

    return app


if __name__ == "__main__":
    kind, port, *arguments = sys.argv[1:]
    make = {"bare": bare, "curies": curies_resolver, "fetching": fetching}[kind]
    run_gunicorn(make(*arguments), f"127.0.0.1:{port}", Settings())
