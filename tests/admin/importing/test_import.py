import json
import tomllib

import pytest

from hxri.descriptors.vocabulary import PROFILE_PAGE, XRD2_NS, XRDS_NS
from tests.support.documents import OTHER, PAGE, canonical, delegation, endpoint, tag, xrds

CSV = f'name,url\nzoë,{PAGE}\nzoë*work,"{OTHER}?a,b;c"\n'
NAMES = {"zoë": {"url": PAGE, "names": {"work": f"{OTHER}?a,b;c"}}}
SAVED_AS = {
    "clean": CSV.encode(),
    "byte-order mark and CRLF": CSV.replace("\n", "\r\n").encode("utf-8-sig"),
    "UTF-16 with tabs": CSV.replace(",h", "\th")
    .replace(',"', '\t"')
    .replace(",u", "\tu")
    .encode("utf-16"),
    "semicolons": (
        "sep=;\n" + CSV.replace(",h", ";h").replace(',"', ';"').replace(",u", ";u")
    ).encode(),
    "a title and empty rows": f"Our names,\n,\n{CSV}\n,\n".encode(),
    "no heading": CSV.partition("\n")[2].encode(),
    "columns swapped": f'URL , I-name\n{PAGE},\'=ZOË\n"{OTHER}?a,b;c", =zoë*work'.encode(),
}


@pytest.mark.parametrize("how", SAVED_AS)
def test_a_spreadsheet_however_it_was_saved(imported, how):
    assert imported(SAVED_AS[how]).names == NAMES


def test_a_legacy_encoding_is_not_guessed(imported):
    refused = imported(CSV.encode("cp1252"))
    assert refused.exit_code == 2
    assert "line 2 is not UTF-8" in refused.stderr
    assert imported(CSV.encode("cp1252"), "--encoding", "cp1252").names == NAMES


def test_what_is_left_out_of_a_spreadsheet_is_named(imported):
    rows = [
        "name,url,owner",
        f"=a b,{PAGE},me",
        f"A.B,{OTHER}",
        "c,ask me",
        f"@d,{PAGE}",
        f",{PAGE}",
    ]
    result = imported("\n".join(rows))
    assert result.names == {"a.b": PAGE}
    for note in (
        "(owner)",
        "line 2: '=a b' is spelled",
        *(f"line {n}: left out" for n in range(3, 7)),
    ):
        assert note in result.stderr


def test_a_saved_chain_resolves_as_it_did(imported, new_proxy):
    contact = [
        tag("Type", "urn:c", select="true"),
        tag("Type", match="null"),
        tag("Path", "(+c)", select="true"),
    ]
    extension = tag("x:y", **{"xmlns:x": "urn:x"})
    steps = [
        [tag("Query", "*a"), canonical("xri://@!1"), delegation("https://old.example/")],
        [
            tag("Query", "*b"),
            canonical("@!1!2"),
            endpoint(append="path"),
            endpoint(OTHER, *contact),
            extension,
        ],
    ]
    chain = tag(
        "XRDS", *(tag("XRD", *step, xmlns=XRD2_NS) for step in steps), xmlns=XRDS_NS, ref="@a*b"
    )
    notes = imported(chain.encode("utf-16"), "--output", "zone.toml").stderr
    assert "an extension element is left out" in notes
    assert "https://old.example/" in notes

    proxy = new_proxy(roots=[{"name": "@", "zone": "zone.toml"}])
    assert [proxy.follow(f"@a*b{rest}") for rest in ("/x", "/(+c)", "?_xrd_t=urn:c")] == [
        f"{PAGE}/x",
        OTHER,
        OTHER,
    ]
    assert proxy.resolve("@a*b")["canonical_id"] == "@!1!2"


def test_a_webfinger_answer(imported):
    links = [{"rel": PROFILE_PAGE, "href": PAGE}, {"rel": "r", "template": f"{PAGE}{{uri}}"}]
    result = imported(json.dumps({"subject": "acct:me@h", "links": links}))
    assert result.names["me"]["synonyms"] == ["acct:me@h"]
    assert {"url": PAGE, "priority": 0} in result.names["me"]["services"]
    assert "template" in result.stderr


def test_nothing_is_overwritten(imported, tmp_path):
    assert imported(CSV, "--output", "saved").exit_code == 2
    assert (tmp_path / "saved").read_bytes() == CSV.encode()


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "no row"),
        (b"PK\x03\x04", "workbook"),
        (b"<XRDS", "well-formed"),
        (f"a,b,{PAGE}", "could be in column 1 (a) or 2 (b); give --name-column"),
    ],
)
def test_what_cannot_be_imported(imported, content, cause):
    result = imported(content)
    assert result.exit_code == 2
    assert cause in result.stderr


def test_names_with_one_canonical_id_become_aliases(hxri, tmp_path):
    for name in "ab":
        (tmp_path / name).write_text(xrds(tag("Query", f"*{name}"), canonical("=!A"), endpoint()))
    names = tomllib.loads(hxri("import", "a", "b", "a").stdout)["names"]
    assert names == {"a": {"number": "!A", "url": PAGE, "aliases": ["b"]}}


def test_faulty_quoting_never_gives_a_wrong_link(imported):
    assert imported(f"name,url\na,{PAGE}\nb,{PAGE}?x,y").names == {"a": PAGE}
    assert "swallows rows" in imported(f'name,url\na,"{PAGE}\nb,{PAGE}\nc,{PAGE}').stderr
