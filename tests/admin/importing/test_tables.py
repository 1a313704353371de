import json

import pytest

from tests.support.documents import OTHER, PAGE

FAQ = {"faq": {"url": PAGE, "title": "Questions"}}
EXPORTS = {
    "YOURLS": f"keyword,url,title,timestamp,ip,clicks\nfaq,{PAGE},Questions,2024-01-01,::1,3",
    "Shlink": "createdAt,domain,shortCode,shortUrl,longUrl,title,tags,visits\n"
    f"2025-01-02T03:04:05+00:00,s.example,faq,https://s.example/faq,{PAGE},Questions,a|b,4",
    "Shlink without shortCode": "createdAt,shortUrl,longUrl,title,tags,visits\n"
    f"2022-01-02T03:04:05+00:00,https://s.example/faq,{PAGE},Questions,,4",
    "a list of redirects": f"source,target,hits,title\n/faq/,{PAGE},1,Questions",
    "words": f"Short name;Title;Target URL\nfaq;Questions;{PAGE}",
    "one known heading": f"Kürzel,URL,Title\nfaq,{PAGE},Questions",
    "Bitly": f"Link,Title,Destination URL,Engagements\nbit.example/faq,Questions,{PAGE},4",
    "Redirection": f"source,target,regex,code,title,status\n/faq,{PAGE},0,301,Questions,active",
    "statuses beside an unknown heading": f"Alt,Target,Code,Title\nfaq,{PAGE},302,Questions",
    "a target that is no URL": f"name,url,target,title\nfaq,{PAGE},_blank,Questions",
    "YOURLS as JSON": json.dumps(
        {"links": {"link_1": {"shorturl": "https://s.example/faq", **FAQ["faq"]}}, "message": "ok"}
    ),
    "Redirection as JSON": json.dumps(
        {
            "groups": [{"id": 1, "name": "Redirections"}],
            "redirects": [{"url": "/faq", "action_data": {"url": PAGE}, "title": "Questions"}],
        }
    ),
    "Kutt": json.dumps(
        {
            "total": 1,
            "data": [
                {"address": "faq", "link": "https://s.example/faq", "target": PAGE}
                | {"title": "Questions", "password": False, "domain": None}
            ],
        }
    ),
    "a further link": f"name,url,title,website\nfaq,{PAGE},Questions,{OTHER}",
    "everyday headings": f"name,url,title,code,source\nfaq,{PAGE},Questions,A1,newsletter",
    "a shortener in a folder": "shortUrl,shortCode,longUrl,title\n"
    f"https://example.com/s/faq,faq,{PAGE},Questions",
    "typographic quotes": f"“name”,“url”,“title”\n“faq”,“{PAGE}”,“Questions”",
}


@pytest.mark.parametrize("kind", EXPORTS)
def test_headings_that_people_use(imported, kind):
    result = imported(EXPORTS[kind])
    assert result.names == FAQ
    assert result.summary == "Names imported: 1; left out: 0"


@pytest.mark.parametrize(("name", "url"), [("Kurz", "Neu"), ("kurz", "3"), ("1", "NEU")])
def test_columns_can_be_chosen(imported, name, url):
    result = imported(
        f"Kurz,Alt,Neu\nfaq,{OTHER},{PAGE}", "--name-column", name, "--url-column", url
    )
    assert (result.names, result.summary) == ({"faq": PAGE}, "Names imported: 1; left out: 0")


def test_a_chosen_heading_that_is_missing_is_named_with_those_that_exist(imported):
    result = imported(f"Kurz,Neu\nfaq,{PAGE}", "--name-column", "Kurtz")
    assert result.exit_code == 2
    assert "'Kurtz'" in result.stderr
    assert "Kurz, Neu" in result.stderr


@pytest.mark.parametrize(
    ("cell", "url"),
    [
        ("https://example.com/My File.pdf", "https://example.com/My%20File.pdf"),
        ("www.example.com/a b", "https://www.example.com/a%20b"),
        ("example.com:8443", "https://example.com:8443"),
        ("//example.com/a", "https://example.com/a"),
    ],
)
def test_a_url_is_mended_with_a_note_even_in_the_first_row(imported, cell, url):
    result = imported(f"mary.smith,{cell}\nb,{PAGE}")
    assert result.names == {"mary.smith": url, "b": PAGE}
    assert "line 1: its URL has" in result.stderr


@pytest.mark.parametrize(
    ("row", "reason"),
    [
        ("a,", "it has no URL"),
        ("a,ask me", "'ask me' is not a URL"),
        ("a,report.pdf", "'report.pdf' is not a URL"),
        ("a,me@example.com", "put mailto: in front"),
        ("a,ftp://example.com/", "a scheme that links cannot have"),
        ("a,https://example.com:99999/", "a faulty host or port"),
        (f"a,{PAGE} {OTHER}", "several URLs"),
        (f",{PAGE}", "it has no name"),
        (f"#NAME?,{PAGE}", "the spreadsheet error #NAME?"),
        (f"a?b,{PAGE}", "a name has no ? or #"),
        (f"a/b?c,{PAGE}", "cannot match a query"),
        ("a,/new", "is only a path"),
        (f"news/(.*),{PAGE}", "is a pattern"),
        (f"^/news$,{PAGE}", "is a pattern"),
        (f"/news/*,{PAGE}", "is a pattern"),
        (f"news/(a),{PAGE}/$1", "is a pattern"),
        (f"go.example.com/a,{PAGE}", "may be a short link or a name with a path"),
    ],
)
def test_a_faulty_first_row_is_counted_with_its_reason(imported, row, reason):
    result = imported(f"{row}\nb,{PAGE}")
    assert result.names == {"b": PAGE}
    note, summary = result.stderr.splitlines()
    assert note.startswith("saved: line 1: left out; ")
    assert reason in note
    assert summary == "Names imported: 1; left out: 1"


def test_a_repeat_names_the_line_that_came_first(imported):
    result = imported(f'name,url,description\naB,{PAGE},"Two\n{OTHER}"\nAb,{OTHER}')
    assert result.names == {"ab": {"url": PAGE, "description": f"Two\n{OTHER}"}}
    assert "line 4: left out; =ab was already imported, from saved: line 2" in result.stderr


def test_names_with_paths(imported):
    result = imported(f"r/2024,{PAGE}\nr/v/{{rest}},{PAGE}#{{rest}}\nr,{OTHER}\nr/2024,{OTHER}")
    paths = {"2024": PAGE, "v/{rest}": f"{PAGE}#{{rest}}"}
    assert result.names == {"r": {"url": OTHER, "paths": paths}}
    assert result.summary == "Names imported: 1; paths: 2; left out: 1"


def test_names_are_spelled_by_the_policy_and_keep_their_links(imported, new_proxy):
    imported(f"r&d,{PAGE}\nmy_link,{OTHER}", "--output", "zone.toml")
    proxy = new_proxy(roots=[{"name": "=", "zone": "zone.toml"}])
    assert [proxy.follow("=r&d"), proxy.follow("=my_link")] == [PAGE, OTHER]
    assert list(imported(f"r&d,{PAGE}\nmy_link,{OTHER}").names) == ["r%26d", "my%5Flink"]


def test_typographic_quotes_protect_a_comma_and_stay_in_a_title(imported):
    names = imported(f"name,url,title\na,{PAGE},“Hamlet”\nb,{PAGE},“One, two”").names
    assert [entry["title"] for entry in names.values()] == ["“Hamlet”", "One, two"]


def test_rows_that_were_sorted_above_the_heading_are_data(imported):
    assert imported(f"a,{PAGE}\nname,url\nz,{OTHER}").names == {"a": PAGE, "z": OTHER}


def test_under_picks_one_zone_out_of_many(imported):
    result = imported(
        f"=a*b,{OTHER}\n@a,{OTHER}\n@a*b,{PAGE}\n@c*d,{OTHER}\ne,{PAGE}", "--under", "@a"
    )
    assert result.names == {"b": PAGE, "e": PAGE}
    assert result.summary == "Names imported: 2; left out: 3"


def test_padding_and_colour_codes_are_no_part_of_a_name(imported):
    result = imported(f"name,url\nfaq\0,{PAGE}\0\n\x1b[32mhelp\x1b[0m,{OTHER}")
    assert result.names == {"faq": PAGE, "help": OTHER}


def test_a_name_that_the_policy_cannot_spell_is_kept_with_a_note(imported, tmp_path):
    result = imported(f"(mailto:me@example.com),{PAGE}", "--output", "zone.toml")
    assert "(mailto:me@example.com) is no i-name" in result.stderr
    assert PAGE in (tmp_path / "zone.toml").read_text()


def test_angle_brackets_are_dropped_and_a_missing_slash_is_named(imported):
    result = imported(f"a,<{PAGE}>\nb,https:/example.com\n")
    assert result.names == {"a": PAGE}
    assert "lacks the //" in result.stderr


def test_a_table_with_only_a_heading_says_so(imported):
    assert "no rows below its heading" in imported("name,url\n").stderr


@pytest.mark.parametrize(
    ("content", "option"),
    [
        (f"name,slug,url\nQuestions,faq,{PAGE}", "--name-column"),
        (f"Link,Custom Link,Long URL\ns.example/3x,s.example/faq,{PAGE}", "--name-column"),
        (f"name,slug,url\nquestions,faq,{PAGE}", "--name-column"),
        (f"url,title\n{PAGE},Questions", "--name-column"),
        (f"code,url\n301,{PAGE}", "--name-column"),
        (f"slug,url,destination\nfaq,{OTHER},{PAGE}", "--url-column"),
        (f"{PAGE},https://s.example/faq", "--url-column"),
    ],
)
def test_where_two_columns_could_be_meant_the_option_is_named(imported, content, option):
    result = imported(content)
    assert (result.exit_code, result.stdout) == (2, "")
    assert option in result.stderr


def test_links_that_another_program_does_not_publish_are_left_out(imported):
    rows = [f"/a,{PAGE},0,active", f"/b,{PAGE},1,active", f"/c,{PAGE},0,disabled"]
    result = imported("\n".join(["source,target,regex,status", *rows]))
    assert (result.names, result.summary) == ({"a": PAGE}, "Names imported: 1; left out: 2")


def test_a_dotted_name_may_have_a_path(imported):
    names = imported(f"name,url\nmary.smith/cv,{PAGE}\n=example.com/a,{PAGE}").names
    assert names == {"mary.smith": {"paths": {"cv": PAGE}}, "example.com": {"paths": {"a": PAGE}}}


@pytest.mark.parametrize("content", ['{"links": {}}', "[]", '{"a": 1', "[{" + '"a":[{' * 9999])
def test_json_without_links_is_refused(imported, content):
    result = imported(content)
    assert (result.exit_code, result.stdout) == (2, "")
