"""Template filters. Whatever they mark as safe, they have escaped themselves."""

import re

from flask import Flask
from markupsafe import Markup, escape
from pygments import highlight
from pygments.formatters.html import HtmlFormatter
from pygments.lexers.data import JsonLexer
from pygments.lexers.html import XmlLexer

from hxri.descriptors.model import Descriptor, Format
from hxri.identifiers.errors import XRISyntaxError
from hxri.identifiers.parsing import ROOT_CHARACTERS, split_prefix, syntax_of
from hxri.identifiers.parts import Syntax
from hxri.identifiers.spoofing import escape_suspects, escaped, suspects
from hxri.identifiers.uris import hide_passwords, link_target
from hxri.resolution.report import timestamp
from hxri.text import clip, visible
from hxri.web.responses import own_link

_DELIMITERS = {
    Syntax.V1: re.compile(r"(^[=@+$*!]|(?<=[(:])[=@+$*!]|[.:/?#()])"),
    Syntax.V2: re.compile(r"([=@+$*!/?#()])"),
}
_ISOLATED = {"span": Markup("<bdi>{}</bdi>"), "tspan": Markup("&#x2068;{}&#x2069;")}
_LONGEST_HIGHLIGHTED = 48_000
_LONGEST_SHOWN = 100_000
_CARET_CONTEXT = 60


def install(app: Flask) -> None:
    app.jinja_options = {"finalize": _as_text, "trim_blocks": True, "lstrip_blocks": True}
    app.jinja_env.filters |= {
        "xri": xri,
        "identifier": identifier,
        "link": link,
        "source": source,
        "caret": caret,
        "clip": clip,
        "masked": hide_passwords,
        "timestamp": timestamp,
        "plain": _plain,
        "own": own_link,
        "duration": _duration,
    }


def _as_text(value: object) -> object:
    """Runs on everything that a template prints."""
    if isinstance(value, Markup) or not isinstance(value, str):
        return "" if value is None else value
    return visible(hide_passwords(value))


def _plain(text: str) -> str:
    """For running text that may quote a name."""
    return escape_suspects(hide_passwords(text))


def _duration(milliseconds: float) -> str:
    if milliseconds >= 1000:
        return f"{milliseconds / 1000:.1f} s"
    return f"{milliseconds:.{2 if milliseconds < 1 else 0}f} ms"


def xri(text: str, tag: str = "span", longest: int = 2048) -> Markup:
    """Delimiters are set apart, and deceptive characters are shown escaped (2.0 §3.3).

    Each name is isolated, so right-to-left ones cannot swap places with their neighbours.
    """
    text = clip(hide_passwords(text), longest)
    syntax = Syntax.V1 if text[:1] in (".", ":") else syntax_of(text)
    deceptive = suspects(text)
    pieces, offset = [], 0
    for index, piece in enumerate(_DELIMITERS[syntax].split(text)):
        shown = Markup().join(
            Markup('<{0} class="suspect">{1}</{0}>').format(tag, escaped(character))
            if position in deceptive
            else visible(character)
            for position, character in enumerate(piece, offset)
        )
        offset += len(piece)
        if index % 2:
            pieces.append(Markup("<wbr>" if tag == "span" and piece in "/*!" and index > 1 else ""))
            pieces.append(Markup('<{0} class="delimiter">{1}</{0}>').format(tag, shown))
        else:
            pieces.append(shown if piece.isascii() else _ISOLATED[tag].format(shown))
    return Markup('<{0} class="xri">{1}</{0}>').format(tag, Markup().join(pieces))


def identifier(text: str) -> Markup:
    """An XRI, or a URI or other code."""
    if split_prefix(text)[0] or text.startswith(ROOT_CHARACTERS):
        return xri(text)
    return Markup("<code>{}</code>").format(visible(clip(_plain(text), 2048)))


def link(text: str) -> Markup:
    """A link if it may be followed, else text."""
    target = link_target(text)
    if target is None:
        return identifier(text)
    return Markup('<a class="url" href="{}" rel="nofollow noreferrer">{}</a>').format(
        hide_passwords(own_link(target)), clip(hide_passwords(target), 2048)
    )


def source(descriptor: Descriptor, budget: int = _LONGEST_SHOWN) -> Markup:
    text = visible(clip(hide_passwords(descriptor.document), min(budget, _LONGEST_SHOWN)))
    if len(descriptor.document) > min(budget, _LONGEST_HIGHLIGHTED):
        return escape(text)
    lexer = JsonLexer() if descriptor.format is Format.JRD else XmlLexer()
    return Markup(highlight(text, lexer, HtmlFormatter(nowrap=True)))


def caret(error: XRISyntaxError) -> Markup:
    """The faulty text, with its fault marked for the style sheet to put a caret under."""
    text = hide_passwords(error.text)
    position = min(error.position, len(text)) if text == error.text else len(text)
    start = max(0, position - _CARET_CONTEXT)
    before = ("…" if start else "") + text[start:position]
    fault = text[position : position + 1] or " "
    return Markup('{}<mark class="fault">{}</mark>{}').format(
        *(
            visible(escape_suspects(part))
            for part in (before, fault, clip(text[position + 1 :], _CARET_CONTEXT))
        )
    )
