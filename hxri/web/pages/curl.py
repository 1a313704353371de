"""The curl commands that pages offer to copy."""

import shlex


def curl_command(url: str, *options: str) -> str:
    # Without --globoff, curl reads brackets and braces in a URL as ranges and lists.
    if any(character in url for character in "[]{}"):
        return shlex.join(["curl", "--globoff", url, *options])
    return shlex.join(["curl", url, *options])
