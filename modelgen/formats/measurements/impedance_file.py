"""Reads the single-pulse curve out of a table of a data sheet's transient thermal impedance."""

import re
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from modelgen.core.errors import InputError
from modelgen.formats.measurements.block import Table, read_columns
from modelgen.formats.measurements.columns import (
    IMPEDANCE,
    KELVIN_PER_WATT,
    SECONDS,
    TIME,
    TIME_NAMES,
    Column,
    Vocabulary,
    is_unit,
    plain,
    read_unit,
    unglued,
)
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
    uncommented,
)
from modelgen.formats.measurements.separators import MISSING

MAX_POINTS = 20_000
_NORMALISED = re.compile(r"(?<!not )(?<!un)(?<!un-)(?<!non-)\bnorm|_norm|\br ?\(t_?p?\)|\bz[^/]*/ ?r_?(th|θ)")
_TIME = re.compile(r"time|zeit|duration|width|length|^pulse\b|^(t_?(p|w|1|on)?|pw|x)(\b|_)")
_IMPEDANCE = re.compile(r"^[zrθ]|^y\b|imped|resist|therm|norm|/ ?[km]?w\b")
_SINGLE = re.compile(r"single|einzel|\b(d|δ|duty\D*?) ?[=:_]? ?0([.,]0*)?(?![.,\d])|^0([.,]0*)?(?![.,\d])")
_REPEATED = re.compile(r"\b(d|δ) ?[=:_]? ?[\d.]|duty|^[\d.]")
_DUTY_COLUMN = re.compile(r"(d|δ|duty[ _]?(cycle|factor)?)( ?[(\[].*)?")
_OTHER_UNIT = re.compile(r"/ ?[a-z]?(w|btu)|watt|kelvin")
_ZTH = re.compile(r"(?<![a-z])(?:[zr][ _]?(?:th|θ)|z(?![a-z]))|imped|resist|widerstand")
_CONDITION = re.compile(r"(?:\w+ ?[=:]? ?)?(?<![a-z\d])[-+]?\d[\d.,]* ?(?:°|deg\w* ?)?[a-z]*")
_OTHER_UNITS = re.compile(r"°|(?<![a-z])deg|celsius|(?:[(\[]|\bin )(?:m?[kvw]|o?c|f)(?:[)\]]|$)|[ /](?:m?[kvw]|c)$")
_OTHER_NAMES = re.compile(
    r"temp|\brise|volt|(?<![a-z])(?:(?:d|δ|delta)[ _]?t_?j?|t_?v?[jc]|tjunc[a-z]*|v_?(?:f|be|sd|ce))"
    r"(?:_?(?:deg)?[ck])?(?![a-z])"
)
_DIVIDE = "subtract the starting temperature, divide the rise by the power, and head the column Zth (K/W)"
_LAYOUT = "give two columns, headed as in: t (ms), Zth (K/W)"
_USUAL = Vocabulary(TIME_NAMES | {"tp": TIME, "zth": IMPEDANCE}, pins={}, needed=_LAYOUT)


@dataclass(frozen=True)
class ImpedanceCurve:
    """In order of time. With neither flag set, the file does not say whether its values are in K/W."""

    seconds: np.ndarray
    values: np.ndarray
    normalised: bool
    has_unit: bool
    notes: list[str]


def read_impedance(path: str) -> ImpedanceCurve:
    grids = [(grid, [row for row in grid.rows if not is_filler(row[1])]) for grid in read_grids(path, MAX_POINTS)]
    tables = [(grid, rows) for grid, rows in grids if sum(_is_data(cells) for _, cells in rows) > 2]
    if not tables:
        raise InputError("found fewer than 3 rows with a time and a thermal impedance", _LAYOUT, path)
    if len(tables) > 1:
        raise InputError("more than one sheet holds a table", "save the single-pulse curve's sheet by itself", path)
    return _curve(*_single_pulse(*tables[0]))


def _is_data(cells: list[str]) -> bool:
    numbers = sum(is_number(cell) for cell in cells[:MOST_COLUMNS])
    return numbers > 1 and not is_comment(cells[0]) and not _TIME.search(plain(cells[0][:80]))


def _is_damaged(cells: list[str]) -> bool:
    """Whether a row at the table's edge is data with a fault, which must not pass for a heading or a footer."""
    texts = [text for cell in cells[:MOST_COLUMNS] if (text := plain(cell[:80])) not in MISSING]
    has_digits = all(re.search(r"\d", text) for text in texts)
    return has_digits and any(map(is_number, texts)) and not (is_comment(cells[0]) or _TIME.search(texts[0]))


def column_headings(rows: list[Row], width: int, is_known: Callable[[str], bool]) -> list[str]:
    """Each column's text in the rows above the data: a name and perhaps a unit, or a curve's name above X, Y."""
    texts = [[unglued(cell_at(uncommented(cells), n)[:200]) for n in range(width)] for _, cells in rows]
    texts = [cells for cells in texts if any(cells)]
    if not texts:
        return [""] * width
    timed = [n for n, cells in enumerate(texts) if any(map(is_known, cells)) and sum(map(bool, cells)) > 1]
    start = timed[-1] if timed else len(texts) - 1
    if start and set(texts[start]) <= {"x", "y", ""}:
        names = texts[start - 1]
        return [f"{names[n - 1] or names[n]} y" if axis == "y" else axis for n, axis in enumerate(texts[start])]
    units = [cells for cells in texts[start + 1 :] if any(cells[1:]) or is_unit(cells[0], [TIME])]
    if start and all(map(is_unit, filter(None, texts[start - 1]))):
        units.append(texts[start - 1])
    return [" ".join(parts).strip() for parts in zip(texts[start], *units, strict=True)]


def _is_timed(heading: str) -> bool:
    return bool(_TIME.search(heading) or (column := _USUAL.read(heading)) and column.quantity == TIME)


def _choose_columns(headings: list[str], filled: list[int], place: str) -> tuple[int, int]:
    def is_time(text: str) -> bool:
        return bool(_is_timed(text) or SECONDS.search(text)) and not (
            _SINGLE.search(text) or KELVIN_PER_WATT.search(text) or text.startswith("z") and "zeit" not in text
        )

    times = [n for n in filled if is_time(headings[n])] or filled[:1]
    others = [n for n in filled if n not in times and not _DUTY_COLUMN.fullmatch(headings[n])]
    single = [n for n in others if _SINGLE.search(headings[n])]
    unmarked = [n for n in others if not _REPEATED.search(headings[n])]
    found = single or [n for n in unmarked if _IMPEDANCE.search(headings[n])] or unmarked
    if len(found) != 1:
        listed = ", ".join(repr(headings[n][:30]) if headings[n] else f"column {n + 1}" for n in others[:10])
        hint = 'head that column "single pulse", or keep it alone; with decimal commas, separate cells by ;'
        raise InputError(f"found no one single-pulse curve among {listed or 'the columns'}", hint, place)
    return max((n for n in times if n < found[0]), default=times[0]), found[0]


def axis_column(heading: str, quantity: str, place: str) -> Column:
    """Data sheets' headings are free text, with the unit anywhere in it."""
    found = (SECONDS if quantity == TIME else KELVIN_PER_WATT).finditer(heading)
    units = {read_unit(match[0], quantity) or "" for match in found}
    if len(units) > 1:
        raise InputError(f"{heading!r} has more than one unit", "keep the right one, in the heading", place)
    if not units and (usual := _USUAL.read(heading)) and read_unit(usual.unit, quantity):
        units = {usual.unit}
    if not units and quantity == IMPEDANCE and _is_other_quantity(heading):
        raise InputError(f"{heading!r} is no thermal impedance", _DIVIDE, place)
    if not units and quantity == TIME and (long := re.search(r"(?<![a-z])(h|hrs?|hours?|days?)$", heading)):
        units = {long[0]}
    if not units and "%" in heading and quantity == IMPEDANCE:
        units = {"%"}
    if not units and (written := re.search(r"[(\[]([^)\]]*)[)\]]$| in (\S+)$|(\S*/ ?\w?w)$", heading)):
        text = next(filter(None, written.groups()), "")
        is_meant_as_unit = not _TIME.search(text) if quantity == TIME else _OTHER_UNIT.search(text)
        units = {text if is_meant_as_unit else ""}
    return Column(quantity, min(units, default=""), heading or ("the time" if quantity == TIME else "the impedance"))


def _is_other_quantity(text: str) -> bool:
    """A temperature, a voltage or a power, by its unit or its name. A condition, as Tc = 25 C, is none."""
    text = _CONDITION.sub(" ", text).strip()
    is_ratio = _NORMALISED.search(text) or re.search(r"/ ?(p|[a-z]?w)|per.?w", text)
    return not is_ratio and bool(_OTHER_UNITS.search(text) or (_OTHER_NAMES.search(text) and not _ZTH.search(text)))


def _single_pulse(grid: Grid, rows: list[Row]) -> tuple[Table, list[Remark], bool]:
    """The curve's columns and rows, the text around them, and whether there were other columns."""
    data, place = [n for n, (_, cells) in enumerate(rows) if _is_data(cells)], grid.source
    start, stop = data[0], data[-1] + 1
    while start and _is_damaged(rows[start - 1][1]):
        start -= 1
    while stop < len(rows) and _is_damaged(rows[stop][1]):
        stop += 1
    above, body = rows[:start], [(line, cells) for line, cells in rows[start:stop] if not is_comment(cells[0])]
    width = min(max(len(cells) for _, cells in body), MOST_COLUMNS)
    headings = column_headings(above, width, _is_timed)
    filled = [n for n in range(width) if any(is_number(cell_at(cells, n)) for _, cells in body)]
    if len(filled) > 3 and any(headings) and not any(headings[len(filled) // 2 :]):
        hint = "with decimal commas, separate cells by ;"
        raise InputError("the rows have more cells than the headings", hint, place)
    time, impedance = _choose_columns(headings, filled, place)
    columns = {n: axis_column(headings[n], quantity, place) for n, quantity in ((time, TIME), (impedance, IMPEDANCE))}
    table = Table(place, above[-1][0] if above else body[0][0], headings, columns)

    duty = next((n for n, text in enumerate(headings) if _DUTY_COLUMN.fullmatch(text)), None)
    repeated = {cell_at(cells, time) for _, cells in above}
    for line, cells in body:
        pair = cell_at(cells, time), cell_at(cells, impedance)
        if duty is not None and not _SINGLE.search(plain(cell_at(cells, duty)[:80])):
            continue
        if _REPEATED.search(plain(cells[0][:80])) and not is_number(cells[0]) and not any(cells[1:]):
            raise InputError("another curve starts here", "keep only the single-pulse curve", f"{place}:{line}")
        is_heading = pair[0] in repeated and not is_number(pair[0])
        if not is_heading and not any(plain(text) in MISSING for text in pair):
            table.rows.append((line, cells))

    # A title may hold an axis's label, where the columns are named after their duty cycles.
    remarks = [Remark(grid.title, place)]
    for line, cells in above + rows[stop:]:
        others = [cell for cell in uncommented(cells) if not any(unglued(cell[:200]) in each for each in headings)]
        remarks.append(Remark(" ".join(others), f"{place}:{line}"))
    return table, remarks, len(filled) > 2


def _curve(table: Table, remarks: list[Remark], had_others: bool) -> ImpedanceCurve:
    place, heading = table.source, next(c.heading for c in table.columns.values() if c.quantity == IMPEDANCE)
    named = [(remark, *each) for remark in remarks for each in axis_units_in(remark)]
    read, units = read_columns(table, named)
    points = np.column_stack([read[TIME], read[IMPEDANCE]])
    if (wrong := (points != 0) & ~((points > 1e-15) & (points < 1e15))).any():
        row, column = np.argwhere(wrong)[0]
        line, cells = table.rows[row]
        cause = f"{cell_at(cells, list(table.columns)[column])[:40]} is out of range"
        raise InputError(cause, "give the values, not their logarithms", f"{place}:{line}")
    points = points[points.all(axis=1)]  # the origin says nothing
    if not 3 <= len(np.unique(points[:, 0])) <= len(points) <= MAX_POINTS:
        raise InputError(f"the single-pulse curve has {len(points)} points", f"give 3 to {MAX_POINTS} times", place)
    seconds, values = points[np.lexsort(points.T[::-1])].T
    if values.max() / values.min() > 3 * seconds[-1] / seconds[0] or values[-1] < values[0] / 1.2:
        raise InputError("the curve falls, or rises faster than time, as no thermal impedance does", _LAYOUT, place)

    unit, last = units[IMPEDANCE], plain(cell_at(table.rows[-1][1], list(table.columns)[1]))
    has_unit, title = bool(KELVIN_PER_WATT.search(f"{heading} {last}")), " ".join(plain(r.tidy) for r in remarks)
    normalised = bool(_NORMALISED.search(heading) or "%" in unit or (not has_unit and _NORMALISED.search(title)))
    is_written = has_unit or any(quantity == IMPEDANCE for _, quantity, _ in named)  # 100m alone names no unit
    labels = " ".join([*table.headings, *(plain(remark.tidy) for remark in remarks[1:])])  # not the file's name
    if not (is_written or normalised or _ZTH.search(labels)) and _is_other_quantity(labels):
        raise InputError("the title speaks of a temperature or a voltage, and of no impedance", _DIVIDE, place)
    if not (is_written or normalised) and values[0] > 0.2 * values[-1] and seconds[-1] >= 1e4 * seconds[0]:
        cause = f"the curve has no unit, and starts at {values[0]:.4g}, far from 0, as a temperature does"
        raise InputError(cause, _DIVIDE, place)
    is_scaled = is_written and unit not in ("", "K/W", "%")
    if normalised and is_scaled and not has_unit:
        raise InputError("the curve is called normalised, and is also given a unit", "keep one of the two", place)
    notes = [f"fitted the column {heading!r}"] if had_others else []
    if not units[TIME]:
        notes.append("the times have no unit, and are read as seconds")
    elif units[TIME] != "s":
        notes.append(f"the times are read in {units[TIME]}")
    if is_scaled and not normalised:
        notes.append(f"the impedances are read in {unit}")
    return ImpedanceCurve(seconds, values, normalised, has_unit or is_scaled, notes)
