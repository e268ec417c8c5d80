"""Runs every example of the README and the docs, page by page, and keeps their references true."""

import re
import shutil
import subprocess
import sys

import pytest

import modelgen as mg
from tests.support import EXAMPLES, ROOT, cli

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
# Installing, these tests and the benchmarks cannot run inside a test.
SET_UP = ("make ", "python3 -m venv", ". .venv/bin/", ".venv/bin/", "conda ", "pip ")


def blocks(page):
    return re.findall(r"```(\w+)\n(.*?)```", page.read_text(), re.DOTALL)


def runs_ngspice(page):
    code = "".join(block for language, block in blocks(page) if language in ("sh", "python"))
    return re.search(r"(?i)check|conver|doctor|spice|osdi", code)


def run_examples(page):
    shutil.copytree(EXAMPLES, "examples")
    scope = {}
    for language, block in blocks(page):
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


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_examples_run(page):
    run_examples(page)


@pytest.mark.parametrize("page", list(filter(runs_ngspice, PAGES)), ids=lambda page: page.name)
def test_the_examples_run_on_an_ngspice_that_loads_osdi(page, osdi_ngspice):
    run_examples(page)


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
    text, command = (ROOT / "docs/benchmarks.md").read_text(), [sys.executable, "-m", "benchmarks", "--help"]
    names = re.findall(r"(?m)^\w+", subprocess.check_output(command, cwd=ROOT, text=True))
    assert "convergence" in names and "timing" not in names
    assert [name for name in names if not re.search(rf"(?m)^\| [^|]*`{name}\b", text)] == []


def test_every_public_name_exists_and_is_documented():
    text = (ROOT / "docs/python.md").read_text()
    for name in mg.__all__:
        assert getattr(mg, name) and f"`{name}`" in text, name
