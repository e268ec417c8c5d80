"""A fit's results as rows of text, which the terminal and the page share, and as JSON."""

import math
import os
from collections.abc import Sequence
from dataclasses import asdict
from typing import Any

from modelgen.core.units import engineering
from modelgen.fitting.direct_fit import ErrorAtTemperature
from modelgen.fitting.estimates import Estimate
from modelgen.fitting.model_fit import ModelFit, ReadingError

Rows = list[list[str]]  # the first holds the headings


def percent(share: float) -> str:
    return "-" if math.isnan(share) else f"{100 * share:.2f} %" if share < 100 else "> 9999 %"


def is_direct(result: ModelFit) -> bool:
    return result.panels is not None


def error_rows(result: ModelFit, refined: bool = True) -> Rows:
    """The errors over all points are shown only if the fit left some out."""
    if by_temperature := [row for row in result.errors if isinstance(row, ErrorAtTemperature)]:
        return _rows_by_temperature(by_temperature, refined)
    partial = any(row.points != row.all_points for row in result.errors)
    rows = [["file", "reading", "fitted points", "mean", "median", "worst", "all points", "mean", "median", "worst"]]
    folders = {os.path.dirname(row.file) for row in result.errors if row.file}
    for row in result.errors:
        file = (os.path.basename(row.file) if len(folders) == 1 else row.file) if row.file else "all files"
        fitted = [str(row.points), percent(row.mean), percent(row.median), percent(row.worst)]
        every = [str(row.all_points), percent(row.all_mean), percent(row.all_median), percent(row.all_worst)]
        rows.append([file, row.reading, *fitted, *every])
    return rows if partial else [row[:6] for row in rows]


def _rows_by_temperature(errors: list[ErrorAtTemperature], refined: bool) -> Rows:
    rows = [["current", "temperature", "points", "direct: mean", "worst", "refined: mean", "worst"]]
    for row in errors:
        shares = (row.direct_mean, row.direct_worst, row.mean, row.worst)
        temperature = f"{row.temperature:.2f} K" if row.temperature else "all"
        rows.append([row.current, temperature, str(row.points), *map(percent, shares)])
    return rows if refined else [row[:5] for row in rows]


def parameter_rows(result: ModelFit) -> Rows:
    rows = [["parameter", "value", "uncertainty", "status", "note"]]
    for each in result.estimates:
        unit = result.card.parameters[each.name].unit
        rows.append([each.name, engineering(each.value, unit), _uncertainty(each, unit), each.status, each.note])
    return rows


def _uncertainty(estimate: Estimate, unit: str) -> str:
    if estimate.uncertainty is None:
        return "-"
    share = 100 * estimate.uncertainty / abs(estimate.value) if estimate.value else math.inf
    amount, share = (float(f"{each:.2g}") for each in (estimate.uncertainty, share))
    return engineering(amount, unit) + (f" ({share:g} %)" if share < 1000 else "")


def totals(result: ModelFit) -> Sequence[ReadingError]:
    """One row for each reading."""
    if is_direct(result):
        return [row for row in result.errors if isinstance(row, ErrorAtTemperature) and row.temperature is None]
    return [row for row in result.errors if row.file is None] or result.errors


def findings(result: ModelFit) -> list[str]:
    """What the data leaves open."""
    found = []
    for status, words in (("undetermined", "Not determined by the data"), ("on a bound", "On a bound")):
        if names := [each.name for each in result.estimates if each.status == status]:
            found.append(f"{words}, and so assumed: {', '.join(names)}")
    if pairs := [f"{each.first} and {each.second} ({each.coefficient:+.3f})" for each in result.correlations]:
        found.append(f"Strongly correlated: {', '.join(pairs)}")
    return found


def fit_content(result: ModelFit) -> dict[str, Any]:
    card = result.card
    return {
        "model": card.device.name,
        "values": {name: card.values[name] for name in card.entries},
        "errors": [asdict(row) for row in result.errors],
        "estimates": [asdict(each) | {"unit": card.parameters[each.name].unit} for each in result.estimates],
        "correlations": [asdict(each) for each in result.correlations],
        "poor": result.poor,
        "notes": result.notes,
        "warnings": result.warnings,
    }
