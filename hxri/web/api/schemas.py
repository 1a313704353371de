"""The JSON Schemas of what the API takes and answers. A test holds real answers against them.

Every object and enumeration has a name, which becomes a class in a generated client.
"""

from collections.abc import Iterable
from typing import Any

from hxri.descriptors.model import Append, Format
from hxri.identifiers.tree import Syntax
from hxri.resolution.sources import Source
from hxri.resolution.trace import DetourKind, Signature, Verdict
from hxri.web.errors import ErrorCode
from hxri.zones.model import State

Schema = dict[str, Any]
Member = tuple[Schema, str]  # its type and its description

TEXT: Schema = {"type": "string"}
INTEGER: Schema = {"type": "integer"}
BOOLEAN: Schema = {"type": "boolean"}


def ref(name: str) -> Schema:
    """Return a reference to one of SCHEMAS."""
    return {"$ref": f"#/components/schemas/{name}"}


def _or_null(schema: Schema) -> Schema:
    if "type" in schema:
        return schema | {"type": [schema["type"], "null"]}
    return {"anyOf": [schema, {"type": "null"}]}


def _list_of(name: str) -> Schema:
    return {"type": "array", "items": ref(name)}


def _enum(description: str, values: Iterable[str]) -> Schema:
    return {"description": description, "type": "string", "enum": list(map(str, values))}


def _object(description: str, optional: Iterable[str] = (), /, **members: Member) -> Schema:
    """Return the schema of an object with these members, all required but the `optional` ones."""
    return {
        "description": description,
        "type": "object",
        "properties": {
            name: schema | {"description": about} for name, (schema, about) in members.items()
        },
        "required": [name for name in members if name not in optional],
    }


_MAYBE_TEXT = _or_null(TEXT)
_MAYBE_INTEGER = _or_null(INTEGER)
_MAYBE_TIME = _or_null(TEXT | {"format": "date-time"})
_TEXTS: Schema = {"type": "array", "items": TEXT}

_WARNINGS = (_TEXTS, "What may not be as it was meant")
_PRIORITY = (_MAYBE_INTEGER, "The lowest number wins, and null comes last")
_QUERY = (TEXT, "The sub-segment that was asked for")
_HTTP_STATUS = (_MAYBE_INTEGER, "The HTTP status, if there was an answer")
_FAILURE = (_or_null(ref("Status")), "Why it failed, if it did")
_REFS = (_list_of("Endpoint"), "Other names to resolve instead")
_REDIRECTS = (_list_of("Endpoint"), "URLs of descriptors to use instead")
_PROPERTIES = (ref("TextMap"), "XRD 1.0 or JRD properties, by their URIs")
_DETAILS = {
    "title": (_MAYBE_TEXT, "The title that a zone of this server gives the name"),
    "description": (_MAYBE_TEXT, "The description that a zone of this server gives the name"),
    "retired": (_MAYBE_TEXT, "Why the name has ended, if it has"),
    "successor": (_MAYBE_TEXT, "The name or URL to use in place of one that has ended"),
}
_VIA = {
    "kind": (ref("DetourKind"), "What kind of pointer it is"),
    "target": (TEXT, "The name or URL that it points to"),
}
_BRIEF_RESOLUTION = {
    "xri": (TEXT, "The name in canonical form, or as it was given if it is not valid"),
    "syntax": (_or_null(ref("Syntax")), "The syntax in which the name was read"),
    "status": (ref("Status"), "How the resolution ended"),
    "target": (_MAYBE_TEXT, "The URL that the name leads to, or null on a failure"),
    "targets": (_TEXTS, "All URLs of the chosen service, best first"),
    "redirect_status": (_MAYBE_INTEGER, "The HTTP status with which the link redirects there"),
    "canonical_id": (_MAYBE_TEXT, "The CanonicalID as claimed. Trust it only if it is verified"),
    "canonical_id_status": (ref("Verdict"), "Whether the CanonicalID holds"),
    "canonical_equiv_id_status": (ref("Verdict"), "Whether the CanonicalEquivID holds"),
    "synonyms": (_TEXTS, "Other identifiers of the same thing"),
    **_DETAILS,
    "contact": (_MAYBE_TEXT, "Whom to ask about the name: a mail address or a URL"),
    "path_entry": (_MAYBE_TEXT, "The key of the name's paths that the link's path took"),
    "media_type": (_MAYBE_TEXT, "The key that was chosen, if the zone has URLs by media type"),
    "suggestion": (_MAYBE_TEXT, "On a failure, the name that was most likely meant"),
    "suggestions": (_TEXTS, "On a failure, all names that may have been meant"),
    "warnings": _WARNINGS,
    "trace": (_list_of("Hop"), "Each request for a descriptor, in order"),
}
_RESOLUTION = {
    **_BRIEF_RESOLUTION,
    "chain": (_list_of("Step"), "One step for each sub-segment"),
    "descriptors": (_list_of("Descriptor"), "Each descriptor that was found, in order"),
}
_FORMS = {
    "link": (TEXT, "The link to share, which leads exactly where the name does"),
    "resolved": (TEXT, "With base, the merged reference, not normalised"),
    "syntax": (ref("Syntax"), "The syntax in which the name was read"),
    "root": (TEXT, "The symbol, cross-reference or host that the name starts with"),
    "subsegments": (_TEXTS, "The sub-segments of the authority, each with its delimiter"),
    "path": (TEXT, "The path, with its first slash, or empty"),
    "query": (_MAYBE_TEXT, "What follows the question mark"),
    "fragment": (_MAYBE_TEXT, "What follows the number sign"),
    "canonical": (TEXT, "The form for comparing names"),
    "normal": (TEXT, "The XRI-normal form"),
    "iri": (TEXT, "The IRI-normal form"),
    "any_uri": (TEXT, "The IRI-normal form with the host in ASCII"),
    "uri": (TEXT, "The URI-normal form"),
    "hxri": (TEXT, "The standard's form for the web"),
    "mxri": (TEXT, "The form that is a mail address"),
}
_CRITERIA = {
    "type": (_MAYBE_TEXT, "A service type or link relation"),
    "media_type": (_MAYBE_TEXT, "A media type; without one, accept decides"),
    "accept": (_MAYBE_TEXT, "A whole Accept header; without one, a browser's"),
    "https": (BOOLEAN, "Whether to allow only https fetches"),
}

SCHEMAS: dict[str, Schema] = {
    "Syntax": _enum("A version of the XRI syntax", Syntax)
    | {"x-enum-varnames": [each.name for each in Syntax]},
    "Verdict": _enum("Whether a claim holds: absent if there is none, off if unchecked", Verdict),
    "Source": _enum("Where a descriptor came from", Source),
    "Signature": _enum("What is known of a descriptor's signature", Signature),
    "DetourKind": _enum("A way in which one descriptor points to another", DetourKind),
    "DescriptorFormat": _enum("XRDS, XRIDescriptor, XRD 1.0 or JRD", Format),
    "Append": _enum("The part of a name that is added to a URL", Append),
    "NameState": _enum("Whether a name resolves", State),
    "ErrorCode": _enum("The fixed word for a kind of error", ErrorCode),
    "HealthStatus": _enum("Whether the server has any problem", ("ok", "degraded")),
    "TextMap": {
        "description": "Texts by key",
        "type": "object",
        "additionalProperties": _MAYBE_TEXT,
    },
    "Status": _object(
        "A status of XRI Resolution 2.0",
        ["position"],
        code=(INTEGER, "100 is success, 2xx a permanent failure and 3xx a temporary one"),
        name=(TEXT, "The code's fixed word, such as QUERY_NOT_FOUND"),
        message=(TEXT, "The cause, for people"),
        position=(INTEGER, "For a syntax error, its place, counted from 0"),
    ),
    "Via": _object("The pointer that led to a hop", **_VIA),
    "Hop": _object(
        "One request for a descriptor",
        query=_QUERY,
        url=(_MAYBE_TEXT, "The URL that was asked, or null for a zone of this server"),
        source=(ref("Source"), "Where the answer came from"),
        http_status=_HTTP_STATUS,
        elapsed_ms=({"type": "number"}, "How long it took, in milliseconds"),
        fetched=(_MAYBE_TIME, "When its server last gave or confirmed the answer"),
        expires=(_MAYBE_TIME, "Until when the answer may be cached"),
        redirects=(_TEXTS, "The URLs of the HTTP redirects on the way"),
        error=_FAILURE,
        signature=(_or_null(ref("Signature")), "The state of the descriptor's signature"),
        signer=(_MAYBE_TEXT, "Who made a verified signature"),
        refused=(_or_null(ref("RefusedDocument")), "The descriptor, if it was refused"),
        depth=(INTEGER, "How many Refs and Redirects led here"),
        via=(_or_null(ref("Via")), "The last of those"),
    ),
    "RefusedDocument": _object(
        "An excerpt of a descriptor that was refused",
        lines=(_TEXTS, "The lines around the fault, with long ones cut"),
        first_line=(INTEGER, "The number of the first of them, counted from 1"),
        faulty_line=(_MAYBE_INTEGER, "The number of the line at fault, if one is"),
        claimed_signers=(_TEXTS, "If its signature failed, the keys that it names"),
        expected_signers=(_TEXTS, "If its signature failed, the keys that are trusted"),
    ),
    "Step": _object(
        "The resolution of one sub-segment",
        query=_QUERY,
        status=(ref("Status"), "How the step ended"),
        hops=({"type": "array", "items": INTEGER}, "The positions of its hops in trace"),
        descriptor=(_MAYBE_INTEGER, "The position of its descriptor in descriptors"),
        cid=(ref("Verdict"), "Whether its CanonicalID holds"),
        ceid=(ref("Verdict"), "Whether its CanonicalEquivID holds"),
        branches=(_list_of("Branch"), "The Refs and Redirects that were tried from here"),
    ),
    "Branch": _object(
        "A Ref or Redirect that was tried",
        **_VIA,
        status=(ref("Status"), "How it ended"),
        chain=(_list_of("Step"), "Its own steps"),
    ),
    "Matcher": _object(
        "A type, path or media type that a service is for",
        value=(TEXT, "The text to match"),
        match=(_MAYBE_TEXT, "A rule that applies in place of the text, such as any or null"),
        select=(BOOLEAN, "Whether a match selects the service outright"),
    ),
    "Endpoint": _object(
        "A URI, Ref or Redirect",
        value=(TEXT, "The URL or the name"),
        priority=_PRIORITY,
        append=(ref("Append"), "What is added to it"),
        template=(BOOLEAN, "Whether the value is a template"),
    ),
    "Service": _object(
        "One destination in a descriptor, with the requests that it is meant for",
        priority=_PRIORITY,
        types=(_list_of("Matcher"), "Its service types, or its link relation"),
        paths=(_list_of("Matcher"), "The paths that it is for"),
        media_types=(_list_of("Matcher"), "The media types that it is for"),
        uris=(_list_of("Endpoint"), "Where it leads"),
        refs=_REFS,
        redirects=_REDIRECTS,
        local_ids=(_TEXTS, "The name's identifiers at this service"),
        titles=(ref("TextMap"), "Its titles, by language"),
        properties=_PROPERTIES,
        chosen=(BOOLEAN, "Whether the resolution took it"),
        reason=(_MAYBE_TEXT, "Why it was taken or not"),
    ),
    "Descriptor": _object(
        "An authority's answer about one name",
        format=(ref("DescriptorFormat"), "The format in which it came"),
        query=(_MAYBE_TEXT, "The sub-segment that it says it is for"),
        subject=(_MAYBE_TEXT, "What an XRD 1.0 or JRD says it is about"),
        subject_status=(ref("Verdict"), "Whether the subject holds"),
        status=(INTEGER, "The status code that it reports"),
        expires=(_MAYBE_TIME, "When it says that it expires"),
        provider_id=(_MAYBE_TEXT, "The identifier of its authority"),
        canonical_ids=(_TEXTS, "The CanonicalIDs that it claims"),
        canonical_id_status=(ref("Verdict"), "Whether they hold"),
        synonyms=(_TEXTS, "The other identifiers that it claims"),
        types=(_TEXTS, "The types of the thing that it describes"),
        required_types=(_TEXTS, "The types that a reader must understand"),
        properties=_PROPERTIES,
        refs=_REFS,
        redirects=_REDIRECTS,
        services=(_list_of("Service"), "Its services or links, in the order written"),
        document=(TEXT, "Its XML or JSON text"),
    ),
    "Resolution": _object(
        "The result of resolving a name, whether or not it worked", **_RESOLUTION
    ),
    "BatchRequest": _object(
        "Names to resolve, and what is asked of each",
        _CRITERIA,
        xris=(_TEXTS, "The names, in any form"),
        **_CRITERIA,
    ),
    "BriefResolution": _object(
        "A resolution without its chain and descriptors",
        input=(TEXT, "The name as it was sent"),
        **_BRIEF_RESOLUTION,
    ),
    "Batch": _object(
        "Many resolutions", results=(_list_of("BriefResolution"), "One for each name, in order")
    ),
    "DiagnosisRequest": _object(
        "A name to diagnose, and what is asked of it",
        _CRITERIA,
        xri=(TEXT, "The name, in any form"),
        **_CRITERIA,
    ),
    "ServerAnswer": _object(
        "What one of an authority's URLs said",
        query=_QUERY,
        url=(TEXT, "The URL that was asked"),
        http_status=_HTTP_STATUS,
        error=_FAILURE,
        used=(BOOLEAN, "Whether the resolution took this answer"),
        agrees=(BOOLEAN, "Whether it has the services and identifiers of the one that was used"),
        extra=(_TEXTS, "The services and identifiers that only this answer has"),
        missing=(_TEXTS, "Those that only the one that was used has"),
    ),
    "DestinationHop": _object(
        "One HTTP request on the way from the target to its last page",
        url=(TEXT, "The URL that was asked"),
        http_status=_HTTP_STATUS,
        error=_FAILURE,
    ),
    "Diagnosis": _object(
        "A resolution without the caches, with what every server and the destination said",
        **_RESOLUTION,
        servers=(_list_of("ServerAnswer"), "Every URL of every authority on the way"),
        destination=(_list_of("DestinationHop"), "Each HTTP hop from the target on"),
        other_destinations=(
            {"type": "array", "items": _list_of("DestinationHop")},
            "The same for each further target",
        ),
    ),
    "ListedName": _object(
        "A name that this server publishes",
        name=(TEXT, "The XRI"),
        link=(TEXT, "The link to share; with url, the whole link to that page"),
        url=(_MAYBE_TEXT, "Where that link leads, if the name has a URL and has not ended"),
        ref=(_MAYBE_TEXT, "The name that it forwards to, if it does"),
        state=(ref("NameState"), "Whether it resolves"),
        canonical_id=(_MAYBE_TEXT, "Its permanent number"),
        **_DETAILS,
    ),
    "NamePage": _object(
        "One page of the listed names",
        names=(_list_of("ListedName"), "The names on this page"),
        near=(_list_of("ListedName"), "If no link leads to url, those that lead nearly there"),
        next=(_MAYBE_TEXT, "The link to the next page, or null on the last"),
    ),
    "Check": _object(
        "What was found in a posted descriptor",
        ["format", "error"],
        valid=(BOOLEAN, "Whether it can be read as a descriptor"),
        format=(ref("DescriptorFormat"), "Its format, if it is valid"),
        warnings=_WARNINGS,
        error=(ref("ErrorDetails"), "Why it is not valid"),
    ),
    "Forms": _object(
        "A name's parts and forms. A relative reference, or a URL of another scheme, has only some",
        _FORMS,
        valid=(BOOLEAN, "Always true, since an invalid name is an error"),
        warnings=_WARNINGS,
        **_FORMS,
    ),
    "Comparison": _object(
        "Whether two names are the same",
        equivalent=(BOOLEAN, "Whether they are"),
        reason=(TEXT, "Why, for people"),
        a=(TEXT, "The first name in canonical form"),
        b=(TEXT, "The second name in canonical form"),
    ),
    "Conversion": _object(
        "A name in another syntax",
        valid=(BOOLEAN, "Always true, since an invalid name is an error"),
        converted=(TEXT, "The converted name"),
        syntax=(ref("Syntax"), "Its syntax"),
        warnings=_WARNINGS,
    ),
    "IName": _object(
        "How a name stands with the i-name policy",
        valid=(BOOLEAN, "Whether it keeps to the policy"),
        kind=(_MAYBE_TEXT, "What kind of name it is"),
        scope=(_MAYBE_TEXT, "Whether it is a global name or a community's"),
        problems=(_TEXTS, "How it breaks the policy"),
        suggestion=(_MAYBE_TEXT, "The policy's spelling of an invalid name"),
    ),
    "Health": _object(
        "The state of the worker that answered",
        status=(ref("HealthStatus"), "Degraded if there are problems"),
        version=(TEXT, "The release of hxri-resolver"),
        waiting=(INTEGER, "How many of its requests are waiting on authorities"),
        problems=(_TEXTS, "What is wrong with the zones or the cache"),
    ),
    "ErrorDetails": _object(
        "What went wrong",
        ["position", "text"],
        code=(ref("ErrorCode"), "For programs"),
        message=(TEXT, "For people; its wording may change"),
        position=(_MAYBE_INTEGER, "For an invalid name, the place of the fault, counted from 0"),
        text=(_MAYBE_TEXT, "For an invalid name, the text in which position counts"),
    ),
    "Error": _object(
        "The answer to a request that cannot be served",
        ["valid", "suggestion"],
        error=(ref("ErrorDetails"), "What went wrong"),
        valid=(BOOLEAN, "False, if the fault is in a name"),
        suggestion=(_MAYBE_TEXT, "A valid name that may have been meant"),
    ),
}
