"""Large and oddly shaped descriptors and requests, drawn from a seeded random generator."""

import json
from dataclasses import dataclass
from random import Random
from urllib.parse import quote, urlencode
from xml.sax.saxutils import escape

from hxri.descriptors.vocabulary import AUTHORITY, XRD1_NS, XRD2_NS, XRDS_NS, XRID_NS

LARGEST = 2**20 - 2000
FORM = "application/x-www-form-urlencoded"
UNITS = [
    *("a", "é", "\U00020000", "ﷺ", "a\u0430", "\u0301", "\u202e", "%41", "%C3%A9", "*a", "/a"),
    *("/(=a)", "(", "{uri}", "&", "<", '"', " ", ";a", "//a:b@", "%2F%2F", "é.", "../", "\x7f"),
]
STARTS = ["", "=a", "=a/", "xri://=!1", "https://example.com/", "https://", "urn:", "text/a;"]
LENGTHS = [0, 1, 8, 50, 199, 250, 2000, 8000, 25_000, 100_000, 900_000]
COUNTS = [1, 4, 30, 500, 4000, 6000, 9000, 19_000]
OUTPUTS = [
    *("", "text/html", "application/json", "application/jrd+json", "text/uri-list"),
    *("application/xrds+xml", "application/xrds+xml;sep=true;uric=true", "application/xrd+xml"),
]
# Each is repeated, with {0} standing for a text and {1} for the repeat's number. The text before
# and after the bars is written once. Nothing here makes the proxy fetch from another server.
XML_PIECES = {
    XRD2_NS: [
        "|<Service/>|",
        "|<Service><URI append='qxri'>https://example.com/{1}{0}</URI></Service>|",
        "|<Service><URI>{0}{1}</URI></Service>|",
        "<Service>|<URI append='local'>https://example.com/{1}{0}</URI>|</Service>",
        "|<Service><Type>{0}{1}</Type><URI>https://example.com/</URI></Service>|",
        "|<Service><Path>{0}{1}</Path><URI>https://example.com/</URI></Service>|",
        "|<Service><MediaType>{0}{1}</MediaType><URI>https://example.com/</URI></Service>|",
        "<Service><URI>https://example.com/{0}</URI>|<Type>a{1}</Type>|</Service>",
        *(f"|<{name}>{{0}}{{1}}</{name}>|" for name in ("CanonicalID", "EquivID", "Type", "Query")),
        "|<Ref>${1}{0}</Ref>|",
        "<ServerStatus code='222'>|{0}|</ServerStatus>",
        "<e xmlns='u:x' xmlns:p='u:{0}'>|<p:e{1} p:a=''/>|</e>",
        "|<p:e xmlns:p='u:{1}{0}'>{0}</p:e>|",
        "|<u{1} a='{0}'/>|",
    ],
    XRD1_NS: [
        "|<Link rel='r' template='https://example.com/{0}'/>|",
        "|<Link><URITemplate>https://example.com/{{uri}}{1}{0}</URITemplate></Link>|",
        "<Link><Title>{0}</Title><URI>https://example.com/</URI>|<Rel>r{1}</Rel>|</Link>",
        "|<Property type='{1}{0}'>{0}</Property>|",
        "|<Alias>{0}{1}</Alias>|",
        "|<Subject>{0}</Subject>|",
    ],
    XRID_NS: [
        "|<LocalAccess><Service>{0}{1}</Service><URI>https://example.com/</URI></LocalAccess>|",
        "<LocalAccess>|<URI>https://example.com/{1}{0}</URI>|</LocalAccess>",
    ],
}
DELEGATIONS = {
    XRD2_NS: f"<Service><Type>{AUTHORITY}</Type><URI>{{}}</URI></Service>",
    XRD1_NS: f"<Link rel='{AUTHORITY}' href='{{}}'/>",
    XRID_NS: "<XRIAuthority><URI>{}</URI></XRIAuthority>",
}


@dataclass(frozen=True)
class Request:
    target: str
    accept: str = "*/*"
    body: str | None = None
    content_type: str = "application/json"


def text(random: Random, longest: int) -> str:
    length = random.choice([length for length in LENGTHS if length <= longest])
    unit = "".join(random.choices(UNITS, k=random.choice((1, 1, 2))))
    return random.choice(STARTS) + unit * (length // len(unit.encode()))


def descriptor(random: Random, own_url: str) -> str:
    """One that delegates to `own_url`, so that a name can pass through it again and again."""
    room = random.choice((LARGEST, LARGEST, LARGEST // 4, LARGEST // 32))
    if random.random() < 0.2:
        return _jrd(random, own_url, room)
    namespace = random.choice((XRD2_NS, XRD2_NS, XRD2_NS, XRD1_NS, XRD1_NS, XRID_NS))
    pieces = random.choices(XML_PIECES[namespace], k=random.choice((1, 1, 2)))
    content = DELEGATIONS[namespace].format(own_url)
    content += "".join(_repeated(random, piece, room // len(pieces)) for piece in pieces)
    root = "XRIDescriptor" if namespace == XRID_NS else "XRD"
    element = f'<{root} xmlns="{namespace}">{content}</{root}>'
    return f'<XRDS xmlns="{XRDS_NS}">{element}</XRDS>' if namespace == XRD2_NS else element


def _repeated(random: Random, piece: str, room: int) -> str:
    value = escape(text(random, room // 2))
    before, middle, after = piece.split("|")
    before = before.format(value)
    fitting = (room - len(before.encode())) // len(middle.format(value, 99_999).encode() or b" ")
    count = max(1, min(fitting, random.choice(COUNTS)))
    return before + "".join(middle.format(value, number) for number in range(count)) + after


def _jrd(random: Random, own_url: str, room: int) -> str:
    value = text(random, room // 2)
    count = max(1, min(room // (len(value.encode()) + 80), random.choice(COUNTS)))
    links = [{"rel": AUTHORITY, "href": own_url}]
    member = random.choice(("rel", "type", "href", "template", "aliases"))
    if member == "aliases":
        aliases = [f"{value}{number}" for number in range(count)]
        return json.dumps({"links": links, "aliases": aliases}, ensure_ascii=False)
    links += [{"href": "https://example.com/", member: f"{value}{n}"} for n in range(count)]
    return json.dumps({"links": links}, ensure_ascii=False)


def request(random: Random, root_name: str, document: str) -> Request:
    """A request for `root_name` or a name below it, or a paste of its descriptor."""
    authority = root_name + "*x" * random.choice((0, 0, 1, 3, 30))
    path = f"/{text(random, 2000)[:1900]}" if random.random() < 0.6 else ""
    kind = text(random, 2000) if random.random() < 0.3 else ""
    route = random.choices(("link", "batch", "paste", "form"), (12, 3, 3, 2))[0]
    if route == "batch":
        names = [authority + random.choice((path, f"/{text(random, 25_000)}"))] * 100
        body = {"xris": names, "type": random.choice((kind, None, text(random, 100_000)))}
        return Request("/api/resolve", body=json.dumps(body, ensure_ascii=False))
    if route == "paste":
        fields = {"document": document, "xri": authority, "path": path, "type": kind}
        return Request("/check", body=urlencode(fields), content_type=FORM)
    if route == "form" and random.random() < 0.5:
        unit = random.choice(("; a=b", '; a="\\"', "\r\nA: b", "\r\n", "\r\n--b", "%41", "\r\n a"))
        start = random.choice(("", "; filename*=utf-8''", "\r\n\r\n"))
        part = f'Content-Disposition: form-data; name="document"{start}'
        body = f"--b\r\n{part}{unit * (3 * LARGEST // len(unit))}\r\n\r\nx\r\n--b--\r\n"
        return Request("/check", body=body, content_type="multipart/form-data; boundary=b")
    if route == "form":
        unit = random.choice(("a&", "%41", "a=%", "document=a&", "[],", '"ab",', "+"))
        start = random.choice(("document=", "xri=", "path=", '{"xris":['))
        body = start + unit * (3 * LARGEST // len(unit))
        return Request(random.choice(("/check", "/api/resolve")), body=body, content_type=FORM)
    query = urlencode({"_xrd_r": random.choice(OUTPUTS), "_xrd_t": kind[:300]}, quote_via=quote)
    accept = random.choice(("*/*", ",".join(f"text/{'a' * 200}{n}" for n in range(32))))
    return Request(f"/{authority}{quote(path, '/*()=%')[:4000]}?{query}", accept)
