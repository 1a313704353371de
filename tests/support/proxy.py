"""The application in this process, asked as a WSGI server would ask it."""

from typing import ClassVar
from urllib.parse import urlencode

import tomli_w
from jinja2 import BytecodeCache

from hxri.resolver import Resolver
from hxri.selection.criteria import BROWSER_ACCEPT
from hxri.web.app import app_for


class _CompiledTemplates(BytecodeCache):
    """Shares the compiled templates among a test run's applications, which each take 0.2 s."""

    code: ClassVar = {}

    def load_bytecode(self, bucket):
        bucket.code = self.code.get(bucket.key)

    def dump_bytecode(self, bucket):
        self.code[bucket.key] = bucket.code


def write_settings(folder, **tables):
    """Write these tables to hxri.toml in `folder`, with a cache beside it, and return its path."""
    path = folder / "hxri.toml"
    path.write_text(tomli_w.dumps({"cache": {"url": "sqlite:///cache.sqlite"}} | tables))
    return path


class Proxy:
    """The application under a settings file, with short ways to ask it things."""

    def __init__(self, settings_file):
        self.settings_file = settings_file
        self.resolver = Resolver(settings_file)
        self.app = app_for(self.resolver)
        self.app.jinja_env.bytecode_cache = _CompiledTemplates()
        self.client = self.app.test_client()

    def get(self, target, accept=BROWSER_ACCEPT, method="GET", peer="127.0.0.1", **headers):
        """Request `target` exactly as written. Headers are given as `accept_language="de"`."""
        return self.client.open(
            target,
            method=method,
            headers={"Accept": accept} | {k.replace("_", "-"): v for k, v in headers.items()},
            environ_overrides={"RAW_URI": target, "REMOTE_ADDR": peer},
            buffered=True,
        )

    def follow(self, name, **more):
        """Return where the link to `name` redirects, or None if it does not."""
        return self.get(f"/{name}", **more).headers.get("Location")

    def api(self, route, **parameters):
        return self.get(f"/api/{route}?{urlencode(parameters)}")

    def resolve(self, name, **parameters):
        """Return the JSON of /api/resolve for `name`."""
        return self.api("resolve", xri=name, **parameters).json

    def code(self, name, **parameters):
        """Return the XRI status code with which `name` resolves."""
        return self.resolve(name, **parameters)["status"]["code"]

    def sources(self, name):
        """Resolve `name`, and return where each hop's descriptor came from."""
        return [hop["source"] for hop in self.resolve(name)["trace"]]

    def xrds(self, name, flags=""):
        return self.get(f"/{name}?_xrd_r=application/xrds+xml{flags}")
