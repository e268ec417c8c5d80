"""Measurement files as blocks of named numbers: IC-CAP .mdm, Keysight B1500 CSV, and CSV, TSV or xlsx tables."""

import csv
import io
import math
import re
import zipfile
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace

from modelgen.errors import InputError
from modelgen.fitting.columns import CURRENTS, TEMPERATURE, VOLTAGES, Column, is_unit, read_heading, temperature_unit
from modelgen.text.files import MAX_FILE_BYTES, read_bytes, read_text
from modelgen.text.units import NUMBER

_HEADER_SEARCH = 2000  # lines
_COMMENT = re.compile(r"\s*(?:[#!*%]|//)+\s*")
_STATED_TEMPERATURE = re.compile(
    rf"(?:\b(?:temp(?:erature)?|tamb)|(?<!\w)t(?=\s*[:=(\[]))\s*(?:[(\[]([^)\]]{{1,9}})[)\]])?[\s:=,;\"]+({NUMBER}(?:(?<=\d),\d+)?)[\s,;]*(°?\s*[CK]\b|deg\s*C\b)?",
    re.IGNORECASE,
)
_MISSING = frozenset(("", "nan", "na", "n/a", "#n/a", "-", "--"))
Row = tuple[int, list[str]]


@dataclass
class Block:
    """One sweep. `temperature` is what the file's header says, as a number and a unit that may be empty."""

    place: str
    headings: list[str]
    columns: dict[int, Column]
    values: dict[str, list[float]] = field(default_factory=dict)
    constants: dict[str, float] = field(default_factory=dict)
    temperature: tuple[float, str] | None = None
    compliance: dict[str, float] = field(default_factory=dict)


def read_blocks(path: str) -> list[Block]:
    data = read_bytes(path)
    if data.startswith(b"PK\x03\x04"):
        blocks = [block for sheet, rows in _sheets(path, data) for block in _blocks(f"{path}[{sheet}]", rows)]
        first = ""
    else:
        if data.startswith(b"\xd0\xcf\x11\xe0"):
            raise InputError("this is an old or encrypted Excel file", "save it as .xlsx or CSV", path)
        lines = read_text(path).split("\n")
        is_mdm = any(line.strip().upper() in ("BEGIN_HEADER", "BEGIN_DB") for line in lines[:_HEADER_SEARCH])
        blocks = list(_mdm_blocks(path, lines) if is_mdm else _blocks(path, _split(path, lines)))
        first = next((line for line in lines if line.strip() and not _COMMENT.match(line)), "")
    if not any(any(block.values.values()) for block in blocks):
        found = f"its first line is {first[:80]!r}" if first and not blocks else "it has no rows of numbers"
        raise InputError(
            f"found no measurements: {found}", "the columns vbe, ib and ic are needed, under one row of headings", path
        )
    return [block for block in blocks if any(block.values.values())]


def _headings(cells: list[str]) -> dict[int, Column]:
    """The known columns, if this row is a heading."""
    cells = [_COMMENT.sub("", cells[0], 1) if _COMMENT.match(cells[0]) else cells[0], *cells[1:200]]
    columns = {index: column for index, cell in enumerate(cells) if (column := read_heading(cell))}
    electrical = sum(column.quantity != TEMPERATURE for column in columns.values())
    return columns if electrical >= 2 and not any(re.fullmatch(NUMBER, cell.strip()) for cell in cells) else {}


def _split(path: str, lines: list[str]) -> Iterator[Row]:
    """The separator is the one that turns some line into the most headings."""

    def cells(line: str, separator: str) -> list[str]:
        if separator == " ":
            return re.findall(r"[^\s(\[]+(?:\s*[(\[][^)\]]{0,20}[)\]])?|\S+", line.replace("# ", "#", 1)) or [""]
        try:
            return (
                next(csv.reader([line], delimiter=separator, skipinitialspace=True)) or [""]
                if '"' in line
                else line.split(separator)
            )
        except csv.Error as error:
            raise InputError(f"cannot read a line: {error}", "check its quotes", path) from None

    texts = [line[:2000] for line in lines[:_HEADER_SEARCH] if not line.lstrip()[:1].isdigit()]
    scores = {s: max((len(_headings(cells(line, s))) for line in texts), default=0) for s in ("\t", ";", ",", " ")}
    separator = next((s for s in ("\t", ";", ",") if scores[s]), " ")
    return ((number, cells(line, separator)) for number, line in enumerate(lines, 1))


def _number(cell: str, place: str, heading: str) -> float:
    text = cell.strip().replace("−", "-")
    try:
        value = math.nan if text.lower() in _MISSING else float(text.replace(",", ".", 1).replace("_", "?"))
    except ValueError:
        raise InputError(
            f"{text[:40]!r} under {heading} is not a number", "correct it, or empty the cell", place
        ) from None
    return value if abs(value) < 1e30 else math.nan  # instruments write 9.9e37 for a reading out of range


def _start_block(place: str, cells: list[str], columns: dict[int, Column]) -> Block:
    quantities = [column.quantity for column in columns.values()]
    for quantity in quantities:
        if quantities.count(quantity) > 1:
            raise InputError(
                f"more than one column holds {quantity}", "keep one, with the temperature in a column", place
            )
    return Block(
        place, [cell.strip() for cell in cells if cell.strip()], columns, {quantity: [] for quantity in quantities}
    )


def _add_row(block: Block, place: str, cells: list[str]) -> None:
    for index, column in block.columns.items():
        block.values[column.quantity].append(_number(cells[index] if index < len(cells) else "", place, column.heading))


def _blocks(path: str, rows: Iterable[Row]) -> Iterator[Block]:
    block, width, temperature, setup = None, 0, None, dict[str, list[str]]()
    for number, cells in rows:
        place, first = f"{path}:{number}", cells[0].strip()
        is_comment = _COMMENT.match(first) and first.lower() != "#n/a"
        watched = [cells[index].strip() for index in block.columns if index < len(cells)] if block else []
        numeric = any(re.match(r"[-+−]?[.,]?\d", cell) for cell in watched)
        titled = block is not None and (
            first != "DataValue"
            if block.headings[0] == "DataName"
            else bool(re.match(r"(?i)t(emp\w*)?\s*([:=(\[]|$)", first))
        )
        if block and numeric and not is_comment and not titled:
            if any(cell.strip() for cell in cells[width:]):
                raise InputError(
                    "this row has more cells than the headings", "with decimal commas, separate cells by ;", place
                )
            _add_row(block, place, cells)
        elif first == "TestParameter" and len(cells) > 2:
            setup[cells[1].strip()] = [cell.strip() for cell in cells[2:]]
        elif (not setup or first == "DataName") and (columns := _headings(cells)):
            block, width = _start_block(place, cells, columns), len(cells)
            block.temperature, block.compliance = temperature, _b1500_compliance(setup)
            yield block
        elif block and not any(block.values.values()) and any(map(is_unit, watched)):
            units = {
                index: cells[index].strip().strip("()[]").lower().replace("µ", "u").replace("μ", "u")
                for index in block.columns
                if index < len(cells)
            }
            block.columns = {
                index: replace(column, unit=column.unit or units.get(index, ""))
                for index, column in block.columns.items()
            }
        elif stated := _STATED_TEMPERATURE.search(" ".join(cells)[:500]):
            temperature = float(stated[2].replace(",", ".")), temperature_unit(stated[3] or stated[1] or "") or ""
            if block and any(block.values.values()):
                block = replace(block, place=place, values={quantity: [] for quantity in block.values})
                yield block
            if block:
                block.temperature = temperature


def _b1500_compliance(setup: dict[str, list[str]]) -> dict[str, float]:
    roles = {"VAR1": "Primary", "VAR1'": "Synchronous", "VAR2": "Secondary"}
    limits = {}
    for name, function in zip(setup.get("Channel.IName", []), setup.get("Channel.Func", []), strict=False):
        stated, column = setup.get(f"Measurement.{roles.get(function)}.Compliance", [""])[0], read_heading(name)
        if column and column.quantity in CURRENTS and re.fullmatch(NUMBER, stated):
            limits[column.quantity] = abs(float(stated))
    return limits


def _mdm_blocks(path: str, lines: list[str]) -> Iterator[Block]:
    block, temperature, is_open = None, None, False
    constants: dict[str, float] = {}
    compliance: dict[str, float] = {}
    for number, line in enumerate(lines, 1):
        words, place = line.partition("!")[0].split(), f"{path}:{number}"
        if not words:
            continue
        keyword, named = words[0].upper(), read_heading(words[words[0].upper() == "ICCAP_VAR" and len(words) > 1])
        if keyword in ("BEGIN_DB", "END_DB"):
            block, is_open = None, keyword == "BEGIN_DB"
        elif keyword.startswith("#"):
            cells = " ".join(words).lstrip("# ").split()
            block = _start_block(
                place, cells, {i: column for i, cell in enumerate(cells) if (column := read_heading(cell))}
            )
            block.constants, block.temperature, block.compliance = dict(constants), temperature, compliance
            yield block
        elif block:
            if len(words) != len(block.headings):
                raise InputError(
                    f"this row has {len(words)} values for {len(block.headings)} columns",
                    "is the file cut short?",
                    place,
                )
            _add_row(block, place, words)
        elif (
            named
            and named.quantity == TEMPERATURE
            and (stated := re.search(rf"[\s\"]({NUMBER})\s*([CK]?)[\s\"]*$", " ".join(words)))
        ):
            temperature = float(stated[1]), stated[2]
        elif named and named.quantity in VOLTAGES and keyword == "ICCAP_VAR" and len(words) > 2:
            constants[named.quantity] = _number(words[2], place, words[1])
        elif named and named.quantity in ("vb", "vc", "ve") and len(words) > 5 and re.fullmatch(NUMBER, words[5]):
            compliance[f"i{named.quantity[1]}"] = abs(float(words[5]))
    if is_open:
        raise InputError("the last BEGIN_DB has no END_DB", "is the file cut short?", path)


def _sheets(path: str, data: bytes) -> list[tuple[str, list[Row]]]:
    import openpyxl

    try:
        if sum(member.file_size for member in zipfile.ZipFile(io.BytesIO(data)).infolist()) > MAX_FILE_BYTES:
            raise InputError(
                f"the workbook unpacks to over the limit of {MAX_FILE_BYTES / 1e6:g} MB", "save it as CSV", path
            )
        sheets = []
        for sheet in openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True).worksheets:
            sheet.reset_dimensions()
            rows = (
                [("" if cell is None else str(cell)) for cell in row[:200]] for row in sheet.iter_rows(values_only=True)
            )
            sheets.append((sheet.title, [(number, row) for number, row in enumerate(rows, 1) if any(row)]))
        return sheets
    except InputError:
        raise
    except Exception as error:  # openpyxl raises many kinds on a damaged file
        raise InputError(f"cannot read this as an xlsx workbook: {error}", "save it again, or as CSV", path) from None
