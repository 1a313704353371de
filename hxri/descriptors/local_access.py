"""The URIs of XRI 1.0's local access."""

import re

_UP_TO_THE_QUERY = re.compile(r"https?://[^?#]*", re.IGNORECASE)


def ending_in_a_slash(uri: str) -> str:
    """XRI 1.0 §3.4.3 gives an http or https URI a final slash before the local part is added."""
    found = _UP_TO_THE_QUERY.match(uri)
    if found is None or found[0].endswith("/"):
        return uri
    return f"{found[0]}/{uri[found.end() :]}"
