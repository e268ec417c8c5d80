"""Varactors fitted with no starting card, from curves with 1 % noise."""

import numpy as np
import pytest

import modelgen as mg
from modelgen.compiler.routes import NGSPICE
from modelgen.core.curve import S_MATRIX, Curve, Kind, Reading
from modelgen.fitting.fitter import fit_curves
from tests.support import cli, simulate, write

VOLTS, CURRENT, CAPACITANCE = Reading("voltage", "p"), Reading("current", "p"), Reading("capacitance", "p")
METER = 1e6
GAAS = mg.load("hbv", "uva_nrl_1174")
INP = mg.load("hbv", "inp_141ghz")
LEAKY_INP = INP.set(a_inp=30, v0_inp=4, t0_inp=70)


def random_varactor(seed):
    random = np.random.default_rng(seed)

    def between(low, high):
        return float(np.exp(random.uniform(np.log(low), np.log(high))))

    nb, area = int(random.choice([2, 3, 4, 6, 12])), between(20e-12, 2e-9)
    values = {"nb": nb, "area": area, "nd": between(3e22, 4e23), "tb": between(8e-9, 30e-9), "ts": between(2e-9, 6e-9)}
    values |= {"rs0": between(1, 30), "rs1": 0, "rth": between(3e-3, 15e-3) / area**0.5, "cth": between(5e-9, 1e-6)}
    if seed % 2:
        values |= {"a_gaas": 0, "a_inp": between(0.1, 30), "v0_inp": nb * between(0.4, 0.9), "t0_inp": between(50, 150)}
    else:
        values |= {"a_gaas": between(10, 200), "phi_b": between(0.17, 0.3), "e0": 5e6 * (values["nd"] / 8e22) ** 0.5}
    return mg.load("hbv", set=values)


def measure(card, kinds=("iv", "cv"), kelvins=(300,), seed=0):
    random, curves = np.random.default_rng(seed), []
    for kelvin in kelvins:
        for kind in kinds:
            columns = mg.sweep(card, kind, points=60, ambient=kelvin, frequency=METER).columns
            reading, column = (CURRENT, "i_p") if kind == "iv" else (CAPACITANCE, "capacitance")
            noisy = {reading: columns[column] * (1 + 0.01 * random.normal(size=60))}
            curves.append(
                Curve(
                    kind,
                    Kind.IV if kind == "iv" else Kind.CV,
                    "",
                    kelvin,
                    VOLTS,
                    {VOLTS: columns["v_p"]},
                    noisy,
                    frequencies=np.array([METER] * (kind == "cv")),
                )
            )
    return curves


def fitted(curves, **known):
    card = mg.load("hbv", set=known)
    return fit_curves(card, curves, card.device.recipes.extraction(card, curves), held=tuple(known))


def in_ngspice(card, curve):
    circuit, biases = mg.Circuit(curve.ambient), curve.forced[VOLTS][::4]
    for n, volts in enumerate(biases):
        circuit.voltage(f"v{n}", f"p{n}", "0", volts, ac=1).device(f"d{n}", card, f"p{n} 0 t{n}")
    analysis, probes = mg.AC(METER, 1) if curve.kind is Kind.CV else None, [f"i(v{n})" for n in range(len(biases))]
    found = simulate(NGSPICE, circuit, analysis, probes, options="reltol=1e-6 gmin=1e-18")
    currents = -np.concatenate(list(found.values()))
    return currents.imag / (2 * np.pi * METER) if analysis else currents


def worst_error(solution, truth, curves):
    return max(np.abs(in_ngspice(solution.card, curve) / in_ngspice(truth, curve) - 1).max() for curve in curves)


def deviations(solution, truth):
    """Of each fitted value, in its own uncertainties."""
    found = [each for each in solution.estimates if each.status == "fitted"]
    return {each.name: abs(each.value - truth.values[each.name]) / each.uncertainty for each in found}


def structure(card):
    return {name: card.values[name] for name in ("area", "ts", "eps_b", "eps_d")}


@pytest.mark.parametrize(
    "truth, kinds, kelvins",
    [
        (GAAS, ("iv", "cv"), (300,)),
        (INP, ("cv",), (300,)),
        (GAAS, ("iv",), (300,)),
        (LEAKY_INP, ("iv",), (300, 350)),
        (random_varactor(0), ("iv", "cv"), (250, 350)),
        (random_varactor(1), ("iv", "cv"), (300,)),
    ],
    ids=range(6),
)
def test_the_curves_come_back_with_nothing_known(truth, kinds, kelvins):
    curves = measure(truth, kinds, kelvins)
    solution = fitted(curves)
    assert worst_error(solution, truth, curves) < 0.02
    told = " ".join(solution.warnings)
    assert ("--set area" in told) and ("the card's is a guess" in told) == ("cv" not in kinds)


@pytest.mark.parametrize(
    "truth, determined",
    [(GAAS, {"a_gaas", "e0", "phi_b"}), (LEAKY_INP, {"a_inp", "v0_inp", "t0_inp"}), (random_varactor(2), {"phi_b"})],
    ids=range(3),
)
def test_the_values_come_back_once_the_area_is_known(truth, determined):
    found = deviations(fitted(measure(truth, kelvins=(250, 300, 350)), **structure(truth)), truth)
    assert found.keys() >= determined | {"nb", "nd", "tb"} and max(found.values()) < 3


@pytest.mark.parametrize("known, found", [(("nd",), {"area", "tb"}), (("tb", "nb"), {"area", "nd"})])
def test_any_one_known_size_gives_the_others(known, found):
    solution = fitted(measure(INP, ["cv"]), **{name: INP.values[name] for name in (*known, "ts", "eps_b", "eps_d")})
    assert deviations(solution, INP).keys() >= found and max(deviations(solution, INP).values()) < 3


def test_nothing_of_the_default_device_stays_on_the_card():
    solution = fitted(measure(INP, ["cv"]))
    for name in ("rs0", "rs1", "rth", "a_gaas"):
        assert solution.card.values[name] == 0 and solution.card.entries[name].source == "assumed"
    assert all(any(f"--set {name}" in warning for warning in solution.warnings) for name in ("rs0", "rth"))


def test_s_parameters_give_the_series_resistance_and_the_charge():
    volts, hertz = np.linspace(0, 20, 21), np.linspace(5e9, 110e9, 15)
    capacitance = mg.sweep(INP, "cv", start=0, stop=20, points=21, ambient=300).columns["capacitance"]
    impedance = 8 + 1 / (2j * np.pi * hertz * capacitance[:, None])
    noise = 0.003 * np.random.default_rng(0).normal(size=(*impedance.shape, 2)) @ [1, 1j]
    s = ((impedance - 50) / (impedance + 50) + noise)[..., None, None]
    curve = Curve("s", Kind.S_PARAMETERS, "", 300, VOLTS, {VOLTS: volts}, {S_MATRIX: s}, {}, hertz, ("p",))
    values = fitted([curve], **structure(INP)).card.values
    assert [values["rs0"], values["nb"], values["nd"]] == pytest.approx([8, 8, 1e23], rel=0.05)


def test_a_capacitance_that_hot_leakage_spoils_is_left_out():
    [curve] = measure(GAAS, ["cv"])
    solution = fitted([curve], **structure(GAAS))
    assert curve.measured[CAPACITANCE].min() < 0 and "add the I-V curve" in solution.notes[0]
    assert worst_error(solution, GAAS.set(rth=0), [curve]) < 0.03


def test_currents_against_the_voltage_are_refused():
    [curve] = measure(GAAS, ["iv"])
    curve.measured[CURRENT][:] *= -1
    with pytest.raises(mg.InputError, match="flow with the voltage"):
        fitted([curve])


def test_from_files_to_a_card_that_passes_the_check():
    truth = random_varactor(3)
    curves = measure(truth)
    for curve, heading in zip(curves, ("I (A)", "C (F)"), strict=True):
        rows = [f"{volts},{value}" for volts, value in zip(curve.forced[VOLTS], *curve.measured.values(), strict=True)]
        write(f"{curve.file}.csv", "\n".join(["T = 300 K", f"V (V),{heading}", *rows]))
    cli(f"fit hbv iv.csv cv.csv --set area={truth.values['area']} -o card.toml")
    card = mg.load("hbv", "card.toml")
    assert card.values["a_gaas"] == 0 and card.values["v0_inp"] == pytest.approx(truth.values["v0_inp"], rel=0.01)
    assert mg.check(card, simulators=["ngspice"]).passed
