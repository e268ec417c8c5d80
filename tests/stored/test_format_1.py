"""What users stored with a release opens, whole. The files in `format_1/` and what they gave then never change."""

import json
import shutil
import tomllib
from pathlib import Path

import numpy as np
import pytest

import modelgen as mg
from tests.support import cli, interface

FILES = Path(__file__).with_name("format_1")
EXPECTED = json.loads((FILES / "expected.json").read_text())


@pytest.fixture(autouse=True)
def stored_files(scratch_folder):
    shutil.copytree(FILES, ".", dirs_exist_ok=True)


def assert_gives(file, found):
    assert {name: found[name] for name in EXPECTED[file]} == pytest.approx(EXPECTED[file], rel=1e-7, abs=0)


def test_a_stored_card_opens_whole():
    card = mg.load("gummel_poon", "card.toml")
    assert (card.name, card.description) == ("stored", "Every way to write a value")
    assert (card.entries["bf"].source, card.entries["bf"].note) == ("assumed", "A round number")
    assert card.set(rb=50).values["rbm"] == 25
    assert mg.load("hbt_gummel", "fitted.toml").fit == tomllib.loads(Path("fitted.toml").read_text())["fit"]


@pytest.mark.parametrize(
    "model, file", [("gummel_poon", "card.toml"), ("hbt_gummel", "fitted.toml"), ("gummel_poon", "vendor.lib:QV")]
)
def test_a_stored_card_gives_the_same_operating_point(model, file):
    card = mg.load(model, file)
    point = mg.operating_point(card, {"b": "20uA", "c": 2})
    assert_gives(file, card.values | {"I(c)": point.currents["c"], "V(b)": point.voltages["b"], "T": point.temperature})


@pytest.mark.parametrize("file, pins", [("cauer.toml", "a 0"), ("foster.toml", "a 0"), ("coupling.toml", "a b 0")])
def test_a_stored_network_gives_the_same_impedances(file, pins):
    card = mg.load(file)
    result = mg.solve(mg.Circuit().current("p", "0", "a", 0, 1).device("x", card, pins), mg.AC(1, 3, 1))
    rises = {f"|{name}| {n}": z for name in ("v(a)", "v(b)") for n, z in enumerate(np.abs(result.get(name, [])))}
    assert_gives(file, card.values | rises)


@pytest.mark.parametrize("file", ["fingers.toml", "finger_row.toml"])
def test_stored_fingers_share_their_current_in_the_same_way(file):
    result = json.loads(cli(f"fingers {file} --ib 0.2mA --vce 3 --points 4 --json -").stdout)
    ends = {f"{key} {n}": each for key in ("currents", "temperatures") for n, each in enumerate(result[key][-1])}
    assert_gives(file, mg.load(file).values | ends)


def interfaces(project):
    entries = mg.export_project(project, "out")
    return {entry.name: {path.name: interface(path) for path in entry.files} for entry in entries}


def test_a_stored_project_opens_whole():
    assert interfaces("project.toml") == EXPECTED["project.toml"]
    assert "rth=150" in Path("out/diode.lib").read_text().split()


def test_a_stored_project_of_a_verilog_a_model_opens_whole():
    assert interfaces("module_project.toml") == EXPECTED["module_project.toml"]


def test_a_stored_baseline_replays_whole():
    card, benches = mg.load("diode.py:model"), json.loads(Path("baseline.json").read_text())["cards"]["diode"]
    outcomes = mg.check_baseline(card, "baseline.json").outcomes
    assert [(each.bench, each.verdict) for each in outcomes] == [(bench["name"], "pass") for bench in benches]
    assert not mg.check_baseline(card.set(n=1.001), "baseline.json").passed
