import io
import json
from pathlib import Path

import numpy as np
import pytest
import skrf

import modelgen as mg
from modelgen.compiler.routes import NGSPICE, VACASK
from modelgen.models.multi_finger import row_of_fingers
from modelgen.studies.amplifier.two_tone import product_levels
from tests.support import EXAMPLES, cli, simulate

HBT = mg.load("gummel_poon", "gaas_hbt")
VT = 8.617333262145e-5 * 300.15


@pytest.mark.parametrize("frequency", [1e6, 1e9, 4e10, 1e11])
def test_pi_and_tee_have_the_devices_own_y_matrix(frequency):
    card = HBT.set(rb=0, rbm=0, re=0, rc=0, xcjc=1, rth=0)
    point = mg.operating_point(card, {"b": 1.3, "c": 3}, frequency=frequency)
    for port in (0, 1):
        circuit = (
            mg.Circuit()
            .voltage("b", "b", "0", 1.3, ac=1 - port)
            .voltage("c", "c", "0", 3, ac=port)
            .device("q", card, "c b 0 0 0")
        )
        found = simulate(NGSPICE, circuit, mg.AC(frequency, 1), ["i(b)", "i(c)"])
        for equivalent in (point.pi, point.tee):
            assert equivalent.y_matrix()[:, port] == pytest.approx([-found["i(b)"][0], -found["i(c)"][0]], rel=1e-6)


def test_cutoff_frequencies_against_the_textbook():
    point = json.loads(
        cli(
            "op gummel_poon --set tf=10p --set cje=1p --set cjc=50f --set mje=0 --set mjc=0 --set rb=50 "
            "--bias b=50uA --bias c=2 --json -"
        ).stdout
    )
    ft = 1 / (2 * np.pi * (10e-12 + 1.05e-12 * VT / point["currents"]["c"]))
    assert (point["ft"], point["fmax"]) == pytest.approx((ft, np.sqrt(ft / (8 * np.pi * 50 * 50e-15))), rel=0.02)


def test_sweeps_write_csv_and_touchstone():
    table = np.genfromtxt(io.StringIO(cli("sweep gummel_poon gummel").stdout), delimiter=",", names=True)
    assert table["i_c"] == pytest.approx(1e-16 * np.expm1(table["v_b"] / VT)) and table["i_c"] / table[
        "i_b"
    ] == pytest.approx(100, rel=1e-4)
    cli("sweep gummel_poon sparams --bias b=10uA --bias c=2 --points 3 --touchstone q.s2p")
    gm = 1e-3 / VT
    assert skrf.Network("q.s2p").s[0, 1, 0] == pytest.approx(-2 * 50 * gm / (1 + 50 * gm / 100), rel=1e-6)
    assert mg.sweep(mg.load("hbv", "inp_141ghz"), "cv", ambient=300).columns["capacitance"][50] == pytest.approx(
        5.4301413e-14, rel=1e-6, abs=0
    )


def test_a_cards_thermal_worth_is_printed_and_doubted():
    sound = cli(f"export gummel_poon --card {EXAMPLES}/parts.lib:2N0001 --set rth=200 -o out")
    assert "dV_BE/dT = -1.77" in sound.stdout and not sound.stderr
    doubts = cli("export gummel_poon --set rth=200 --set eg=0.8 -o out").stderr
    assert "implausible" in doubts and "no xtb" in doubts


PAIR = mg.Fingers(mg.load("hbt_gummel"), [[1500, 200], [200, 1500]], 1.0)


def test_two_fingers_collapse_where_the_analytic_condition_says():
    """A difference in temperature feeds itself once (R11 - R12) * dP/dT = 1, at a fixed base voltage."""
    onset = mg.collapse(PAIR, 4e-4, 12).onset
    even = mg.Circuit().current("ib", "0", "b", 2e-4).voltage("vc", "c", "0", onset.vce).resistor("re", "e", "0", 1)
    point = mg.solve(even.device("q", PAIR.finger, "c b e dt", rth=1700))
    fixed = (
        mg.Circuit()
        .voltage("vb", "b", "0", point["v(b)"][0])
        .voltage("vc", "c", "0", onset.vce)
        .resistor("re", "e", "0", 1)
    )
    kelvin = point["q.t_dev"][0]
    heat = mg.solve(
        fixed.device("q", PAIR.finger, "c b e dt"), mg.Sweep("temperature", kelvin - 0.01, kelvin + 0.01, 2)
    )["q.p_diss"]
    assert 1300 * np.diff(heat)[0] / 0.02 == pytest.approx(1, rel=1e-3) and "unstable" in onset.cause


def test_ngspice_warms_up_to_the_same_even_and_uneven_states():
    result = mg.collapse(PAIR, 4e-4, 12, points=13)
    skewed = mg.Fingers(PAIR.finger.set(cth=1e-9), [[1500.01, 200], [200, 1500]], 1.0).card()
    assert result.currents[-1, 0] > 1.5 * result.currents[-1, 1]
    for index in (3, -1):
        circuit = (
            mg.Circuit()
            .current("ib", "0", "b", 4e-4)
            .voltage("vc", "c", "0", 1, wave=mg.Pulse(result.vce[index] - 1, 0, 1e-5, 1, 2))
        )
        found = simulate(NGSPICE, circuit.device("q", skewed, "c b 0 0"), mg.Transient(1e-3, 2), ["i(vc)"])
        assert -found["i(vc)"][-1] == pytest.approx(result.currents[index].sum(), rel=1e-3)


def test_the_least_ballast_is_just_enough():
    ballast = mg.least_ballast(PAIR, 4e-4, 0.16)
    enough, too_little = (
        mg.collapse(mg.Fingers(PAIR.finger, PAIR.matrix, r), 4e-4, 25, points=2).onset
        for r in (ballast, 0.97 * ballast)
    )
    assert too_little.power < 0.16 <= enough.power


def test_nothing_is_vouched_for_beyond_runaway():
    with pytest.raises(mg.ConvergenceError, match=r"\(runaway\) at 0.59 W"):
        mg.least_ballast(PAIR, 4e-4, 160)
    result = cli(
        f"fingers {EXAMPLES}/fingers.toml --ib 0.4mA --vce 140 --points 8 --ballast 200 --stable-to 1 --json -", 1
    )
    found = json.loads(result.stdout)
    assert found["onset"] is None and found["least_ballast"] is None
    assert found["limit"]["cause"] == "runaway" and 1700 * found["limit"]["power"] / 2 == pytest.approx(500, rel=0.01)


def test_a_power_that_the_base_current_cannot_give_is_refused():
    with pytest.raises(mg.ConvergenceError, match="take only .* and 1000 V"):
        mg.least_ballast(PAIR, 1e-8, 0.16)


def test_32_fingers_are_hottest_in_the_middle():
    result = mg.collapse(mg.Fingers(mg.load("hbt_gummel"), row_of_fingers(32, 1500, 100)), 6e-3, 8, points=17)
    assert result.temperatures[4].argmax() in (15, 16) and result.onset is not None


@pytest.mark.slow
def test_a_multi_finger_module_passes_the_check():
    result = mg.check(PAIR.card())
    assert result.passed, result.failures


def test_intermodulation_has_memory_only_through_heat():
    spacings = [1e3, 4e3, 3e6]
    cold, hot = (
        mg.two_tone(mg.Amplifier(card, 1.8e9, 2e-3, 3, 3e-6), spacings, order=5) for card in (HBT.set(rth=0), HBT)
    )
    assert np.ptp([*cold.lower, *cold.upper]) < 0.05
    assert hot.lower[0] == pytest.approx(hot.lower[1], abs=0.05) and abs(hot.lower[1] - hot.lower[2]) > 1


@pytest.mark.parametrize("order, power, too_low", [(3, 3e-5, True), (3, 1e-6, False)])
def test_too_low_an_order_warns_only_if_the_intermodulation_moves(order, power, too_low):
    ours, exact = (mg.two_tone(mg.Amplifier(HBT, 1.8e9, 2e-3, 3, power), [4e3], order=n) for n in (order, 7))
    assert (abs(ours.lower[0] - exact.lower[0]) > 0.1) == too_low == bool(ours.warnings)
    assert all(" % of v(" in warning and "IM3 moves" in warning for warning in ours.warnings)


@pytest.mark.parametrize("spacing", [4123.4, 1.0371e6])
def test_vacask_agrees_on_two_tones(spacing):
    amplifier = mg.Amplifier(HBT, 1.8e9, 2e-3, 3, 1e-6)
    ours, analysis = mg.two_tone(amplifier, [spacing], order=5), amplifier.analysis(spacing, 5)
    found = simulate(
        VACASK, amplifier.circuit(amplifier.input_bias(), analysis.tones), analysis, ["v(c)"], options="reltol=1e-4"
    )["v(c)"]
    assert product_levels(analysis, found)[:2] == pytest.approx((ours.lower[0], ours.upper[0]), abs=0.1)


@pytest.mark.slow
def test_two_tones_are_solved_through_a_traps_sharp_rectifier():
    amplifier = mg.Amplifier(
        mg.load(f"{Path(__file__).parents[2]}/frontends/symbolic/models/gan_fet.py:model"), 2e9, 0.1, 28, 1e-3
    )
    fifth, seventh = (mg.two_tone(amplifier, [1e6], order=order) for order in (5, 7))
    assert seventh.lower == pytest.approx(fifth.lower, abs=0.2) and seventh.lower[0] < -30
