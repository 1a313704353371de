"""A zone that has every kind of rule, and where its links must lead."""

SITE = "https://example.com"
BROWSER = "text/html,application/xhtml+xml,application/xml;q=0.9,*/*;q=0.8"
RDF_LIBRARY = "application/rdf+xml, text/n3, text/turtle, application/ld+json"
RANKED = "application/ld+json;q=0.8, text/turtle;q=0.5, application/rdf+xml;q=0.7, */*;q=0.3"

VOCABULARY = """
[names]
forward = { ref = "=onto" }

[names.onto]
status = 303
strict_paths = true

[names.onto.url]
"text/html" = "https://example.com/doc"
"text/turtle" = ["https://example.com/onto.ttl", "https://example.org/onto.ttl"]
"application/rdf+xml" = "https://example.com/onto.rdf"

[names.onto.paths]
"{file}.ttl" = "https://example.com/ttl/{file}.ttl"
"{v:version}/{module}" = { url = "https://example.com/{module}?v={v}", example = "1.2/core" }
"old" = { url = "https://example.com/new", status = 301 }
"draft/{rest}" = { retired = "Withdrawn.", successor = "=onto" }

[names.onto.paths."{term}".url]
"text/html" = "https://example.com/doc#{term}"
"application/ld+json" = "https://example.com/terms/{term}.jsonld"
"*/*" = "https://example.com/onto.ttl"
"""

REDIRECTS = {
    ("=onto", BROWSER): (303, "/doc"),
    ("=onto", "*/*"): (303, "/doc"),
    ("=onto", "image/png"): (303, "/doc"),
    ("=onto", "text/*, text/turtle"): (303, "/onto.ttl"),
    ("=onto", "text/html;q=0, */*"): (303, "/onto.ttl"),
    ("=onto/", RDF_LIBRARY): (303, "/onto.ttl"),
    ("=onto", RANKED): (303, "/onto.rdf"),
    ("=onto?_xrd_m=text/turtle", BROWSER): (303, "/onto.ttl"),
    ("=forward/River", BROWSER): (303, "/doc#River"),
    ("=onto/River", "*/*"): (303, "/onto.ttl"),
    ("=onto/Caf%C3%A9/", RANKED): (303, "/terms/Caf%C3%A9.jsonld"),
    ("=onto/a.b.ttl", BROWSER): (303, "/ttl/a.b.ttl"),
    ("=onto/1.2/core", BROWSER): (303, "/core?v=1.2"),
    ("=onto/old", BROWSER): (301, "/new"),
    ("=onto/draft/a", BROWSER): (410, ""),
    ("=onto/a/b/c", BROWSER): (404, ""),
}


def redirect(proxy, link, accept=BROWSER):
    """Return the status of a link, and where on SITE it leads."""
    answer = proxy.get(f"/{link}", accept=accept)
    return answer.status_code, answer.headers.get("Location", "").removeprefix(SITE)
