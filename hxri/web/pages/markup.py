"""Template filters and other helpers that format values for a page.

Whatever a filter marks as safe, it has escaped itself.
"""

import re
import shlex
import threading
from base64 import b64encode
from collections.abc import Callable, Hashable, Sequence
from functools import lru_cache
from typing import Any, NamedTuple

from cachetools import LRUCache
from flask import Flask, request, url_for
from markupsafe import Markup, escape
from pygments import highlight
from pygments.formatters.html import HtmlFormatter
from pygments.lexers.data import JsonLexer
from pygments.lexers.html import XmlLexer

from hxri.budget import check_time
from hxri.descriptors.excerpts import Excerpt
from hxri.descriptors.model import Descriptor, Format, Service
from hxri.identifiers.errors import XRISyntaxError
from hxri.identifiers.escaping import percent_encode
from hxri.identifiers.grammar import ROOT_CHARACTERS, split_prefix
from hxri.identifiers.spoofing import escape_suspects, suspects
from hxri.identifiers.tree import Syntax
from hxri.identifiers.uris import contact_link, link_target
from hxri.memoization import memoize_short_texts
from hxri.passwords import hide_passwords
from hxri.resolution.result import timestamp
from hxri.resolution.status import Code
from hxri.resolution.trace import Step, Verdict
from hxri.text import CONTROL_CHARACTERS, clip, visible
from hxri.web.front.exchange import current_exchange
from hxri.web.responses import link_for_visitor

_DELIMITERS = {
    Syntax.V1: re.compile(r"(^[=@+$*!]|(?<=[(:])[=@+$*!]|[.:/?#()])"),
    Syntax.V2: re.compile(r"([=@+$*!/?#()])"),
}
_LONGEST_HIGHLIGHTED = 48_000
_LONGEST_SHOWN = 100_000
_LONGEST_IDENTIFIER = 500
_MOST_KEPT = 128
_LONGEST_KEPT = 1500  # characters in a descriptor whose card is kept
_CARET_CONTEXT = 60
_WORD = re.compile(r"[^\s<>]+")
_LINE = Markup('<span class="line{}" data-number="{}"><span>{}</span></span>')
# HTML reads a reference to a C1 control as a character of Windows-1252, so those stay as they are.
_CHARACTER_REFERENCES = {
    code: f"&#{code};" for code in map(ord, CONTROL_CHARACTERS) if not 0x80 <= code <= 0x9F
}
_MARKUP_PER_SERVICE = 150
# The formatter is shared, since making one takes longer than highlighting a descriptor.
_FORMATTER = HtmlFormatter(nowrap=True)


def install(app: Flask) -> None:
    """Add the filters to the application's templates, and have all that they print made safe."""
    app.jinja_options = {"finalize": _make_printable, "trim_blocks": True, "lstrip_blocks": True}
    app.jinja_env.filters |= {
        "xri": xri,
        "identifier": identifier,
        "link": link,
        "source": source,
        "facts": facts,
        "services_that_fit": services_that_fit,
        "service_rows": service_rows,
        "caret": caret,
        "numbered_lines": numbered_lines,
        "clip": clip,
        "verbatim": verbatim,
        "data_url": data_url,
        "file_format": file_format,
        "masked": hide_passwords,
        "timestamp": timestamp,
        "plain": _plain,
        "for_visitor": link_for_visitor,
        "duration": _duration,
        "contact_link": contact_link,
    }
    app.jinja_env.globals |= {"url_for": _url_for, "remembered_card": _Cards().remembered}
    app.jinja_env.tests["xri"] = _is_xri


def _url_for(endpoint: str, **values: Any) -> str:
    """Return `flask.url_for`, remembering the addresses that every page repeats."""
    if values and endpoint != "static":
        return url_for(endpoint, **values)
    return _fixed_url(request.script_root, endpoint, **values)


@lru_cache(_MOST_KEPT)
def _fixed_url(_script_root: str, endpoint: str, **values: Any) -> str:
    return url_for(endpoint, **values)


class _Cards:
    """The cards of small descriptors that were drawn lately. They are a quarter of a trace page."""

    def __init__(self) -> None:
        self._cards: LRUCache[Hashable, Markup] = LRUCache(_MOST_KEPT)
        self._lock = threading.Lock()

    def remembered(self, step: Step, *place: int, caller: Callable[[], Markup]) -> Markup:
        """Return the HTML of a step's descriptor card, drawn by `caller` unless it was kept.

        The card may depend on nothing that the key below leaves out.
        """
        descriptor, selection, exchange = step.descriptor, step.selection, current_exchange()
        assert descriptor is not None
        if len(descriptor.document) > _LONGEST_KEPT or (step.destination and step.destination.rule):
            return caller()
        services = [
            (each.label, selection and (selection.reason_for(at), each in selection.services[:1]))
            for at, each in enumerate(descriptor.services)
        ]
        site = exchange.base_url, exchange.knows_host, request.script_root
        key = (descriptor, step.query, step.cid, step.ceid, *services, *place, *site)
        with self._lock:
            card = self._cards.get(key)
        if card is None:
            card = caller()
            with self._lock:
                self._cards[key] = card
        return card


def curl_command(url: str, *options: str) -> str:
    """Return a shell command that fetches `url` with curl and these options."""
    # Without --globoff, curl reads brackets and braces in a URL as ranges and lists.
    if any(character in url for character in "[]{}"):
        return shlex.join(["curl", "--globoff", url, *options])
    return shlex.join(["curl", url, *options])


def _make_printable(value: object) -> object:
    """Return a value as a template prints it: no passwords, no hidden characters, None as "".

    It runs on everything that is printed, so it also checks the request's time budget.
    """
    if isinstance(value, Markup):
        return value
    check_time()
    if not isinstance(value, str):
        return "" if value is None else value
    return visible(hide_passwords(value))


def verbatim(text: str) -> Markup:
    """Return text for a form field that must hand it on unaltered, hidden characters included."""
    return Markup(str(escape(text)).translate(_CHARACTER_REFERENCES))


def file_format(descriptor: Descriptor) -> Format:
    """Return the format of a file that holds this one descriptor."""
    return Format.XRD if descriptor.format is Format.XRDS else descriptor.format


def data_url(descriptor: Descriptor) -> Markup:
    """Return a URL that holds the descriptor itself, for a page that cannot be asked for again."""
    content = b64encode(hide_passwords(descriptor.document).encode(errors="replace")).decode()
    return Markup(f"data:{file_format(descriptor).media_type};base64,{content}")


def _plain(text: str) -> str:
    """Return running text, which may quote a name, with passwords and deceptions made harmless."""
    return escape_suspects(hide_passwords(text))


def _duration(milliseconds: float) -> str:
    if milliseconds >= 1000:
        return f"{milliseconds / 1000:.1f} s"
    return f"{milliseconds:.{2 if milliseconds < 1 else 0}f} ms"


def xri(text: str, longest: int = 2048) -> Markup:
    """Return an XRI as HTML, with delimiters marked and deceptive characters escaped (2.0 §3.3).

    It is cut after `longest` characters. Each part is isolated, so right-to-left ones cannot swap
    places with their neighbours.
    """
    return _marked_up(clip(text, longest))


@memoize_short_texts
def _marked_up(text: str) -> Markup:
    check_time()
    syntax = Syntax.V1 if text[:1] in (".", ":") else split_prefix(text).syntax()
    deceptive = suspects(text)
    pieces, offset = [], 0
    for index, piece in enumerate(_DELIMITERS[syntax].split(text)):
        is_delimiter = index % 2 == 1
        if is_delimiter:
            may_break = piece in "/*!" and index > 1
            if may_break:
                pieces.append("<wbr>")
            pieces.append(f'<span class="delimiter">{piece}</span>')
        elif piece.isascii() and piece.isprintable():
            pieces.append(escape(piece))
        else:
            characters = (
                f'<span class="suspect">{percent_encode(character)}</span>'
                if position in deceptive
                else escape(visible(character))
                for position, character in enumerate(piece, offset)
            )
            pieces.append(f"<bdi>{''.join(characters)}</bdi>")
        offset += len(piece)
    return Markup(f'<span class="xri">{"".join(pieces)}</span>')


def _is_xri(text: str) -> bool:
    return bool(split_prefix(text).prefix) or text.startswith(ROOT_CHARACTERS)


def identifier(text: str) -> Markup:
    """Return `text` as HTML: marked up as an XRI if it is one, and otherwise as code."""
    if _is_xri(text):
        return xri(text, longest=_LONGEST_IDENTIFIER)
    return Markup("<code>{}</code>").format(visible(_plain(clip(text, _LONGEST_IDENTIFIER))))


def link(text: str) -> Markup:
    """Return `text` as an HTML link if it is a URL that is safe to follow, or else as code."""
    target = link_target(text)
    if target is None:
        return identifier(text)
    return Markup('<a class="url" href="{}" rel="nofollow noreferrer">{}</a>').format(
        hide_passwords(link_for_visitor(target)), clip(target, 2048)
    )


class Fact(NamedTuple):
    """A row of a descriptor's card."""

    label: str
    values: Sequence[str | None]
    term: str | None = None  # the word in /help that the label links to
    verdict: Verdict | None = None  # shown beside each value


def facts(step: Step) -> list[Fact]:
    """Return what the step's descriptor says apart from its services, without the empty values."""
    descriptor = step.descriptor
    assert descriptor is not None
    status = f"{descriptor.status} {descriptor.status_message}"
    rows = [
        Fact("Subject", [descriptor.subject]),
        Fact("Status", [] if descriptor.status == Code.SUCCESS else [status]),
        Fact("CanonicalID", descriptor.canonical_ids, term="CanonicalID", verdict=step.cid),
        Fact("CanonicalEquivID", [descriptor.canonical_equiv_id], verdict=step.ceid),
        Fact("Synonyms", descriptor.local_ids + descriptor.equiv_ids, term="synonym"),
        Fact("Provider", [descriptor.provider_id]),
        Fact("Expires", [descriptor.expires.isoformat()] if descriptor.expires else []),
        Fact("Types", descriptor.types),
        Fact("Required types", descriptor.required_types),
        Fact("Properties", [" = ".join(filter(None, pair)) for pair in descriptor.properties]),
        Fact("Ref", [ref.value for ref in descriptor.refs], term="Ref"),
        Fact("Redirect", [redirect.value for redirect in descriptor.redirects], term="Redirect"),
    ]
    return [row._replace(values=[*filter(None, row.values)]) for row in rows if any(row.values)]


def services_that_fit(services: Sequence[Service], budget: int) -> Sequence[Service]:
    """Return as many of the first services as can be shown in about `budget` characters."""
    spent = 0
    for count, service in enumerate(services):
        spent += _MARKUP_PER_SERVICE + len(repr(service)) // 2  # half of a repr is field names
        if spent > budget:
            return services[:count]
    return services


def service_rows(
    services: Sequence[Service], chosen: Service | None, most: int, unfolded: int
) -> list[tuple[int, Service]]:
    """Return the first `most` services, each with its position, as the rows of a table.

    The page shows `unfolded` rows at first. If `chosen` would be out of sight, it is put on top.
    """
    rows = list(enumerate(services))
    hidden_rows = rows[min(most, unfolded) :]
    promoted = [(position, service) for position, service in hidden_rows if service is chosen]
    return promoted + [row for row in rows[:most] if row not in promoted]


def source(descriptor: Descriptor, budget: int = _LONGEST_SHOWN) -> Markup:
    """Return the descriptor's text as HTML, cut to `budget` characters and coloured if short."""
    text = visible(clip(descriptor.document, min(budget, _LONGEST_SHOWN)))
    if len(descriptor.document) > min(budget, _LONGEST_HIGHLIGHTED):
        return escape(text)
    lexer = JsonLexer() if descriptor.format is Format.JRD else XmlLexer()
    return Markup(highlight(text, lexer, _FORMATTER))


def numbered_lines(excerpt: Excerpt) -> Markup:
    """Return an excerpt as HTML, in numbered lines, with the faulty line and word marked."""
    lines = []
    for number, line in enumerate(excerpt.lines, excerpt.first_line):
        is_faulty = number == excerpt.faulty_line
        text = _with_word_marked(line, excerpt.offset) if is_faulty else visible(line)
        lines.append(_LINE.format(" faulty-line" if is_faulty else "", number, text))
    return Markup("").join(lines)


def _with_word_marked(line: str, offset: int | None) -> Markup:
    """Mark the word at or just before `offset`, since a parser may notice a fault only later."""
    words = [] if offset is None else [w for w in _WORD.finditer(line) if w.start() <= offset]
    start, end = words[-1].span() if words else (0, len(line))
    parts = (line[:start], line[start:end], line[end:])
    return Markup("{}<mark>{}</mark>{}").format(*map(visible, parts))


def caret(error: XRISyntaxError) -> Markup:
    """Return the invalid name as HTML, with the faulty character marked for a caret."""
    text = hide_passwords(error.text)
    position = min(error.position, len(text)) if text == error.text else len(text)
    start = max(0, position - _CARET_CONTEXT)
    before = ("..." if start else "") + text[start:position]
    fault = text[position : position + 1] or " "
    after = clip(text[position + 1 :], _CARET_CONTEXT)
    shown = [visible(escape_suspects(part)) for part in (before, fault, after)]
    return Markup('{}<mark class="fault">{}</mark>{}').format(*shown)
