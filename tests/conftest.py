"""Fixtures for all the tests: scripted authorities, proxies, servers, keys and the command."""

import os
import sys
import tempfile
import time
from contextlib import ExitStack

import pytest
import trustme
from click.testing import CliRunner
from hypothesis import settings

from hxri.cli import main
from hxri.descriptors import xml
from hxri.descriptors.signatures import Signer, generate_key, read_certificate
from tests.support.authority import Authority
from tests.support.programs import start_hxri, start_redis
from tests.support.proxy import Proxy, write_settings

settings.register_profile(
    "seeded", derandomize=True, database=None, deadline=None, max_examples=300
)
settings.load_profile("seeded")


def _stay_on_loopback(event, arguments):
    if event == "socket.getaddrinfo" and arguments[0] not in ("127.0.0.1", "::1", "localhost"):
        raise AssertionError(f"a test tried to reach {arguments[0]}")


def pytest_configure(config):
    """Keep the developer's own settings and cache, and the internet, out of the tests."""
    sys.addaudithook(_stay_on_loopback)
    for name in list(os.environ):
        if name.startswith("HXRI_") or name in ("REDIS_URL", "WEB_CONCURRENCY"):
            del os.environ[name]
    # Hundreds of commands are started, and each would otherwise compile the package again.
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
    cache = tempfile.TemporaryDirectory()
    config.add_cleanup(cache.cleanup)
    os.environ["XDG_CACHE_HOME"] = cache.name


def pytest_xdist_auto_num_workers(config):
    """Many tests wait for a server or a timeout, so a core has room for two."""
    return min(2 * (os.cpu_count() or 1), 8)


@pytest.fixture(autouse=True)
def no_settling(monkeypatch):
    """In this process, edits go live without the usual second's wait."""
    monkeypatch.setattr("hxri.zones.index.writer.SETTLING_SECONDS", 0)


@pytest.fixture
def cleanup():
    """A function that registers a call to be made when the test ends."""
    with ExitStack() as stack:
        yield stack.callback


@pytest.fixture
def new_authority(cleanup):
    """A function that starts a scripted HTTP server, with TLS if it is given a certificate."""

    def start(certificate=None):
        authority = Authority(certificate)
        cleanup(authority.close)
        return authority

    return start


@pytest.fixture
def net(new_authority):
    """The scripted server at which the test's roots are."""
    return new_authority()


@pytest.fixture
def roots(net):
    """Settings for the roots "=" and "@" of XRI 2.0, and "=" and "+" of 1.0, all at `net`."""
    return [
        {"name": "=", "urls": [f"{net.url}/people/"]},
        {"name": "@", "urls": [f"{net.url}/firms/"]},
        {"name": "=", "syntax": "1.0", "urls": [f"{net.url}/old"]},
        {"name": "+", "syntax": "1.0", "urls": [f"{net.url}/tags"]},
    ]


@pytest.fixture
def new_proxy(roots, tmp_path, cleanup):
    """A function that makes a Proxy from tables of settings. A test's proxies share a cache."""

    def start(**tables):
        proxy = Proxy(write_settings(tmp_path, **{"roots": roots} | tables))
        cleanup(proxy.resolver.close)
        return proxy

    return start


@pytest.fixture
def proxy(new_proxy):
    return new_proxy()


@pytest.fixture
def publish(new_proxy, tmp_path):
    """A function that makes a Proxy whose "=" root is a zone with the given text."""

    def start(text, root=None, **tables):
        (tmp_path / "zone.toml").write_text(f"version = 1\n{text}", encoding="utf-8")
        return new_proxy(roots=[{"name": "=", "zone": "zone.toml"} | (root or {})], **tables)

    return start


@pytest.fixture
def demo(cleanup):
    """A Proxy that serves the demo zones."""
    proxy = Proxy(None)
    cleanup(proxy.resolver.close)
    return proxy


@pytest.fixture
def new_server(roots, tmp_path, cleanup):
    """A function that starts a real `hxri serve` from tables of settings."""

    def start(port=None, **tables):
        folder = tempfile.mkdtemp(dir=tmp_path)
        settings_file = write_settings(tmp_path / folder, **{"roots": roots} | tables)
        server = start_hxri(tmp_path, settings_file, port)
        server.settings_file = settings_file
        cleanup(server.stop)
        return server

    return start


@pytest.fixture(scope="session")
def demo_server(tmp_path_factory):
    server = start_hxri(tmp_path_factory.mktemp("demo"))
    yield server
    server.stop()


@pytest.fixture
def redis(tmp_path, cleanup, monkeypatch):
    """A Redis server. This process is patient with it, since a busy machine can make it slow."""
    monkeypatch.setattr("hxri.caching.redis_store.TIMEOUT_SECONDS", 30)
    server = start_redis(tmp_path)
    server.cache = {"url": f"redis://127.0.0.1:{server.port}/0"}
    cleanup(server.stop)
    return server


@pytest.fixture
def later(monkeypatch):
    """A function that moves this process's wall clock forward by some seconds."""
    real, offset = time.time, [0]
    monkeypatch.setattr(time, "time", lambda: real() + offset[0])

    def advance(seconds):
        offset[0] += seconds

    return advance


@pytest.fixture(scope="session")
def ca(tmp_path_factory):
    """A certificate authority, whose certificate is at the path `ca.file`."""
    authority = trustme.CA()
    authority.file = str(tmp_path_factory.mktemp("ca") / "ca.pem")
    authority.cert_pem.write_to_path(authority.file)
    return authority


@pytest.fixture
def tls(new_authority, ca):
    """A scripted HTTPS server with a certificate from `ca`."""
    return new_authority(ca.issue_cert("127.0.0.1", "localhost"))


class Key:
    """A new signing key and its certificate, also written to files in `folder`."""

    def __init__(self, folder, name):
        private, public = generate_key(name, 30)
        self.key_file, self.certificate_file = folder / f"{name}.key", folder / f"{name}.pem"
        self.key_file.write_bytes(private)
        self.certificate_file.write_bytes(public)
        self.certificate = read_certificate(public)
        self.signer = Signer.from_pem(private, self.certificate)

    def sign(self, document):
        return xml.serialise(self.signer.sign(xml.parse(document), "signed"))


@pytest.fixture(scope="session")
def keys(tmp_path_factory):
    folder = tmp_path_factory.mktemp("keys")
    return Key(folder, "first"), Key(folder, "second")


@pytest.fixture
def hxri(tmp_path, monkeypatch):
    """A function that runs the command in the test's own folder. A traceback fails the test."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments, stdin=None):
        return CliRunner().invoke(main, list(map(str, arguments)), stdin, catch_exceptions=False)

    return run
