"""A test's stored results, held to the rows and columns that the test asks for."""

import math
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from modelgen.core.errors import InputError, clipped
from modelgen.core.files import read_text
from modelgen.formats.qa.spec_lines import plain_number
from modelgen.formats.qa.suite import FrequencySweep, QaOutput, QaTest

_USUAL_FREQUENCIES = {"dc": 0.0, "ac": 1 / (2 * math.pi), "noise": 1.0}  # Hz
_AS_PRINTED = 1e-4  # of the first column

Columns = dict[QaOutput, np.ndarray]  # each by temperature, list, sweep and frequency


@dataclass(frozen=True)
class StoredResults:
    frequencies: np.ndarray  # Hz; one 0 for DC
    columns: Columns


def read_stored(path: Path, test: QaTest) -> StoredResults:
    hint = "store this test's results again"
    lines = [(n, text) for n, text in enumerate(read_text(path).split("\n"), 1) if text.strip()]
    names = lines[0][1].lower().split() if lines else []
    if missing := [output for output in test.outputs if str(output).lower() not in names[1:]]:
        raise InputError(f"the stored results have no column {missing[0]}", hint, str(path))
    table = np.empty((len(lines) - 1, len(names)))
    for row, (number, text) in zip(table, lines[1:], strict=True):
        if len(text.split()) != len(names):
            raise InputError(f"the row {clipped(text)!r} does not have {len(names)} numbers", hint, f"{path}:{number}")
        row[:] = [plain_number(word, f"{path}:{number}") for word in text.split()]
    biases, grids = math.prod(test.shape), _grids(test)
    fitting = [grid for grid in grids if biases * len(grid) == len(table)]
    if not fitting:
        cause = f"there are {len(table)} stored rows, and the test has {biases * len(grids[0])}"
        raise InputError(cause, hint, str(path))
    for grid in fitting:
        shape = (*test.shape, len(grid))
        if (wrong := _first_stray(table[:, 0].reshape(shape), grid, test)) is None:
            columns = {output: table[:, names.index(str(output).lower())].reshape(shape) for output in test.outputs}
            return StoredResults(grid, columns)
    raise InputError(f"this row's {names[0]} is not the test's", hint, f"{path}:{lines[1 + (wrong or 0)][0]}")


def _first_stray(stored: np.ndarray, grid: np.ndarray, test: QaTest) -> int | None:
    if test.analysis != "dc" and test.frequencies and test.frequencies.start != test.frequencies.stop:
        strays = np.abs(stored - grid) > _AS_PRINTED * grid
    elif test.swept:
        strays = np.abs(stored - np.array(test.sweep)[:, None]) > _AS_PRINTED * np.abs(test.sweep).max()
    else:
        return None
    return int(strays.argmax()) if strays.any() else None


def _grids(test: QaTest) -> list[np.ndarray]:
    """Simulators differ on the points of a frequency sweep, so the stored file says which of these it has."""
    usual = _USUAL_FREQUENCIES[test.analysis]
    spacing, steps, start, stop = (usual and test.frequencies) or FrequencySweep("lin", 1, usual, usual)
    if start == stop:
        return [np.array([start])]
    if spacing == "lin":
        return [np.linspace(start, stop, steps), np.linspace(start, stop, steps + 1)]
    base = 10.0 if spacing == "dec" else 2.0
    span = steps * math.log(stop / start, base)
    whole = start * base ** (np.arange(math.floor(span + 1e-6) + 1) / steps)
    if span - (len(whole) - 1) < 1e-6:
        return [whole]
    return [whole, np.r_[whole, stop], *(np.geomspace(start, stop, len(whole) + more) for more in (0, 1))]
