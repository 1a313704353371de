"""Reading the HTML of an answer."""

from lxml import html


def page(answer):
    """Return the answer's HTML as an lxml tree."""
    return html.fromstring(answer.text)


def words(answer):
    """Return the page's text, with single spaces between the words."""
    return " ".join(page(answer).text_content().split())


def links(answer):
    """Return the address of each link in the page's main element."""
    return page(answer).xpath("//main//a/@href")


def verdict(answer):
    """Return the colour and the text of the page's verdict."""
    (section,) = page(answer).xpath("//section[starts-with(@class, 'verdict')]")
    return section.get("class").removeprefix("verdict "), " ".join(section.text_content().split())
