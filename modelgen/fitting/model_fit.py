"""The result of a fit: its errors against the data, and a card that says where each value came from."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from modelgen.core.card import Card, Entry
from modelgen.core.curve import DataSet, Reading
from modelgen.core.files import PathLike, one_line, refuse_overwrite, write_file
from modelgen.core.ir.evaluate import evaluate
from modelgen.core.ir.expr import parameter
from modelgen.core.signature import SIGNATURE, is_generated
from modelgen.core.version import __version__
from modelgen.fitting.estimates import Correlation, CurveComparison, Estimate, Solution
from modelgen.fitting.residuals import error_scale
from modelgen.formats.toml_card import format_card
from modelgen.frontends.symbolic.direct_recipe import Panel
from modelgen.models.behaviour import grounding_warnings

POOR_FIT = 0.1
POOR_HEADER = "# THE FIT IS POOR: do not trust these values."
_POOR_CAPPED_MEAN = 0.25  # as when a quarter of the points are wholly missed
_POOR_NAMED = 6
_TEMPERATURE_SPAN = 5.0  # K: less counts as one temperature


@dataclass(frozen=True)
class ReadingError:
    """Relative errors of one reading, such as "I(c)", in one file or, if that is None, in all.

    The first four figures are of the fitted points, and the `all_` ones of every usable point. An S matrix counts as
    one point at each frequency, with the mean error of its entries. With no points, the errors are NaN.
    """

    file: str | None
    reading: str
    points: int
    mean: float
    median: float
    worst: float
    all_points: int
    all_mean: float
    all_median: float
    all_worst: float


@dataclass(frozen=True)
class ModelFit:
    """`panels` gives the rows of a direct extraction's own plot. `misfits` are the warnings that call it poor."""

    card: Card
    errors: Sequence[ReadingError]
    estimates: list[Estimate]
    correlations: list[Correlation]
    comparisons: list[CurveComparison]
    notes: list[str]
    warnings: list[str]
    panels: Callable[[], list[list[Panel]]] | None = field(default=None, repr=False, compare=False)
    misfits: Sequence[str] = ()

    @property
    def poor(self) -> bool:
        return bool(self.misfits)

    def save(self, path: PathLike, force: bool = False) -> None:
        refuse_overwrite(path, is_generated, self.card.inputs, force)
        header = [f"# {SIGNATURE} {__version__}. The next fit replaces this file."]
        if self.poor:
            header += [POOR_HEADER, *(f"# Warning: {one_line(misfit, 1000)}" for misfit in self.misfits)]
        write_file(path, "\n".join([*header, format_card(self.card)]))


def summarize(start: Card, data: DataSet, solution: Solution, files: Sequence[str], dummies: Sequence[str]) -> ModelFit:
    errors = reading_errors(solution.comparisons)
    card = _recorded(start, solution, errors, files, dummies)
    warnings = [*start.notes, *data.warnings, *solution.warnings, *card.warnings]
    misfits, uneven = _judged(errors, solution.comparisons)
    warnings += grounding_warnings(card) + _lone_temperature(solution) + misfits + uneven
    return ModelFit(
        card,
        errors,
        solution.estimates,
        solution.correlations,
        solution.comparisons,
        data.notes + solution.notes,
        list(dict.fromkeys(warnings)),
        misfits=misfits,
    )


def relative_errors(comparison: CurveComparison, reading: Reading) -> np.ndarray:
    """For each bias, and for S each frequency. NaN where there is no data, and 1 where the model has no solution."""
    measured, model = comparison.curve.measured[reading], comparison.model[reading]
    size = np.maximum(np.abs(measured), error_scale(comparison.curve, reading) if reading.quantity == "current" else 0)
    known = np.isfinite(measured) & (size > 0)
    with np.errstate(all="ignore"):
        errors = np.where(known, np.where(np.isfinite(model), np.abs(model - measured) / size, 1.0), 0.0)
        return errors.sum((2, 3)) / known.sum((2, 3)) if reading.quantity == "s" else errors / known


def reading_errors(comparisons: Sequence[CurveComparison]) -> list[ReadingError]:
    """Each file's rows, and then the totals if there are several files."""
    pairs: dict[tuple[str | None, Reading], list[tuple[np.ndarray, np.ndarray]]] = {}
    for each in comparisons:
        for reading in each.model:
            errors = relative_errors(each, reading)
            for file in (each.curve.file, None):
                pairs.setdefault((file, reading), []).append((errors[each.used[reading]].ravel(), errors.ravel()))
    rows = [
        ReadingError(file, str(reading), *statistics([p[0] for p in own]), *statistics([p[1] for p in own]))
        for (file, reading), own in pairs.items()
    ]
    by_file = [row for row in rows if row.all_points and row.file is not None]
    if len({each.curve.file for each in comparisons}) == 1:
        return by_file
    return by_file + [row for row in rows if row.all_points and row.file is None]


def statistics(parts: list[np.ndarray]) -> tuple[int, float, float, float]:
    errors = np.concatenate(parts)
    errors = errors[~np.isnan(errors)]
    if not len(errors):
        return 0, math.nan, math.nan, math.nan
    return len(errors), float(errors.mean()), float(np.median(errors)), float(errors.max())


def _lone_temperature(solution: Solution) -> list[str]:
    """Heating is seen only through the temperature laws. A model's extraction may have said so in its own words."""
    port, ambients = solution.card.device.thermal, [each.curve.ambient for each in solution.comparisons]
    fitted = [each.name for each in solution.estimates if each.status == "fitted"]
    cooling = [name for name in fitted if port and (name == port.resistance or _sets_cooling(solution.card, name))]
    if not cooling or np.ptp(ambients) >= _TEMPERATURE_SPAN or cooling[0] in solution.cautioned:
        return []
    return [f"all of the data is at one temperature, so {cooling[0]} rests on assumed temperature laws"]


def _sets_cooling(card: Card, name: str) -> bool:
    """Whether a module's thermal resistance moves with this parameter."""
    if not (card.device.thermal and (own := card.device.thermal.own_resistance)):
        return False
    moved = evaluate([own], lambda leaf: card.read(leaf) * (1.01 if leaf is parameter(name) else 1))[own]
    return not math.isclose(moved, card.thermal_resistance)


def _judged(errors: list[ReadingError], comparisons: Sequence[CurveComparison]) -> tuple[list[str], list[str]]:
    """The warning of a poor fit, and that of one that is off in places.

    Each file is judged by itself, since many good points in one would hide a few bad ones in another.
    """
    poor, uneven = list[ReadingError](), list[ReadingError]()
    for row in sorted((row for row in errors if row.file and row.mean > POOR_FIT), key=lambda row: -row.mean):
        # A few currents near 0 can make the mean huge, while most of the sweep is well fitted.
        capped = [
            np.minimum(relative_errors(each, reading)[each.used[reading]].ravel(), 1)
            for each in comparisons
            for reading in each.model
            if (each.curve.file, str(reading)) == (row.file, row.reading)
        ]
        (poor if row.median > POOR_FIT or statistics(capped)[1] > _POOR_CAPPED_MEAN else uneven).append(row)
    remedy = "--report shows where; check the files' units and biases, and with --free, free more or start nearer"
    return (
        [f"the fit is poor: {_mean_errors(poor)}. Do not trust the card. {remedy}"] if poor else [],
        [f"the card is off in places: {_mean_errors(uneven)}. --report shows where"] if uneven else [],
    )


def _mean_errors(rows: list[ReadingError]) -> str:
    named = [f"{row.mean:.0%} in {row.reading} of {row.file} (median {row.median:.1%})" for row in rows[:_POOR_NAMED]]
    more = f", and over {POOR_FIT:.0%} in {len(rows) - len(named)} more" if len(rows) > len(named) else ""
    return f"the mean error is {', '.join(named)}{more}"


def _recorded(
    start: Card, solution: Solution, errors: list[ReadingError], files: Sequence[str], dummies: Sequence[str]
) -> Card:
    card, estimated = solution.card, {each.name for each in solution.estimates}
    entries = {name: entry if name in estimated else _kept(entry) for name, entry in card.entries.items()}
    names = [one_line(Path(file).name) for file in files]
    record: dict[str, Any] = {"rth": card.thermal_resistance} if card.device.thermal else {}
    record |= {"files": names, "method": "least squares"}
    record |= {"dummies": [one_line(Path(file).name) for file in dummies]} if dummies else {}
    record |= {"started_from": one_line(start.name)} if start.name else {}
    record["temperatures"] = sorted({round(float(each.curve.ambient), 2) for each in solution.comparisons})
    totals = [row for row in errors if row.file is None] or errors
    for statistic in ("mean", "worst"):
        record[f"{statistic}_errors"] = {row.reading: round(getattr(row, statistic), 5) for row in totals if row.points}
    inputs = (*start.inputs, *map(Path, (*files, *dummies)))
    return Card(card.device, "", entries, one_line(f"Fitted to {', '.join(names)}"), inputs, fit=record)


def _kept(entry: Entry) -> Entry:
    """A value of the starting card. What an earlier fit found is, for this one, an assumption."""
    if entry.source in ("literature", "assumed"):
        return replace(entry, place="")
    return replace(entry, source="assumed", note="from the starting card", place="")
