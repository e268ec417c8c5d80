"""Runs every example of the README and the docs, page by page, and keeps their references true."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import modelgen as mg
from benchmarks.__main__ import commands as benchmarks
from tests.support import EXAMPLES, ROOT, cli

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
# Installing, these tests and the benchmarks cannot run inside a test.
SET_UP = ("make ", "python3 -m venv", ". .venv/bin/", ".venv/bin/", "conda ", "pip ")


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_examples_run(page):
    shutil.copytree(EXAMPLES, "examples")
    text, scope = page.read_text(), {}
    for language, block in re.findall(r"```(\w+)\n(.*?)```", text, re.DOTALL):
        if language == "python":
            exec(block, scope)
        elif language == "toml":
            with open(re.match(r"# (\S+)", block)[1], "w") as file:
                file.write(block)
        for line in block.replace("\\\n", "").splitlines() if language == "sh" else ():
            if line.startswith("modelgen "):
                cli(line.removeprefix("modelgen "))
            elif not line.startswith(SET_UP):
                subprocess.run(line, shell=True, check=True, capture_output=True)


def anchors(page):
    """As GitHub makes them from the headings."""
    prose = re.sub(r"```.*?```", "", page.read_text(), flags=re.DOTALL)
    return {re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in re.findall(r"(?m)^#+ (.*)", prose)}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_links_hold(page):
    for file, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / file if file else page
        assert target.exists(), file
        assert not anchor or anchor in anchors(target), f"{file}#{anchor}"


def test_the_readme_lists_every_page():
    text = PAGES[0].read_text()
    assert [page.name for page in PAGES[1:] if f"(docs/{page.name}) |" not in text] == []


def test_every_benchmark_is_listed():
    text, names = (ROOT / "docs/benchmarks.md").read_text(), benchmarks()
    assert "convergence" in names and "timing" not in names
    assert [name for name in names if not re.search(rf"(?m)^\| [^|]*`{name}\b", text)] == []


def test_every_public_name_exists_and_is_documented():
    text = (ROOT / "docs/python.md").read_text()
    for name in mg.__all__:
        assert getattr(mg, name) and f"`{name}`" in text, name


def test_the_public_names_load_on_first_use():
    script = "import sys, modelgen; assert not {'numpy', 'sympy'} & set(sys.modules)\n"
    script += "from modelgen import *; assert dir(modelgen) == modelgen.__all__ and callable(check) and __version__"
    assert subprocess.run([sys.executable, "-c", script], cwd=ROOT).returncode == 0


@pytest.mark.parametrize(
    "file, line, complaint",
    [
        ("core/stray.py", "import modelgen.core.errors", None),
        ("core/stray.py", "import modelgen.cli", "modelgen.core.stray -> modelgen.cli"),
        ("simulation/stray.py", "from .. import formats", "modelgen.simulation.stray -> modelgen.formats"),
        ("core/stray.py", "from modelgen import check", "modelgen.core.stray -> modelgen "),
        ("simulation/stray.py", "from sympy.abc import x", "modelgen.simulation.stray -> sympy"),
        ("stray.py", "", "modelgen.stray"),
    ],
)
def test_the_layers_admit_no_stray_import(file, line, complaint):
    shutil.copytree(ROOT / "modelgen", "modelgen", ignore=shutil.ignore_patterns("__pycache__"))
    Path("modelgen", file).write_text(line)
    command = [Path(sys.executable).with_name("lint-imports"), "--no-cache", "--config", ROOT / "pyproject.toml"]
    done = subprocess.run(command, capture_output=True, text=True, env=os.environ | {"PYTHONPATH": "."})
    assert done.returncode == bool(complaint) and (complaint or "0 broken") in done.stdout, done.stdout
