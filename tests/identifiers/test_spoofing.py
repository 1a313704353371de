import pytest

from hxri import XRI
from hxri.identifiers.spoofing import escape_suspects, warnings_about


@pytest.mark.parametrize(
    "name",
    [
        "=élodie.lefèvre*cœur",
        "=l’été",
        "=イノウエ・タロー*佐々木",
        "=ジャン゠ポール",
        "@ソニーmusic",
        "=葛\ufe00城",
        "=יוסי.כהן*ג׳ורג׳",
        "=david.דוד",
        "=علی\u200cرضا",
        "=иван*work",
        "@роса",
        "=Ελένη",
        "=दुःख",
        "=김민수",
    ],
)
def test_ordinary_names_get_no_warning(name):
    assert warnings_about(XRI.from_text(name)) == []
    assert escape_suspects(name) == name


@pytest.mark.parametrize(
    ("name", "shown", "why"),
    [
        ("@bаnk", "@b%D0%B0nk", "imitates a Latin"),
        ("@shοp", "@sh%CE%BFp", "imitates a Latin"),
        ("@my.сор", "@my.%D1%81%D0%BE%D1%80", "imitates a Latin"),
        ("@a⁄b", "@a%E2%81%84b", "delimiter '/'"),
        ("@aノb", "@a%E3%83%8Eb", "delimiter '/'"),
        ("@a＊b", "@a%EF%BC%8Ab", "delimiter '*'"),
        ("@aǃb", "@a%C7%83b", "delimiter '!'"),
        ("xri://＠bank", "xri://%EF%BC%A0bank", "delimiter '@'"),
        ("@a\u200db", "@a%E2%80%8Db", "invisible"),
        ("@a/\u202eb", "@a/%E2%80%AEb", "direction"),
        ("@a\u3164", "@a%E3%85%A4", "invisible"),
        ("@a%E2%80%8B", "@a%E2%80%8B", "invisible"),
    ],
)
def test_deceptive_names_are_warned_of_and_escaped(name, shown, why):
    assert why in warnings_about(XRI.from_text(name))[0]
    assert escape_suspects(name) == shown


def test_a_global_context_symbol_in_a_path_is_warned_of():
    assert "reserves" in warnings_about(XRI.from_text("=a/b=1"))[0]


@pytest.mark.parametrize(
    ("name", "escape"),
    [("xri:@a/%FC", "%FC"), ("=caf%e9", "%E9"), ("=a?%C3%A9%C3", "%C3"), ("=(x:%C0%AF)", "%C0")],
)
def test_an_escape_that_is_not_utf_8_is_warned_of(name, escape):
    [warning] = warnings_about(XRI.from_text(name))
    assert warning.startswith(f"{escape} is not UTF-8")


@pytest.mark.parametrize("name", ["xri:@a/%C3%BC", "=a/%25FC", "=a/%20"])
def test_other_escapes_get_no_warning(name):
    assert warnings_about(XRI.from_text(name)) == []
