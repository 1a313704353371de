"""The manual's examples run.

In each page, a `toml` block that starts with "# FILE" is written to that file. Each "$" line of a
`console` block is run, and the lines below it must appear in its output in order; "…" is any text.
The guide's `sh` blocks are run together, and its `text` blocks must appear in their output.
"""

import doctest
import os
import re
import subprocess
import sys
from dataclasses import fields
from pathlib import Path

import pytest

from hxri.cli import COMMANDS
from hxri.settings.schema import SECTIONS, RootSettings
from hxri.zones.schema import KEYS
from tests.support.programs import free_port, need

CHECKOUT = Path(__file__).parents[1]
FILES = [CHECKOUT / "README.md", *sorted(CHECKOUT.glob("docs/*.md"))]
PAGES = {path.name: path.read_text(encoding="utf-8") for path in FILES}
BLOCK = re.compile(r"^```(\w+)\n(.*?)^```", re.DOTALL | re.MULTILINE)


@pytest.fixture
def shell(tmp_path):
    """The arguments that run a command as a reader would, in an empty folder."""
    need("curl")
    environment = os.environ | {
        "PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}",
        "XDG_CACHE_HOME": str(tmp_path),
        "TMPDIR": str(tmp_path),
        "no_proxy": "*",
    }
    return {
        "cwd": tmp_path,
        "env": environment,
        "stdout": subprocess.PIPE,
        "stderr": subprocess.STDOUT,
        "encoding": "utf-8",
    }


def appear_in_order(lines, output):
    position = 0
    for piece in (piece for line in lines for piece in line.split("…")):
        position = output.find(piece, position)
        if position < 0:
            return False
        position += len(piece)
    return True


@pytest.mark.parametrize("page", [name for name, text in PAGES.items() if "```console" in text])
def test_shell_examples(page, demo_server, tmp_path, shell):
    text = re.sub(r"\b8000\b", str(demo_server.port), PAGES[page])
    for language, block in BLOCK.findall(text):
        if language == "toml" and block.startswith("# "):
            file = tmp_path / block.splitlines()[0].removeprefix("# ")
            file.write_text(block, encoding="utf-8")
        if language == "console":
            for example in re.split(r"^\$ ", block, flags=re.MULTILINE)[1:]:
                command, *expected = example.splitlines()
                done = subprocess.run(command, shell=True, **shell)
                assert done.returncode == 0, done.stdout
                assert appear_in_order(expected, done.stdout), f"{command}\n{done.stdout}"


def test_the_guide_works_when_pasted_whole(shell):
    text = re.sub(r"\b8000\b", str(free_port()), PAGES["guide.md"])
    blocks = BLOCK.findall(re.sub(r"\b8001\b", str(free_port()), text))
    commands = "".join(block for language, block in blocks if language == "sh")
    expected = "".join(block for language, block in blocks if language == "text").splitlines()
    stop_its_servers = "trap 'kill $(jobs -p); wait' EXIT\n"
    done = subprocess.run([need("bash"), "-e"], input=stop_its_servers + commands, **shell)
    assert done.returncode == 0, done.stdout
    assert appear_in_order(expected, done.stdout), done.stdout


def test_every_command_is_documented():
    assert [name for name in COMMANDS if f"`{name}" not in PAGES["commands.md"]] == []


def test_python_examples():
    path = str(CHECKOUT / "docs" / "api.md")
    failed, attempted = doctest.testfile(path, module_relative=False, encoding="utf-8")
    assert (failed, attempted > 10) == (0, True)


def test_every_key_is_documented():
    keys = [f"{table}.{field.name}" for table, cls in SECTIONS.items() for field in fields(cls)]
    keys += [field.name for field in fields(RootSettings)]
    assert [key for key in keys if f"`{key}`" not in PAGES["settings.md"]] == []
    assert [key for key in KEYS if f"`{key}`" not in PAGES["zones.md"]] == []


@pytest.mark.parametrize("page", FILES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for file, anchor in re.findall(
        r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")
    ):
        target = page.parent / file if file else page
        assert target.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [heading.lower().replace(" ", "-") for heading in headings]
