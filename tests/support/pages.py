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
