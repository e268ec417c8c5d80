"""Any table's file as rows of cells, and what a cell or a row is, whatever the table holds."""

import csv
import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from pathlib import Path

from modelgen.core.errors import InputError
from modelgen.core.files import read_bytes, read_text
from modelgen.formats.measurements.columns import is_unit, plain
from modelgen.formats.measurements.separators import split_number
from modelgen.formats.measurements.workbook import read_sheets

Row = tuple[int, list[str]]  # with its line's number
HEADER_SEARCH, MOST_COLUMNS = 2000, 200
_COMMENT = re.compile(r"\s*(?!#(?i:n/a\b|div/0!|value!|ref!|num!|name\?))(?:[#!*%]|//)+\s*")
_SUMMARY = re.compile(r"((grand )?totals?|sum|mean|average)( of .*| result)?\W*")
_NUMBERS_ALONE = re.compile(r"[-+\s,.]*\d[-+\d\s,.eE]*")
_WITH_COMMA = r"[-+]?\d+(?:,\d+)?(?:[eE][-+]?\d+)?"
_DIGITIZED = re.compile(rf"\s*{_WITH_COMMA}(?:, +{_WITH_COMMA})+\s*")


@dataclass(frozen=True)
class Grid:
    """A worksheet or a text file. `title` is the sheet's or the file's name, and a sheet has no `separator`."""

    source: str
    title: str
    rows: Iterable[Row]
    separator: str = ""


def read_grids(path: str, most_rows: int, count_headings: Callable[[list[str]], int] = lambda _: 0) -> list[Grid]:
    if sheets := workbook_grids(path):
        return sheets
    lines = read_lines(path, 2 * most_rows + HEADER_SEARCH)  # every other one may be empty
    if len(lines) - lines.count("") > most_rows + HEADER_SEARCH:
        raise InputError(f"the file has over the limit of {most_rows:,} rows", "keep fewer points", path)
    return [text_grid(path, lines, count_headings)]


def workbook_grids(path: str) -> list[Grid]:
    """None for a text file."""
    data = read_bytes(path)
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError("this is an old or encrypted Excel file", "save it as .xlsx or CSV", path)
    if not data.startswith(b"PK\x03\x04"):
        return []
    return [Grid(f"{path}[{name}]", name, rows) for name, rows in read_sheets(path, data)]


def read_lines(path: str, most: int) -> list[str]:
    text = read_text(path)
    if text.count("\n") > most:
        raise InputError(f"the file has over the limit of {most:,} lines", "keep fewer points", path)
    return text.split("\n")


def text_grid(path: str, lines: list[str], count_headings: Callable[[list[str]], int]) -> Grid:
    """`count_headings` tells how many known columns a row heads."""
    lines = _with_wrapped_cells_joined(lines)
    separator = _separator(path, [line[:2000] for line in lines[:HEADER_SEARCH]], count_headings)
    rows = enumerate((_split(path, line, separator) for line in lines), 1)
    return Grid(path, Path(path).stem, rows, separator)


def cell_at(cells: list[str], index: int) -> str:
    return cells[index].strip() if index < len(cells) else ""


def is_number(cell: str) -> bool:
    """With at most a unit or a prefix after it."""
    number, rest = split_number(cell)
    return bool(number) and (len(rest) < 2 or is_unit(rest))


def is_comment(text: str) -> bool:
    """A spreadsheet's #N/A or #DIV/0! is none."""
    return bool(_COMMENT.match(text))


def uncommented(cells: list[str]) -> list[str]:
    return [_COMMENT.sub("", cells[0], 1) if is_comment(cells[0]) else cells[0], *cells[1:MOST_COLUMNS]]


def is_filler(cells: list[str]) -> bool:
    """Whether a row is empty, a rule, or a spreadsheet's sums of the numbers above."""
    filled = [text for cell in cells if (text := cell.strip("-=_ \t"))]
    if not filled:
        return True
    return filled[0][0].isalpha() and bool(_SUMMARY.fullmatch(plain(filled[0]))) and all(map(is_number, filled[1:]))


def _separator(path: str, lines: list[str], count_headings: Callable[[list[str]], int]) -> str:
    """The first that turns some line into headings or, if none does, that turns the most lines into numbers."""
    numbers = [line for line in lines if _NUMBERS_ALONE.fullmatch(line)]
    has_commas = any(re.search(r"\d,\d", line) for line in numbers)
    # A digitizer writes decimal commas, and a comma and a blank between the cells.
    comma = ", " if has_commas and all(map(_DIGITIZED.fullmatch, numbers)) else ","
    texts = [line for line in lines if not line.lstrip(" \t+-")[:1].isdigit()]

    def headings(separator: str) -> int:
        return max((count_headings(_split(path, line, separator)) for line in texts), default=0)

    def rows_of_numbers(separator: str) -> int:
        return sum(sum(map(is_number, _split(path, line, separator)[:20])) > 1 for line in lines)

    for separator in (max(("\t", ";", comma, "|"), key=headings), " "):
        if headings(separator):
            return separator
    has_blanks = comma == "," and has_commas and not any("." in line or ", " in line for line in numbers)
    return max(("\t", ";", "|", *((" ", comma) if has_blanks else (comma, " "))), key=rows_of_numbers)


def _split(path: str, line: str, separator: str) -> list[str]:
    if separator == " ":
        return _split_at_blanks(line)
    if separator == ", ":
        return re.split(r"(?<!\d),|,(?!\d)", line)
    if '"' not in line:
        return line.split(separator)
    try:
        return next(csv.reader([line], delimiter=separator, skipinitialspace=True)) or [""]
    except csv.Error as error:
        raise InputError(f"cannot read a line: {error}", "check its quotes", path) from None


def _split_at_blanks(line: str) -> list[str]:
    """A unit stays with its heading or number."""
    cells = list[str]()
    for word in re.findall(
        r"(?:\bin |/ ?)?[(\[][^)\]]{0,20}[)\]]|(?:\bin |/ )?\S+", re.sub(r"^\s*(?:[#!*%]|//)+ +", "#", line)
    ):
        last = cells[-1].lstrip("#") if cells else ""
        if (is_unit(word) or word[0] in "([") and ((is_number(last) and last[-1].isdigit()) or _lacks_unit(last)):
            cells[-1] += f" {word}"
        else:
            cells.append(word)
    return cells or [""]


def _lacks_unit(heading: str) -> bool:
    return bool(re.fullmatch(r"[A-Za-z][\w()]*", heading)) and not is_unit(heading)


def _with_wrapped_cells_joined(lines: list[str]) -> list[str]:
    """A spreadsheet quotes a heading of several lines. The lines keep their numbers."""
    lines = list(lines)
    for n in range(len(lines)):
        if '"' in lines[n] and lines[n].count('"') % 2 and re.search(r'(^|[,;\t])"[^"]*$', lines[n][-2000:]):
            for stop in range(n + 2, min(n + 12, len(lines) + 1)):
                if (joined := " ".join(lines[n:stop])).count('"') % 2 == 0:
                    lines[n:stop] = [joined, *[""] * (stop - n - 1)]
                    break
    return lines
