import json

import numpy as np
import pytest

import modelgen as mg
from tests.support import cli

INP, GAAS = mg.load("hbv", "inp_141ghz"), mg.load("hbv", "uva_nrl_1174")
PAPERS = {1: 20 + 159j, 3: 42 + 69j}


def test_the_papers_design_from_a_cold_start():
    output = cli(
        "multiplier hbv --card inp_141ghz --frequency 47GHz --power 500mW --z 1=20+159j --z 3=42+j69 --json -"
    ).stdout
    (point,) = json.loads(output)["points"]
    assert point["efficiency"] == pytest.approx(0.428, abs=0.02) and point["temperature"] == pytest.approx(424, abs=3)
    assert point["series_resistance"] / 8 - 1 == pytest.approx(0.09, abs=0.02)
    (lossy,) = mg.multiplier(INP, 47e9, 0.63, PAPERS, input_loss=1, output_loss=1).points
    assert lossy.flange_power == pytest.approx(0.17, abs=0.005)


def test_power_balances_and_heats_the_device():
    (point,) = mg.multiplier(INP, 47e9, 0.5, PAPERS).points
    assert point.output_power + point.dissipated_power == pytest.approx(point.absorbed_power, rel=1e-6)
    assert point.temperature - 300 == pytest.approx(450 * point.dissipated_power, rel=1e-6)


def test_even_harmonics_vanish_at_zero_bias():
    circuit = (
        mg.Circuit()
        .voltage("v", "in", "0", wave=mg.Sine(8, 47e9))
        .resistor("r", "in", "p", 100)
        .device("d", INP, "p 0 dt")
    )
    voltage = np.abs(mg.solve(circuit, mg.HarmonicBalance(47e9, 15))["v(p)"])
    assert voltage[::2].max() < 1e-10 and voltage[3] > 0.1


def test_the_fold_is_followed_and_reported():
    below, within, above = mg.multiplier(INP, 47e9, [0.25, 0.31, 0.4], PAPERS).points
    assert [point.solutions for point in (below, within, above)] == [1, 3, 1]
    assert within.efficiency < 0.05 < 0.2 < max(within.other_efficiencies) and "3 solutions" in within.warnings[-1]


def test_the_optimum_is_near_the_papers_and_keeps_within_limits():
    best = mg.multiplier(INP, 47e9, 0.5, optimize=True)
    assert all(
        abs(best.impedances[n].real / z.real - 1) < 0.1 and abs(best.impedances[n].imag / z.imag - 1) < 0.1
        for n, z in PAPERS.items()
    )
    (limited,) = mg.multiplier(INP.set(vbr=4), 47e9, 0.5, optimize=True).points
    assert 3.9 < limited.peak_voltage_per_barrier < 4.01 and limited.efficiency < best.points[0].efficiency


def test_heat_makes_the_gaas_triplers_efficiency_fall():
    low, peak, high = (
        mg.multiplier(GAAS, 78e9, power, optimize=True, harmonics=11).points[0] for power in (0.015, 0.04, 0.08)
    )
    cold = mg.multiplier(GAAS.set(rth=0), 78e9, 0.08, optimize=True, harmonics=11).points[0]
    assert low.efficiency < peak.efficiency > high.efficiency and cold.efficiency > 1.3 * high.efficiency


def test_a_point_that_does_not_converge_is_marked():
    result = cli(
        "multiplier hbv --frequency 78GHz --power 1mW,1e300 --z 1=20+100j --z 3=20+40j --harmonics 3 --json -", 1
    )
    assert [point["converged"] for point in json.loads(result.stdout)["points"]] == [True, False]


def test_a_pulsed_pump_droops_as_the_device_warms():
    """The thermal time constant is cut to ten periods, so that a transient can span it."""
    frequency, periods = 78e9, 40
    circuit = mg.Circuit(300).voltage("pump", "in", "0", wave=mg.Sine(14, frequency)).resistor("r", "in", "p", 100)
    result = mg.solve(
        circuit.device("d", GAAS.set(cth=10 / frequency / GAAS.values["rth"]), "p 0 dt"),
        mg.Transient(periods / frequency, 16 * periods + 1),
    )
    third = np.abs(np.fft.rfft(result["i(pump)"][1:].reshape(periods, 16))[:, 3])
    assert result["v(dt)"][-1] > 50 and (np.diff(third[2:30]) < 0).all() and third[-1] < 0.9 * third[2]


def test_the_cards_resistances_follow_the_geometry():
    def ohms(card):
        return mg.operating_point(card, {}, ambient=300).outputs["rs"]

    assert INP.values["rth"] == pytest.approx(450) and INP.set(area="740um2").values["rth"] == pytest.approx(225)
    assert ohms(INP) == pytest.approx(8, rel=1e-3)
    for card, nb in ((INP, 8), (GAAS, 4)):
        one, two, three = (ohms(card.set(nb=n * nb)) for n in (1, 2, 3))
        assert two > 1.1 * one and three - two == pytest.approx(two - one)


PLAIN_NUMBERS = mg.Card(INP.model, entries=INP.set(rth=450, t_active="3.6um").entries)


@pytest.mark.parametrize(
    "card, values, stuck",
    [
        (INP, {"area": "700um2", "nb": 12, "nd": 2e23}, []),
        (GAAS, {"area": "100um2", "nb": 6}, []),
        (PLAIN_NUMBERS, {"area": "700um2"}, ["rth"]),
        (PLAIN_NUMBERS, {"area": "700um2", "nb": 12}, ["rth", "R_s"]),
        (PLAIN_NUMBERS, {"area": "700um2", "rth": 230, "nb": 12, "t_active": "18*t_mod"}, []),
    ],
)
def test_a_resistance_that_does_not_follow_the_geometry_warns(card, values, stuck):
    for name, value in values.items():
        card = card.set({name: value})
    assert [warning.split("but ")[1].split()[0] for warning in card.warnings] == stuck


@pytest.mark.parametrize("harmonics, too_few", [(5, True), (7, True), (21, False)])
def test_too_few_harmonics_warn_only_if_a_result_moves(harmonics, too_few):
    design = {1: 100 + 235j, 3: 110j, 5: 20 + 55j}
    ours, exact = (
        mg.multiplier(INP, 35e9, 0.5, design, output_harmonic=5, harmonics=count).points[0] for count in (harmonics, 45)
    )
    warnings = [warning for warning in ours.warnings if "too few harmonics" in warning]
    assert (abs(10 * np.log10(ours.output_power / exact.output_power)) > 0.1) == too_few == bool(warnings)
    assert all(" % of v(" in warning for warning in warnings)


def test_a_sweep_says_how_far_it_was_followed():
    result = mg.multiplier(GAAS, 78e9, [1e-3, 1e300], {1: 20 + 100j, 3: 20 + 40j}, harmonics=3)
    assert "could be followed only to" in result.warnings[0]
