"""Fits gummel_poon from no card, and measures the result in ngspice."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

import modelgen as mg
from modelgen.core.curve import S_MATRIX, TRANSIT_FREQUENCY, Curve
from modelgen.fitting.estimates import Solution
from modelgen.fitting.fitter import fit_curves
from modelgen.fitting.prediction import pinout_of
from modelgen.formats.measurements.dataset import read_dataset
from tests.workloads.curves_in_ngspice import simulate, transit_frequency
from tests.workloads.synthetic_transistors import IB, IC

IHP_LIMITS = {"I_B": 0.06, "I_C": 0.03, "Output": 0.045, "f_T": 0.04, "S": 0.06}
UNSEEN, UNSEEN_LIMIT = "spar_vcb05", 0.08
WELL_DETERMINED = 0.1  # of an uncertainty over its value


def fit(curves: Sequence[Curve], given: Mapping[str, float] | None = None) -> Solution:
    card = mg.load("gummel_poon").set(given)
    assert card.device.recipes.extraction
    return fit_curves(card, curves, card.device.recipes.extraction(card, curves), held=given or ())


def mean_error(model: np.ndarray, measured: np.ndarray) -> float:
    return float(np.mean(np.abs(model / measured - 1)))


def read_ihp(folder: Path) -> list[Curve]:
    files = [str(file) for pattern in ("fg_*.mdm", "fo_*.mdm", "spar_*.mdm") for file in sorted(folder.glob(pattern))]
    return read_dataset(files, pinout_of(mg.load("gummel_poon"))).curves


def _window(curves: Sequence[Curve], stem: str, **limits: tuple[float, float]) -> list[Curve]:
    """A file's curves, cut to a range of each pin's voltage."""
    found = []
    for curve in (each for each in curves if Path(each.file).stem == stem):
        inside = np.all([abs(curve.voltage(p) - (a + b) / 2) <= (b - a) / 2 + 1e-6 for p, (a, b) in limits.items()], 0)
        forced, measured = ({r: v[inside] for r, v in each.items()} for each in (curve.forced, curve.measured))
        found += [replace(curve, forced=forced, measured=measured)] if inside.any() else []
    return found


def rf_errors(card: mg.Card, curves: Sequence[Curve], stem: str) -> dict[str, float]:
    (curve,) = _window(curves, stem, b=(0.76, 0.96))
    band = curve.frequencies >= 5e9
    s, frequencies = curve.measured[S_MATRIX][:, band], curve.frequencies[band]
    (model,) = simulate(card, [replace(curve, measured={S_MATRIX: s}, frequencies=frequencies, ft_frequency=20e9)])
    return {
        "f_T": mean_error(model[TRANSIT_FREQUENCY], transit_frequency(s[:, frequencies == 20e9][:, 0], 20e9)),
        "S": mean_error(model[S_MATRIX], s),
        "S21": mean_error(model[S_MATRIX][..., 1, 0], s[..., 1, 0]),
        "S21 at 65 GHz": mean_error(model[S_MATRIX][:, -1, 1, 0], s[:, -1, 1, 0]),
    }


def ihp_errors(card: mg.Card, curves: Sequence[Curve]) -> dict[str, float]:
    (gummel,), outputs = _window(curves, "fg_vcb0_RF", b=(0.66, 0.96)), _window(curves, "fo_vb_RF", b=(0.75, 0.95))
    outputs = _window(outputs, "fo_vb_RF", c=(0.4, 1.6))
    on_gummel, *on_outputs = simulate(card, [gummel, *outputs])
    return {
        "I_B": mean_error(on_gummel[IB], gummel.measured[IB]),
        "I_C": mean_error(on_gummel[IC], gummel.measured[IC]),
        "Output": mean_error(np.hstack([m[IC] for m in on_outputs]), np.hstack([c.measured[IC] for c in outputs])),
        **rf_errors(card, curves, "spar_vcb025"),
    }


def without_unseen(curves: Sequence[Curve]) -> list[Curve]:
    return [curve for curve in curves if Path(curve.file).stem != UNSEEN]


def worst_curve(card: mg.Card, exact: Sequence[Curve]) -> float:
    """The largest mean error of any reading of any curve, against the curves without their noise."""
    pairs = zip(exact, simulate(card, exact), strict=True)
    return max(mean_error(model[r], values) for curve, model in pairs for r, values in curve.measured.items())


def deviations(solution: Solution, truth: mg.Card) -> dict[str, float]:
    """Each well-determined value's distance from the truth, in its own uncertainties."""
    return {
        each.name: abs(each.value - truth.values[each.name]) / each.uncertainty
        for each in solution.estimates
        if each.uncertainty and each.uncertainty < WELL_DETERMINED * abs(each.value)
    }
