"""Reading the HTML of an answer."""

from lxml import html


def page(answer):
    return html.fromstring(answer.text)


def words(answer):
    return " ".join(page(answer).text_content().split())


def links(answer):
    return page(answer).xpath("//main//a/@href")
