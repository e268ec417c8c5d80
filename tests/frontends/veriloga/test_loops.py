"""Loops whose end depends on the bias, the temperature or a parameter."""

from dataclasses import replace

import numpy as np
import pytest

import modelgen as mg
from modelgen.compiler.backends.target import BeyondTargetError
from modelgen.compiler.lower import lower
from modelgen.compiler.passes import loop_guards
from modelgen.compiler.program import ExportOptions
from modelgen.compiler.routes import NGSPICE, NGSPICE_OSDI, VACASK
from modelgen.core.errors import ConvergenceError, SimulationError
from modelgen.frontends.veriloga import interpreter
from tests.frontends.veriloga.test_language import in_vacask, load
from tests.support import simulate

# The tolerance is loose, so that the slope of the loop is not that of the root.
ROOT = "x = 1 + V(a, b) * V(a, b); y = x; while (abs(y * y - x) > 0.05 * x) y = (y + x / y) / 2; I(a, b) <+ y;"
# One round for each volt. One more would take the root of a negative number.
COUNTDOWN = "x = V(a, b); y = x; while (x > 1) begin x = x - 1; y = y + sqrt(x); end I(a, b) <+ y;"
UNENDED = "dut.va:2: at the solution, this loop has not ended after 24 rounds"
COMPILED = [VACASK, pytest.param(NGSPICE_OSDI, marks=pytest.mark.osdi)]


def driven(card, volts, wave=None, kelvin=300.15):
    return mg.Circuit(kelvin).voltage("v", "a", "0", volts, ac=1, wave=wave).device("x", card, "a 0")


def countdown(volts):
    return volts + np.sqrt(np.arange(volts - 1, 0, -1)).sum()


@pytest.fixture(params=COMPILED, ids=lambda route: route.name)
def route(request):
    if request.param is NGSPICE_OSDI:
        request.getfixturevalue("osdi_ngspice")
    return request.param


@pytest.mark.parametrize(
    "body",
    [
        ROOT,
        COUNTDOWN,
        "x = V(a, b); for (w = $temperature; w > 40; w = w / 2) x = x * 1.1; I(a, b) <+ x;",
        "x = V(a); y = 0; for (k = 0; k < 3 && k < x; k = k + 1) for (w = x; w > 1; w = w / 3) y = y + w; I(a) <+ y;",
    ],
)
def test_values_and_slopes_are_those_of_the_loop_as_written(body):
    circuit = driven(load(body), 3.3)
    for analysis in (mg.Sweep("v", -2.2, 20.3, 11), mg.AC(1, 1, 1)):
        expected = in_vacask(mg.Bench("loop", circuit, analysis, ["i(v)"]))["i(v)"]
        assert mg.solve(circuit, analysis)["i(v)"] == pytest.approx(expected, rel=1e-9)


def test_the_reference_refuses_a_solution_that_needs_one_round_too_many():
    card = load(COUNTDOWN)
    assert -mg.solve(driven(card, 24.5))["i(v)"] == pytest.approx([countdown(24.5)])
    for analysis in (None, mg.AC(1, 1), mg.Noise("a", 1, 1)):
        with pytest.raises(ConvergenceError, match=UNENDED):
            mg.solve(driven(card, 25.5), analysis)
    # The transient reports only times at which the sine is 0.
    for analysis in (mg.Sweep("v", 0, 25.5, 3), mg.Transient(1, 3)):
        with pytest.raises(ConvergenceError, match=UNENDED):
            mg.solve(driven(card, 24.5, mg.Sine(0.6, 1)), analysis)
    with pytest.raises(ConvergenceError, match="dut.va:2.* this loop has not ended"):
        mg.solve(driven(card, 24.5, mg.Sine(0.6, 1)), mg.HarmonicBalance(1, 3))


def test_an_export_gives_the_loops_result_or_none(route):
    card = load(COUNTDOWN)
    volts = mg.Sweep("v", 0.5, 24.5, 7)
    found = simulate(route, driven(card, 0), volts, ["i(v)"])["i(v)"]
    assert -found == pytest.approx([countdown(each) for each in volts.axis])
    slope = 1 + 0.5 / np.sqrt(2.5) + 0.5 / np.sqrt(1.5) + 0.5 / np.sqrt(0.5)
    assert -simulate(route, driven(card, 3.5), mg.AC(1, 1, 1), ["i(v)"])["i(v)"] == pytest.approx([slope] * 2)
    for circuit, analysis in [
        (driven(card, 25.5), None),
        (driven(card, 0), mg.Sweep("v", 23.5, 25.5, 3)),
        (driven(card, 24.5, mg.Sine(0.6, 1)), mg.Transient(1, 3)),
    ]:
        with pytest.raises(SimulationError) as failure:
            simulate(route, circuit, analysis, ["i(v)"], options="")
        assert route.driver.found_no_solution(str(failure.value))


def test_an_iterate_on_the_way_may_need_too_many_rounds(route):
    """From 0 V, Newton's first step goes to 40 V."""
    card = load("x = V(a, b); y = x * (1 + x); while (x > 1) x = x - 1; I(a, b) <+ y + 1e-9 * x;")
    circuit = mg.Circuit().current("i", "0", "a", 40).device("x", card, "a 0")
    for found in (mg.solve(circuit), simulate(route, circuit, None, ["v(a)"])):
        assert found["v(a)"] == pytest.approx([(np.sqrt(161) - 1) / 2])


@pytest.mark.parametrize("target", ["ngspice", "spice"])
def test_a_subcircuit_is_refused(target):
    with pytest.raises(BeyondTargetError, match="(?s)dut.va:2: .*this loop has ended.*--to osdi"):
        mg.export(load(COUNTDOWN), "out", to=target)


def test_only_the_reference_has_an_output_that_is_long(monkeypatch):
    monkeypatch.setattr(loop_guards, "MOST_OWN_TERMS", 20)
    card = load(f"{ROOT} slope = ddx(y, V(a)); twice = 2 * y;", '(* desc="output" *) real slope, twice;')
    circuit = driven(card, 3.3)
    assert mg.solve(circuit)["x.slope"] == pytest.approx(-mg.solve(circuit, mg.AC(1, 1))["i(v)"][:1].real)
    outputs = [each.name for each in lower(card, "dut", ExportOptions()).equations.quantities if each.output]
    assert outputs == ["twice"]


def test_a_loop_with_a_cap_of_its_own_needs_no_guard():
    card = load("x = V(a, b); for (k = 0; k < 3 && x > 1; k = k + 1) x = x / 2; I(a, b) <+ x;")
    circuit, sweep = driven(card, 0), mg.Sweep("v", 0.5, 100.5, 3)
    for found in (mg.solve(circuit, sweep), simulate(NGSPICE, circuit, sweep, ["i(v)"])):
        assert -found["i(v)"] == pytest.approx([0.5, 50.5 / 8, 100.5 / 8])


def test_a_loop_on_parameters_is_judged_for_the_card():
    card = load("y = 0; for (k = 1; k <= n; k = k + 1) y = y + k * V(a, b); I(a, b) <+ y;")
    circuit = driven(card.set(n=100), 1)
    for found in (mg.solve(circuit), *(simulate(each, circuit, None, ["i(v)"]) for each in (VACASK, NGSPICE))):
        assert -found["i(v)"] == pytest.approx([5050])
    with pytest.raises(mg.InputError, match="dut.va:2: .*not ended after 100 rounds"):
        card.set(n=101)


def test_a_count_that_follows_another_parameter_stays_guarded():
    card = load("y = 0; repeat (count) y = y + V(a, b); I(a, b) <+ y;", "parameter real count = 4 * p;")
    assert -simulate(VACASK, driven(card, 1), None, ["i(v)"])["i(v)"] == pytest.approx([10])
    circuit = mg.Circuit().voltage("v", "a", "0", 1).device("x", card, "a 0", p=3)
    assert -simulate(VACASK, circuit, None, ["i(v)"])["i(v)"] == pytest.approx([12])
    circuit.elements["x"] = replace(circuit.elements["x"], values={"p": 26})
    with pytest.raises(SimulationError, match="failed to converge"):
        simulate(VACASK, circuit, None, ["i(v)"])


def test_rounds_past_an_array_or_the_step_limit_matter_only_to_a_card_that_reaches_them(monkeypatch):
    card = load("for (k = 0; k < n; k = k + 1) t[k] = k; I(a, b) <+ t[6] * V(a, b);", "real t[0:7];")
    with pytest.raises(mg.InputError, match="t has no element 8"):
        card.set(n=9)
    monkeypatch.setattr(interpreter, "MOST_STEPS_FOR_ROUNDS", 100)
    card = load(f"I(a, b) <+ V(a, b); if (off) begin {COUNTDOWN} end")
    with pytest.raises(mg.InputError, match="dut.va:2: this loop, written out"):
        card.set(off=1)
