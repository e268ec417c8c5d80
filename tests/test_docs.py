"""Runs every example of the README, the manual and the help, and keeps their references true."""

import inspect
import re
import runpy
import subprocess
import sys
from pathlib import Path

import pytest

import modelgen as mg
from modelgen.cli.overview import COMMANDS
from tests.support import ROOT, cli

GENERATOR = runpy.run_path(str(ROOT / "docs/generate.py"))
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
# Installing, these tests and the benchmarks cannot run inside a test.
SET_UP = ("make ", "python3 -m venv", ". .venv/bin/", ".venv/bin/", "conda ", "pip ")
NUMBER = r"(?<![\w.])-?\d+(?:\.\d+)?(?:e[-+]?\d+)?"


def named(page):
    return str(page.relative_to(ROOT))


def blocks(page):
    return re.findall(r"```(\w+)\n(.*?)```", page.read_text(), re.DOTALL)


def run_line(line):
    """What it prints. A line that ends in `# exits with 1` must do so."""
    line, _, code = line.partition("  # exits with ")
    if line.startswith("modelgen "):
        return cli(line.removeprefix("modelgen "), int(code or 0)).output
    if line.startswith(SET_UP):
        return ""
    return subprocess.run(line, shell=True, check=True, capture_output=True, text=True).stdout


def is_printed(line, output):
    """Word for word, but with numbers within 3 %, since simulators' versions differ."""

    def split(text):
        return re.sub(NUMBER, "#", text).split(), [float(each) for each in re.findall(NUMBER, text)]

    words, numbers = split(line)
    return any((words, pytest.approx(numbers, rel=0.03)) == split(each) for each in output.splitlines())


def run_examples(page):
    if page.parent.name != "tutorials" and page.name != "commands.md":  # those start in an empty folder
        cli("examples")
    scope, output = {"mg": mg}, ""
    for language, block in blocks(page):
        if file := language != "sh" and re.match(r"[#*] (\S+\.\w+)\n", block):
            Path(file[1]).write_text(block)
        elif language == "python":
            exec(block, scope)
        elif language == "sh":
            output = "".join(map(run_line, block.replace("\\\n", "").splitlines()))
        elif language == "console":
            assert [
                line for line in block.splitlines() if line not in ("", "...") and not is_printed(line, output)
            ] == [], output


def with_marks(page):
    is_slow = page.name in (*GENERATOR["PAGES"], "ci.md", "envelope.md", "multiplier.md")
    return pytest.param(page, marks=[pytest.mark.slow] * is_slow, id=named(page))


@pytest.mark.parametrize("page", [with_marks(page) for page in PAGES])
def test_the_examples_run(page, portable_routes):
    run_examples(page)


def depends_on_ngspices_version(page):
    code = "".join(block for language, block in blocks(page) if language in ("sh", "python"))
    return page.name not in GENERATOR["PAGES"] and re.search(r"modelgen (convert|temperatures)|ngspice -b|osdi", code)


@pytest.mark.parametrize("page", list(filter(depends_on_ngspices_version, PAGES)), ids=named)
def test_the_examples_run_on_an_ngspice_that_loads_osdi(page, osdi_ngspice):
    run_examples(page)


def test_shown_output_must_be_what_is_printed():
    assert is_printed("q7  128.7 C", "device\nq7 129.0 C")
    assert not is_printed("q7  128.7 C", "q7 140.0 C") and not is_printed("q7  128.7 C", "q8 128.7 C")


def anchors(page):
    """As GitHub makes them from the headings."""
    prose = re.sub(r"```.*?```", "", page.read_text(), flags=re.DOTALL)
    return {re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in re.findall(r"(?m)^#+ (.*)", prose)}


@pytest.mark.parametrize("page", PAGES, ids=named)
def test_the_links_hold(page):
    for file, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / file if file else page
        assert target.exists(), file
        assert not anchor or anchor in anchors(target), f"{file}#{anchor}"


def test_the_contents_list_every_page():
    contents = ROOT / "docs/README.md"
    others = [page.relative_to(contents.parent) for page in PAGES[1:] if page != contents]
    assert [page for page in others if f"]({page})" not in contents.read_text()] == []


def test_every_benchmark_is_listed():
    text, command = (ROOT / "docs/internals/benchmarks.md").read_text(), [sys.executable, "-m", "benchmarks", "--help"]
    names = re.findall(r"(?m)^\w+", subprocess.check_output(command, cwd=ROOT, text=True))
    assert "convergence" in names and "timing" not in names
    assert [name for name in names if not re.search(rf"`{name}\b", text)] == []


@pytest.mark.parametrize("file", GENERATOR["PAGES"])
def test_the_reference_is_what_the_code_gives(file):
    assert (ROOT / "docs/reference" / file).read_text() == GENERATOR["PAGES"][file](), "run `make reference`"


@pytest.mark.parametrize("name", [name for name in mg.__all__ if inspect.isfunction(getattr(mg, name))])
def test_a_public_function_describes_each_argument_and_has_an_example(name):
    function = getattr(mg, name)
    sections = GENERATOR["sections"](inspect.getdoc(function))
    described = re.findall(r"(?m)^(\w[\w, ]*):", sections.pop("Args", ""))
    assert sorted(", ".join(described).replace(",", " ").split()) == sorted(inspect.signature(function).parameters)
    assert list(sections) == ["", "Returns", "Raises", "Example"] and f"mg.{name}(" in sections["Example"]


def test_the_help_groups_the_commands_and_each_ends_with_the_references_example():
    assert re.search(r"Heat a circuit:\n +temperatures ", cli("--help").output)
    reference = (ROOT / "docs/reference/commands.md").read_text()
    for name in COMMANDS:
        last = cli(f"{name} --help").output.splitlines()[-1].strip()
        assert last.startswith(f"modelgen {name}") and f"{last}\n```" in reference


def test_a_sweep_that_prints_no_curve_names_its_file():
    assert cli("sweep diode iv --points 3 --csv iv.csv").output.strip() == "wrote iv.csv"


def test_copying_the_examples_keeps_an_edited_one():
    cli("examples")
    Path("examples/stage.cir").write_text("mine")
    assert "wrote 0 files" in cli("examples").output
    assert Path("examples/stage.cir").read_text() == "mine"
