from pathlib import Path

import numpy as np
import pytest

import modelgen as mg
from tests.support import EXAMPLES, cli, in_both_simulators, simulate, write

PREAMBLE = 'import math, sympy\nfrom modelgen import *\nmodel = Model("m")\na, b = model.pins("a b")\n'


@pytest.mark.parametrize(
    "line, message",
    [
        ('model.current(a, b, sympy.Symbol("gain") * a)', "gain is not declared"),
        ("model.current(a, b, gain)", "declare it first"),
        ('model.charge(a, model.node("x"), a)', "x is floating"),
        ('model.unknown("x")', "has no equation"),
        ("model.current(a, b, sympy.erf(a))", "erf is not available"),
        ("model.current(a, b, a if a > 0 else 0)", "where("),
        ("model.current(a, b, 1 if a == 0 else 0)", "where("),
        ("model.current(a, b, 1 if a else 0)", "where("),
        ("model.current(a, b, math.exp(a))", "from sympy"),
        ('model.parameter("time", 1)', "reserved"),
        ('model.parameter("k", 1); model.parameter("K", 2)', "differ only in case"),
        ('model.parameter("k", a)', "parameters only"),
        ('model.current(a, model.node("t", thermal=True), 1)', "different kinds"),
        ("model.current(", "SyntaxError"),
    ],
)
def test_mistakes_are_reported_at_the_authors_line(line, message):
    output = cli(f"export {write('mine.py', PREAMBLE + line)}:model -o out", 2).output
    assert "mine.py:5" in output and message in output


@in_both_simulators
def test_private_names_that_a_target_reserves_are_renamed(route):
    model = mg.Model("m")
    a, b = model.pins("a b")
    upper, lower = model.node("Begin"), model.node("begin")
    scale = model.parameter("k1", 2.0)
    gain = model.define("pi", scale * model.define("time", 3 * scale) + model.define("Time", scale**2))
    for ends in ((a, upper), (upper, lower), (lower, b)):
        model.resistor(*ends, gain)
    circuit = mg.Circuit().current("i", "0", "a", 1).device("x", mg.Card(model), "a 0")
    assert simulate(route, circuit, None, ["v(a)"])["v(a)"] == pytest.approx(48)


@pytest.mark.parametrize("name", ["diode", "fet"])
def test_the_examples_are_short_and_pass_the_check(name):
    assert len((EXAMPLES / f"{name}.py").read_text().splitlines()) < 60
    result = mg.check(mg.load(f"{EXAMPLES / name}.py:model"), simulators=["ngspice", "vacask"])
    assert result.passed, result.failures


def test_the_example_diode_follows_shockleys_law():
    current = mg.sweep(
        mg.load(f"{EXAMPLES}/diode.py:model", set={"rs": 0}), "iv", start=0.3, stop=0.6, points=2, ambient=300
    )
    assert current.columns["i_a"] == pytest.approx(1e-14 * np.expm1(np.array([0.3, 0.6]) / 0.025851999786), rel=1e-8)


def test_users_text_stays_inside_its_comment_or_string():
    model = mg.Model("m", "one\n.include evil\\")
    a, b = model.pins("a b")
    model.resistor(a, b, model.parameter("r", 1, 'O"hm', 'say "hi" *)\n`define X'))
    for path in mg.export(mg.Card(model, "two\nlines"), "."):
        assert not [
            line for line in Path(path).read_text().splitlines() if line.startswith((".include", "`define X", "lines"))
        ]
    assert mg.check(mg.Card(model)).passed
