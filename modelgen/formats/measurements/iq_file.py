"""Reads evenly spaced I/Q samples from a table with the columns time, i and q."""

import re
from decimal import Decimal

import numpy as np

from modelgen.core.errors import InputError
from modelgen.core.files import read_text
from modelgen.formats.measurements.block import Row, cell_at
from modelgen.formats.measurements.columns import bare_unit, plain, read_unit, unit_size
from modelgen.formats.measurements.formats import read_workbook
from modelgen.formats.measurements.separators import read_numbers, split_number
from modelgen.formats.measurements.tables import COMMENT, HEADER_SEARCH, split_cells

_NAMES = {"time": "time|t|zeit", "i": "i|in[-_ ]?phase|re|real", "q": "q|quadrature|im|imag|imaginary"}
_HEADINGS = {
    name: re.compile(rf"(?:{words})(?:\(t\))?(?:\s*([(\[].*[)\]])|(?:[\s_]+in)?[\s_/,]+([a-z.]+))?")
    for name, words in _NAMES.items()
}
_SECONDS = re.compile(r"(|m|u|n|p|milli|micro|nano|pico)s(?:ec(?:ond)?s?)?")
_PREFIXES = {"": 1.0, "m": 1e-3, "u": 1e-6, "n": 1e-9, "p": 1e-12}
_PREFIXES |= {"milli": 1e-3, "micro": 1e-6, "nano": 1e-9, "pico": 1e-12}
_LAYOUT = "head the columns time, i and q, as in: time (us), i, q"
Columns = dict[str, tuple[int, str]]  # each one's index and unit


def read_iq(path: str, most: int) -> tuple[np.ndarray, np.ndarray]:
    """The times in seconds, and i + jq. A file of over `most` samples is refused."""
    sheets = [(f"{path}[{name}]", rows) for name, rows in read_workbook(path)] or [(path, _text_rows(path, most))]
    tables = [(place, rows) for place, rows in sheets if any(_columns(cells) for _, cells in rows[:HEADER_SEARCH])]
    if not tables:
        raise InputError("found no row of headings with time, i and q, each once", _LAYOUT, path)
    if len(tables) > 1:
        raise InputError("more than one sheet holds a signal", "save one sheet by itself", path)
    place, rows = tables[0]
    columns, rows = _body(rows, place)
    if not 2 <= len(rows) <= most:
        raise InputError(f"the file has {len(rows):,} rows of samples", f"give 2 to {most:,}", place)
    lines = [line for line, _ in rows]
    written = [[split_number(cell_at(cells, index)) for _, cells in rows] for index, _ in columns.values()]
    numbers = read_numbers([[number for number, _ in column] for column in written], place, lines)
    times, i, q = (
        _scaled(name, unit, cells, values, place, lines)
        for (name, (_, unit)), cells, values in zip(columns.items(), written, numbers, strict=True)
    )
    _refuse_uneven(times, numbers[0], place, lines)
    return times, i + 1j * q


def _text_rows(path: str, most: int) -> list[Row]:
    """Split by the first separator that turns some line into the headings."""
    lines = [(number, line) for number, line in enumerate(read_text(path).split("\n"), 1) if line.strip()]
    if len(lines) > most + HEADER_SEARCH:
        raise InputError(f"the file has over the limit of {most:,} samples", "keep a shorter period", path)
    for separator in "\t;,| ":
        if any(_columns(split_cells(path, line[:2000], separator)) for _, line in lines[:HEADER_SEARCH]):
            return [(number, split_cells(path, line, separator)) for number, line in lines]
    return []


def _columns(cells: list[str]) -> Columns:
    """Empty unless this row is the headings."""
    texts = [plain(COMMENT.sub("", cell[:80], 1) if COMMENT.match(cell) else cell[:80]) for cell in cells[:200]]
    columns = {}
    for name, pattern in _HEADINGS.items():
        found = [(n, match[1] or match[2] or "") for n, text in enumerate(texts) if (match := pattern.fullmatch(text))]
        # A bare i or q comes before i_out or q_ref.
        found = found if len(found) < 2 else [(n, unit) for n, unit in found if _size(name, unit)]
        if len(found) != 1:
            return {}
        columns[name] = found[0]
    return columns


def _body(rows: list[Row], place: str) -> tuple[Columns, list[Row]]:
    """The columns, and the rows of samples without the units, comments and footer."""
    start = next(n for n, (_, cells) in enumerate(rows) if _columns(cells))
    headings = rows[start][1]
    columns, body, text_line = _columns(headings), list[Row](), 0
    for line, cells in rows[start + 1 :]:
        own = [cell_at(cells, index) for index, _ in columns.values()]
        if not any(cell.strip("-") for cell in own) or (
            COMMENT.match(cells[0]) and not re.match(r"#[A-Z/0]+[!?]?$", cells[0])
        ):
            continue
        numbers = [bool(split_number(cell)[0]) for cell in own]
        if numbers[0] or all(numbers[1:]) and not _is_summary(cells):
            if text_line:
                raise InputError("this line among the samples is not one", "remove it", f"{place}:{text_line}")
            if any(split_number(cell)[0] for cell in cells[len(headings) :]):
                hint = "with decimal commas, separate cells by ;"
                raise InputError("this row has more cells than the headings", hint, f"{place}:{line}")
            body.append((line, cells))
        elif not body and own[0] and _size("time", own[0]):
            units = dict(zip(columns, own, strict=True))
            if columns["time"][1] and _size("time", columns["time"][1]) != _size("time", own[0]):
                raise InputError("the times are given two units", "keep the right one", f"{place}:{line}")
            columns = {name: (index, units[name] or unit) for name, (index, unit) in columns.items()}
        elif cells != headings and (body or all(own)):
            text_line = text_line or line
    return columns, body


def _is_summary(cells: list[str]) -> bool:
    return bool(re.match(r"(grand )?total|sum|mean|average", plain(cells[0])))


def _size(name: str, unit: str) -> float | None:
    """The factor to seconds or volts; None for another unit."""
    bare = bare_unit(unit)
    if not bare:
        return 1.0
    if name == "time":
        return _PREFIXES[match[1]] if (match := _SECONDS.fullmatch(bare.replace("âu", "u"))) else None
    return unit_size(known) if (known := read_unit(bare, "v")) else None


def _scaled(
    name: str, unit: str, cells: list[tuple[str, str]], values: list[float | None], place: str, lines: list[int]
) -> np.ndarray:
    size = _size(name, unit)
    if size is None and (name == "time" or re.search("db|deg|rad|°", unit)):
        raise InputError(f"cannot read the unit {unit!r} of {name}", _LAYOUT, place)
    sizes = {rest: _size(name, rest) if rest else size or 1.0 for rest in {rest for _, rest in cells}}
    for (number, rest), value, line in zip(cells, values, lines, strict=True):
        if value is None or sizes[rest] is None or not abs(value) < 1e30:  # instruments write 9.9e37
            cause = f"cannot use {(number + rest)[:40]!r} under {name}" if number + rest else f"{name} is empty"
            raise InputError(cause, "give every sample a time, an i and a q", f"{place}:{line}")
    return np.array(values) * [sizes[rest] for _, rest in cells]


def _refuse_uneven(times: np.ndarray, written: list[float | None], place: str, lines: list[int]) -> None:
    """Times may be off their grid by as much as their last digit explains, up to a quarter of a step."""
    steps = np.diff(times)
    for row in np.flatnonzero(steps <= 0)[:1]:
        hint = "give the samples in order, each once, and their times with enough digits"
        raise InputError("the time does not rise here", hint, f"{place}:{lines[row + 1]}")
    step, largest = steps.mean(), int(np.abs(times).argmax())
    top = abs(written[largest] or 1.0)
    decade = 10 ** np.floor(np.log10(top))
    digits = (Decimal(repr(value)).normalize() for value in written if value and abs(value) >= decade)
    last_digit = 10.0 ** min((int(each.as_tuple().exponent) for each in digits), default=-300)
    allowed = np.clip(last_digit * abs(times[largest]) / top, 0.01 * step, 0.25 * step)
    if np.abs(times - np.linspace(times[0], times[-1], len(times))).max() > allowed:
        row = int(np.abs(steps - np.median(steps)).argmax())
        cause = f"the times are not evenly spaced: this step is {steps[row]:g} s, and most are {np.median(steps):g} s"
        raise InputError(cause, "resample the signal, or restore a missing row", f"{place}:{lines[row + 1]}")
