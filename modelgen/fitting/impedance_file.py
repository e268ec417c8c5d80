"""Reads the single-pulse curve out of a table of a data sheet's transient thermal impedance."""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from modelgen.core.errors import InputError
from modelgen.core.files import read_text
from modelgen.formats.measurements.block import Row
from modelgen.formats.measurements.columns import plain
from modelgen.formats.measurements.formats import read_workbook
from modelgen.formats.measurements.separators import MISSING, read_numbers, split_number
from modelgen.formats.measurements.tables import COMMENT, HEADER_SEARCH, split_cells

MAX_POINTS, MAX_COLUMNS = 20_000, 200
_NORMALISED = re.compile(r"(?<!not )(?<!un)(?<!un-)(?<!non-)\bnorm|_norm|\br ?\(t_?p?\)|\bz[^/]*/ ?r_?(th|θ)")
_TIME = re.compile(r"time|zeit|duration|width|length|^pulse\b|^(t_?(p|w|1|on)?|pw|x)(\b|_)")
_IMPEDANCE = re.compile(r"^[zrθ]|^y\b|imped|resist|therm|norm|/ ?[km]?w\b")
_SINGLE = re.compile(r"single|einzel|\b(d|δ|duty\D*?) ?[=:_]? ?0([.,]0*)?(?![.,\d])|^0([.,]0*)?(?![.,\d])")
_REPEATED = re.compile(r"\b(d|δ) ?[=:_]? ?[\d.]|duty|^[\d.]")
_DUTY_COLUMN = re.compile(r"(d|δ|duty[ _]?(cycle|factor)?)( ?[(\[].*)?")
_PREFIXES = {"": 1.0, "k": 1e3, "m": 1e-3, "milli": 1e-3, "u": 1e-6, "micro": 1e-6, "n": 1e-9, "nano": 1e-9}
_SECONDS = re.compile(r"(?<![a-z])(?:(|m|u|n|milli|micro|nano)s(?:ec(?:ond)?s?)?|min(?:ute)?s?)(?![a-z])")
_KELVIN_PER_WATT = re.compile(r"(?<![a-z])(m?)(?:deg ?|o)?[ck] ?(?:/|_?per_?|_) ?([km]?)w(?:att)?(?![a-z])")
_CELL = re.compile(
    r"([-+]?(?:\d+|\d*[.,]\d+|\d+[.,]|\d{1,3}(?:[.,]\d{3})+[.,]\d+)(?:e[-+]?\d+)?) ?([a-z°%][^\d]{0,12})?"
)
_BEFORE_SECONDS = re.compile(
    r"(time|zeit|duration|width|length|axis|unit|(?<![a-z])t_?p?(?![a-z]))s?[\W_]*(\w+ )?(in[ _])?[(\[]?$"
)
_OTHER_UNIT = re.compile(r"/ ?[a-z]?(w|btu)|watt|kelvin")
_LAYOUT = "give two columns, headed as in: t (ms), Zth (K/W)"


@dataclass(frozen=True)
class ImpedanceCurve:
    """In order of time. With neither flag set, the file does not say whether its values are in K/W."""

    seconds: np.ndarray
    values: np.ndarray
    normalised: bool
    has_unit: bool
    notes: list[str]


def read_impedance(path: str) -> ImpedanceCurve:
    sheets = [(f"{path}[{name}]", rows, name) for name, rows in read_workbook(path)] or [
        (path, _text_rows(path), Path(path).stem)
    ]
    tables = [(place, rows, name) for place, rows, name in sheets if sum(_is_data(cells) for _, cells in rows) > 2]
    if not tables:
        raise InputError("found fewer than 3 rows with a time and a thermal impedance", _LAYOUT, path)
    if len(tables) > 1:
        raise InputError("more than one sheet holds a table", "save the single-pulse curve's sheet by itself", path)
    return _curve(*tables[0])


def _cell(text: str) -> re.Match[str] | None:
    return _CELL.fullmatch(plain(text[:80]).replace("−", "-"))


def _is_data(cells: list[str]) -> bool:
    numbers = sum(bool(_cell(cell)) for cell in cells[:MAX_COLUMNS])
    return numbers > 1 and not COMMENT.match(cells[0]) and not _TIME.search(plain(cells[0][:80]))


def _is_damaged(cells: list[str]) -> bool:
    """Whether a row at the table's edge is data with a fault, which must not pass for a heading or a footer."""
    texts = [text for cell in cells[:MAX_COLUMNS] if (text := plain(cell[:80])) not in MISSING]
    has_digits = all(re.search(r"\d", text) for text in texts)
    return has_digits and any(map(_cell, texts)) and not (COMMENT.match(cells[0]) or _TIME.search(texts[0]))


def _text_rows(path: str) -> list[Row]:
    """The separator is the first of those that turn the most lines into numbers."""
    lines = read_text(path).split("\n")
    if len(lines) > 2 * MAX_POINTS + HEADER_SEARCH:
        raise InputError(f"the file has over the limit of {MAX_POINTS} points", "thin them out", path)

    def split(line: str, separator: str) -> list[str]:
        if separator == " " and re.match(r"\s*[-+.]?\d", line):  # a unit stays with its number
            return re.split(r"\s+(?=[-+.\d])", line.strip())
        if separator == ", ":  # a digitizer's output with decimal commas
            return line.split(separator)
        return split_cells(path, line[:10_000], separator)

    def score(separator: str) -> int:
        return sum(_is_data(split(line[:2000], separator)) for line in lines[:HEADER_SEARCH])

    has_commas = any(re.search(r"\d,\d", line) for line in lines if re.fullmatch(r"[-+\d\s,eE]+", line))
    separator = max(("\t", ";", *((", ", " ", ",") if has_commas else (",", " "))), key=score)
    return [(number, split(line, separator)) for number, line in enumerate(lines, 1) if line.strip()]


def _headings(rows: list[Row], width: int) -> list[str]:
    """Each column's text in the rows above the data: a name, perhaps a unit below it, or a curve's name above X, Y."""
    texts = [
        [plain(COMMENT.sub("", cell[:200], 1) if n == 0 else cell[:200]) for n, cell in enumerate(cells)]
        for _, cells in rows
    ]
    texts = [(cells + [""] * width)[:width] for cells in texts if any(cells)]
    timed = [n for n, cells in enumerate(texts) if any(map(_TIME.search, cells)) and sum(map(bool, cells)) > 1]
    start = timed[-1] if timed else len(texts) - 1
    if start < 0:
        return [""] * width
    if start and set(texts[start]) <= {"x", "y", ""}:
        names = texts[start - 1]
        return [f"{names[n - 1] or names[n]} y" if axis == "y" else axis for n, axis in enumerate(texts[start])]
    below = [cells for cells in texts[start + 1 :] if any(cells[1:]) or _SECONDS.fullmatch(cells[0].strip("()[]"))]
    return [" ".join(parts).strip() for parts in zip(texts[start], *below, strict=True)]


def _choose_columns(headings: list[str], filled: list[int], place: str) -> tuple[int, int]:
    def is_time(text: str) -> bool:
        return bool(_TIME.search(text) or _SECONDS.search(text)) and not (
            _SINGLE.search(text) or _KELVIN_PER_WATT.search(text) or text.startswith("z") and "zeit" not in text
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


def _scale(text: str, is_time: bool) -> float | None:
    """The factor to seconds or K/W of the unit that the text names."""
    if is_time:
        unit = _SECONDS.search(text)
        return unit and (60.0 if unit[1] is None else _PREFIXES[unit[1]])
    unit = _KELVIN_PER_WATT.search(text.replace("°", ""))
    return _PREFIXES[unit[1]] / _PREFIXES[unit[2]] if unit else 0.01 if "%" in text else None


def _value(text: str, number: float | None, scale: float, is_time: bool, place: str) -> float:
    match = _cell(text)
    if match and (unit := match[2]):
        scale = _PREFIXES[unit] * scale if unit in _PREFIXES else _scale(unit, is_time) or 0
    if not match or not scale or number is None:
        what = "a time" if is_time else "a thermal impedance"
        raise InputError(f"cannot read {text.strip()[:40]!r} as {what}", "correct it, or empty the cell", place)
    value = number * scale
    if value and not 1e-15 < value < 1e15:
        raise InputError(f"{text.strip()[:40]} is out of range", "give the values, not their logarithms", place)
    return value


def _column_scale(heading: str, around: str, is_time: bool, place: str) -> float | None:
    """The factor of the unit in a column's heading or, failing that, in the text around the table."""
    pattern = _SECONDS if is_time else _KELVIN_PER_WATT
    own = {_scale(match[0], is_time) for match in pattern.finditer(heading.replace("°", ""))}
    written = re.search(r"[(\[]([^)\]]*)[)\]]$| in (\S+)$|(\S*/ ?\w?w)$", heading)
    unit = next(filter(None, written.groups()), "") if written else ""
    if not own and "%" not in heading and (not _TIME.search(unit) and unit if is_time else _OTHER_UNIT.search(unit)):
        raise InputError(f"cannot read the unit in the heading {heading!r}", _LAYOUT, place)
    # A unit after a number, as in "tp = 10 ms", is that number's; and an apostrophe's s is no second.
    text = re.sub(r"(?<![a-z\d])[\d.]+ ?°?[a-z]+(/[a-z]+)?|['’]s\b", " ", around).replace("°", "")
    named = {
        _scale(match[0], is_time)
        for match in pattern.finditer(text)
        if not is_time or len(match[0]) > 5 or _BEFORE_SECONDS.search(text[: match.start()][-40:])
    }
    if len(own or named) > 1 or (own and named and not own & named):
        what = "times" if is_time else "impedances"
        raise InputError(f"the {what} are given more than one unit", "keep the right one, in the heading", place)
    return next(iter(own or named), None) or (0.01 if "%" in heading and not is_time else None)


def _curve(place: str, rows: list[Row], name: str) -> ImpedanceCurve:
    data = [n for n, (_, cells) in enumerate(rows) if _is_data(cells)]
    start, stop = data[0], data[-1] + 1
    while start and _is_damaged(rows[start - 1][1]):
        start -= 1
    while stop < len(rows) and _is_damaged(rows[stop][1]):
        stop += 1
    above, body = rows[:start], rows[start:stop]
    width = min(max(len(cells) for _, cells in body), MAX_COLUMNS)
    body = [(n, cells + [""] * width) for n, cells in body if not COMMENT.match(cells[0]) or cells[0] == "#N/A"]
    headings = _headings(above, width)
    filled = [n for n in range(width) if any(_cell(cells[n]) for _, cells in body)]
    if len(filled) > 3 and any(headings) and not any(headings[len(filled) // 2 :]):
        raise InputError(
            "the rows have more cells than the headings", "with decimal commas, separate cells by ;", place
        )
    time, column = _choose_columns(headings, filled, place)
    # A title may hold an axis's label, where the columns are named after their duty cycles.
    outside = [plain(COMMENT.sub("", cell[:200], 1)) for _, cells in above + rows[stop:] for cell in cells]
    title = " ".join([plain(name), *(text for text in outside if not any(text in each for each in headings))])
    scales = [_column_scale(headings[n], title, n == time, place) for n in (time, column)]
    duty = next((n for n, text in enumerate(headings) if _DUTY_COLUMN.fullmatch(text)), None)
    repeated = [cells[time] for _, cells in above if len(cells) > time]

    pairs, lines = [], []
    for number, cells in body:
        pair = cells[time], cells[column]
        if duty is not None and not _SINGLE.search(plain(cells[duty][:80])):
            continue
        if _REPEATED.search(plain(cells[0][:80])) and not _cell(cells[0]) and not any(cells[1:]):
            raise InputError("another curve starts here", "keep only the single-pulse curve", f"{place}:{number}")
        if any(plain(text) in MISSING for text in pair) or (pair[0] in repeated and not _cell(pair[0])):
            continue
        pairs.append(pair)
        lines.append(number)
    numbers = read_numbers([[split_number(plain(pair[n]))[0] for pair in pairs] for n in (0, 1)], place, lines)
    points = [
        [_value(pair[n], numbers[n][row], scales[n] or 1.0, n == 0, f"{place}:{lines[row]}") for n in (0, 1)]
        for row, pair in enumerate(pairs)
    ]
    points = [point for point in points if all(point)]  # the origin says nothing
    if not 3 <= len({seconds for seconds, _ in points}) <= len(points) <= MAX_POINTS:
        raise InputError(f"the single-pulse curve has {len(points)} points", f"give 3 to {MAX_POINTS} times", place)
    seconds, values = np.array(sorted(points)).T
    if values.max() / values.min() > 3 * seconds[-1] / seconds[0] or values[-1] < values[0] / 1.2:
        raise InputError("the curve falls, or rises faster than time, as no thermal impedance does", _LAYOUT, place)

    own = " ".join([headings[column], plain(pairs[-1][1])])
    has_unit = bool(_KELVIN_PER_WATT.search(own.replace("°", "")))
    normalised = bool(_NORMALISED.search(own) or "%" in own or (not has_unit and _NORMALISED.search(title)))
    notes = [f"fitted the column {headings[column]!r}"] if len(filled) > 2 else []
    if scales[0] is None and _scale(plain(pairs[-1][0]), True) is None:
        notes.append("the times have no unit, and are read as seconds")
    elif scales[0] not in (None, 1):
        notes.append(f"the times are read in units of {scales[0]:g} s")
    if normalised and not has_unit and "%" not in own and scales[1] not in (None, 1):
        raise InputError("the curve is called normalised, and is also given a unit", "keep one of the two", place)
    if scales[1] not in (None, 1) and not normalised:
        notes.append(f"the impedances are read in units of {scales[1]:g} K/W")
        has_unit = True
    return ImpedanceCurve(seconds, values, normalised, has_unit, notes)
