"""The namespaces, service types and link relations that the formats define."""

import re

XRDS_NS = "xri://$xrds"
XRD2_NS = "xri://$xrd*($v*2.0)"
XRID_NS = "xri:$r.s/XRIDescriptor"
XRD1_NS = "http://docs.oasis-open.org/ns/xri/xrd-1.0"
DSIG_NS = "http://www.w3.org/2000/09/xmldsig#"
DSIG11_NS = "http://www.w3.org/2009/xmldsig11#"
EXCLUSIVE_C14N = "http://www.w3.org/2001/10/xml-exc-c14n#"
XSI_NS = "http://www.w3.org/2001/XMLSchema-instance"
XML_NS = "http://www.w3.org/XML/1998/namespace"
OPENID_NS = "http://openid.net/xmlns/1.0"
HXRI_NS = "urn:hxri-resolver:xrds"  # for what this program adds to XRDS

AUTHORITY = "xri://$res*auth*($v*2.0)"
# This second type marks an authority service that is only there to keep others from passing for it.
NO_NAMES_BELOW = f"{HXRI_NS}:no-names-below"
X2R = "xri:$r.a/X2R"
SEE_ALSO = "http://docs.oasis-open.org/xri/xrd/rel/see-also"
PROFILE_PAGE = "http://webfinger.net/rel/profile-page"
LRDD = "lrdd"
OPENID_2 = "http://specs.openid.net/auth/2.0/signon"
OPENID_1 = "http://openid.net/signon/1.0"

DESCRIPTOR_NAMESPACES = frozenset({XRDS_NS, XRD2_NS, XRD1_NS, XRID_NS})

_SCHEME = re.compile(r"^(?:xri|https?):/*")
_LONGEST_SPELLING = 64


def standard_namespace(written: str) -> str:
    """Return the descriptor namespace that `written` is a variant of, or else `written` itself.

    XML compares namespaces letter for letter, but published files have $XRD for $xrd and https for
    http. Letter case, the scheme and a final / or # are therefore ignored.
    """
    if written in DESCRIPTOR_NAMESPACES or len(written) > _LONGEST_SPELLING:
        return written
    return _BY_LOOSE_SPELLING.get(_loose_spelling(written), written)


def _loose_spelling(namespace: str) -> str:
    return _SCHEME.sub("", namespace.lower()).rstrip("/#")


_BY_LOOSE_SPELLING = {_loose_spelling(namespace): namespace for namespace in DESCRIPTOR_NAMESPACES}
