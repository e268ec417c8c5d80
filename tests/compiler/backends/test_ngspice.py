import re
from pathlib import Path

import numpy as np
import pytest
import sympy

import modelgen as mg
from modelgen.compiler.routes import NGSPICE
from modelgen.simulation.drivers import ngspice
from tests.support import in_both_simulators, simulate
from tests.workloads.cards import transistors
from tests.workloads.inverters import chain

HBT = mg.load("gummel_poon", "gaas_hbt")


def stage(card=HBT, **values):
    return (
        mg.Circuit()
        .current("ib", "0", "b", 1e-4, ac=1)
        .voltage("vc", "c", "0", 3)
        .device("q", card, "c b 0 0 dt", **values)
    )


def run_x_line(settings):
    mg.export(HBT, ".", to=["ngspice"])
    deck = f"t\n.include gaas_hbt.lib\nIb 0 b 1e-4\nVc c 0 3\nX1 c b 0 0 dt gaas_hbt {settings}\n.op\n.end\n"
    return ngspice.run_deck(Path.cwd(), deck)[0]


@pytest.mark.parametrize("mode", ["ps", "psa", "lt", "ltpsa", "hs", "spe", "all"])
def test_every_compatibility_mode_gives_the_same_answer(mode):
    for analysis in (mg.Sweep("vc", 0, 8, 9), mg.AC(1e3, 8, 1)):
        assert simulate(NGSPICE, stage(), analysis, ["i(vc)"], mode=mode)["i(vc)"] == pytest.approx(
            mg.solve(stage(), analysis)["i(vc)"], rel=1e-7
        )


@pytest.mark.parametrize(
    "setting, name", [("cjs=1p", "cjs"), ("va=50", "va"), ("tbf1=0", "tbf1"), ("type=-1", "type"), ("bf=-1", "bf")]
)
def test_a_parameter_left_out_or_out_of_range_is_a_loud_error(setting, name):
    with pytest.raises(mg.SimulationError, match=f"b_(not_exported|out_of_range)_\\w*{name}"):
        run_x_line(setting)


def test_a_left_out_parameter_may_be_set_to_the_value_it_has():
    assert run_x_line("cjs=0 type=1")["v(dt)"] == run_x_line("")["v(dt)"]


@in_both_simulators
@pytest.mark.parametrize(
    "values",
    [
        {"area": 3},
        {"rb": 0, "re": 0, "td": 0, "rth": 0},
        {"vaf": 0, "ikf": 0, "ise": 0, "cje": 0},
        {"var": 5, "rbm": 8},
        {"xcjc": 1, "nkf": 0.7, "xtf": 0, "bvcbo": 0},
        {"vtf": 0, "itf": 0, "cjc": 0, "isc": 0, "rc": 0},
    ],
)
def test_settings_on_the_instance(route, values):
    circuit, analysis = stage(**values), mg.AC(1e3, 8, 1)
    assert simulate(route, circuit, analysis, ["v(b)"])["v(b)"] == pytest.approx(
        mg.solve(circuit, analysis)["v(b)"], rel=1e-7
    )


@in_both_simulators
def test_a_default_that_follows_another_parameter_still_does_once_exported(route):
    circuit = stage(mg.load("gummel_poon", set={"rb": 10, "ikf": 1e-3}), rb=500)
    fixed = stage(mg.load("gummel_poon", set={"rb": 500, "rbm": 500, "ikf": 1e-3}))
    assert simulate(route, circuit, None, ["v(b)"])["v(b)"] == pytest.approx(mg.solve(fixed)["v(b)"], rel=1e-8)


def test_what_the_card_leaves_unused_comes_back_when_the_x_line_needs_it():
    card = mg.load("gummel_poon", set={"rb": 100, "ikf": 1e-2, "cjc": 1e-12})
    circuit = stage(card, rbm=10, xcjc=0.3)
    for analysis, probe in ((mg.AC(1e6, 4, 1), "v(b)"), (mg.Noise("b", 1e6, 4, 1), "noise")):
        assert simulate(NGSPICE, circuit, analysis, [probe])[probe] == pytest.approx(
            mg.solve(circuit, analysis)[probe], rel=1e-6, abs=0
        )


@pytest.mark.parametrize("stages", [20, 60])
@pytest.mark.parametrize("name", ["small-signal", "gaas"])
def test_a_long_self_heated_chain_starts_without_filling_the_matrix(name, stages):
    card = transistors()[name].set(rth=300)
    circuit = chain(card, stages, 1).circuit
    mg.export(card, ".", to=["ngspice"], name="dut")
    bench = mg.Bench("chain", circuit, mg.OperatingPoint(), [f"v(n{stages})"])
    deck = NGSPICE.deck(bench, {device.name: "dut" for device in circuit.devices}, "acct")
    vectors, log = ngspice.run_deck(Path.cwd(), deck)
    assert vectors[f"v(n{stages - 1})"][0] > 4 and vectors[f"v(n{stages})"][0] < 0.5
    original, filled = (
        int(re.search(rf"Circuit {kind} non-zeroes = (\d+)", log)[1]) for kind in ("original", "fill-in")
    )
    assert filled < original
    assert stages > 20 or "stepping" not in log


def test_a_clamp_on_something_other_than_a_temperature_is_never_held():
    model = mg.Model("thermistor")
    a, b = model.pins("a b")
    ohms = 1e5 * sympy.exp(3950 * (1 / model.self_heating(rth=100) - 1 / 298.15))
    model.resistor(a, b, mg.minimum(mg.maximum(ohms, 100), 1e6))
    circuit = mg.Circuit().voltage("v", "a", "0", 1).device("x", mg.Card(model), "a 0 dt")
    found = simulate(NGSPICE, circuit, None, ["i(v)"], options="reltol=1e-3")
    assert found["i(v)"] == pytest.approx(mg.solve(circuit)["i(v)"], rel=1e-3)


def test_a_huge_exponent_is_not_taken_for_divergence():
    model = mg.Model("tunnel")
    a, b = model.pins("a b")
    v = a - b
    model.current(a, b, mg.where(v > 0, 1e-2 * v**2 * mg.limited_exp(-10 / v), 0) + 1e-9 * v)
    circuit, sweep = mg.Circuit().voltage("v", "a", "0").device("x", mg.Card(model), "a 0"), mg.Sweep("v", 0, 5, 6)
    assert simulate(NGSPICE, circuit, sweep, ["i(v)"])["i(v)"] == pytest.approx(mg.solve(circuit, sweep)["i(v)"])


@pytest.mark.parametrize("rth", [700, 2800, 3500])
def test_fast_edges_with_no_heat_capacity_give_the_right_answer_or_fail(rth):
    mg.export(HBT, ".", to=["ngspice"])
    deck = (
        "t\n.include gaas_hbt.lib\nIb 0 b 1e-4\nVc c 0 pulse(0.5 3 10u 1n 1n 1 2)\n"
        f"X1 c b 0 0 dt gaas_hbt cth=0 rth={rth}\n.tran 1u 50u\n.end\n"
    )
    try:
        rise = ngspice.run_deck(Path.cwd(), deck)[0]["v(dt)"][-1]
    except mg.SimulationError as error:
        assert "Timestep too small" in Path("deck.log").read_text(), error
    else:
        assert rise == pytest.approx(mg.solve(stage(rth=rth))["v(dt)"], rel=0.02)


@in_both_simulators
def test_no_net_charge_flows_over_a_cycle(route):
    circuit = (
        mg.Circuit()
        .voltage("v", "in", "0", wave=mg.Sine(12, 1e9))
        .capacitor("sense", "n", "0", 1e-12)
        .resistor("leak", "n", "0", 1e12)
    )
    circuit.device("d", mg.load("hbv", "inp_141ghz", {"rth": 0}), "in n 0")
    charge = simulate(route, circuit, mg.Transient(10e-9, 41), ["v(n)"])["v(n)"]
    assert np.abs(charge[8::4] - charge[4]).max() < 1e-4 * charge.max()


def test_the_simulators_gmin_reaches_the_subcircuit():
    circuit = mg.Circuit().voltage("v", "c", "0", 10).device("q", mg.load("gummel_poon"), "c 0 0 0 0")
    assert simulate(NGSPICE, circuit, None, ["i(v)"], options="gmin=1e-9")["i(v)"] == pytest.approx(-2e-8, rel=1e-4)
