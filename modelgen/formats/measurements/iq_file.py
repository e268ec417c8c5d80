"""Reads evenly spaced I/Q samples from a table with the columns time, i and q."""

import re
from dataclasses import replace
from decimal import Decimal
from functools import partial

import numpy as np

from modelgen.core.errors import InputError
from modelgen.formats.measurements.block import Table, read_columns
from modelgen.formats.measurements.columns import TIME, TIME_NAMES, Column, Vocabulary, plain, read_unit
from modelgen.formats.measurements.remarks import Remark, axis_units_in
from modelgen.formats.measurements.rows import cell_at, read_grids
from modelgen.formats.measurements.tables import count_headings, read_tables

_IN_PHASE, _QUADRATURE = "voltage i", "voltage q"
_LAYOUT = "head the columns time, i and q, as in: time (us), i, q"
_SIGNAL = Vocabulary(
    TIME_NAMES
    | dict.fromkeys(("i", "inphase", "re", "real"), _IN_PHASE)
    | dict.fromkeys(("q", "quadrature", "im", "imag", "imaginary"), _QUADRATURE),
    pins={},
    needed=_LAYOUT,
    required=frozenset((TIME, _IN_PHASE, _QUADRATURE)),
    takes_any_suffix=True,
)


def read_iq(path: str, most: int) -> tuple[np.ndarray, np.ndarray]:
    """The times in seconds, and i + jq. A file of over `most` samples is refused."""
    sheets = [(grid, read_tables(grid, _SIGNAL)) for grid in read_grids(path, most, partial(count_headings, _SIGNAL))]
    signals = [(grid, sheet) for grid, sheet in sheets if sheet.tables]
    if not signals:
        raise InputError("found no row of headings with time, i and q, and samples under it", _LAYOUT, path)
    if len(signals) > 1:
        raise InputError("more than one sheet holds a signal", "save one sheet by itself", path)
    grid, sheet = signals[0]
    if sheet.skipped:
        raise InputError("this line among the samples is not one", "remove it", sheet.skipped[0].place)
    lines = [line for table in sheet.tables for line, _ in table.rows]
    if not 2 <= len(lines) <= most:
        raise InputError(f"the file has {len(lines):,} rows of samples", f"give 2 to {most:,}", grid.source)

    remarks = [Remark(grid.title, grid.source), *sheet.remarks]
    named = [(remark, *each) for remark in remarks for each in axis_units_in(remark)]
    table = _joined(sheet.tables)
    values, _ = read_columns(table, named)
    for index, column in table.columns.items():
        if (unknown := np.isnan(values[column.quantity])).any():
            line, cells = table.rows[unknown.argmax()]
            text = cell_at(cells, index)
            cause = f"cannot use {text[:40]!r} under {column.heading}" if text else f"{column.heading} is empty"
            raise InputError(cause, "give every sample a time, an i and a q", f"{grid.source}:{line}")
    _refuse_uneven(values[TIME], grid.source, lines)
    return values[TIME], values[_IN_PHASE] + 1j * values[_QUADRATURE]


def _joined(tables: list[Table]) -> Table:
    """One table with one column for each quantity. Headings may repeat, as on each page."""
    first = tables[0]
    place = f"{first.source}:{first.line}"
    if other := next((table for table in tables if table.columns != first.columns), None):
        raise InputError("these headings differ from the first", "keep one table", f"{other.source}:{other.line}")
    columns: dict[int, Column] = {}
    for quantity in sorted(_SIGNAL.required):
        found = {index: column for index, column in first.columns.items() if column.quantity == quantity}
        if len(found) > 1:  # a bare i or q comes before i_out or q_ref
            found = {index: each for index, each in found.items() if read_unit(each.unit, quantity) is not None}
        if len(found) != 1:
            raise InputError("time, i and q must each head one column", _LAYOUT, place)
        columns |= found

    def unit(index: int, text: str) -> str:
        """Only the signal's shape counts, so any linear unit will do."""
        quantity = columns[index].quantity if index in columns else TIME
        is_arbitrary = read_unit(text, quantity) is None and not re.search("db|deg|rad|°", plain(text))
        return "" if is_arbitrary and quantity != TIME else text

    unit_rows = [(line, cells) for table in tables for line, cells in table.unit_rows]
    return replace(
        first,
        columns={index: replace(column, unit=unit(index, column.unit)) for index, column in sorted(columns.items())},
        rows=[row for table in tables for row in table.rows],
        unit_rows=[(line, [unit(index, cell) for index, cell in enumerate(cells)]) for line, cells in unit_rows],
    )


def _refuse_uneven(times: np.ndarray, place: str, lines: list[int]) -> None:
    """Times may be off their grid by as much as their last digit explains, up to a quarter of a step."""
    steps = np.diff(times)
    if (steps <= 0).any():
        row = int((steps <= 0).argmax())
        hint = "give the samples in order, each once, and their times with enough digits"
        raise InputError("the time does not rise here", hint, f"{place}:{lines[row + 1]}")
    step, decade = steps.mean(), 10 ** np.floor(np.log10(np.abs(times).max()))
    digits = (Decimal(f"{value:.14g}").normalize() for value in times[np.abs(times) >= decade])
    last_digit = 10.0 ** min((int(each.as_tuple().exponent) for each in digits), default=-300)
    allowed = np.clip(last_digit, 0.01 * step, 0.25 * step)
    if np.abs(times - np.linspace(times[0], times[-1], len(times))).max() > allowed:
        row = int(np.abs(steps - np.median(steps)).argmax())
        cause = f"the times are not evenly spaced: this step is {steps[row]:g} s, and most are {np.median(steps):g} s"
        raise InputError(cause, "resample the signal, or restore a missing row", f"{place}:{lines[row + 1]}")
