"""Reads a data sheet's table of a Foster network's R and tau, with a row or a column for each term."""

import re
from dataclasses import dataclass

import numpy as np

from modelgen.core.errors import InputError
from modelgen.formats.measurements.block import Table, read_columns
from modelgen.formats.measurements.columns import IMPEDANCE, TIME, plain
from modelgen.formats.measurements.impedance_file import MAX_POINTS, axis_column, column_headings
from modelgen.formats.measurements.remarks import Remark, axis_units_in
from modelgen.formats.measurements.rows import (
    MOST_COLUMNS,
    Grid,
    Row,
    cell_at,
    is_comment,
    is_filler,
    is_number,
    read_grids,
)

_USUAL_TERMS = 8  # a data sheet's table has no more, and a curve has
_RESISTANCE = re.compile(r"^r(?!\w* ?\(t_?p?\))(?:[ _,]?(?:th|θ)\w*|_?[inkv\d])?(?![a-z])|resistance|widerstand")
_OF_A_TERM = re.compile(r"^(?:r|[rz][ _]?(?:th|θ))[ _,(]*i(?![a-z])")
_TAU = re.compile(r"(?<![a-z])(?:tau|τ)|time[ _-]?const|zeitkonst|^t_?i(?![a-z])")
_T = re.compile(r"^t(?:[ _]?(?:th)?[ _]?[inkv]?)(?![a-z])")
_CAPACITANCE = re.compile(r"^c(?:[ _]?(?:th|θ)\w*|_?[inkv])?(?![a-z/])|capacit|(?:j|ws) ?/ ?°?[kc]")
_EITHER = "these could be a network's terms, or the points of a curve"
_LAYOUT = "head a Foster network's terms Ri (K/W), tau (s); or a curve's points t (s), Zth (K/W)"


@dataclass(frozen=True)
class FosterTable:
    """In order of `tau`, in s. `r` is in K/W, unless it is `normalised` or has no unit."""

    r: np.ndarray
    tau: np.ndarray
    has_unit: bool
    normalised: bool


def read_foster_table(path: str) -> FosterTable | None:
    """None if the file's headings are not those of a network's terms."""
    found = []
    for grid in read_grids(path, MAX_POINTS):
        rows = [row for row in grid.rows if not is_filler(row[1])]
        found.append(_terms(grid, rows) or _terms(grid, _transposed(rows)))
    tables = [table for table in found if table]
    if len(tables) > 1:
        raise InputError("more than one sheet holds a network", "save one sheet by itself", path)
    return tables[0] if tables else None


def _has_numbers(cells: list[str], least: int) -> bool:
    return not is_comment(cells[0]) and sum(map(is_number, cells[:MOST_COLUMNS])) >= least


def _is_term(cells: list[str]) -> bool:
    """Numbers, with at most a label."""
    return _has_numbers(cells, 2) and sum(not is_number(cell) for cell in cells[:MOST_COLUMNS] if cell.strip()) < 2


def _transposed(rows: list[Row]) -> list[Row]:
    """Rows that each start with their name become columns. The other text stays above them."""
    named = [row for row in rows if _has_numbers(row[1], 1) and not is_number(row[1][0])][:MOST_COLUMNS]
    if len(named) < 2 or sum(is_number(cells[0]) for _, cells in rows) > 1:  # or they are the titles of a curve
        return []
    width = min(max(len(cells) for _, cells in named), MOST_COLUMNS)
    text = [row for row in rows if not _has_numbers(row[1], 1)]
    return text + [(named[0][0], [cell_at(cells, n) for _, cells in named]) for n in range(width)]


def _terms(grid: Grid, rows: list[Row]) -> FosterTable | None:
    data = [n for n, (_, cells) in enumerate(rows) if _is_term(cells)]
    if not data or not data[0]:
        return None
    # A row beside the terms that has one number is a term with a fault.
    start, stop = data[0], max(n for n, (_, cells) in enumerate(rows) if _has_numbers(cells, 1)) + 1
    while start > 1 and _has_numbers(rows[start - 1][1], 1):
        start -= 1
    above, body = rows[:start], [row for row in rows[start:stop] if not is_comment(row[1][0])]
    headings = column_headings(above, min(max(len(cells) for _, cells in body), MOST_COLUMNS), _names_terms)
    place = f"{grid.source}:{above[-1][0]}"

    def headed(pattern: re.Pattern[str]) -> list[int]:
        return [n for n, heading in enumerate(headings) if pattern.search(heading)]

    remarks = [Remark(grid.title, grid.source)]
    remarks += [Remark(" ".join(cells), f"{grid.source}:{line}") for line, cells in above + rows[stop:]]
    text = " ".join(plain(remark.tidy) for remark in remarks)
    is_declared = bool(headed(_OF_A_TERM))
    resistances = headed(_OF_A_TERM) or headed(_RESISTANCE)
    taus = headed(_TAU) or (headed(_T) if is_declared else [])
    if resistances and not taus and headed(_T) and "foster" in text and len(body) <= _USUAL_TERMS:
        raise InputError(_EITHER, _LAYOUT, place)
    if resistances and (taus or headed(_CAPACITANCE)) and (not taus or "cauer" in text):
        hint = 'write a Cauer ladder as structure = "cauer"; or head a Foster network Ri (K/W), tau (s), with tau = R C'
        raise InputError("this is a table of R and C, and no curve or table of R and tau", hint, place)
    if not taus or (not resistances and len(body) > _USUAL_TERMS):
        return None
    if len(resistances) != 1 or len(taus) != 1:
        raise InputError("this table has time constants, but not one column of R and one of tau", _LAYOUT, place)
    quantities = {resistances[0]: IMPEDANCE, taus[0]: TIME}
    columns = {n: axis_column(headings[n], quantity, place) for n, quantity in quantities.items()}
    if not headings[-1] and any(is_number(cell_at(cells, len(headings) - 1)) for _, cells in body):
        hint = "with decimal commas, separate cells by ;"
        raise InputError("the rows have more cells than the headings", hint, place)
    bare = {column.quantity for column in columns.values() if not column.unit}
    named = [(remark, *each) for remark in remarks for each in axis_units_in(remark) if each[0] in bare]
    values, units = read_columns(Table(grid.source, above[-1][0], headings, columns, body), named)
    r, tau = values[IMPEDANCE], values[TIME]
    if (wrong := ~((r > 0) & (tau > 1e-15) & (tau < 1e15))).any():
        raise InputError("a term needs an R and a tau above 0", _LAYOUT, f"{grid.source}:{body[wrong.argmax()][0]}")
    r, tau = r[tau.argsort()], np.sort(tau)
    if len(r) > _USUAL_TERMS and not is_declared and (r[1:] > 0.95 * r[:-1]).all():
        raise InputError(_EITHER, _LAYOUT, place)
    has_unit = "/" in units[IMPEDANCE]
    return FosterTable(r, tau, has_unit, units[IMPEDANCE] == "%" or (not has_unit and "normali" in text))


def _names_terms(heading: str) -> bool:
    return bool(_TAU.search(heading) or _RESISTANCE.search(heading))
