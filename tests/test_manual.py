"""The manual's examples run.

In each page, a `toml` block that starts with "# FILE" is written to that file. Each "$" line of a
`console` block is run, and the lines below it must appear in its output in order; "…" is any text.
"""

import doctest
import os
import re
import shlex
import subprocess
import sys
from dataclasses import fields
from pathlib import Path

import pytest

from hxri.settings.schema import SECTIONS, RootSettings
from hxri.zones.schema import KEYS
from tests.support.programs import Program, free_port, need

CHECKOUT = Path(__file__).parents[1]
PAGES = {path.name: path.read_text(encoding="utf-8") for path in sorted(CHECKOUT.glob("docs/*.md"))}
BLOCK = re.compile(r"^```(\w+)\n(.*?)^```", re.DOTALL | re.MULTILINE)


@pytest.mark.parametrize("page", [name for name, text in PAGES.items() if "```console" in text])
def test_shell_examples(page, demo_server, tmp_path, cleanup):
    need("curl")
    text = PAGES[page]
    own_servers = "$ hxri serve" in text
    text = re.sub(r"\b8000\b", str(free_port() if own_servers else demo_server.port), text)
    text = re.sub(r"\b8001\b", str(free_port()), text)
    environment = os.environ | {
        "PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}",
        "XDG_CACHE_HOME": str(tmp_path),
        "TMPDIR": str(tmp_path),
        "no_proxy": "*",
    }
    for language, block in BLOCK.findall(text):
        if language == "toml":
            (tmp_path / block.splitlines()[0].removeprefix("# ")).write_text(
                block, encoding="utf-8"
            )
        for example in (
            re.split(r"^\$ ", block, flags=re.MULTILINE)[1:] if language == "console" else ()
        ):
            command, *expected = example.splitlines()
            if command.endswith(" &"):
                words = shlex.split(command)[:-1]
                cleanup(Program(words, int(words[-1]), tmp_path, environment).stop)
            else:
                run_example(command, expected, tmp_path, environment)


def run_example(command, expected, folder, environment):
    done = subprocess.run(
        command,
        shell=True,
        cwd=folder,
        env=environment,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
    )
    output = done.stdout.decode()
    assert done.returncode == 0, output
    pieces = [piece for line in expected for piece in line.split("…")]
    assert re.search(".*".join(map(re.escape, pieces)), output, re.DOTALL), f"{command}\n{output}"


def test_python_examples():
    path = str(CHECKOUT / "docs" / "python.md")
    failed, attempted = doctest.testfile(path, module_relative=False, encoding="utf-8")
    assert (failed, attempted > 10) == (0, True)


def test_every_key_is_documented():
    keys = [f"{table}.{field.name}" for table, cls in SECTIONS.items() for field in fields(cls)]
    keys += [field.name for field in fields(RootSettings)]
    assert [key for key in keys if f"`{key}`" not in PAGES["settings.md"]] == []
    assert [key for key in KEYS if f"`{key}`" not in PAGES["zones.md"]] == []


@pytest.mark.parametrize(
    "page", [CHECKOUT / "README.md", *sorted(CHECKOUT.glob("docs/*.md"))], ids=lambda p: p.name
)
def test_links_lead_somewhere(page):
    for file, anchor in re.findall(
        r"\]\((?!http)([^)#]+)#?([^)]*)\)", page.read_text(encoding="utf-8")
    ):
        target = page.parent / file
        assert target.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [heading.lower().replace(" ", "-") for heading in headings]
