"""Response headers that Flask's views and the quick path both send."""

import time

Headers = list[tuple[str, str]]

REDIRECT_HEADERS = (
    ("Content-Type", "text/plain; charset=utf-8"),
    ("Content-Length", "0"),
    ("Vary", "Accept"),
    ("Access-Control-Allow-Origin", "*"),
)


def cache_control(expires: float | None) -> str:
    seconds = int(expires - time.time()) if expires else 0
    return f"max-age={seconds}" if seconds > 0 else "no-store"
