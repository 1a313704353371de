"""Where the compiler runs: here for small zones, and in a process of its own for large ones.

That process gives all its memory back, and never competes with requests for the interpreter.
"""

import json
import math
import os
import sqlite3
import subprocess
import sys
from contextlib import closing, suppress
from pathlib import Path

from hxri.zones.index.compiler import CompileJob, IndexCompiler, ZonesTooLargeError
from hxri.zones.index.tables import zone_from_json, zone_to_json

_SMALL_BYTES = 400_000  # compiling this much takes about as long as starting Python
_SMALL_PACKED_BYTES = _SMALL_BYTES // 4  # zone texts are kept compressed
_CANNOT_WRITE = 74  # EX_IOERR
_COMMAND = "from hxri.zones.index.building import main; main()"


class CompilerKilledError(Exception):
    """Most likely for lack of memory, so it would be unwise to try again inside the server."""


def build_file(job: CompileJob, path: Path) -> None:
    """Raises OSError or sqlite3.Error if `path` cannot be written."""
    if len(job.last_zone_texts) <= _SMALL_PACKED_BYTES:
        with suppress(ZonesTooLargeError):
            _build_here(job, path, _SMALL_BYTES)
            return
    if not _build_in_subprocess(job, path):
        _build_here(job, path)


def build_in_memory(job: CompileJob) -> sqlite3.Connection:
    database = sqlite3.connect(":memory:", isolation_level=None, check_same_thread=False)
    IndexCompiler(job, database, math.inf).run()
    return database


def _build_here(job: CompileJob, path: Path, most_bytes: float = math.inf) -> None:
    path.write_bytes(b"")
    with closing(sqlite3.connect(path, isolation_level=None)) as database:
        manifest = IndexCompiler(job, database, most_bytes).run()
    os.utime(path, ns=(manifest.sealed_ns, manifest.sealed_ns))


def _build_in_subprocess(job: CompileJob, path: Path) -> bool:
    """False if Python cannot be started, as in a server that embeds it."""
    if not Path(sys.executable or "").name.lower().startswith(("python", "pypy")):
        return False
    order = {
        "path": str(path),
        "roots": list(map(zone_to_json, job.roots)),
        "edition": job.edition,
        "started_ns": job.started_ns,
        "settling_seconds": job.settling_seconds,
    }
    try:
        finished = subprocess.run(
            [sys.executable, "-P", "-c", _COMMAND],
            input=json.dumps(order).encode() + b"\n" + job.last_zone_texts,
            capture_output=True,
            env=os.environ | {"PYTHONPATH": os.pathsep.join(map(str, sys.path))},
        )
    except OSError:
        return False
    if finished.returncode == _CANNOT_WRITE:
        raise OSError(finished.stderr.decode(errors="replace").strip())
    if finished.returncode < 0:
        raise CompilerKilledError(f"the compiler was ended by signal {-finished.returncode}")
    return finished.returncode == 0


def main() -> None:
    """The other end of `_build_in_subprocess`."""
    order = json.loads(sys.stdin.buffer.readline())
    path, roots = Path(order.pop("path")), list(map(zone_from_json, order.pop("roots")))
    job = CompileJob(roots=roots, last_zone_texts=sys.stdin.buffer.read(), **order)
    try:
        _build_here(job, path)
    except (OSError, sqlite3.Error) as error:
        print(error, file=sys.stderr)
        sys.exit(_CANNOT_WRITE)
