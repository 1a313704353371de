"""A link to a published name leads to the same place whichever resolver is asked."""

import random
from urllib.parse import quote

import pytest
import tomli_w

from hxri.descriptors.model import Append
from hxri.descriptors.vocabulary import AUTHORITY, OPENID_2, X2R
from hxri.selection.criteria import BROWSER_ACCEPT
from tests.support.programs import free_port
from tests.support.proxy import Proxy, write_settings

NAMES, LINKS = 12, 250
SHAPES = ["https://{}.example", "https://{}.example/a/", "https://{}.example/a?b=", "mailto:{}@a.b"]
SHAPES += ["https://{}.example/a", "http://{}.example/a?b=c#d"]
PATHS = ["a", "a/b", "c", "(+d)"]
TYPES = ["urn:t", "urn:u"]
MEDIA_TYPES = ["text/html", "image/png", "application/pdf", "image/svg+xml"]

ASKED_PATHS = ["", "", "/", "/a", "/A/b", "/c/x%20y", "/(+d)", "/z?q=1&r", "?q", "/key", "/in/x"]
ASKED_PATHS += ["/1.2/x", "/key.", "/gone"]
ASKED_TYPES = [None] * 5 + [*TYPES, "urn:other", OPENID_2, X2R, AUTHORITY]
ASKED_MEDIA_TYPES = [None] * 4 + [*MEDIA_TYPES, "image/*", "text/plain", "text/html;level=1"]
ACCEPTS = [BROWSER_ACCEPT, "*/*", "image/*", "application/pdf, */*;q=0.1"]
OUTPUTS = [None, None, None, "text/uri-list"]


class Generator:
    """Makes a random zone below "=", and random links into it."""

    def __init__(self, syntax):
        self._chance = random.Random(syntax)
        self._is_v2 = syntax == "2.0"
        self._delimiter, self._persistent = ("*", "!") if self._is_v2 else (".", ":")
        self._prefix = "=" if self._is_v2 else "xri:="
        self._hosts = 0
        self._spellings = []  # for each name so far, every way to write it
        self._ref_targets = []
        self.zone = {"version": 1, "names": self._names([self._prefix], NAMES)}

    def link(self):
        """Return a request target and an Accept header."""
        pick = self._chance.choice
        name = pick(pick(self._spellings)) + pick([""] * 9 + [f"{self._delimiter}none"])
        target = f"/{name}{pick(ASKED_PATHS)}"
        for key, values in {"t": ASKED_TYPES, "m": ASKED_MEDIA_TYPES, "r": OUTPUTS}.items():
            if value := pick(values):
                target += f"{'&' if '?' in target else '?'}_xrd_{key}={quote(value, safe='')}"
        return target, pick(ACCEPTS)

    def _names(self, parents, count):
        names = {}
        for number in range(count):
            own = [f"{self._delimiter}{label}{number}" for label in ("n", "alias")]
            own.append(f"{self._persistent}{number}")
            spellings = [parent + subsegment for parent in parents for subsegment in own]
            entry = self._entry(spellings)
            names[f"n{number}"] = entry | {"aliases": f"alias{number}", "number": own[-1]}
            self._spellings.append(spellings)
        return names

    def _entry(self, spellings):
        if self._ref_targets and self._happens(0.15):
            return {"ref": self._chance.choice(self._ref_targets)}
        # Equal priorities would leave the choice to chance.
        priorities = self._chance.sample(range(5), self._chance.randint(0, 4))
        entry = {"services": [self._service(priority) for priority in priorities]}
        if self._happens(0.7):
            entry |= self._destination()
        if self._happens(0.2):
            entry["openid"] = self._url()
        if self._happens(0.05):
            entry["inactive"] = True
        if self._is_v2 and self._happens(0.4):
            entry["paths"] = {
                "key": {"url": self._by_media_type()},
                "in/{rest}": "https://example.com/{rest}",
                "{v:version}/{file}": {"url": "https://example.com/{file}?v={v}", "status": 301},
                "gone": {"retired": "Withdrawn."},
            }
        rules = {"url": self._by_media_type(), "strict_paths": True} if self._is_v2 else {}
        rules = {key: value for key, value in rules.items() if self._happens(0.3)}
        entry |= rules | ({"status": 303} if self._happens(0.3) else {})
        # A link comes back for its paths under the name that has them, not that of a Ref to it.
        appends = {each.get("append") for each in (entry, *entry["services"])}
        if self._is_v2 and not (("paths" in entry or rules) and appends & {"authority", "qxri"}):
            self._ref_targets.append(spellings[0])
        if len(spellings) < 27 and self._happens(0.25):
            entry["names"] = self._names(spellings, 2)
        return entry

    def _service(self, priority):
        service = self._destination()
        if self._ref_targets and self._happens(0.1):
            service = {"ref": self._chance.choice(self._ref_targets)}
        conditions = {
            "type": TYPES,
            "media_type": MEDIA_TYPES,
            "path": PATHS if self._is_v2 else [],
        }
        for key, values in conditions.items():
            if values and self._happens(0.4):
                service[key] = self._chance.sample(values, self._chance.randint(1, 2))
        return service | {"priority": priority}

    def _destination(self):
        urls = [self._url() for _ in range(self._chance.randint(1, 2))]
        return {"url": urls, "append": self._chance.choice(list(Append)).value}

    def _by_media_type(self):
        return {each: self._url() for each in self._chance.sample([*MEDIA_TYPES, "*/*"], 2)}

    def _url(self):
        self._hosts += 1
        return self._chance.choice(SHAPES).format(f"h{self._hosts}")

    def _happens(self, probability):
        return self._chance.random() < probability


def landing(proxy, target, accept, publisher):
    """Return the status and the URLs that a request ends at, after any return to the publisher."""
    answer = proxy.get(target, accept=accept)
    is_list = answer.mimetype == "text/uri-list"
    urls = answer.text.split() if is_list else answer.headers.getlist("Location")
    home = publisher.resolver.base_url
    if proxy is not publisher and urls and urls[0].startswith(f"{home}="):
        back = "/" + urls[0].removeprefix(home)
        if is_list:
            back += f"{'&' if '?' in back else '?'}_xrd_r=text/uri-list"
        return landing(publisher, back, accept, publisher)
    return "redirect" if answer.location else answer.status_code, urls


@pytest.mark.parametrize("syntax", ["2.0", "1.0"])
def test_every_kind_of_second_instance_lands_where_the_publisher_does(
    syntax, new_server, tmp_path, keys, cleanup
):
    def instance(kind, source):
        (folder := tmp_path / kind).mkdir()
        proxy = Proxy(write_settings(folder, roots=[root | source]))
        cleanup(proxy.resolver.close)
        return proxy

    generator = Generator(syntax)
    (tmp_path / "zone.toml").write_text(tomli_w.dumps(generator.zone))
    root, port = {"name": "=", "syntax": syntax}, free_port()
    certificate = {"certificate": str(keys[0].certificate_file)}
    server = new_server(
        port,
        roots=[root | {"zone": "../zone.toml", "key": str(keys[0].key_file)} | certificate],
        proxy={"public_url": f"http://127.0.0.1:{port}/"},
    )
    publisher = Proxy(server.settings_file)
    cleanup(publisher.resolver.close)
    urls = {"urls": f"{server.url}/authority/=/"}
    (tmp_path / "root.xml").write_bytes(publisher.get("/authority/=/").data)
    sources = {
        "urls": urls,
        "signed": urls | certificate,
        "proxy": {"proxy": server.url},
        "descriptor": {"descriptor": "../root.xml"},
    }
    seconds = {kind: instance(kind, source) for kind, source in sources.items()}

    statuses, differences = set(), []
    for target, accept in (generator.link() for _ in range(LINKS)):
        expected = landing(publisher, target, accept, publisher)
        statuses.add(expected[0])
        for kind, second in seconds.items():
            if (found := landing(second, target, accept, publisher)) != expected:
                differences.append((kind, target, accept, expected, found))
    assert differences == []
    assert statuses >= {200, "redirect", 404}
