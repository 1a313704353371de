"""The manual's examples run.

In each page, a `toml` block that starts with "# FILE" is written to that file, and a `diff` block
that starts so is applied to it. Each "$" line of a `console` block is run, and the lines below it
must appear in its output in order; "…" is any text. The guide's `sh` blocks are run together, and
its `text` blocks must appear in their output.
"""

import doctest
import os
import re
import subprocess
import sys
from dataclasses import fields
from pathlib import Path

import pytest
import rdflib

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


def apply_diff(lines, file):
    old = "".join(line[1:] for line in lines if not line.startswith("+"))
    new = "".join(line[1:] for line in lines if not line.startswith("-"))
    text = file.read_text(encoding="utf-8")
    assert text.count(old) == 1, f"{old}is not once in\n{text}"
    file.write_text(text.replace(old, new), encoding="utf-8")


def run_session(block, shell):
    for example in re.split(r"^\$ ", block, flags=re.MULTILINE)[1:]:
        command, *expected = example.splitlines()
        done = subprocess.run(command, shell=True, **shell)
        assert done.returncode == 0, done.stdout
        assert appear_in_order(expected, done.stdout), f"{command}\n{done.stdout}"


@pytest.mark.parametrize("page", [name for name, text in PAGES.items() if "```console" in text])
def test_shell_examples(page, demo_server, tmp_path, shell):
    text = re.sub(r"\b8000\b", str(demo_server.port), PAGES[page])
    for language, block in BLOCK.findall(text):
        first, *rest = block.splitlines(keepends=True)
        if language == "toml" and first.startswith("# "):
            (tmp_path / first[2:].strip()).write_text(block, encoding="utf-8")
        elif language == "diff":
            apply_diff(rest, tmp_path / first[2:].strip())
        elif language == "console":
            run_session(block, shell)


def test_the_guide_works_when_pasted_whole(shell):
    blocks = BLOCK.findall(re.sub(r"\b8000\b", str(free_port()), PAGES["guide.md"]))
    commands = "".join(block for language, block in blocks if language == "sh")
    expected = "".join(block for language, block in blocks if language == "text").splitlines()
    stop_its_server = "trap 'kill $(jobs -p); wait' EXIT\n"
    done = subprocess.run([need("bash"), "-e"], input=stop_its_server + commands, **shell)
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


def anchors(page):
    """The anchors of a page's headings, as GitHub writes them."""
    prose = BLOCK.sub("", page.read_text(encoding="utf-8"))
    headings = re.findall(r"^#+ (.*)", prose, re.MULTILINE)
    return [re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings]


@pytest.mark.parametrize("page", FILES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for file, anchor in re.findall(
        r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")
    ):
        target = page.parent / file if file else page
        assert target.exists()
        if anchor:
            assert anchor in anchors(target)


def test_an_rdf_library_reads_the_vocabulary_of_the_recipe(net, new_server, tmp_path):
    (recipe,) = (text for _, text in BLOCK.findall(PAGES["tasks.md"]) if "[names.rivers]" in text)
    (zone := tmp_path / "zone.toml").write_text(recipe.replace("https://example.com", net.url))
    server = new_server(roots=[{"name": "=", "zone": str(zone)}])
    for file in ("rivers.ttl", "1.2/rivers.ttl"):
        net.serve(f"/{file}", f'<urn:a> <urn:b> "{file}" .', content_type="text/turtle")
    graphs = [
        rdflib.Graph().parse(f"{server.url}/=rivers{path}") for path in ("", "/Delta", "/1.2")
    ]
    read = [str(value) for graph in graphs for value in graph.objects()]
    assert read == ["rivers.ttl", "rivers.ttl", "1.2/rivers.ttl"]
