import pytest

from hxri import ConversionError, convert
from hxri.identifiers.forms import conversion_warnings, link_for, reading_warnings, suggestion_for
from hxri.identifiers.tree import Syntax


@pytest.mark.parametrize(
    ("text", "taken", "other"),
    [
        ("=kim@example.com", "(MXRI) of =kim at example.com", "=kim%40example.com"),
        ("=a/b@proxy.example", "(MXRI) of =a/b at", "xri://=a/b@proxy.example"),
        ("xri://=a%2520b", "escaped form of xri://=a%20b", "xri://=a%252520b"),
    ],
)
def test_the_other_reading_is_offered(text, taken, other):
    [warning] = reading_warnings(text, Syntax.V2, own_host="proxy.example")
    assert taken in warning
    assert warning.endswith(f"write {other}")


@pytest.mark.parametrize("text", ["=a%20b", "xri://=caf%C3%A9", "%40a@h.example", "http://h/=a"])
def test_text_with_one_reading_gets_no_warning(text):
    assert reading_warnings(text, Syntax.V2) == []


@pytest.mark.parametrize(
    ("text", "taken", "other"),
    [
        ("http://example.com/@alice", "proxy http://example.com/,", "xri://example.com/%40alice"),
        ("https://example.com/@alice", "proxy https://", "(https://example.com/@alice)"),
        ("http://u:secret@h/=a", "proxy http://u:***@h/", "xri://u:***@h/%3Da"),
        ("=a.b", "read as XRI 1.0", "xri://=a.b"),
    ],
)
def test_a_conversion_says_how_it_read_its_input(text, taken, other):
    [warning] = conversion_warnings(text, convert(text, "2.0"))
    assert taken in warning
    assert warning.endswith(other)


@pytest.mark.parametrize("text", ["xri:=a.b", "xri://=a.b", "=a", "http://example.com/a"])
def test_a_plain_conversion_gets_no_warning(text):
    assert conversion_warnings(text, convert(text, "2.0")) == []


def test_the_command_keeps_the_warning_out_of_its_output(hxri):
    result = hxri("convert", "http://example.com/@alice")
    assert result.stdout == "xri://@alice\n"
    assert "xri://example.com/%40alice" in result.stderr


@pytest.mark.parametrize(("path", "escaped"), [("(a)", "%28a%29"), ("*a", "%2Aa")])
def test_a_conversion_that_fails_says_how_it_read_its_input(path, escaped):
    with pytest.raises(ConversionError, match=f"URL itself is xri://example.com/{escaped}$"):
        convert(f"http://example.com/{path}", "2.0")


def test_a_link_is_made_for_a_path_that_grows_when_it_is_escaped():
    assert link_for("=a/%20\U0010ffff", "") == "/=a/%20%F4%8F%BF%BF"


@pytest.mark.parametrize(
    ("typed", "meant"),
    [
        ("= Two  Words * here/(+x)", "=two.words*here/(+x)"),
        ("two words", "=two.words"),
        ("＠山田", "@山田"),
        ("http://example.com/a", "xri://example.com/a"),
        ("https://example.com/a", "(https://example.com/a)"),
        ("=a<b", None),
    ],
)
def test_did_you_mean(typed, meant):
    assert suggestion_for(typed) == meant


def test_the_link_for_a_user_whose_name_starts_with_a_symbol_leads_to_the_host(demo):
    link = demo.api("forms", xri="xri://=bob@example.com/a", syntax="1.0").json["link"]
    assert demo.follow(link.split("/", 3)[3]) == "http://example.com/a"


@pytest.mark.parametrize(
    ("text", "syntax", "normal", "uri"),
    [
        ("../(xri://@É/b?c)#d", "2.0", "../(@é/b?c)#d", "../(@%C3%A9%2Fb%3Fc)#d"),
        ("!g!g/a%2fb", "2.0", "!g!g/a%2Fb", "!g!g/a%252Fb"),
        ("*a:b", "2.0", "*a:b", "*a:b"),
        ("/(http://[::1])", "2.0", "/(http://[::1])", "/(http:%2F%2F%5B::1%5D)"),
        ("?a=(b/c)", "2.0", "?a=(b/c)", "?a=(b/c)"),
        (".g:h/(+a/b)", "1.0", ".g:h/(+a/b)", ".g:h/(+a%2Fb)"),
        ("/(!note)", "1.0", "/", "/"),
    ],
)
def test_a_relative_reference_has_forms_without_a_base(demo, text, syntax, normal, uri):
    forms = demo.api("forms", xri=text, syntax=syntax, relative="true").json
    assert (forms["normal"], forms["uri"]) == (normal, uri)


@pytest.mark.parametrize("text", ["=a/b", "xri:=a", "xri://host", "a b", "a:b"])
def test_only_a_relative_reference_has_relative_forms(demo, text):
    answer = demo.api("forms", xri=text, relative="true")
    assert (answer.status_code, answer.json["valid"]) == (400, False)


def test_a_word_is_not_taken_for_a_relative_reference_unasked(hxri):
    assert hxri("forms", "word").exit_code == 2
    assert "uri         word\n" in hxri("forms", "word", "--relative").stdout
