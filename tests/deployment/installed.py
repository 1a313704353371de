"""Run by CI with the path of an installed `hxri`: it must work away from the checkout."""

import subprocess
import sys
import tempfile
from pathlib import Path

from tests.support.documents import tag, xrd1
from tests.support.programs import Program, free_port


def check(program, folder):
    port, environment = free_port(), {"XDG_CACHE_HOME": str(folder), "TMPDIR": str(folder)}
    server = Program((program, "serve", "--port", port), port, folder, environment)
    try:
        assert server.get("/=example").headers["Location"] == f"{server.url}/welcome"
        for target in (
            "/",
            "/welcome",
            "/inspect?xri==example",
            "/static/style.css",
            "/robots.txt",
            "/metrics",
            "/names",
            "/=example?_xrd_r=application/xrds%2Bxml",
        ):
            assert server.get(target).status_code == 200, target
    finally:
        server.stop()
    (folder / "a.xrd").write_text(xrd1(tag("Subject", "xri://=a")))
    for command in ("init", "check", "keygen", "sign a.xrd --output b.xrd", "verify b.xrd"):
        subprocess.run([program, *command.split()], cwd=folder, check=True, capture_output=True)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        check(sys.argv[1], Path(scratch))
