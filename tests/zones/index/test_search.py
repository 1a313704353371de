import random

import pytest

from hxri.zones.index import search
from hxri.zones.index.search import fold
from tests.support.documents import PAGE


def found(proxy, wanted, start=0, count=1000):
    rows = proxy.resolver.catalogue.directory.search(wanted, start=start, count=count).rows
    return [row.record.name.removeprefix("xri://") for row in rows]


@pytest.mark.parametrize("has_trigrams", [True, False])
def test_the_index_finds_what_reading_every_name_finds(publish, monkeypatch, has_trigrams):
    if not has_trigrams:
        monkeypatch.setattr(search, "create_trigrams", lambda database: None)
    draw = random.Random(1)

    def word(longest):
        return "".join(draw.choices("abcé日.1", k=draw.randint(1, longest)))

    urls = {f"n{word(6)}": f"{PAGE}/{draw.randrange(999)}" for _ in range(200)}
    in_order = sorted((fold(f"{name}\n\n\n{url}"), name) for name, url in urls.items())
    proxy = publish("".join(f'names."{name}" = "{url}"\n' for name, url in urls.items()))
    for wanted in [*(word(4) for _ in range(200)), *urls.values(), "", "z", "zz", "9"]:
        words = search.words_of(wanted) or [wanted and "no name has this"]
        expected = [f"={name}" for text, name in in_order if all(each in text for each in words)]
        assert found(proxy, wanted.upper()) == expected
        assert found(proxy, wanted, start=2, count=3) == expected[2:5]


def test_numbers_and_aliases_are_searched_and_hidden_names_are_not(publish, save):
    save('listed = false\nnames.pay.zone = "open.toml"', "staff.toml")
    save(f'listed = true\nnames.roll = "{PAGE}"', "open.toml")
    proxy = publish(
        f'names.shop = {{ url = "{PAGE}", number = "!42", aliases = "Store" }}\n'
        f'names.gone = {{ inactive = true, names.below = "{PAGE}" }}\n'
        'names.staff.zone = "staff.toml"'
    )
    assert found(proxy, "store") == found(proxy, "=!42") == ["=shop"]
    assert found(proxy, "") == ["=shop", "=staff"]
    assert proxy.follow("=staff*pay*roll") == PAGE


@pytest.mark.parametrize(
    "query",
    ["q=%22", "q=a%22%20OR%20%22b", "q=%00", "q=%ED%A0%80", "q=%25", "page=999999"],
)
def test_any_text_is_only_text(publish, query):
    answer = publish(f'names.a = "{PAGE}"').get(f"/names?{query}")
    assert answer.status_code == 200
    assert "No listed name matches" in answer.text


@pytest.mark.parametrize(
    ("wanted", "expected"),
    [
        ("cafe", ["=café"]),
        ("LÓDŹ", ["=lodz", "=łódź"]),
        ("north rivers", ["=atlas"]),
        ("mary smith", ["=mary.smith"]),
        ("xri://=atl", ["=atlas"]),
        ("rivers south", []),
    ],
)
def test_words_are_found_in_any_order_and_with_any_accents(publish, wanted, expected):
    names = "".join(f'names."{name}" = "{PAGE}"\n' for name in ("café", "łódź", "mary.smith"))
    proxy = publish(
        f'{names}names.lodz = "{PAGE}"\n'
        f'names.atlas = {{ url = "{PAGE}", title = "Rivers of the north" }}'
    )
    assert sorted(found(proxy, wanted)) == expected


@pytest.mark.parametrize("ending", ['retired = "Gone."', "expires = 2020-01-01"])
def test_a_name_that_has_ended_is_not_found_by_its_old_destination(publish, ending):
    proxy = publish(f'names.old = {{ url = "{PAGE}", {ending} }}\nnames.new = "{PAGE}"')
    assert (found(proxy, PAGE), found(proxy, "old")) == (["=new"], ["=old"])
    assert [row["name"] for row in proxy.api("names", url=PAGE).json["names"]] == ["=new"]


@pytest.mark.parametrize(
    ("title", "wanted", "is_found"),
    [
        ("خَرَائِط القَاهِرَة", "القاهرة", True),
        ("\u05e9\u05b8\u05c1\u05dc\u05d5\u05b9\u05dd", "\u05e9\u05dc\u05d5\u05dd", True),
        ("ज़मीन", "जमीन", True),
        ("Maps, plans and charts", "“plans,maps”?", True),
        ("Maps", "ma\u00adps\u200f", True),
        ("がっこう", "かっこう", False),
        ("Maps", "\u0301", False),
    ],
)
def test_what_writers_leave_out_is_ignored(publish, title, wanted, is_found):
    proxy = publish(f'names.a = {{ url = "{PAGE}", title = "{title}" }}')
    assert len(proxy.api("names", q=wanted).json["names"]) == is_found
