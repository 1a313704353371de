import pytest

from tests.support.documents import PAGE
from tests.support.pages import links, page, words


def listed(answer):
    return page(answer).xpath("//tbody//th/a/@href")


def columns(answer):
    return [heading.text_content() for heading in page(answer).xpath("//thead//th")]


def test_names_are_sorted_counted_and_paged(publish):
    numbers = [*range(1249, 1099, -1)]
    proxy = publish("".join(f'names.n{number} = "{PAGE}"\n' for number in numbers))
    first, second = proxy.get("/names"), proxy.get("/names?page=2")
    assert listed(first) + listed(second) == [f"/=n{number}" for number in sorted(numbers)]
    assert "150 names" in words(first)
    assert "Page 2 of 2" in words(second)
    assert "/names?page=2" in links(first)
    assert "/names?page=3" not in links(second)
    assert "10 names found" in words(proxy.get("/names?q=N124"))


def test_counting_stops_well_past_the_page(publish):
    proxy = publish("".join(f'names.n{number} = "{PAGE}"\n' for number in range(1150)))
    assert "1,150 names" in words(proxy.get("/names"))
    assert "More than 1,000 names found" in words(proxy.get("/names?q=n"))
    assert "1,150 names found" in words(proxy.get("/names?q=n&page=9"))


@pytest.mark.parametrize(
    ("keys", "expected"),
    [
        ("", ["Name", "Leads to", "Link"]),
        (', title = "A"', ["Name", "Title", "Leads to", "Link"]),
        (', number = "!1"', ["Name", "Leads to", "CanonicalID", "Link"]),
    ],
)
def test_no_column_is_empty(publish, keys, expected):
    assert columns(publish(f'names.a = {{ url = "{PAGE}"{keys} }}').get("/names")) == expected


def test_retired_and_expired_names_are_marked(publish):
    proxy = publish(
        'names.old = { retired = "Merged.", successor = "=new" }\n'
        f'names.past = {{ url = "{PAGE}", expires = 2020-01-01 }}'
    )
    answer = proxy.get("/names")
    assert "=old retired Merged. See =new" in words(answer)
    assert "=past retired It expired on 2020-01-01." in words(answer)


def test_a_name_below_an_expired_one_is_not_listed_and_is_no_example(publish):
    proxy = publish(f'names.past = {{ expires = 2020-01-01, names.a.names.b = "{PAGE}" }}')
    assert "No listed name matches" in words(proxy.get("/names?q=*b"))
    assert "1 name " in words(proxy.get("/names"))
    assert "Try one" not in words(proxy.get("/"))


def test_the_first_and_last_pages_are_one_click_away(publish):
    proxy = publish("".join(f'names.n{number} = "{PAGE}"\n' for number in range(110)))
    assert page(proxy.get("/names?q=n&page=3")).xpath("//main//nav/a/@href") == [
        "/names?q=n",
        *(f"/names?q=n&page={number}" for number in (2, 4, 5)),
    ]


def test_a_phones_apostrophe_finds_a_plain_one(publish):
    proxy = publish(f"names.a = {{ url = '{PAGE}', title = \"O'Brien papers\" }}")
    assert listed(proxy.get("/names?q=o%E2%80%99brien")) == ["/=a"]


def test_a_name_with_services_alone_can_be_an_example(publish):
    proxy = publish(f'names.a.services = [{{ path = "(+blog)", url = "{PAGE}" }}]')
    first_example = page(proxy.get("/api")).xpath("//a[.='Run it']/@href")[0]
    assert proxy.get(first_example).json["target"] == PAGE


def test_examples_are_names_that_the_server_has(publish):
    proxy = publish(f'names.a.retired = "Gone."\nnames.b = {{ url = "{PAGE}", title = "Books" }}')
    assert "Try one =bBooks" in words(proxy.get("/"))
    first_example = page(proxy.get("/api")).xpath("//a[.='Run it']/@href")[0]
    assert proxy.get(first_example).json["target"] == PAGE


def test_a_server_with_no_names_of_its_own_has_an_example_that_works(net, proxy):
    first_example = page(proxy.get("/api")).xpath("//a[.='Run it']/@href")[0]
    assert proxy.get(first_example).json["status"]["code"] == 100
    assert "Try one" not in words(proxy.get("/"))
