"""Tables under a row of headings: CSV, TSV, a worksheet, or a Keysight B1500 export."""

import re
from dataclasses import dataclass, field, replace

from modelgen.core.errors import InputError
from modelgen.formats.measurements import b1500
from modelgen.formats.measurements.block import Table
from modelgen.formats.measurements.columns import TEMPERATURE, Column, Vocabulary, is_unit, plain
from modelgen.formats.measurements.remarks import Remark, biases_in, names_temperature, temperatures_in
from modelgen.formats.measurements.rows import Grid, Row, cell_at, is_comment, is_filler, is_number, uncommented
from modelgen.formats.measurements.separators import MISSING, split_number


@dataclass
class Sheet:
    """`skipped` are the lines of text among the data that said nothing, and `strays` numbers under no heading."""

    tables: list[Table] = field(default_factory=list)
    remarks: list[Remark] = field(default_factory=list)
    skipped: list[Remark] = field(default_factory=list)
    strays: list[int] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


def _headings(cells: list[str], names: Vocabulary) -> dict[int, Column]:
    """The known columns, if this row is a heading."""
    columns = {index: column for index, cell in enumerate(uncommented(cells)) if (column := names.read(cell))}
    electrical = [index for index, column in columns.items() if column.quantity != TEMPERATURE]
    if not names.heads_a_table([column.quantity for column in columns.values()]):
        return {}
    if any(is_number(cell) for cell in cells[: electrical[-1] + 2]) or cells[0].strip() == "Name":
        return {}  # settings, as in "Vce, 2, Ib, 1e-6" or on Keithley's sheet of them
    return {index: column for index, column in columns.items() if not _labels_a_value(cells, index)}


def count_headings(names: Vocabulary, cells: list[str]) -> int:
    return len(_headings(cells, names))


def _labels_a_value(cells: list[str], index: int) -> bool:
    return is_number(cell_at(cells, index + 1))


def read_tables(grid: Grid, names: Vocabulary) -> Sheet:
    """A new table starts at each heading, and wherever a line states another temperature, bias or unit."""
    sheet, setup = Sheet(), b1500.InstrumentSetup()
    source, separator = grid.source, grid.separator
    table: Table | None = None
    pending: list[Remark] = []  # the text since the last row of data
    above: Row = (0, [""])
    unknown = 0  # the line of what looks like headings, but names no known columns
    for line, cells in grid.rows:
        place, first = f"{source}:{line}", cells[0].strip()
        filled = [cell.strip() for cell in cells if cell.strip()]
        if is_filler(cells):
            continue
        if first in b1500.KEYWORDS:
            pending += [Remark(text, place) for text in setup.add(cells)]
        elif table and _is_data(table, cells, filled, names):
            if unknown:
                hint = "head each table alike, or start a line of text with #"
                raise InputError("cannot read this line as headings, units or data", hint, f"{source}:{unknown}")
            _check_width(table, cells, separator, place)
            if pending:
                table, pending = _after_remarks(sheet, table, pending, names), []
            table.rows.append((line, cells))
        elif table and not table.rows and all(map(is_unit, filled)) and _is_units(table, cells, names):
            table.unit_rows.append((line, _unit_cells(table, cells, separator, place)))  # "C, V, A" heads nothing
        elif (not setup.entries or first == "DataName") and (columns := _headings(cells, names)):
            inherited = table.stated if table else []
            table, unknown = Table(source, line, uncommented(cells), columns, stated=inherited), 0
            setup.apply(table, names)
            if _is_units(table, above[1], names) and all(map(is_unit, filter(str.strip, uncommented(above[1])))):
                table.unit_rows.append((above[0], uncommented(above[1])))
                pending = pending[:-1]
            sheet.tables.append(table)
            others = [cell.strip() for n, cell in enumerate(table.headings) if n not in columns and cell.strip()]
            # Other columns' units say nothing of these, but a note beside the headings may.
            pending += [note] if temperatures_in(note := Remark(" ; ".join(others), place)) else []
            sheet.remarks += [Remark(text, place) for text in others if re.search(r"(?i)currents|voltages", text)]
        elif table and _is_units(table, cells, names):
            if table.rows:
                table = replace(table, rows=[], unit_rows=[])
                sheet.tables.append(table)
            table.unit_rows.append((line, _unit_cells(table, cells, separator, place)))
        else:
            remark = Remark((" " if separator == " " else " ; ").join(filled), place)
            pending.append(remark)
            if not table and len(filled) > 2 and all(map(is_number, filled)):
                sheet.strays.append(line)
            elif table and separator != " " and not is_comment(first) and not _says_something(remark, names):
                words = [cell for index in table.columns if re.search(r"[^\W\d_]", cell := cell_at(cells, index))]
                # Right under the headings, even one word over a later column may be its unit.
                is_unit_row = not table.rows and above[0] == table.line and words and words[-1] != first
                unknown = unknown or (line if len(words) == len(table.columns) or is_unit_row else 0)
        above = line, cells
    sheet.remarks += pending
    if table:  # a footer
        table.stated = table.stated + [each for remark in pending for each in temperatures_in(remark)]
    sheet.tables = [table for table in sheet.tables if table.rows]
    return sheet


def _says_something(remark: Remark, names: Vocabulary) -> bool:
    return bool(temperatures_in(remark) or biases_in(names, remark) or names_temperature(remark))


def _after_remarks(sheet: Sheet, table: Table, remarks: list[Remark], names: Vocabulary) -> Table:
    """The table that the next row belongs to."""
    stated = [each for remark in remarks for each in temperatures_in(remark)]
    fixed = biases_in(names, *remarks)
    sheet.remarks += remarks
    renews = any(each.is_binding for each in stated) or (not stated and any(map(names_temperature, remarks)))
    if table.rows and (stated or fixed or renews):
        table = replace(table, line=int(remarks[-1].place.rpartition(":")[2]), rows=[])
        sheet.tables.append(table)
    elif table.rows:
        sheet.skipped += [remark for remark in remarks if not is_comment(remark.text)]
    # The room's temperature does not replace the device's, from an earlier title.
    table.stated = stated if renews else table.stated + stated
    table.constants = table.constants | fixed
    return table


def _is_data(table: Table, cells: list[str], filled: list[str], names: Vocabulary) -> bool:
    first = cells[0].strip()
    if table.headings[0] == "DataName":
        return first == "DataValue"
    if is_comment(first):
        return False
    numbers = [split_number(cell_at(cells, n))[0] for n, c in table.columns.items() if c.quantity != TEMPERATURE]
    if all(numbers) and len(filled) > 1:  # unless each column is subtitled with its temperature
        return len(set(filled)) > 1 or not _says_something(Remark(filled[0], ""), names)
    if not table.rows and len(filled) < len(numbers) and split_number(filled[-1])[1] and not first:
        return False  # a factor under a heading, as in 1e-3 A
    is_title = not split_number(filled[0])[0] and filled[0].lower() not in MISSING
    if (is_title or len(filled) < 3) and _says_something(Remark(" ; ".join(filled).replace("; = ;", "="), ""), names):
        return False
    return any(numbers) and not (is_title and sum(map(bool, numbers)) < 2) and (len(filled) > 1 or is_number(filled[0]))


def _check_width(table: Table, cells: list[str], separator: str, place: str) -> None:
    named = max(n for n, heading in enumerate(table.headings) if heading.strip()) + 1
    extra = [cell.strip() for cell in cells[named:] if cell.strip()] if len(cells) > len(table.headings) else []
    is_shifted = extra and (is_number(extra[0]) or separator == " ") and not is_comment(extra[0])
    if separator and is_shifted:
        hint = "with decimal commas or thousands separators, separate cells by ;"
        raise InputError("this row has more cells than the headings", hint, place)
    if separator == " " and len(cells) < len(table.headings):
        hint = "separate the cells by commas or tabs, so that it is clear which is missing"
        raise InputError(f"this row has {len(cells)} cells for {len(table.headings)} headings", hint, place)


def _is_units(table: Table, cells: list[str], names: Vocabulary) -> bool:
    cells = uncommented(cells)
    units = [cell for index in table.columns if is_unit(cell := cell_at(cells, index))]
    return bool(units) and not any(is_number(cell) or names.read(cell) for cell in cells if not is_unit(cell))


def _unit_cells(table: Table, cells: list[str], separator: str, place: str) -> list[str]:
    cells = uncommented(cells)
    if re.fullmatch(r"units?:?", plain(cells[0])):
        cells = cells[1:] if 0 in table.columns and len(cells) > len(table.headings) else ["", *cells[1:]]
    if separator == " " and len(cells) != len(table.headings):
        raise InputError("cannot tell which column each of these units is for", "put them in the headings", place)
    return cells
