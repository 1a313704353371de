"""The character classes of the two grammars, as regular-expression source."""

# ucschar and iprivate (RFC 3987 §2.2)
UCSCHAR = (
    "\xa0-\ud7ff\uf900-\ufdcf\ufdf0-\uffef"
    + "".join(f"{chr(plane << 16)}-{chr((plane << 16) + 0xFFFD)}" for plane in range(1, 14))
    + "\U000e1000-\U000efffd"
)
IPRIVATE = "\ue000-\uf8ff\U000f0000-\U000ffffd\U00100000-\U0010fffd"

# These reorder the text around them, so an IRI may hold them only as escapes (RFC 3987 §4.1).
BIDI_CONTROLS = "\u061c\u200e\u200f\u202a-\u202e\u2066-\u2069"

# iunreserved (2.0 §2.1.3) and xri-unreserved (1.0 §2.2.3)
UNRESERVED = rf"A-Za-z0-9\-._~{UCSCHAR}"
UNRESERVED_V1 = rf"A-Za-z0-9\-_~'{UCSCHAR}"

# sub-delims and ipchar (RFC 3987 §2.2)
SUB_DELIMS = "!$&'()*+,;="
IPCHAR = f"{UNRESERVED}{SUB_DELIMS}:@"

ESCAPE = "%[0-9A-Fa-f]{2}"
SCHEME = r"[A-Za-z][A-Za-z0-9+.\-]*+:"


def run_of(characters: str) -> str:
    """Any number of `characters` and escapes. Possessive, so matching never backtracks."""
    return f"(?:[{characters}]++|{ESCAPE})*+"
