"""Checking that a resolved link leads to a page."""

from urllib.parse import urljoin

from hxri.fetching.http_client import HttpClient
from hxri.identifiers.uris import web_url
from hxri.resolution.status import ResolutionError


def check_link(client: HttpClient, url: str, deadline: float, redirects: int) -> str | None:
    """What is wrong with the http or https `url`, or None. The address guard applies."""
    for _ in range(redirects + 1):
        try:
            response = client.get(
                url.partition("#")[0], {"Accept": "*/*"}, deadline, want_body=False
            )
            if not 300 <= response.status_code < 400 or "location" not in response.headers:
                return (
                    None
                    if response.status_code < 400
                    else f"It answered HTTP {response.status_code}."
                )
            onward = web_url(urljoin(url, response.headers["location"]))
        except ResolutionError as error:
            return error.status.message
        except ValueError:
            onward = None
        if onward is None:
            return "It redirects to something that is not a web address."
        url = onward
    return f"It redirects more than {redirects} times."
