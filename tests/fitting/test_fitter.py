"""The fitter that every model shares: its slopes, its uncertainties, and what it does with what data leave open."""

from dataclasses import replace

import numpy as np
import pytest

import modelgen as mg
from modelgen.core.curve import S_MATRIX, TRANSIT_FREQUENCY, Curve, Kind, Reading
from modelgen.fitting.fitter import fit_curves
from modelgen.fitting.optimiser import with_values
from modelgen.fitting.plan import extraction_for
from modelgen.fitting.prediction import Predictor, pinout_of, predict
from modelgen.formats.measurements.dataset import read_dataset
from modelgen.frontends.symbolic.fit_recipe import Extraction, Guess
from modelgen.simulation.solver import kernel

VB, VC, IB, IC = Reading("voltage", "b"), Reading("voltage", "c"), Reading("current", "b"), Reading("current", "c")


def curve(kind, forced, readings, **more):
    count = len(next(iter(forced.values())))
    forced = {reading: np.broadcast_to(values, count).astype(float) for reading, values in forced.items()}
    return Curve("made", kind, "", 300.0, next(iter(forced)), forced, dict.fromkeys(readings, np.zeros(count)), **more)


def transistor_curves():
    two_port = {"frequencies": np.array([1e4, 1e8, 5e9, 4e10]), "ports": ("b", "c"), "ft_frequency": 5e9}
    return [
        curve(Kind.FORWARD_GUMMEL, {VB: np.linspace(1.0, 1.4, 5), VC: 3}, [IB, IC]),
        curve(Kind.OUTPUT, {VC: np.linspace(0.2, 8, 5), IB: 2e-4}, [IC, VB]),
        curve(Kind.S_PARAMETERS, {IB: np.array([2e-5, 3e-4]), VC: 4}, [S_MATRIX, TRANSIT_FREQUENCY], **two_port),
        curve(Kind.CV, {VC: np.array([0.0, 3])}, [Reading("capacitance", "c")], low_pin="b"),
    ]


def varactor_curves():
    volts = {Reading("voltage", "p"): np.linspace(-8, 9, 5)}
    return [curve(Kind.CV, volts, [Reading("capacitance", "p"), Reading("current", "p")])]


@pytest.mark.parametrize(
    ("card", "curves", "names"),
    [
        (
            lambda: mg.load("gummel_poon", "gaas_hbt").set(xtb=0, vaf=80),
            transistor_curves,
            "is bf nf ise rb re rc vaf cje vjc mjc xcjc tf td bvcbo rth cth alpha_th eg xtb area",
        ),
        (lambda: mg.load("hbv", "uva_nrl_1174"), varactor_curves, "area tb nd phi_b e0 rs0 rth"),
    ],
)
def test_slopes_match_finite_differences_through_self_heating(card, curves, names):
    card, curves, names = card(), curves(), names.split()
    card = with_values(card, {name: card.values[name] for name in names})
    assert card.self_heated
    predictor = Predictor(card, curves, names)
    solved = predictor.solve(card)
    values, slopes = predictor.readings(solved), predictor.slopes(solved)
    for column, name in enumerate(names):
        size = abs(card.values[name]) or 1
        above, below = (predict(with_values(card, {name: card.values[name] + h * size}), curves) for h in (1e-5, -1e-5))
        effects = []
        for value, slope, high, low in zip(values, slopes, above, below, strict=True):
            for reading in value:
                exact = size * slope[reading][..., column] / np.abs(value[reading])
                effects.append(np.abs(exact).max())
                difference = (high[reading] - low[reading]) / 2e-5 / np.abs(value[reading])
                np.testing.assert_allclose(exact, difference, rtol=1e-4, atol=2e-7, err_msg=f"{name} {reading}")
        assert max(effects) > 2e-6, name


def test_predicted_s_parameters_are_those_of_an_ac_analysis():
    card, curves = mg.load("gummel_poon", "gaas_hbt"), transistor_curves()[2:3]
    base = predict(card, [replace(curves[0], measured={VB: np.zeros(2), IC: np.zeros(2)})])[0]
    circuit = mg.Circuit(300.0).device("x1", card, "c b 0 0 dt")
    circuit.voltage("vb", "in", "0", base[VB][1] + 50 * 3e-4, ac=2).resistor("rs", "in", "b", 50)
    circuit.voltage("vc", "out", "0", 4 + 50 * base[IC][1]).resistor("rl", "out", "c", 50)
    waves = mg.solve(circuit, mg.AC(1e4, 6, 1))
    s = predict(card, [replace(curves[0], frequencies=waves.axis)])[0][S_MATRIX][1]
    np.testing.assert_allclose([s[:, 0, 0], s[:, 1, 0]], [waves["v(b)"] - 1, waves["v(c)"]], rtol=1e-7)


def test_a_new_value_compiles_nothing(monkeypatch):
    card, curves = mg.load("gummel_poon", "gaas_hbt"), transistor_curves()[:1]
    first = predict(card, curves)[0][IB]
    monkeypatch.setattr(kernel, "_compile", None)
    assert predict(card.set(bf=card.values["bf"] / 2, rth=100), curves)[0][IB][-1] != pytest.approx(first[-1])


def diode_data(seed, noise=0.01, **values):
    card = mg.load("gummel_poon", set={"is": 2e-15, "nf": 1.05, "bf": 80, "re": 2} | values)
    empty = [curve(Kind.FORWARD_GUMMEL, {VB: np.linspace(0.5, 0.95, 46), VC: 1}, [IB, IC])]
    random = np.random.default_rng(seed)
    clean = predict(card, empty)[0]
    return card, [replace(empty[0], measured={r: v * random.normal(1, noise, len(v)) for r, v in clean.items()})]


GUESSES = {"is": Guess(1e-16, 1e-30, 1e-6), "nf": Guess(1, 0.8, 2), "bf": Guess(100, 1, 1e4), "re": Guess(1, 1e-3, 1e3)}


def estimates(curves, card=None, **more):
    solution = fit_curves(card or mg.load("gummel_poon"), curves, Extraction(GUESSES | more))
    return solution, {each.name: each for each in solution.estimates}


def test_the_stated_uncertainty_is_the_scatter_of_repeated_fits():
    misses = []
    for seed in range(12):
        truth, curves = diode_data(seed)
        misses += [(e.value - truth.values[n]) / e.uncertainty for n, e in estimates(curves)[1].items()]
    assert 0.65 < np.std(misses) < 1.4


def test_wild_points_do_not_move_the_fit():
    truth, curves = diode_data(0)
    curves[0].measured[IC][[5, 20, 40]] *= [30, -1, 0.01]
    for name, each in estimates(curves)[1].items():
        assert each.value == pytest.approx(truth.values[name], rel=0.03)


def test_what_the_data_leave_open_is_named_and_held_at_its_default():
    more = {"cje": Guess(1e-12, 1e-15, 1e-9, default=3e-13), "area": Guess(2, 0.1, 10, default=1)}
    solution, found = estimates(diode_data(1)[1], **more)
    for name, reason in (("cje", "no effect"), ("area", "from others")):
        assert (found[name].status, found[name].uncertainty) == ("undetermined", None) and reason in found[name].note
        assert (solution.card.values[name], solution.card.entries[name].source) == (more[name].default, "assumed")
    assert solution.card.entries["is"].source == "fitted"
    assert ("is", "nf") in [(each.first, each.second) for each in solution.correlations]


def test_a_value_on_its_bound_is_named_and_keeps_the_fit():
    solution, found = estimates(diode_data(2)[1], bf=Guess(20, 1, 78, default=10))
    assert found["bf"].status == "on a bound" and found["bf"].value == pytest.approx(78, rel=0.01)
    assert solution.card.entries["bf"].source == "assumed"


def test_a_trial_point_without_a_solution_is_a_rejected_step(monkeypatch):
    truth, curves = diode_data(3)
    solve, spoiled = Predictor.solve, []

    def failing_twice(self, card, near=None):
        solved = solve(self, card, near)
        if near and len(spoiled) < 2:
            spoiled.append(card)
            solved.unknowns[0][7] = np.nan
        return solved

    monkeypatch.setattr(Predictor, "solve", failing_twice)
    assert estimates(curves)[1]["bf"].value == pytest.approx(truth.values["bf"], rel=0.01) and len(spoiled) == 2


def test_freed_parameters_start_from_far_off_or_from_zero():
    truth, curves = diode_data(4, ikf=5e-3)
    card = mg.load("gummel_poon")
    bare = replace(card, model=replace(card.device, recipes=replace(card.device.recipes, extraction=None)))
    names = ["is", "nf", "bf", "re", "ikf"]
    fitted = fit_curves(bare, curves, extraction_for(bare, curves, names, ())).card
    assert [fitted.values[n] for n in names] == pytest.approx([truth.values[n] for n in names], rel=0.05)


@pytest.mark.parametrize(
    ("free", "held", "message"),
    [(["type"], (), "count or a switch"), (["bf"], ["bf"], "both set and free"), (["bff"], (), "no parameter")],
)
def test_what_cannot_be_freed_is_refused(free, held, message):
    with pytest.raises(mg.InputError, match=message):
        extraction_for(mg.load("gummel_poon"), [], free, held)


@pytest.mark.parametrize("sign", [1, -1])
def test_a_vendors_bias_of_vce_and_ic_is_reached_by_steering_the_base(sign):
    card, (fed,) = mg.load("gummel_poon", "gaas_hbt").set(type=sign), transistor_curves()[2:3]
    fed = replace(fed, forced={r: sign * v for r, v in fed.forced.items()}, measured={S_MATRIX: None, IC: None})
    truth = predict(card, [fed])[0]
    for n, amperes in enumerate(truth[IC]):
        rows = [[f, *s.T.ravel().view(float)] for f, s in zip(fed.frequencies, truth[S_MATRIX][n].copy(), strict=True)]
        header = f"! Vce = {4 * sign} V, Ic = {abs(amperes) * 1e3:.9f} mA, T = 300 K\n# Hz S RI R 50"
        np.savetxt(f"bias{n}.s2p", rows, header=header, comments="")
    curves = read_dataset(["bias0.s2p", "bias1.s2p"], pinout_of(card)).curves
    predictor = Predictor(card, curves, ["tf", "is"])
    solved = predictor.solve(card)
    np.testing.assert_allclose(predictor.readings(solved)[0][S_MATRIX], truth[S_MATRIX][::sign], rtol=1e-5)
    moved = predict(card.set({"is": card.values["is"] * 1.001}), curves)[0][S_MATRIX] - truth[S_MATRIX][::sign]
    slopes = predictor.slopes(solved)[0][S_MATRIX][..., 1]
    np.testing.assert_allclose(slopes * card.values["is"] * 1e-3, moved, rtol=0.01, atol=1e-6)
