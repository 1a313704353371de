"""The application in this process, asked as a WSGI server would ask it."""

from urllib.parse import urlencode

import tomli_w

from hxri.resolver import Resolver
from hxri.selection.criteria import BROWSER_ACCEPT
from hxri.web.app import app_for


def write_settings(folder, **tables):
    path = folder / "hxri.toml"
    path.write_text(tomli_w.dumps({"cache": {"url": "sqlite:///cache.sqlite"}} | tables))
    return path


class Proxy:
    def __init__(self, settings_file):
        self.settings_file = settings_file
        self.resolver = Resolver(settings_file)
        self.app = app_for(self.resolver)
        self.client = self.app.test_client()

    def get(self, target, accept=BROWSER_ACCEPT, method="GET", peer="127.0.0.1", **headers):
        return self.client.open(
            target,
            method=method,
            headers={"Accept": accept} | {k.replace("_", "-"): v for k, v in headers.items()},
            environ_overrides={"RAW_URI": target, "REMOTE_ADDR": peer},
            buffered=True,
        )

    def follow(self, name, **more):
        return self.get(f"/{name}", **more).headers.get("Location")

    def api(self, route, **parameters):
        return self.get(f"/api/{route}?{urlencode(parameters)}")

    def resolve(self, name, **parameters):
        return self.api("resolve", xri=name, **parameters).json

    def code(self, name, **parameters):
        return self.resolve(name, **parameters)["status"]["code"]

    def sources(self, name):
        return [hop["source"] for hop in self.resolve(name)["trace"]]

    def xrds(self, name, flags=""):
        return self.get(f"/{name}?_xrd_r=application/xrds+xml{flags}")
