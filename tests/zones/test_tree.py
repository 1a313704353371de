"""The index and the zone files are two stores of one tree, and give the same names."""

from dataclasses import fields

import pytest

from hxri.admin.zone_files import ZoneFiles
from hxri.identifiers.xri import XRI
from hxri.zones.model import NameRecord
from hxri.zones.schema import NameEntry
from tests.support.documents import OTHER, PAGE

EVERY_KEY = f"""
ttl = 60
append = "query"
[names]
"r&d" = "{PAGE}"
"r%26d" = "{OTHER}"
"a%27b" = {{ ref = "=shop", ttl = 0 }}
old = {{ retired = "Gone.", successor = "=shop", inactive = true, expires = 2020-01-01 }}
far = {{ delegate = "http://127.0.0.1:1/", certificate = "far.pem" }}
lab = {{ zone = "lab.toml", number = "2", contact = "lab@example.com" }}
[names.shop]
url = ["{PAGE}", "{OTHER}"]
title = "Shop"
description = "Où 日本"
number = "!1A"
aliases = "store"
append = "none"
status = 303
strict_paths = true
synonyms = "@shop"
canonical_equiv_id = "@!1"
openid = "{PAGE}/login"
openid_local_id = "shop"
paths = {{ z = "{PAGE}/z", "a/{{rest}}" = "{PAGE}/{{rest}}", B = "{PAGE}/B", b = "{PAGE}/b" }}
services = [{{ type = "urn:a", url = "{PAGE}", priority = 0, media_type = "text/plain" }}]
names.doc.url = {{ "text/html" = "{PAGE}", "*/*" = ["{OTHER}", "{PAGE}"] }}
names.doc.paths."{{n:digits}}" = {{ retired = "Gone.", successor = "=shop", example = "1" }}
names.sale = {{ url = "{PAGE}", number = "!1", expires = 2999-01-01T00:00:00+02:00 }}
"""
PROPERTIES = [
    *("subsegments", "name", "number", "canonical_id", "paths", "append", "contact", "child_key"),
    *("state", "is_live", "is_listed", "retirement", "ttl", "url", "status"),
    *(field.name for field in fields(NameRecord)),
]


@pytest.fixture
def trees(publish, save, tmp_path, keys):
    (tmp_path / "far.pem").write_bytes(keys[0].certificate_file.read_bytes())
    save(f'listed = false\nnames.desk = {{ url = "{PAGE}", number = "!3" }}', "lab.toml")
    resolver = publish(EVERY_KEY).resolver
    return resolver.catalogue.index, ZoneFiles.from_settings(resolver.settings)


def test_every_key_has_the_same_value_in_both(trees):
    index, files = (list(tree.all_names()) for tree in trees)
    for field in fields(NameEntry):
        assert any(getattr(name.entry, field.name) != field.default for name in files), field.name
    for stored, read in zip(index, files, strict=True):
        for name in PROPERTIES:
            assert getattr(stored, name) == getattr(read, name)


@pytest.mark.parametrize(
    ("asked", "labels", "remaining"),
    [
        ("=STORE*sale", ["shop", "sale"], ()),
        ("=!1a!1", ["shop", "sale"], ()),
        ("=r&d", ["r&d"], ()),
        ("=r%26d", ["r%26d"], ()),
        ("=a'b*c", ["a%27b"], ("*c",)),
        ("=lab*desk*x*y", ["lab", "desk"], ("*x", "*y")),
        ("=nobody", [], ("*nobody",)),
    ],
)
def test_both_descend_alike(trees, asked, labels, remaining):
    for tree in trees:
        trail = tree.trail_to(XRI.from_text(asked))
        assert ([name.label for name in trail.found], trail.remaining) == (labels, remaining)
