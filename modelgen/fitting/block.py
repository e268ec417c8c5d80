"""One sweep of a measurement file, as named numbers."""

import math
from dataclasses import dataclass, field

from modelgen.errors import InputError
from modelgen.fitting.columns import Column

_MISSING = frozenset(("", "nan", "na", "n/a", "#n/a", "-", "--"))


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


def read_cell(cell: str, place: str, heading: str) -> float:
    text = cell.strip().replace("−", "-")
    try:
        value = math.nan if text.lower() in _MISSING else float(text.replace(",", ".", 1).replace("_", "?"))
    except ValueError:
        raise InputError(
            f"{text[:40]!r} under {heading} is not a number", "correct it, or empty the cell", place
        ) from None
    return value if abs(value) < 1e30 else math.nan  # instruments write 9.9e37 for a reading out of range


def start_block(place: str, cells: list[str], columns: dict[int, Column]) -> Block:
    quantities = [column.quantity for column in columns.values()]
    for quantity in quantities:
        if quantities.count(quantity) > 1:
            raise InputError(
                f"more than one column holds {quantity}", "keep one, with the temperature in a column", place
            )
    return Block(
        place, [cell.strip() for cell in cells if cell.strip()], columns, {quantity: [] for quantity in quantities}
    )


def add_row(block: Block, place: str, cells: list[str]) -> None:
    for index, column in block.columns.items():
        block.values[column.quantity].append(
            read_cell(cells[index] if index < len(cells) else "", place, column.heading)
        )
