import numpy as np
import pytest
from scipy.special import wrightomega

import modelgen as mg
from tests.support import in_both_simulators, simulate


def biased(card, vbe, vce, kelvin=300):
    return mg.Circuit(kelvin).voltage("b", "b", "0", vbe).voltage("c", "c", "0", vce).device("q", card, "c b 0 dt")


@in_both_simulators
@pytest.mark.parametrize(
    "vbe, kelvin, ib, ic",
    [
        (1.0, 300, 1.236300684e-08, 1.906115342e-08),
        (1.3, 300, 1.627491502e-05, 4.278725805e-04),
        (1.5, 300, 4.726006308e-04, 1.814607626e-02),
        (1.0, 450, 3.518271721e-06, 2.778916545e-05),
        (1.3, 450, 3.182505093e-04, 8.737423522e-03),
    ],
)
def test_reference_values(route, vbe, kelvin, ib, ic):
    circuit = biased(mg.load("hbt_gummel"), vbe, vbe, kelvin)
    for result in (mg.solve(circuit), simulate(route, circuit, None, ["i(b)", "i(c)"])):
        assert (-result["i(b)"][0], -result["i(c)"][0]) == pytest.approx((ib, ic), rel=1e-7, abs=0)


def test_polynomials_against_the_wright_omega_solution():
    card = mg.load("hbt_gummel", set={"a1_c": 0.01, "b2_c": 1e-5, "c4_c": 1e-11, "d1_c": 1e-6, "d2_c": -1e-9})
    v, t = 1.35, 380.0
    r, slope = 5 + 0.01 * t + 1e-5 * t**2 * v + 1e-11 * t**4 * v**2, 1.15 * 8.617333262145e-5 * t
    shift = (5.5e-3 + 1e-6 * t - 1e-9 * t**2) * (t - 300)
    expected = slope / r * wrightomega(np.log(4.7e-23 * r / slope) + (v + shift) / slope).real
    assert -mg.solve(biased(card, v, 2, t))["i(c)"][0] == pytest.approx(expected, rel=1e-9)


def test_the_device_is_passive_and_tame_outside_its_range():
    card = mg.load("hbt_gummel", set={"c0_c": -2, "vbe_max": 1.5})
    for vbe in (-3, -0.1, 0, 0.1, 1.3, 3):
        result = mg.solve(biased(card, vbe, 0), mg.Sweep("c", -2, 2, 41))
        assert (result["i(c)"] * result.axis <= 0).all() and (result["i(b)"] * vbe <= 0).all()
        assert result["i(c)"][20] == 0 and result["q.r_c"].min() > 0.4
