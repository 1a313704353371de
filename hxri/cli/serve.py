"""`hxri serve`: run the proxy under gunicorn, or under waitress where gunicorn cannot run."""

import ctypes
import logging
import os
import platform
import socket
import sys
from pathlib import Path

import click
from flask import Flask

from hxri.cli.common import DEFAULT_HOST, DEFAULT_PORT, UserError, config_option, demo_names_notice
from hxri.logs import log_plain_line, log_to_standard_error
from hxri.resolver import Resolver
from hxri.settings.schema import Settings
from hxri.web.app import app_for
from hxri.web.front.gateway import largest_body

_M_ARENA_MAX = -8  # from glibc's malloc.h

log = logging.getLogger(__name__)


@click.command()
@config_option
@click.option("--host", default=DEFAULT_HOST, show_default=True, help="The address to listen on.")
@click.option("--port", default=DEFAULT_PORT, show_default=True, type=click.IntRange(1, 65535))
def serve(config: Path | None, host: str, port: int) -> None:
    """Run the proxy."""
    share_one_arena()
    log_to_standard_error(libraries=True)
    resolver = Resolver(config)
    if notice := demo_names_notice(config, resolver.settings):
        log.warning(notice)  # printing it would block if nobody reads the log
    host = host.strip("[]")
    if host == "::" and not socket.has_dualstack_ipv6():
        host = "0.0.0.0"  # Both mean every address, and this machine has no IPv6.
    _check_address(host, port)
    # Create or repair the cache once, before the workers could race to.
    resolver.refresh()
    resolver.close()

    address = f"[{host}]:{port}" if ":" in host else f"{host}:{port}"
    app = app_for(resolver)
    log_plain_line(f"Serving on http://{address}/ (Ctrl+C stops it)")
    if sys.platform == "win32":
        run_waitress(app, address, resolver.settings)
    else:
        from hxri.cli.gunicorn_server import run_gunicorn  # gunicorn is not installed on Windows

        run_gunicorn(app, address, resolver.settings)


def share_one_arena() -> None:
    """Make glibc's malloc use one arena for all threads, unless MALLOC_ARENA_MAX is set.

    Call it before any thread starts. With separate arenas, what one thread frees the others cannot
    use. Cache entries come and go on every thread, so a worker would go on growing long after its
    caches were full.
    """
    if platform.libc_ver()[0] == "glibc" and "MALLOC_ARENA_MAX" not in os.environ:
        ctypes.CDLL(None).mallopt(_M_ARENA_MAX, 1)


def _check_address(host: str, port: int) -> None:
    """Raise UserError if the server would be unable to listen at `host` and `port`."""
    try:
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        # The probe does not listen, or whoever waits for the port would take it for the server.
        with socket.socket(family) as probe:
            if sys.platform != "win32":  # there, this would allow a port that is in use
                probe.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
            probe.bind((host, port))
    except (OSError, TypeError) as error:
        reason = getattr(error, "strerror", error)
        raise UserError(
            f"Cannot listen on {host}:{port}: {reason}. Try another --port or --host."
        ) from None


def run_waitress(app: Flask, address: str, settings: Settings) -> None:
    """Serve `app` at `address` with waitress, in this process, until it is stopped."""
    import waitress

    waitress.serve(
        app,
        listen=address,
        threads=settings.server.threads,
        connection_limit=1000,
        # Whatever overflows waitress's buffers goes to the temporary folder.
        max_request_body_size=largest_body(settings),
        inbuf_overflow=sys.maxsize,
        outbuf_overflow=sys.maxsize,
        server_name=address.rpartition(":")[0].strip("[]"),
        clear_untrusted_proxy_headers=False,  # server.trusted_proxies decides that
    )
