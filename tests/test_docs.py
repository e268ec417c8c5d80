"""Runs every example of the README and the docs, page by page, and keeps their references true."""

import ast
import re
import shutil
import subprocess

import pytest

import modelgen as mg
from tests.support import EXAMPLES, ROOT, cli

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
# Installing, these tests and the benchmarks cannot run inside a test.
SET_UP = ("make ", "python3 -m venv", ".venv/bin/", "conda ", "pip ")
LAYERS = [
    "version constants errors",
    "ir",
    "text language",
    "cards",
    "compiler circuits",
    "backends solver",
    "simulators models",
    "exporting",
    "checks fitting studies",
    "projects reports",
    "cli",
    "__main__ __init__",
]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_examples_run_and_the_links_hold(page):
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
    for target in re.findall(r"\]\((?!http)([^)#]+)", text):
        assert (page.parent / target).exists(), target


def test_every_public_name_exists_and_is_documented():
    text = "".join(page.read_text() for page in PAGES)
    for name in mg.__all__:
        assert getattr(mg, name) and re.search(rf"`(mg\.)?{name}\b", text), name


def test_imports_run_one_way():
    rank = {name: level for level, names in enumerate(LAYERS) for name in names.split()}
    for path in (ROOT / "modelgen").rglob("*.py"):
        own = path.relative_to(ROOT / "modelgen").parts[0].removesuffix(".py")
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.ImportFrom) and node.module.startswith("modelgen."):
                used = node.module.split(".")[1]
                assert used == own or rank[used] < rank[own], (path, used)
