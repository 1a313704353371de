"""Dashboards depend on the route labels of the metrics."""

import pytest


@pytest.mark.parametrize(
    ("path", "label"),
    [
        ("/", "pages.home"),
        ("/names", "pages.names"),
        ("/forms", "identifiers.forms"),
        ("/api", "api.reference"),
        ("/api/forms?xri==a", "identifiers.api_forms"),
        ("/api/iname?name==a", "identifiers.api_iname"),
        ("/api/resolve?xri==example", "api.resolve"),
    ],
)
def test_a_route_has_its_released_label(demo, path, label):
    demo.client.get(path)
    assert f'route="{label}",status="200"' in demo.client.get("/metrics").text
