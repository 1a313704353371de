"""An HTTP server on loopback that answers what a test scripts."""

import ssl
import threading
from collections.abc import Callable
from dataclasses import dataclass, field
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer


@dataclass
class Script:
    """The answer to one request target."""

    body: str | bytes = ""
    status: int = 200
    headers: dict = field(default_factory=dict)
    take_over: Callable | None = None  # is given the handler; true if it has answered


class Authority:
    """A server that answers as `serve` has told it to, or else with 404, and records requests."""

    def __init__(self, certificate=None):
        self.scripts = {}
        self.requests = []  # target and headers
        self.connections = 0
        self.closed = 0  # how many of those connections have ended
        self.closing = threading.Event()
        self._server = _Server(("127.0.0.1", 0), _Handler)
        self._server.authority = self
        if certificate:
            context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
            certificate.configure_cert(context)
            self._server.socket = context.wrap_socket(self._server.socket, server_side=True)
        self.port = self._server.server_address[1]
        self.host = f"127.0.0.1:{self.port}"
        self.url = f"{'https' if certificate else 'http'}://{self.host}"
        threading.Thread(target=self._server.serve_forever, args=(0.005,), daemon=True).start()

    def serve(self, target, body="", status=200, take_over=None, **headers):
        """Set the answer to `target`, and return its URL.

        Headers are given as `cache_control="…"`; None leaves a default one out.
        """
        defaults = {"content_type": "application/xrds+xml", "cache_control": "max-age=600"}
        named = {k.replace("_", "-"): v for k, v in (defaults | headers).items() if v is not None}
        self.scripts[target] = Script(body, status, named, take_over)
        return self.url + target

    @property
    def targets(self):
        return [target for target, _ in self.requests]

    def close(self):
        self.closing.set()
        self._server.shutdown()
        self._server.server_close()


def silent(handler):
    """As `take_over`, send nothing until the server closes."""
    handler.server.authority.closing.wait()
    return hang_up(handler)


def hang_up(handler):
    """As `take_over`, close the connection without an answer."""
    handler.close_connection = True
    return True


def dripping(start):
    """Return a `take_over` that sends `start`, then a byte at a time while anyone listens."""

    def drip(handler):
        handler.wfile.write(start)
        while not handler.server.authority.closing.wait(0.02):
            handler.wfile.write(b"x")
        return hang_up(handler)

    return drip


class _Server(ThreadingHTTPServer):
    request_queue_size = 256

    def handle_error(self, request, client_address):
        """Clients are meant to give up on some of these replies."""


class _Handler(BaseHTTPRequestHandler):
    protocol_version = "HTTP/1.1"
    disable_nagle_algorithm = True

    def setup(self):
        super().setup()
        self.server.authority.connections += 1

    def finish(self):
        self.server.authority.closed += 1
        super().finish()

    def do_GET(self):
        authority = self.server.authority
        authority.requests.append((self.path, self.headers))
        script = authority.scripts.get(self.path, Script(status=404))
        if script.take_over and script.take_over(self):
            return
        body = script.body if isinstance(script.body, bytes) else script.body.encode()
        pairs = (("etag", "If-None-Match"), ("last-modified", "If-Modified-Since"))
        current = any(script.headers.get(own, "") == self.headers[asked] for own, asked in pairs)
        self.send_response_only(304 if current else script.status)
        for name, value in script.headers.items():
            self.send_header(name, value)
        self.send_header("Content-Length", "0" if current else str(len(body)))
        self.end_headers()
        self.wfile.write(b"" if current else body)
