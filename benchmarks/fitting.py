"""`python -m benchmarks.fitting [FOLDER]` fits gummel_poon from no card, and measures each result in ngspice.

FOLDER holds IHP's measurements of the npn13G2. Without it, only the round trips run.
"""

import resource
import sys
import time
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

import modelgen as mg
from benchmarks.curves_in_ngspice import simulate, transit_frequency
from benchmarks.synthetic_transistors import IB, IC, Plan, gaas_hbt, power_pnp, with_noise
from modelgen.core.curve import S_MATRIX, TRANSIT_FREQUENCY, Curve
from modelgen.fitting.estimates import Solution
from modelgen.fitting.fitter import fit_curves
from modelgen.fitting.prediction import pinout_of
from modelgen.formats.measurements.dataset import read_dataset

IHP_LIMITS = {"I_B": 0.06, "I_C": 0.03, "Output": 0.045, "f_T": 0.04, "S": 0.06}
UNSEEN, UNSEEN_LIMIT = "spar_vcb05", 0.08
ROUND_TRIP_LIMIT, WELL_DETERMINED = 0.02, 0.1  # of each curve's mean error; of an uncertainty over its value
SECONDS, MEGABYTES = 60, 1000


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


def ihp_table(folder: Path) -> bool:
    start = time.process_time()
    curves = read_ihp(folder)
    whole = fit(curves)
    seconds, megabytes = time.process_time() - start, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    partial = fit(without_unseen(curves))
    fits = {"All files": whole, f"Without `{UNSEEN}`": partial, "All files, `td=0`": fit(curves, {"td": 0})}
    rows = {name: ihp_errors(solution.card, curves) for name, solution in fits.items()}
    unseen = rf_errors(partial.card, curves, UNSEEN)
    print(f"| Fit | {' | '.join(rows['All files'])} | `rth` |\n{'|---' * 9}|")
    for name, errors in rows.items():
        print(f"| {name} | {' | '.join(f'{e:.1%}' for e in errors.values())} | {fits[name].card.values['rth']:.0f} |")
    print(f"\n{UNSEEN}, predicted: {unseen['f_T']:.1%} in f_T and {unseen['S']:.1%} in S")
    print(f"Reading and fitting all files: {seconds:.0f} s of CPU and {megabytes:.0f} MB")
    print(", ".join(f"{each.name} = {each.value:.3g} ({each.status})" for each in whole.estimates), end="\n\n")
    met = all(errors[name] <= limit for errors in list(rows.values())[:2] for name, limit in IHP_LIMITS.items())
    return met and max(unseen["f_T"], unseen["S"]) <= UNSEEN_LIMIT and seconds < SECONDS and megabytes < MEGABYTES


def round_trip_table(plans: Mapping[str, Plan]) -> bool:
    print("| Transistor | Worst curve | Well determined | Furthest, in uncertainties |\n|---|---|---|---|")
    met = True
    for name, plan in plans.items():
        exact = plan.exact()
        solution = fit(with_noise(exact))
        error, found = worst_curve(solution.card, exact), deviations(solution, plan.card)
        furthest = max(found, key=found.__getitem__)
        print(f"| {name} | {error:.2%} | {len(found)} | {found[furthest]:.1f} (`{furthest}`) |", flush=True)
        met &= error <= ROUND_TRIP_LIMIT and found[furthest] <= 3
    return met


def scaling_table(plan: Plan) -> None:
    print("\n| Biases | Seconds of CPU |\n|---|---|")
    for density in (1, 4, 16):
        curves, start = with_noise(plan.exact(density)), time.process_time()
        fit(curves)
        print(f"| {sum(map(len, curves))} | {time.process_time() - start:.1f} |", flush=True)


if __name__ == "__main__":
    passed = [ihp_table(Path(folder)) for folder in sys.argv[1:2]]
    passed.append(round_trip_table({"`gaas_hbt` at 27 °C": gaas_hbt(), "Power PNP at -25, 25 and 100 °C": power_pnp()}))
    scaling_table(gaas_hbt())
    sys.exit(not all(passed))
