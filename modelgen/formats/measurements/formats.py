"""Tells a measurement file's format from its content, and reads its sweeps. Nothing here knows a model."""

from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

from modelgen.core.errors import InputError
from modelgen.formats.measurements.block import MeasuredBlock, read_block
from modelgen.formats.measurements.columns import Vocabulary
from modelgen.formats.measurements.mdm import read_mdm
from modelgen.formats.measurements.remarks import Remark, Stated, biases_in, temperatures_in, units_in
from modelgen.formats.measurements.rows import HEADER_SEARCH, is_comment, read_lines, text_grid, workbook_grids
from modelgen.formats.measurements.tables import Sheet, count_headings, read_tables
from modelgen.formats.measurements.touchstone import is_touchstone, read_touchstone

MOST_ROWS, MOST_TABLES = 500_000, 5000  # in one file


@dataclass(frozen=True)
class MeasurementFile:
    """`named` are the temperatures in the file's name, and `remarks` all of its other text."""

    path: str
    blocks: list[MeasuredBlock]
    named: list[Stated]
    remarks: list[Remark]
    warnings: list[str]


def read_file(path: str, names: Vocabulary) -> MeasurementFile:
    name = Remark(Path(path).stem, path)
    named = temperatures_in(replace(name, text=name.text.replace("-", " ")))
    if is_touchstone(path):
        block, comments = read_touchstone(path, read_lines(path, MOST_ROWS), names)
        return MeasurementFile(path, [block], named, [name, *comments], [])
    first, sheets = "", dict[str, Sheet]()
    for grid in workbook_grids(path):
        sheet = sheets[grid.source] = read_tables(grid, names)
        sheet.remarks.append(title := Remark(grid.title, grid.source))
        for table in sheet.tables:
            table.stated = table.stated + temperatures_in(title)
            table.constants = biases_in(names, title) | table.constants
    if not sheets:
        lines = read_lines(path, MOST_ROWS)
        if any(line.strip().upper() in ("BEGIN_HEADER", "BEGIN_DB") for line in lines[:HEADER_SEARCH]):
            sheets[path] = read_mdm(path, lines, names)
        else:
            sheets[path] = read_tables(text_grid(path, lines, partial(count_headings, names)), names)
        if sheets[path].strays:
            first = next(line for line in lines if line.strip() and not is_comment(line))
    if not any(sheet.tables for sheet in sheets.values()):
        found = f"its first line is {first[:80]!r}" if first else "it has no rows of numbers under known headings"
        hint = f"{names.needed}, under one row of headings"
        raise InputError(f"found no measurements: {found}", hint, path)
    if sum(len(sheet.tables) for sheet in sheets.values()) > MOST_TABLES:
        raise InputError(f"the file has over the limit of {MOST_TABLES} blocks", "keep fewer sweeps", path)

    # A sheet of notes speaks for those that do not speak for themselves.
    shared = [remark for sheet in sheets.values() if not (sheet.tables or sheet.strays) for remark in sheet.remarks]
    blocks, warnings = [], []
    for source, sheet in sheets.items():
        units = [(remark, *each) for remark in (name, *shared, *sheet.remarks) for each in units_in(remark, names)]
        for table in sheet.tables:
            table.stated = table.stated or [each for remark in shared for each in temperatures_in(remark)]
            blocks.append(read_block(table, units, names))
        warnings += sheet.warnings
        if sheet.strays:
            count = len(sheet.strays)
            warnings.append(f"{source}:{sheet.strays[0]}: left out {count} rows of numbers under no known headings")
        if sheet.skipped:
            more = f", and {len(sheet.skipped) - 1} more such lines" if len(sheet.skipped) > 1 else ""
            warnings.append(f"{sheet.skipped[0].place}: left out {sheet.skipped[0]} among the data{more}")
    _refuse_lost_units(blocks)
    remarks = [name, *(remark for sheet in sheets.values() for remark in sheet.remarks)]
    return MeasurementFile(path, blocks, named, remarks, warnings)


def _refuse_lost_units(blocks: list[MeasuredBlock]) -> None:
    """People write the units over the first table only, or else the others really are in volts and amperes."""
    scaled = {
        name: unit
        for block in blocks
        for name, unit in block.units.items()
        if len(unit) > 1 and unit != "Hz" and " or " not in unit
    }
    for block in blocks:
        if name := next((name for name in scaled if block.units.get(name) == ""), ""):
            cause = f"{name} has no unit here, but is in {scaled[name]} elsewhere in the file"
            raise InputError(cause, "write the units over each table", block.place)
