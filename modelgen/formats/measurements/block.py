"""One sweep of a measurement file: first as text under headings, then as named numbers in SI units."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from modelgen.core.errors import InputError
from modelgen.formats.measurements.columns import (
    IMPEDANCE,
    PREFIXES,
    SYMBOLS,
    TEMPERATURE,
    TIME,
    Column,
    Vocabulary,
    plain,
    read_unit,
    unit_size,
)
from modelgen.formats.measurements.remarks import Remark, Stated, temperatures_in, units_in
from modelgen.formats.measurements.rows import Row, cell_at
from modelgen.formats.measurements.separators import MISSING, read_numbers, split_number

NamedUnit = tuple[Remark, str, str | None]  # with a quantity or its kind, and the unit
_DEVICE = re.compile(r"(device|dut|part|transistor)[ _]?(name|id|no\.?|number|#)?")
_OUT_OF_RANGE = 1e30  # instruments write 9.9e37


@dataclass
class Table:
    """`source` is the file or sheet, and `line` that of the headings. `stated` are the temperatures given for it."""

    source: str
    line: int
    headings: list[str]
    columns: dict[int, Column]
    rows: list[Row] = field(default_factory=list)
    unit_rows: list[Row] = field(default_factory=list)
    stated: list[Stated] = field(default_factory=list)
    constants: dict[str, float] = field(default_factory=dict)
    followers: dict[str, tuple[str, float, float]] = field(default_factory=dict)  # leader, ratio and offset
    compliance: dict[str, float] = field(default_factory=dict)
    forced: list[str] = field(default_factory=list)  # empty unless the instrument says
    steps: dict[str, list[float]] = field(default_factory=dict)  # the levels of an outer sweep that has no column
    ports: tuple[str, ...] = ()


@dataclass(frozen=True)
class MeasuredBlock:
    """`units` are those that the columns were written in, empty for none. Temperatures are still in theirs."""

    place: str
    headings: list[str]
    values: dict[str, np.ndarray]
    units: dict[str, str]
    constants: dict[str, float]
    compliance: dict[str, float]
    stated: list[Stated]
    unused: list[str]
    forced: tuple[str, ...] = ()
    ports: tuple[str, ...] = ()
    z0: float = 50.0
    clock: str = ""  # the heading of a column t that rises like a time, and so is no temperature

    def __len__(self) -> int:
        return len(next(iter(self.values.values())))


def read_columns(table: Table, named: Sequence[NamedUnit]) -> tuple[dict[str, np.ndarray], dict[str, str]]:
    """By quantity: the values in SI units, with NaN for an empty cell, and the unit that they were written in.

    `named` are the units in the text around the table.
    """
    columns, lines = table.columns, [line for line, _ in table.rows]
    cells = [[split_number(cell_at(row, index)) for _, row in table.rows] for index in columns]
    numbers = read_numbers([[number for number, _ in column] for column in cells], table.source, lines)
    values, units = {}, {}
    for (index, column), written, read in zip(columns.items(), cells, numbers, strict=True):
        for (number, rest), value, line in zip(written, read, lines, strict=True):
            if value is None and (number or (rest.lower() not in MISSING and plain(rest).lstrip("+-") != "inf")):
                cause = f"{(number + rest)[:40]!r} under {column.heading} is not a number"
                raise InputError(cause, "correct it, or empty the cell", f"{table.source}:{line}")
        found = np.array(read, dtype=float)
        found[np.abs(found) > _OUT_OF_RANGE] = np.nan
        suffixes = [rest if number else "" for number, rest in written]
        unit = _column_unit(table, index, named, any(suffixes))
        values[column.quantity], units[column.quantity] = _scaled(found, suffixes, unit, column, table)
    return values, units


def read_block(table: Table, units_named: Sequence[NamedUnit], names: Vocabulary) -> MeasuredBlock:
    """`units_named` are those in the text around the table."""
    place, lines = f"{table.source}:{table.line}", [line for line, _ in table.rows]
    columns = _chosen_columns(table, place)
    table = replace(table, columns=columns)
    others = {n: heading.strip() for n, heading in enumerate(table.headings) if n not in columns}
    aside = _remarks_beside(table, others)
    named = [*units_named, *((remark, *each) for remark in aside for each in units_in(remark, names))]
    values, units = read_columns(table, named)
    unused = [
        heading
        for index, heading in others.items()
        if heading not in ("", "DataName") and any(cell_at(row, index) for _, row in table.rows)
    ]
    clock = ""
    if _is_time(columns, values, units):
        clock = next(column.heading for column in columns.values() if column.quantity == TEMPERATURE)
        unused.append(f"{clock} (it rises like a time)")
        del values[TEMPERATURE], units[TEMPERATURE]
    for name, levels in table.steps.items():
        if name not in values and len(lines) % len(levels) == 0:
            values[name] = np.repeat(levels, len(lines) // len(levels))
    for name, (leader, ratio, offset) in table.followers.items():
        if name not in values and leader in values:
            values[name] = ratio * values[leader] + offset
    stated = table.stated + [each for remark in aside for each in temperatures_in(remark)]
    for unit in {unit for _, quantity, unit in named if quantity == TEMPERATURE and unit}:
        stated = [replace(s, unit=unit) if s.unit == "" else s for s in stated]
    headings = [heading.strip() for heading in table.headings if heading.strip()]
    return MeasuredBlock(
        place,
        headings,
        values,
        units,
        table.constants,
        table.compliance,
        stated,
        unused,
        tuple(table.forced),
        table.ports,
        clock=clock,
    )


def _chosen_columns(table: Table, place: str) -> dict[int, Column]:
    """Without a column t that is no temperature, by its unit or because another column is."""
    columns = dict(table.columns)
    for index, column in sorted(table.columns.items(), key=lambda item: item[1].heading.isupper()):
        if column.may_be_time:
            first = cell_at(table.rows[0][1], index)
            written = [column.unit, split_number(first)[1], *(cell_at(row, index) for _, row in table.unit_rows)]
            units = {read_unit(text, TEMPERATURE) for text in written if plain(text) not in MISSING}
            rivals = sum(other.quantity == TEMPERATURE for other in columns.values()) > 1
            is_time = any(re.search(r"^\W*(in )?([mun]?s(ec\w*)?|min\w*|h|[nu]m)\W*$|^:", plain(w)) for w in written)
            if is_time or (rivals and units <= {""} and column.heading == "t"):
                del columns[index]
    if not any(column.quantity == TEMPERATURE for column in columns.values()):
        for index, heading in enumerate(table.headings):
            if index not in table.columns and _holds_temperatures(table, index):
                columns[index] = Column(TEMPERATURE, "", f"{heading.strip()!r}")
    for quantity in {column.quantity for column in columns.values()}:
        if len(same := [column.heading for column in columns.values() if column.quantity == quantity]) > 1:
            hint = "keep one; put several sweeps below each other, with the temperature in a column"
            raise InputError(f"more than one column holds {quantity}: {', '.join(same[:6])}", hint, place)
    return columns


def _holds_temperatures(table: Table, index: int) -> bool:
    """Whether a column of any name labels the sweeps as 27C, 85C and so on."""
    if not split_number(cell_at(table.rows[0][1], index))[1] or re.search("(?i)room|lab\\b", table.headings[index]):
        return False
    labels = [split_number(cell) for cell in {cell_at(row, index) for _, row in table.rows} - {""}]
    is_few = 1 < len(labels) <= len(table.rows) / 3
    return is_few and all(number and rest != "k" and read_unit(rest, TEMPERATURE) for number, rest in labels)


def _remarks_beside(table: Table, others: dict[int, str]) -> list[Remark]:
    """The text in the other columns, which must not tell of several devices."""
    for index, heading in others.items():
        names = list(dict.fromkeys(cell_at(row, index) for _, row in table.rows if cell_at(row, index)))
        if len(names) > 1 and _DEVICE.fullmatch(plain(heading)):
            cause = f"the column {heading} names {len(names)} devices, such as {names[0][:30]} and {names[1][:30]}"
            raise InputError(cause, "fit each device by itself", f"{table.source}:{table.line}")
    texts = dict[str, int]()
    for line, row in table.rows:
        text = " ; ".join(cell for index in others if (cell := cell_at(row, index)) and cell != "DataValue")
        if re.search(r"[^\d\s;.,eE+-]", text):
            texts.setdefault(text, line)
    return [Remark(text, f"{table.source}:{line}") for text, line in texts.items()]


def _examples(column: Column) -> str:
    return {TIME: "time (ms)", IMPEDANCE: "Zth (K/W)"}.get(column.quantity, "Vbe (mV), Ic (uA) or T (K)")


def _column_unit(table: Table, index: int, named: Sequence[NamedUnit], in_cells: bool) -> str:
    """The one unit on which the heading, the rows of units and the remarks agree."""
    column, units = table.columns[index], dict[str, str]()
    written = [(table.line, column.unit), *((line, cell_at(row, index)) for line, row in table.unit_rows)]
    for line, text in written:
        unit = "" if plain(text).strip("[]()") in ("", "-") else read_unit(text, column.quantity)
        if unit is None:
            hint = f"write it as in {_examples(column)}"
            raise InputError(f"cannot read the unit {text[:40]!r} of {column.heading}", hint, f"{table.source}:{line}")
        if unit:
            units[unit] = f"line {line}"
    about = [(remark, unit) for remark, quantity, unit in named if quantity in (column.quantity, column.quantity[0])]
    units |= {unit: str(remark) for remark, unit in about if unit}
    if len(units) > 1:
        cause = f"{column.heading} is " + ", and ".join(f"in {unit} by {where}" for unit, where in units.items())
        raise InputError(cause, "keep the right unit", f"{table.source}:{table.line}")
    if about and not units and not in_cells:
        cause = f"{about[0][0]} names a unit, and it is not clear whether {column.heading} is in it"
        raise InputError(cause, f"put each unit in its heading, as in {_examples(column)}", about[0][0].place)
    return next(iter(units), "")


def _scaled(values: np.ndarray, suffixes: list[str], unit: str, column: Column, table: Table) -> tuple[np.ndarray, str]:
    """With the cells' own units, as in 1.2 mA or 1.2m."""

    def refuse(row: int, cause: str) -> InputError:
        return InputError(cause, "give the column one unit, in its heading", f"{table.source}:{table.rows[row][0]}")

    units, is_degrees = {"": unit}, column.quantity == TEMPERATURE
    for suffix in dict.fromkeys(filter(None, suffixes)):
        own = read_unit(suffix, column.quantity)
        if (
            own is None
            and column.quantity[0] in "vicdz"
            and unit_size(unit) == 1
            and suffix.islower()
            and plain(suffix) in PREFIXES
        ):
            own = plain(suffix) + SYMBOLS[column.quantity[0]]
        elif own and not unit and not is_degrees and unit_size(own) != 1:
            bare = (np.abs(values) > 0) & (np.array(suffixes) == "")
            if bare.any():
                cause = f"this number has no unit, while others under {column.heading} are in {own}"
                raise refuse(int(bare.argmax()), cause)
        if own is None or (is_degrees and own and set(units.values()) - {"", own}):
            raise refuse(suffixes.index(suffix), f"cannot read the unit {suffix[:20]!r} under {column.heading}")
        units[suffix] = own
    written = " or ".join(dict.fromkeys(filter(None, (units[suffix] for suffix in suffixes))))
    return values if is_degrees else values * [unit_size(units[suffix]) for suffix in suffixes], written or unit


def _is_time(columns: dict[int, Column], values: dict[str, np.ndarray], units: dict[str, str]) -> bool:
    """Whether a column t, with no unit, rises from point to point of a sweep, as no temperature does."""
    if not any(column.may_be_time for column in columns.values()) or units[TEMPERATURE]:
        return False
    t = np.nan_to_num(values[TEMPERATURE])
    voltages = [np.diff(each) != 0 for name, each in values.items() if name[0] in "vf"]
    rises = (np.diff(t) > 0) & np.any([np.zeros(len(t) - 1), *voltages], axis=0)
    return bool(len(t) > 5 and rises.mean() > 0.7 and (np.ptp(t) > 0.05 * np.abs(t).max() or t.max() > 1500))
