"""`--to spice`, in ngspice's modes for PSpice and LTspice."""

import re
import subprocess
from pathlib import Path

import pytest
import sympy

import modelgen as mg
from modelgen.simulation.drivers import ngspice
from tests.support import EXAMPLES, cli, write
from tests.workloads.portable_subset import faults, statements

# Every value is assumed.
CARD = (
    ".model qn npn is=1e-14 bf=200 vaf=80 var=20 ikf=0.1 ikr=0.02 ise=1e-13 ne=1.5 isc=1e-13 br=2 "
    "rb=20 rbm=5 irb=1m rc=1 re=0.3 cje=8p vje=0.8 cjc=4p vjc=0.6 mjc=0.4 xcjc=0.5 cjs=1p mjs=0.3 "
    "tf=0.4n xtf=2 vtf=3 itf=0.1 tr=50n xtb=1.5\n"
)


def transistor(**values):
    return mg.load("gummel_poon", f"{write('cards.lib', CARD)}:qn", {"rth": 200, "cth": 1e-3} | values)


def verdict(name, mode="ltpsa"):
    command = ["ngspice", "-n", "-D", f"ngbehavior={mode}", "-b", f"{name}_test.cir"]
    printed = subprocess.run(command, cwd="out", capture_output=True, text=True).stdout
    return {word: round(float(value)) for word, value in re.findall(r"(?m)^\s+(pass|fail)\s+(\S+)$", printed)}


def test_a_full_card_is_short_and_within_the_subset():
    text = mg.export(transistor(), "out", to="spice")[0].read_text()
    assert not faults(text) and len([line for line in text.splitlines() if line and line[0] != "*"]) <= 150
    assert statements(text)[0] == ".SUBCKT qn c b e s dt PARAMS: area=1 rth=200 cth=0.001"


@pytest.mark.parametrize(
    "line", ["B1 a b I=1", "G1 a b VALUE={a>0 ? 1 : 0}", "E1 a b VALUE={ln(2)}", "R1 a b {2^2}", ".if (a)"]
)
def test_the_linter_can_fail(line):
    assert faults(line)


@pytest.mark.parametrize("pins", [None, "c,b,e", "c,b,e,tj,tcase"])
@pytest.mark.parametrize("mode", ["psa", "ltpsa"])
def test_the_self_test_passes_and_can_fail(pins, mode):
    subcircuit, *_ = mg.export(transistor(type=-1), "out", to="spice", pins=pins)
    assert verdict("qn", mode) == {"pass": 1, "fail": 0}
    subcircuit.write_text(subcircuit.read_text().replace("area=1", "area=1.3"))
    assert verdict("qn", mode) == {"pass": 0, "fail": 1}


def test_the_symbol_has_the_pins_in_order():
    symbol = mg.export(transistor(), "out", to="spice", pins="e,b,c,tj,tcase")[2].read_text()
    assert re.findall(r"PinName (\w+)\nPINATTR SpiceOrder (\d)", symbol) == list(
        zip(["e", "b", "c", "tj", "tcase"], "12345", strict=True)
    )
    mg.export(transistor(), "out", to="spice", pins="e,b,c,tj,tcase")  # which replaces its own files


def test_the_vendors_pins_carry_celsius_whatever_the_simulators_temperature():
    card = transistor()
    mg.export(card, "out", to="spice", pins="c,b,e,tj,tcase")
    deck = (
        "t\n.inc out/qn.sub\nVc c 0 10\nIb 0 b 50u\nX1 c b 0 tj case qn\n"
        "Rsink case air 100\nVair air 0 85\n.temp 0\n.op\n.end\n"
    )
    found, _ = ngspice.run_deck(Path.cwd(), deck, mode="psa")
    expected = mg.operating_point(card.set(rth=300), {"c": 10, "b": "50uA"}, ambient=358.15).temperature
    assert found["v(tj)"][0] + 273.15 == pytest.approx(expected, abs=0.05)


@pytest.mark.slow
@pytest.mark.usefixtures("portable_routes")
def test_check_runs_a_stored_file_and_catches_a_fault_in_it():
    transistor()
    given = "gummel_poon --card cards.lib:qn --set rth=200 --set cth=1m"
    cli(f"export {given} --to spice --pins c,b,e,tj,tcase -o out")
    assert "ltspice-mode" in cli(f"check {given} --exported out").output
    write("out/qn.sub", Path("out/qn.sub").read_text().replace("4e-10*", "4.1e-10*"))
    assert "FAIL" in cli(f"check {given} --exported out", 1).output


@pytest.mark.slow
@pytest.mark.usefixtures("portable_routes")
def test_check_takes_both_modes_by_default():
    result = mg.check(mg.load("hbv", "inp_141ghz"), simulators="ngspice")  # its rth is a formula of its area
    passed = {(row.simulator, row.bench) for row in result.outcomes if row.verdict == "pass"}
    assert result.passed and {("pspice-mode", "defaults"), ("ltspice-mode", "large_signal")} <= passed


def one_port(law):
    model = mg.Model("own")
    a, b = model.pins("a b")
    model.current(a, b, law(a - b, model.parameter("n", 2.5, "", instance=True)))
    return mg.Card(model)


def stepped():
    module = "module steps(a, b); inout a, b; electrical a, b; analog I(a, b) <+ V(a, b) + floor(V(a, b) / 1e4 + 0.5);"
    return mg.load(write("steps.va", f'`include "disciplines.vams"\n{module}\nendmodule\n'))


@pytest.mark.parametrize(
    "card, cause",
    [(stepped, "a rounding"), (lambda: one_port(lambda v, n: v**n), "a power whose base may be negative")],
)
def test_what_the_subset_cannot_hold_is_refused(card, cause):
    with pytest.raises(mg.InputError, match=cause):
        mg.export(card(), "out", to="spice")


def test_an_exponential_holds_above_where_ngspices_pspice_mode_straightens_it():
    paths = mg.export(
        one_port(lambda v, n: 1e-15 * sympy.sinh(v / 0.3) + 1e-14 * sympy.exp(n * v) + v**3 / 1e6), "out", to="spice"
    )
    assert not faults(paths[0].read_text()) and verdict("own") == {"pass": 1, "fail": 0}


@pytest.mark.parametrize(
    "flags, cause",
    [
        ("--to ngspice --pins c,b,e,tj,tcase", "no pins in °C"),
        ("--to spice --pins c,b,e,tj", "go together"),
        ("--to spice --keep m", "cannot keep m"),
    ],
)
def test_options_that_do_not_fit_are_refused(flags, cause):
    assert cause in cli(f"export gummel_poon --card gaas_hbt {flags} -o out", 2).stderr


@pytest.mark.usefixtures("portable_routes")
def test_check_says_why_the_subset_cannot_hold_a_model():
    result = mg.check(stepped(), simulators="ngspice")
    rows = [(row.verdict, "a rounding" in row.note) for row in result.outcomes if row.simulator.endswith("-mode")]
    assert result.passed and rows == [("not applicable", True)] * 2


PART = f"""{CARD}.model body d is=1p
.subckt pair 1 2 3
Q1 1 2 4 qn 0.5
Q2 1 4 3 qn m=2 dtemp=5
R1 4 3 150
D1 3 1 body
.ends
"""


@pytest.mark.parametrize("cooling", ["--set rth=30", f"--thermal {EXAMPLES}/heat_sink.toml"])
def test_a_part_heats_as_its_ngspice_form_does(cooling):
    found = {}
    for to, file, mode in (("ngspice", "pair.lib", None), ("spice", "pair.sub", "psa")):
        cli(f"convert {write('part.lib', PART)} --part pair {cooling} --to {to} -o .")
        deck = f"t\n.include {file}\nvc c 0 5\nib 0 b 100u\nx1 c b 0 dt pair\n.options reltol=1e-6\n.op\n.end\n"
        values, _ = ngspice.run_deck(Path.cwd(), deck, mode=mode)
        found[to] = values["i(vc)"][0], values["v(dt)"][0]
    assert found["spice"] == pytest.approx(found["ngspice"], rel=1e-4) and found["spice"][1] > 0.1
    assert not faults(Path("pair.sub").read_text().partition(".ends pair")[2])


def test_a_part_whose_m_is_a_formula_is_refused():
    write("part.lib", PART.replace("m=2", "m={n}").replace("pair 1 2 3", "pair 1 2 3 params: n=2"))
    assert "m is a formula" in cli("convert part.lib --part pair --to spice -o .", 2).stderr
