"""Runs a model's direct extraction, and states its errors at each temperature."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from modelgen.core.card import Card, Entry
from modelgen.core.curve import Curve, DataSet, Reading
from modelgen.core.files import one_line
from modelgen.core.ir.expr import const
from modelgen.fitting.estimates import CurveComparison, Estimate
from modelgen.fitting.lent_fitter import LentFitter
from modelgen.fitting.model_fit import POOR_FIT, ModelFit, ReadingError, relative_errors, statistics
from modelgen.frontends.symbolic.direct_recipe import DirectExtraction, DirectSolution


@dataclass(frozen=True)
class ErrorAtTemperature(ReadingError):
    """Of one current, such as "ib", at one temperature in K or, if that is None, at all. `direct_` is unrefined."""

    current: str
    temperature: float | None
    direct_mean: float
    direct_worst: float


def fit_directly(start: Card, data: DataSet, recipe: DirectExtraction, files: Sequence[str], refine: bool) -> ModelFit:
    fitter = LentFitter(replace(start, entries={}))
    solution = recipe.extract(start, data, fitter, refine)
    final, direct = (_compared(solution, values, fitter) for values in (solution.values, solution.unrefined))
    readings = list(solution.used[0])
    errors = [row for reading in readings for row in _errors(reading, final, direct)]
    card = _recorded(start, solution, errors, files, refine)
    estimates = [
        Estimate(name, card.values[name], None, "given", entry.note)
        if name in start.entries or name in solution.fixed
        else Estimate(name, card.values[name], None, "assumed" if name in solution.assumed else "fitted")
        for name, entry in card.entries.items()
    ]
    misfits = list(_misfits(errors, solution.curves))
    warnings = [*data.warnings, *_ignored(errors, readings, solution.curves), *misfits, *solution.warnings]
    return ModelFit(card, errors, estimates, [], final, data.notes + solution.notes, warnings, solution.panels, misfits)


def _compared(solution: DirectSolution, values: Mapping[str, float], fitter: LentFitter) -> list[CurveComparison]:
    comparisons = []
    for whole, used in zip(solution.curves, solution.used, strict=True):
        curve = _by_voltages(whole, list(used))
        comparisons.append(CurveComparison(curve, fitter.predict(values, curve), used))
    return comparisons


def _by_voltages(curve: Curve, currents: Sequence[Reading]) -> Curve:
    """The errors are those of the currents, also where the instrument forced one."""
    forced = {Reading("voltage", each.pin): np.nan_to_num(curve.voltage(each.pin)) for each in curve.forced}
    measured = {reading: curve.current(reading.pin) for reading in currents}
    return replace(curve, swept=Reading("voltage", curve.swept.pin), forced=forced, measured=measured)


def _errors(
    reading: Reading, final: list[CurveComparison], direct: list[CurveComparison]
) -> Iterator[ErrorAtTemperature]:
    last, first = (np.concatenate([relative_errors(each, reading) for each in own]) for own in (final, direct))
    used = np.concatenate([each.used[reading] for each in final])
    kelvin = np.concatenate([np.full(len(each.curve), each.curve.ambient) for each in final])
    parts = {float(t): kelvin == t for t in np.unique(kelvin[used])} | {None: kelvin > 0}
    for temperature, part in parts.items():
        _, mean, _, worst = statistics([first[part & used]])
        fitted, every = statistics([last[part & used]]), statistics([last[part]])
        yield ErrorAtTemperature(None, str(reading), *fitted, *every, f"i{reading.pin}", temperature, mean, worst)


def _ignored(errors: list[ErrorAtTemperature], readings: list[Reading], curves: Sequence[Curve]) -> Iterator[str]:
    for kelvin in sorted({curve.ambient for curve in curves}):
        fitted = {row.current for row in errors if row.temperature == kelvin}
        if absent := sorted({f"i{reading.pin}" for reading in readings} - fitted):
            yield f"at {kelvin:g} K no point of {' or '.join(absent)} is usable, so the fit ignores it"


def _misfits(errors: list[ErrorAtTemperature], curves: Sequence[Curve]) -> Iterator[str]:
    """Each temperature is judged by itself, since many good points at one would hide a few bad ones at another."""
    ambients = [curve.ambient for curve in curves]
    for kelvin in sorted(set(ambients)):
        own = [row for row in errors if row.temperature == kelvin]
        if poor := " and ".join(f"of {row.current} is {row.mean:.0%}" for row in own if not row.mean <= POOR_FIT):
            remedy = "look at --plot, and try --min-current" + (" or fewer temperatures" if np.ptp(ambients) else "")
            if ambients.count(kelvin) > 1:
                remedy = "it has several sweeps, so check that they share one device, temperature and bias"
            yield f"at {kelvin:g} K the mean error {poor}, so the fit is poor: {remedy}"


def _recorded(
    start: Card, solution: DirectSolution, errors: list[ErrorAtTemperature], files: Sequence[str], refined: bool
) -> Card:
    entries = {
        name: Entry(const(value), "assumed" if name in solution.assumed else "fitted")
        for name, value in {**solution.values, **solution.fixed}.items()
    }
    entries |= {name: replace(each, source="assumed", note="given for the fit") for name, each in start.entries.items()}
    names = [one_line(Path(file).name) for file in files]
    record: dict[str, Any] = {"rth": start.thermal_resistance} if start.device.thermal else {}
    record |= {"files": names, "method": "direct extraction, then least squares" if refined else "direct extraction"}
    record["temperatures"] = sorted({row.temperature for row in errors if row.temperature})
    for row in errors:
        if row.temperature is None:
            record[f"{row.current}_mean_error"] = round(row.mean, 5)
            record[f"{row.current}_worst_error"] = round(row.worst, 5)
    ordered = {name: entries[name] for name in start.parameters if name in entries}
    description = one_line(f"Fitted to {', '.join(names)}")
    return Card(start.device, "", ordered, description, tuple(map(Path, files)), fit=record)
