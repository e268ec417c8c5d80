"""Runs each row of docs/reference/analyses.md by each route, beside the built-in transistor on the same card."""

import re
import tempfile
import tomllib
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import pytest

import modelgen as mg
from modelgen.compiler.program import ExportOptions
from modelgen.core.errors import SimulationError
from modelgen.simulation.drivers.process import require, run
from tests.support import ROOT
from tests.workloads.netlists import ONE_THREAD, ROUTES, exported, with_exports, write_files

FEATURES = tomllib.loads(Path(__file__).with_name("features.toml").read_text())
PAGE = (ROOT / "docs/reference/analyses.md").read_text()
PLAIN = re.split(r";\s", re.search(r"(?s)right by both routes: (.*?)\.\n\n", PAGE)[1])
ROWS = [*((each, "right", "right") for each in PLAIN), *re.findall(r"(?m)^\| (`.*?) \| (.*?) \| (.*?) \|.*\|$", PAGE)]
TABLE = {feature.replace("`", ""): {"subcircuit": subcircuit, "osdi": osdi} for feature, subcircuit, osdi in ROWS}
_NUMBER = r"[-+]?\d\.\d+e[-+]\d+"


@dataclass
class Answer:
    values: list[complex]
    errors: list[str]
    log: str


@cache
def _files(model, heat, route):
    with tempfile.TemporaryDirectory() as scratch:
        Path(scratch, "card.lib").write_text(model)
        card = mg.load("gummel_poon", f"{scratch}/card.lib:qn", dict(heat))
        return exported(card, ROUTES[route], ExportOptions("export_qn"))


def files_of(row, route):
    return _files(f"{FEATURES['card']} {row.get('card', '')}\n", tuple(row.get("heat", {}).items()), route)


def answer(row, route=None, flags=()):
    """What ngspice prints for the row's deck: with the built-in transistor, or by a route."""
    circuit = row.get("circuit", FEATURES["circuit"]).replace("{q}", row.get("q", ""))
    control = f".control\nset numdgt=9\n{row.get('run', FEATURES['run'])}\nquit\n.endc"
    lines = ["A feature", ONE_THREAD, ".options reltol=1e-6", circuit, row.get("add", ""), control, ".end\n"]
    files = files_of(row, route) if route else {}
    if not route:
        lines.insert(1, f"{FEATURES['card']} {row.get('card', '')}")
    deck = with_exports("\n".join(lines), ["qn"], files) if route else "\n".join(lines)
    write_files(Path(), files | {"deck.cir": deck.encode()})
    try:
        log = run([require("ngspice"), "-n", *flags, "-b", "deck.cir"], Path.cwd(), "log")
    except SimulationError as error:
        log = f"{Path('log').read_text(errors='replace')}\nError: {error}"
    printed = re.findall(rf"(?m)^\S+ += +({_NUMBER})(?:,({_NUMBER}))?", log)
    values = [complex(float(real), float(imaginary or 0)) for real, imaginary in printed]
    return Answer(values, re.findall(r"(?im)^\s*(?:fatal )?error\b.*|.*simulation\(s\) aborted", log), log)


def agrees(row, ours, built_in):
    expected = pytest.approx(built_in.values, rel=row.get("within", 1e-3), abs=1e-15)
    return not ours.errors and "transient op" not in ours.log.lower() and ours.values == expected


def test_each_row_has_a_deck_and_each_deck_a_row():
    assert sorted(TABLE) == sorted(FEATURES["rows"])


def assert_as_documented(feature, route):
    row, status = FEATURES["rows"][feature], TABLE[feature][route]
    for flags in row.get("flags", [()]):
        built_in = answer(row | row["remedy"] if row.get("judge_by_remedy") else row, None, flags)
        ours = answer(row, route, flags)
        assert built_in.values and not built_in.errors, built_in.log
        if status == "right":
            assert agrees(row, ours, built_in), (flags, built_in.values, ours.values, ours.errors)
            continue
        if status == "silently wrong":
            assert ours.values and not ours.errors and not agrees(row, ours, built_in), ours.log
        else:
            assert status in ("refused", "unsupported") and ours.errors and not agrees(row, ours, built_in), ours.log
            assert status == "unsupported" or not ours.values, ours.log
            said = re.sub(r"Doing analysis at TEMP.*", "", ours.log)
            assert re.search(rf"(?i)(?<![a-z]){row['error']}(?![a-z])", said), ours.log
        if "header" in row:
            (library,) = (text.decode() for name, text in files_of(row, route).items() if name.endswith(".lib"))
            assert row["header"].lower() in library.partition("\n.subckt")[0].lower()
        if "remedy" in row:  # otherwise the other route is the remedy
            remedied = answer(row | row["remedy"], route, flags)
            assert agrees(row, remedied, built_in), (built_in.values, remedied.values, remedied.errors)
        else:
            assert "right" in TABLE[feature].values()


@pytest.mark.parametrize("feature", TABLE)
def test_the_subcircuit_does_what_the_table_says(feature, each_ngspice):
    assert_as_documented(feature, "subcircuit")


@pytest.mark.parametrize("feature", TABLE)
def test_osdi_does_what_the_table_says(feature, osdi_ngspice):
    assert_as_documented(feature, "osdi")
