"""The comparison of a test's results with the stored ones."""

from dataclasses import replace

import numpy as np

from modelgen.checks.outcome import Outcome, Traces
from modelgen.formats.qa.stored_results import Columns, StoredResults
from modelgen.formats.qa.suite import QaOutput, QaTest

_FLOORS = {"I": 1e-13, "V": 1e-9, "G": 1e-20, "C": 1e-20, "N": 1e-30}  # A, V, S, F and A²/Hz


def judge(row: Outcome, test: QaTest, stored: StoredResults, found: Columns, tolerance: float) -> Outcome:
    """`row` says whose results they are. The error is |found - stored| / (|stored| + floor/tolerance)."""
    errors = {}
    for output, expected in stored.columns.items():
        floor = _FLOORS["V" if output.pins[0] in test.floating else output.letter.replace("V", "I")]
        error = np.abs(found[output] - expected) / (np.abs(expected) + floor / tolerance)
        errors[output] = np.where(np.isfinite(error), error, np.inf)
    output = max(errors, key=lambda each: errors[each].max())
    at = tuple(map(int, np.unravel_index(errors[output].argmax(), errors[output].shape)))
    worst, by_row = float(errors[output][at]), np.max(list(errors.values()), axis=0)
    note = ""
    if np.isinf(worst):
        note = f"there is no solution in {np.isinf(by_row).sum()} of {by_row.size} rows"
    elif worst > tolerance:
        note = f"{(by_row > tolerance).sum()} of {by_row.size} rows are off; "
        note += f"the worst is {found[output][at]:.7g}, and {stored.columns[output][at]:.7g} is stored"
    flat = [{str(name): values.ravel() for name, values in each.items()} for each in (stored.columns, found, errors)]
    return replace(
        row,
        verdict="pass" if worst <= tolerance else "fail",
        error=worst if np.isfinite(worst) else None,
        tolerance=tolerance,
        where=_where(test, output, at, stored.frequencies),
        note=note,
        curves=Traces(np.arange(1, by_row.size + 1), "stored row", flat[0], flat[1], flat[2], "count"),
    )


def _where(test: QaTest, output: QaOutput, at: tuple[int, ...], frequencies: np.ndarray) -> str:
    parts = [f"{test.celsius[at[0]]:g} C"]
    parts += [f"V({test.listed}) = {test.bias_list[at[1]]:g}"] if test.listed else []
    parts += [f"V({test.swept}) = {round(test.sweep[at[2]], 12):g}"] if test.swept else []
    parts += [f"{frequencies[at[3]]:.4g} Hz"] if test.analysis != "dc" else []
    return f"{output} at {', '.join(parts)}"
