"""Tells decimal points and commas from thousands separators, by the other numbers of a table."""

import re
from collections.abc import Sequence

from modelgen.core.errors import InputError
from modelgen.core.units import NUMBER

MISSING = frozenset(("", "nan", "na", "n/a", "#n/a", "-", "--"))
_DIGITS = re.compile(r"[-+]?(?:\d{1,3}(?:[ '’]\d{3})+(?!\d))?[\d.,]*(?:[eE][-+]?\d+)?")
_EITHER = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
_SIMPLE = re.compile(NUMBER)
_TYPESET = str.maketrans("−–\xa0\u202f\u2009", "--   ") | {wide: wide - 0xFEE0 for wide in range(0xFF01, 0xFF5F)}
_STRAY_FACTOR = 30  # more than any step of a sweep
_OTHER = {".": ",", ",": "."}


def split_number(cell: str) -> tuple[str, str]:
    """A cell's number as written, and what follows it."""
    if _SIMPLE.fullmatch(text := cell.strip()):
        return text, ""
    text = text.translate(_TYPESET)
    number = match[0] if (match := _DIGITS.match(text)) else ""
    return (number, text[len(number) :].strip()) if number.strip("+-.,eE") and number[0] not in "eE" else ("", text)


def _decimal_mark(number: str) -> str:
    """The decimal mark that this number proves, if any."""
    last = "," if number.rfind(",") > number.rfind(".") else "."
    if last not in number or _EITHER.fullmatch(number):
        return ""
    return _OTHER[last] if number.count(last) > 1 else last


def read_numbers(columns: Sequence[Sequence[str]], place: str, lines: Sequence[int]) -> list[list[float | None]]:
    """The values of numbers from `split_number`; None where there is none. `lines` numbers the rows."""
    proved = [set(map(_decimal_mark, column)) - {""} for column in columns]
    in_table = set[str]().union(*proved)
    found: list[list[float | None]] = []
    for column, own in zip(columns, proved, strict=True):
        marks = own or in_table
        # 1.025 is taken as it stands, unless it follows whole numbers such as 975.
        if not marks and not any("," in text or re.fullmatch(r"[-+]?\d{3}", text) for text in column):
            marks = {"."}
        if marks == {"."} and all(map(_SIMPLE.fullmatch, column)):
            found.append([*map(float, column)])
            continue
        ungrouped = any(re.match(r"[-+]?\d{4}", text) for text in column)
        found.append([_read(text, marks, ungrouped, place, line) for text, line in zip(column, lines, strict=True)])
        _refuse_stray_mark(column, found[-1], place, lines)
    return found


def _refuse_stray_mark(column: Sequence[str], values: list[float | None], place: str, lines: Sequence[int]) -> None:
    """1,175 after 1.150 is a slip of the decimal mark, where after 950.5 it is a thousand."""
    sizes = [abs(value or 0) for value in values]
    grouped = {n for n, text in enumerate(column) if sizes[n] >= 1000 and _EITHER.fullmatch(text)}
    others = max((size for n, size in enumerate(sizes) if n not in grouped), default=0)
    if grouped and others and sizes[least := min(grouped, key=sizes.__getitem__)] > _STRAY_FACTOR * others:
        raise _ambiguous(column[least], f"{place}:{lines[least]}")


def _ambiguous(number: str, place: str) -> InputError:
    whole, fraction = number[:-4], number[-3:]
    return InputError(
        f"{number} is ambiguous: it is {whole}{fraction} with a thousands separator, or {whole}.{fraction}",
        "write the numbers with one kind of decimal mark and no thousands separator",
        place,
    )


def _read(number: str, marks: set[str], ungrouped: bool, place: str, line: int) -> float | None:
    mark = _decimal_mark(number)
    if _EITHER.fullmatch(number):
        if len(marks) != 1 or (ungrouped and number[-4] not in marks):
            raise _ambiguous(number, f"{place}:{line}")
        (mark,) = marks
    if mark and _OTHER[mark] in number:
        if not re.fullmatch(r"[-+]?\d{1,3}(?:[.,]\d{3})+", number.partition(mark)[0]):
            return None
        number = number.replace(_OTHER[mark], "")
    try:
        return float(re.sub("[ '’]", "", number).replace(",", "."))
    except ValueError:
        return None
