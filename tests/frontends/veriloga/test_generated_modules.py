"""Seeded modules of many expressions: OpenVAF's reading of each, against the reference solver and every export."""

import random

import numpy as np
import pytest

import modelgen as mg
from modelgen.compiler.routes import NGSPICE, VACASK
from tests.frontends.veriloga.test_language import FUNCTIONS, in_vacask, load
from tests.support import simulate

SWEEP = mg.Sweep("v", -3.13, 3.29, 7)
DECLARATIONS = FUNCTIONS + "parameter real three = 3, kilo = 1000, zero = 0, square = 49;"
EDGES = (
    "floor(log(1000.0)); floor(log(kilo)); floor(log(1 / kilo)); floor(log(kilo * i * i + 1k * (i == 0))); log(4 + x); "
    "atan2(0.0, x); atan2(zero, x); atan2(x, zero); atan2(zero, zero); hypot(zero, zero); hypot(x, three); "
    "floor(square / 49.0); square / 49.0 == 1; 49 * i / 49; i / 3; i == three; i < three; i >= three; "
    "floor(-i * three); pow(-2, i); pow(x, three); pow(zero, zero); acosh(1 + zero); asin(three / 3); nearest(-p); "
    "(3 * i) % 3 == 0; !(i - 3); ceil(-2.5)"
)
INTEGERS = (
    *("{i} + {i}", "{i} - {i}", "{i} * {i}", "{i} / (1 + abs({i}))", "{i} % (2 + abs({i}))", "{i} / -3", "-{i}"),
    *("min({i}, {i})", "max({i}, {i})", "{i} ? {i} : {i}", "nearest({r})"),
    # Without the 0, OpenVAF turns an integer that meets a condition into 1 or 0.
    *("0 + ({i} == {i})", "0 + ({i} <= {i})", "0 + ({i} && !{i})"),
)
# OpenVAF crashes on ceil() of a variable, and has no slope for hypot() or atan2() at the origin.
REALS = (
    *("{r} + {i}", "{r} - {r}", "{r} * {r}", "{i} / (1.5 + abs({r}))", "{r} % 0.77", "{r} > 0.11 ? {i} : {r}"),
    *("floor({r})", "min({r}, {i})", "atan2({r}, 0.5 + {i})", "hypot({r}, 0.5 + {i})", "positive({r})", "sin({r})"),
    *("log(1 + abs({r}))", "sqrt(1 + abs({r}))", "exp(tanh({r}))", "asinh({r})", "pow(1.5 + cos({r}), {i} % 4)"),
)


def generated(chance, kind, depth):
    if not depth:
        return chance.choice(("i", "i", "n", "2", "(-5)") if kind == "i" else ("x", "x", "(1.013 * p)", "0.371"))
    text = chance.choice(INTEGERS if kind == "i" else REALS)
    for part in "ir":
        while f"{{{part}}}" in text:
            text = text.replace(f"{{{part}}}", generated(chance, part, chance.randrange(depth)), 1)
    return f"({text})"


def assert_agree(cases):
    pins = [f"o{index}" for index in range(len(cases))]
    body = "".join(f"y = {case}; I({pin}) <+ y;\n" for pin, case in zip(pins, cases, strict=True))
    card = load("x = V(a); i = x;" + body, DECLARATIONS, ", ".join(["a", *pins]))
    circuit = mg.Circuit().voltage("v", "a", "0").device("x", card, ["a", *pins])
    for pin in pins:
        circuit.voltage(pin, pin, "0")
    probes = [f"i({pin})" for pin in pins]
    theirs = in_vacask(mg.Bench("values", circuit, SWEEP, probes))
    ours = {route.name: simulate(route, circuit, SWEEP, probes) for route in (VACASK, NGSPICE)}
    wrong = [
        (name, case, found[probe], theirs[probe])
        for name, found in {"reference": mg.solve(circuit, SWEEP), **ours}.items()
        for probe, case in zip(probes, cases, strict=True)
        if not np.allclose(found[probe], theirs[probe], rtol=1e-7, atol=1e-9)
    ]
    assert not wrong, "\n".join(map(str, wrong))


def test_functions_and_integers_at_their_edges():
    assert_agree(EDGES.split("; "))


@pytest.mark.parametrize("seed", [1, 2])
def test_generated_expressions(seed):
    chance = random.Random(seed)
    assert_agree([generated(chance, kind, 3) for kind in "ir" * 30])
