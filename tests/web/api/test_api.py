import pytest
from jsonschema import Draft202012Validator

from tests.support.documents import PAGE, endpoint, xrds

REQUESTS = [
    *(f"/api/resolve?xri={name}" for name in ("=example", "=moved", "=retired", "=a(", "$x", "")),
    "/api/resolve?xri=xri:=example.home.base&https=perhaps",
    "/api/resolve?xri=xri:=example.home.base",
    "/api/resolve?xri=xri://example.com/",
    *(
        f"/api/forms?xri={rest}"
        for rest in ("=a?b", "=a+b", "b&base==a", "g:h&base=xri:=a", "=a&syntax=3")
    ),
    *(f"/api/compare?a==a&b={other}" for other in ("=A", "")),
    *(f"/api/convert?to=1.0&xri={name}" for name in ("=a", "!!1")),
    *(f"/api/iname?name={name}" for name in ("=a", "=a+b")),
    *(f"/api/names{query}" for query in ("", "?q=atlas", "?page=x")),
    "/healthz",
]


def hold_against_description(demo, answer):
    description = demo.get("/openapi.json").json
    request = answer.request
    responses = description["paths"][request.path][request.method.lower()]["responses"]
    schema = responses.get(str(answer.status_code), responses["default"])["content"][
        answer.mimetype
    ]
    whole = closed(schema["schema"] | {"components": description["components"]})
    Draft202012Validator.check_schema(whole)
    Draft202012Validator(whole).validate(answer.json)


def closed(schema):
    """The published schemas allow new members; this test wants each one described."""
    if isinstance(schema, list):
        return list(map(closed, schema))
    if not isinstance(schema, dict):
        return schema
    no_more = {"additionalProperties": False} if schema.get("type") == "object" else {}
    return no_more | {key: closed(value) for key, value in schema.items()}


@pytest.mark.parametrize("target", REQUESTS)
def test_real_answers_match_the_description(demo, target):
    hold_against_description(demo, demo.get(target))


def test_every_json_route_is_described(demo):
    routes = {rule.rule for rule in demo.app.url_map.iter_rules() if rule.rule.startswith("/api/")}
    assert routes | {"/healthz"} == demo.get("/openapi.json").json["paths"].keys()


def test_many_names_at_once(net, proxy):
    net.serve("/people/*a", xrds(endpoint()))
    names = ["=a", "=none", "\ud800", "=" + "a" * 200_000]
    answer = proxy.client.post("/api/resolve", json={"xris": names})
    hold_against_description(proxy, answer)
    assert [result["status"]["code"] for result in answer.json["results"]] == [100, 222, 211, 211]
    assert (answer.json["results"][0]["input"], answer.json["results"][0]["target"]) == ("=a", PAGE)


@pytest.mark.parametrize(
    ("body", "status"),
    [
        ("[", 400),
        ("[" * 100_000, 400),
        ('{"xris": "=a"}', 400),
        ('{"xris": [1]}', 400),
        ('{"xris": [], "typ": "t"}', 400),
        ('{"xris": ["=a", "=b", "=c"]}', 413),
        (" " * 4_000_000, 413),
    ],
    ids=range(7),
)
def test_a_batch_is_bounded_and_checked(net, new_proxy, body, status):
    proxy = new_proxy(limits={"batch_names": 2})
    answer = proxy.client.post("/api/resolve", data=body)
    hold_against_description(proxy, answer)
    assert (answer.status_code, net.targets) == (status, [])


@pytest.mark.parametrize(
    ("raw", "read"),
    [
        ("+tag/(+x)", "+tag/(+x)"),
        ("%3Da%2F%28+%C3%A9%29", "=a/(+é)"),
        ("=a/+b", "=a/+b"),
        ("++=a+", "=a"),
    ],
)
def test_a_plus_sign_in_a_name_parameter(demo, raw, read):
    assert demo.get(f"/api/forms?xri={raw}").json["normal"] == read


def test_forms_of_a_reference_and_of_a_bare_xri_1_name(demo):
    merged = demo.api("forms", xri="../B", base="https://xri.net/=A/b/c").json
    assert (merged["resolved"], merged["canonical"]) == ("xri://=A/B", "xri://=a/B")
    assert demo.api("forms", xri="=a.b", syntax="1.0").json["subsegments"] == [".a", ".b"]


def test_cors(demo):
    preflight = demo.get("/api/resolve", method="OPTIONS")
    assert "POST" in preflight.headers["Access-Control-Allow-Methods"]
    for target in ("/=example", "/=example", "/=example", "/api/none"):
        assert demo.get(target).headers["Access-Control-Allow-Origin"] == "*"


@pytest.mark.parametrize(
    ("target", "code"),
    [
        ("/api/forms?xri==a(", "invalid_xri"),
        ("/api/compare?a==a", "invalid_xri"),
        ("/api/convert?to=1.0&xri=!!1", "not_convertible"),
        ("/api/resolve?xri==a&https=perhaps", "bad_request"),
        ("/api/none", "not_found"),
    ],
)
def test_every_error_has_a_code(demo, target, code):
    assert demo.get(target).json["error"]["code"] == code


@pytest.mark.parametrize(
    ("body", "words"),
    [
        ({"xris": [], "typ": "t"}, "'typ' is unknown"),
        ({"xris": [], "https": "yes"}, "'https' has the wrong type"),
        ({}, "'xris' is missing"),
    ],
)
def test_a_batch_names_the_key_that_it_refuses(demo, body, words):
    assert words in demo.client.post("/api/resolve", json=body).json["error"]["message"]


def test_a_batch_can_insist_on_https(net, proxy):
    answer = proxy.client.post("/api/resolve", json={"xris": ["=a"], "https": True})
    assert (answer.json["results"][0]["status"]["code"], net.targets) == (231, [])


@pytest.mark.parametrize(
    ("body", "status", "code"),
    [
        (xrds(endpoint()), 200, None),
        ('{"subject": "acct:a@example.com"}', 200, None),
        ("<XRDS>", 400, "invalid_descriptor"),
        ("", 400, "invalid_descriptor"),
        (b"\xff\xfe\xfd", 400, "invalid_descriptor"),
        (" " * 2_000_000, 413, "too_large"),
    ],
    ids=range(6),
)
def test_a_descriptor_is_checked(demo, body, status, code):
    answer = demo.client.post("/api/check", data=body)
    hold_against_description(demo, answer)
    assert (answer.status_code, answer.json["valid"]) == (status, code is None)
    assert answer.json.get("error", {}).get("code") == code


def test_a_check_warns_and_says_that_it_has_not_checked_a_signature(demo, keys):
    signed = keys[0].sign('<XRD xmlns="xri://$xrd*($v*2.0)"><Service/></XRD>')
    warnings = demo.client.post("/api/check", data=signed).json["warnings"]
    assert "signature has not been checked" in warnings[0]
    assert "Service 1 has no URI" in " ".join(warnings)


def test_every_operation_has_its_own_id_and_every_member_a_description(demo):
    description = demo.get("/openapi.json").json
    operations = [each for path in description["paths"].values() for each in path.values()]
    assert len({operation["operationId"] for operation in operations}) == len(operations)
    schemas = description["components"]["schemas"].values()
    members = [member for schema in schemas for member in schema.get("properties", {}).values()]
    assert all(each["description"] for each in (*operations, *schemas, *members))


@pytest.mark.parametrize("body", [{"xri": "=a"}, {"xri": "=none"}, {"xri": "=a("}, {}])
def test_a_diagnosis_matches_the_description(net, proxy, body):
    net.serve("/people/*a", xrds(endpoint(f"{net.url}/gone")))
    hold_against_description(proxy, proxy.client.post("/api/diagnose", json=body))
