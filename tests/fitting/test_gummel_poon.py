"""gummel_poon's extraction, from no starting values. ngspice runs the fitted cards."""

from dataclasses import replace

import numpy as np
import pytest

import modelgen as mg
from modelgen.core.curve import Curve, Kind, Reading
from modelgen.core.errors import InputError
from modelgen.models.gummel_poon.extraction import extraction
from tests.workloads import transistor_fits as fitting
from tests.workloads.synthetic_transistors import gaas_hbt, power_pnp, with_noise


@pytest.fixture(scope="module")
def hbt_curves():
    return with_noise(gaas_hbt().exact())


@pytest.mark.slow
def test_a_sige_hbt_is_fitted_and_predicts_the_sweep_that_it_has_not_seen(corpus):
    curves = fitting.read_ihp(corpus / "rf" / "ihp_npn13g2")
    solution = fitting.fit(fitting.without_unseen(curves))
    errors, values = fitting.ihp_errors(solution.card, curves), solution.card.values
    assert {name: errors[name] for name, limit in fitting.IHP_LIMITS.items() if not errors[name] <= limit} == {}
    unseen = fitting.rf_errors(solution.card, curves, fitting.UNSEEN)
    assert unseen["S"] < 0.08
    assert unseen["f_T"] < 0.08
    assert 1750 / 2 < values["rth"] < 1750 * 2  # the foundry's
    assert values["rbm"] <= values["rb"]
    assert [each.name for each in solution.estimates if each.status == "on a bound"] == []
    assert any("assumed temperature laws" in warning for warning in solution.warnings)


def test_a_power_pnp_comes_back_from_its_dc_curves_at_three_temperatures():
    plan = replace(power_pnp(), frequency=0)
    exact = plan.exact()
    solution = fitting.fit(with_noise(exact))
    found = fitting.deviations(solution, plan.card)
    assert (solution.card.polarity, solution.card.values["tnom"]) == (-1, 25)
    assert fitting.worst_curve(solution.card, exact) < 0.02
    assert {"is", "nf", "bf", "br", "vaf", "ikf", "eg", "xtb"} <= found.keys()
    assert max(found.values()) < 3
    assert not {"cje", "tf"} & solution.card.entries.keys()
    assert not any("assumed temperature laws" in warning for warning in solution.warnings)


def test_a_gummel_plot_alone_frees_only_what_it_bears_on(hbt_curves):
    found = extraction(mg.load("gummel_poon"), hbt_curves[:1])
    assert {"is", "nf", "bf", "ise", "re"} <= found.guesses.keys()
    assert not {"vaf", "br", "rth", "bvcbo", "cje", "tf", "eg"} & found.guesses.keys()
    assert found.assumed["eg"] == pytest.approx(1.5, abs=0.1)
    assert "self-heating is not fitted" in found.warnings[0]


def test_a_card_gives_its_values_as_starts_and_its_area_scales_the_rest(hbt_curves):
    plain = extraction(mg.load("gummel_poon"), hbt_curves)
    found = extraction(mg.load("gummel_poon").set(area=4, bf=77, eg=1.6, tnom=30), hbt_curves)
    assert found.guesses["bf"].start == 77
    assert found.guesses["cjc"].start / plain.guesses["cjc"].start == pytest.approx(1 / 4, rel=0.05)
    assert found.guesses["re"].start == pytest.approx(4 * plain.guesses["re"].start)
    assert not {"eg", "tnom"} & {*found.assumed, *found.fixed}


@pytest.mark.parametrize("polarity", [1, -1])
def test_a_c_v_curve_alone_gives_the_polarity_and_its_junction(polarity):
    forward, swept = np.linspace(-10, 0.2, 25), Reading("voltage", "b")
    measured = {Reading("capacitance", "b"): 5e-12 * (1 - forward / 0.6) ** -0.42}
    forced, frequency = {swept: polarity * forward}, np.array([1e6])
    curve = Curve("cv.csv", Kind.CV, "", 300.15, swept, forced, measured, frequencies=frequency, low_pin="c")
    card = fitting.fit([curve]).card
    assert card.polarity == polarity
    assert [card.values["cjc"] * 1e12, card.values["vjc"], card.values["mjc"]] == pytest.approx([5, 0.6, 0.42], 0.01)


def test_curves_of_a_transistor_that_is_off_are_refused(hbt_curves):
    curve = hbt_curves[0]
    dead = replace(curve, measured={reading: np.full(len(curve), 1e-12) for reading in curve.measured})
    with pytest.raises(InputError, match="neither a transistor that conducts"):
        extraction(mg.load("gummel_poon"), [dead])


def test_a_curve_tracers_output_curves_give_the_gain_and_early_voltage_without_any_vbe():
    vc, ib, ic = Reading("voltage", "c"), Reading("current", "b"), Reading("current", "c")
    volts = np.linspace(1, 10, 19)
    curves = [
        Curve(
            "tracer",
            Kind.OUTPUT,
            "",
            300.15,
            vc,
            {vc: volts, ib: 0 * volts + i},
            {ic: 150 * i * (1 + (volts - 0.8) / 60)},
        )
        for i in (1e-5, 2e-5, 4e-5)
    ]
    solution = fitting.fit(curves)
    assert [solution.card.values[name] for name in ("bf", "vaf")] == pytest.approx([150, 60], rel=0.05)
    assert any("has no V_BE" in warning for warning in solution.warnings)
