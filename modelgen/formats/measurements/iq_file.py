"""Reads evenly spaced I/Q samples from a table with the columns i and q, and a time or a sample rate."""

import re
from dataclasses import replace
from decimal import Decimal
from functools import partial

import numpy as np

from modelgen.core.errors import InputError
from modelgen.formats.measurements.block import Table, read_columns
from modelgen.formats.measurements.columns import TIME, TIME_NAMES, Column, Vocabulary, plain, read_unit
from modelgen.formats.measurements.remarks import Remark, axis_units_in
from modelgen.formats.measurements.rows import cell_at, is_comment, is_number, read_grids
from modelgen.formats.measurements.sample_rate import stated_interval
from modelgen.formats.measurements.tables import count_headings, read_tables

_IN_PHASE, _QUADRATURE = "voltage i", "voltage q"
_LAYOUT = (
    "head the columns time, i and q, as in: time (us), i, q; or i and q, under a line such as: sample rate = 80 kHz"
)
_SIGNAL = Vocabulary(
    TIME_NAMES
    | dict.fromkeys(("i", "inphase", "re", "real"), _IN_PHASE)
    | dict.fromkeys(("q", "quadrature", "im", "imag", "imaginary"), _QUADRATURE),
    pins={},
    needed=_LAYOUT,
    required=frozenset((_IN_PHASE, _QUADRATURE)),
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
    if strays := sheet.skipped or [each for each in sheet.remarks if _is_damaged_sample(each, sheet.tables[0])]:
        raise InputError("this line among the samples is not one", "correct it, or remove it", strays[0].place)
    lines = [line for table in sheet.tables for line, _ in table.rows]
    if not 2 <= len(lines) <= most:
        raise InputError(f"the file has {len(lines):,} rows of samples", f"give 2 to {most:,}", grid.source)

    remarks = [Remark(grid.title, grid.source), *sheet.remarks]
    named = [(remark, *each) for remark in remarks for each in axis_units_in(remark)]
    table = _joined(sheet.tables)
    values, units = read_columns(table, named)
    for index, column in table.columns.items():
        if (unknown := np.isnan(values[column.quantity])).any():
            line, cells = table.rows[unknown.argmax()]
            text = cell_at(cells, index)
            cause = f"cannot use {text[:40]!r} under {column.heading}" if text else f"{column.heading} is empty"
            raise InputError(cause, "give every sample a time, an i and a q", f"{grid.source}:{line}")
    samples, stated = values[_IN_PHASE] + 1j * values[_QUADRATURE], stated_interval(sheet.remarks)
    if TIME in values:
        _refuse_uneven(values[TIME], grid.source, lines)
        return values[TIME] * (_time_scale(values[TIME], bool(units[TIME]), *stated) if stated else 1), samples
    if not stated:
        raise InputError("the samples have no time and no sample rate", _LAYOUT, f"{grid.source}:{table.line}")
    return stated[0] * np.arange(len(samples)), samples


def _is_damaged_sample(remark: Remark, table: Table) -> bool:
    """A first or last sample with a fault must not pass for a title or a footer."""
    cells = remark.text.split(" ; ")
    is_below = int(remark.place.rpartition(":")[2]) > table.line
    is_like_a_row = len(cells) == len(table.headings) and any(map(is_number, cells)) and not is_comment(cells[0])
    return is_below and is_like_a_row and not stated_interval([remark])


def _time_scale(times: np.ndarray, has_unit: bool, interval: float, remark: Remark) -> float:
    """The sample rate tells what times with no unit are in, or that they count the samples."""
    step = float(np.diff(times).mean())
    for scale in (1.0,) if has_unit else (1.0, 1e-3, 1e-6, 1e-9, 1e-12):
        if abs(step * scale / interval - 1) < 0.01:
            return scale
    if step == 1 and not has_unit:
        return interval
    cause = f"{remark} puts the samples {interval:g} s apart, but the times step by {step:g}{' s' * has_unit}"
    raise InputError(cause, "keep the right one", remark.place)


def _joined(tables: list[Table]) -> Table:
    """One table with one column for each quantity. Headings may repeat, as on each page."""
    first = tables[0]
    place = f"{first.source}:{first.line}"
    if other := next((table for table in tables if table.columns != first.columns), None):
        raise InputError("these headings differ from the first", "keep one table", f"{other.source}:{other.line}")
    columns: dict[int, Column] = {}
    for quantity in sorted({column.quantity for column in first.columns.values()}):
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
