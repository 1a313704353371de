"""What the proxy is compared with: small applications that run on plain gunicorn."""

import threading

import requests
from flask import Flask, redirect


def bare():
    app = Flask(__name__)
    app.add_url_rule("/<path:name>", "bare", lambda name: redirect("https://example.com/c"))
    return app


def bare_wsgi():
    def application(environ, start_response):
        start_response(
            "302 FOUND", [("Location", "https://example.com/c"), ("Content-Length", "0")]
        )
        return []

    return application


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
