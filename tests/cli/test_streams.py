"""Commands whose standard streams are closed, full or narrow."""

import os
import subprocess
from pathlib import Path

import pytest

from tests.support.programs import HXRI

needs_full_device = pytest.mark.skipif(not Path("/dev/full").exists(), reason="no /dev/full")


def run(line, **environment):
    command = ["sh", "-c", f'exec "$@" {line}', "sh", *HXRI]
    return subprocess.run(command, capture_output=True, env=os.environ | environment, timeout=60)


@needs_full_device
@pytest.mark.parametrize(
    "line", ["--help >/dev/full", "names >/dev/full", "resolve =a =b >&-", "forms =a --json >&-"]
)
def test_output_that_cannot_be_written_is_one_message(line):
    done = run(line)
    assert done.returncode == 2
    assert done.stderr.startswith(b"Error: Input or output failed")
    assert done.stderr.count(b"\n") == 1


@needs_full_device
@pytest.mark.parametrize(
    ("line", "code"),
    [
        ("resolve =nobody 2>/dev/full", 1),
        ("forms 2>/dev/full", 2),
        ("resolve --file - <&- 2>&-", 2),
    ],
)
def test_the_exit_code_survives_the_other_streams(line, code):
    assert run(line).returncode == code


def test_what_the_terminal_cannot_show_is_escaped():
    done = run("convert =é山", PYTHONIOENCODING="latin-1")
    assert (done.returncode, done.stdout) == (0, b"xri://=\xe9\\u5c71\n")
