import numpy as np
import pytest

import modelgen as mg
from tests.support import in_both_simulators, simulate

INP = mg.load("hbv", "inp_141ghz", {"rth": 0})


def biased(card, volts, kelvin=300):
    return mg.Circuit(kelvin).voltage("v", "p", "0", volts, ac=1).device("d", card, "p 0 dt")


@in_both_simulators
@pytest.mark.parametrize(
    "volts, kelvin, charge, capacitance",
    [
        (0, 300, 0, 5.4301413e-14),
        (0, 425, 0, 4.9262010e-14),
        (10, 300, 3.2842407e-13, 2.0991095e-14),
        (-40, 300, -7.4431611e-13, 1.0336233e-14),
    ],
)
def test_reference_values(route, volts, kelvin, charge, capacitance):
    circuit = biased(INP, volts, kelvin)
    assert mg.solve(circuit)["d.qj"][0] == pytest.approx(charge, rel=1e-7, abs=1e-25)
    admittance = -simulate(route, circuit, mg.AC(1e6, 1), ["i(v)"])["i(v)"][0]
    assert admittance.imag / (2e6 * np.pi) == pytest.approx(capacitance, rel=1e-7, abs=0)


def test_the_series_resistance_is_the_papers():
    cold, hot = (mg.solve(biased(INP, 0, kelvin))["d.rs"][0] for kelvin in (300, 424))
    assert (cold, hot / cold) == pytest.approx((8, 1.093), rel=1e-3)


def test_both_conduction_laws():
    gaas = mg.solve(biased(mg.load("hbv", set={"rth": 0}), 5, 350))
    field = gaas["d.qj"] / (11 * 8.8541878128e-12 * 57e-12)
    assert -gaas["i(v)"] == pytest.approx(
        170 * 57e-12 * 350**2 * np.sinh(field / 4.2e6) * np.exp(-0.17 / (8.617333262e-5 * 350))
    )
    inp = mg.solve(biased(INP.set(a_inp=1, t0_inp=100, v0_inp=5), 10))
    assert -inp["i(v)"] == pytest.approx(185e-12 * np.exp(3) * np.sinh(2), rel=1e-6, abs=0)


def test_punch_through_and_breakdown_are_flagged():
    card = INP.set(vbr=6)
    assert [set(mg.solve(biased(card, volts)).flags) for volts in (40, -50, 70)] == [
        set(),
        {"breakdown"},
        {"breakdown", "punch-through"},
    ]
