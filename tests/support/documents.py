"""Descriptors as an authority would write them, and reading the proxy's XML."""

import time
from xml.etree import ElementTree

from hxri.descriptors.vocabulary import AUTHORITY, XRD1_NS, XRD2_NS, XRDS_NS, XRID_NS

PAGE = "https://example.com/page"
OTHER = "https://example.com/other"


def tag(name, /, *content, **attributes):
    """Return an XML element as text. Nothing is escaped."""
    written = "".join(f' {key}="{value}"' for key, value in attributes.items())
    return f"<{name}{written}>{''.join(content)}</{name}>"


def xrds(*content):
    return tag("XRDS", tag("XRD", *content, xmlns=XRD2_NS), xmlns=XRDS_NS)


def xrid(*content):
    return tag("XRIDescriptor", *content, xmlns=XRID_NS)


def xrd1(*content):
    return tag("XRD", *content, xmlns=XRD1_NS)


def endpoint(url=PAGE, *conditions, append="none", **attributes):
    """Return a Service that leads to `url`, with elements such as Type or Path as `conditions`."""
    return tag("Service", *conditions, tag("URI", url, append=append), **attributes)


def delegation(*urls):
    """Return an authority Service that names the servers at `urls`, in order of priority."""
    uris = [tag("URI", url, priority=rank) for rank, url in enumerate(urls)]
    return tag("Service", tag("Type", AUTHORITY), *uris)


def canonical(identifier):
    return tag("CanonicalID", identifier)


def expires_in(seconds):
    return tag("Expires", time.strftime("%Y-%m-%dT%H:%M:%SZ", time.gmtime(time.time() + seconds)))


def elements(response, name):
    return list(ElementTree.fromstring(response.data).iter(f"{{{XRD2_NS}}}{name}"))


def texts(response, name):
    return [element.text for element in elements(response, name)]


def last_status(response):
    """Return the attributes of the last Status element in an XRDS response."""
    assert response.status_code == 200
    return elements(response, "Status")[-1].attrib
