"""A model lowered for one card, and the options that shape it."""

from dataclasses import dataclass

from modelgen.core.card import Card
from modelgen.core.ir.equations import Equations


@dataclass(frozen=True)
class ExportOptions:
    name: str | None = None
    freeze: bool = False
    keep: tuple[str, ...] = ()
    sink_pin: bool = False
    fixed_ambient: float | None = None  # K
    noise: bool = True
    pins: tuple[str, ...] = ()  # from `choose_pins`; empty for the device's own


@dataclass(frozen=True)
class Program:
    """`equations.parameters` are those that stay settable, with the card's values as their defaults."""

    name: str
    card: Card
    equations: Equations
    options: ExportOptions
    keep: frozenset[str]  # the parameters that stay settable whatever their values

    @property
    def settable(self) -> list[str]:
        return [declared.name for declared in self.equations.parameters]
