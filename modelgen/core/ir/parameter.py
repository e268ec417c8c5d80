"""A model's parameter: its default, unit and allowed values."""

import math
from dataclasses import dataclass

from modelgen.core.ir.expr import ONE, Expr


@dataclass(frozen=True)
class Range:
    low: float = -math.inf
    high: float = math.inf
    low_open: bool = True
    high_open: bool = True

    def __contains__(self, value: float) -> bool:
        above = value > self.low if self.low_open else value >= self.low
        return above and (value < self.high if self.high_open else value <= self.high)

    def __str__(self) -> str:
        return f"{'(' if self.low_open else '['}{self.low:g}, {self.high:g}{')' if self.high_open else ']'}"


@dataclass(frozen=True)
class Parameter:
    name: str
    default: Expr | None  # None is "not given"; such a parameter reads as 0
    unit: str
    description: str
    range: Range = Range()
    choices: tuple[int, ...] = ()
    typical: tuple[float, float] | None = None  # a non-zero value outside it earns a warning
    aliases: tuple[str, ...] = ()
    instance: bool = False  # differs from device to device, so a frozen export keeps it
    zero_is_off: bool = True
    place: str = ""
    implied: Expr | None = None  # what the equations take in its place while it is not given
    fixed: bool = False  # the equations may not hold at other values, so every export keeps the card's

    def allows(self, value: float) -> bool:
        return value in self.choices if self.choices else value in self.range

    @property
    def allowed(self) -> str:
        return "one of " + ", ".join(map(str, self.choices)) if self.choices else str(self.range)


MULTIPLICITY = Parameter("m", ONE, "", "Number of devices in parallel", Range(0), instance=True)
