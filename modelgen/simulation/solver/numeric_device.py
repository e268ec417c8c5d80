"""A model with a card's numbers, ready to evaluate."""

from collections.abc import Callable, Mapping
from functools import cached_property, lru_cache
from typing import Any

import numpy as np

from modelgen.core.card import Card
from modelgen.core.ir.device import Device
from modelgen.core.ir.equations import Charge, Current, Equations
from modelgen.core.ir.evaluate import evaluate
from modelgen.core.ir.expr import AMBIENT, GROUND, Expr, build, const
from modelgen.core.ir.operation import compute
from modelgen.simulation.solver.structure import Structure, settings_of


class BoundDevice:
    """A structure, and the values of its settings."""

    def __init__(self, structure: Structure, settings: list[float]) -> None:
        self.structure, self.settings = structure, settings

    def kernel(self, inputs: np.ndarray) -> np.ndarray:
        return self.structure.kernel(inputs, self.settings)

    def number(self, term: Expr) -> float:
        """The value of a term of the structure that depends on parameters alone."""
        return float(value_at(term, lambda leaf: self.settings[leaf.data]))

    @cached_property
    def equations(self) -> Equations:
        """With the numbers in place."""

        def fill(expr: Expr, args: list[Expr]) -> Expr:
            if not args:
                return const(self.settings[expr.data]) if expr.op == "setting" else expr
            if all(arg.op == "const" for arg in args):
                return const(compute(expr.op, *(arg.data for arg in args)))
            return build(expr.op, *args)

        return self.structure.equations.rewritten(fill)

    @property
    def flows(self) -> list[Current | Charge]:
        return [branch for branch in self.equations.branches if isinstance(branch, Current | Charge)]


def reader(potentials: Mapping[str, Any], ambient: Any, gmin: float = 0.0) -> Callable[[Expr], Any]:
    """The leaves of a bound device's expressions, from its nodes' potentials."""

    def read(leaf: Expr) -> Any:
        if leaf.op == "voltage":
            plus, minus = (0.0 if name == GROUND else potentials[name] for name in leaf.data)
            return plus - minus
        return ambient if leaf is AMBIENT else gmin

    return read


def value_at(expr: Expr, read: Callable[[Expr], Any]) -> Any:
    return evaluate([expr], read)[expr]


def bind(card: Card, sink_pin: bool = False, varied: frozenset[str] = frozenset()) -> BoundDevice:
    """`m` is left to the circuit, so devices that differ only in it are evaluated together.

    A term that is 0 is dropped, unless it has a slope by one of the `varied` parameters.
    """
    reads_m = settings_of(card.device, sink_pin).reads_multiplicity
    values = tuple((n, v if card.definitions[n] else None) for n, v in card.values.items() if n != "m" or reads_m)
    return _bind(card.device, sink_pin, values, varied)


@lru_cache(maxsize=32)
def _bind(
    device: Device, sink_pin: bool, numbers: tuple[tuple[str, float | None], ...], varied: frozenset[str]
) -> BoundDevice:
    given, settings = dict(numbers), settings_of(device, sink_pin)
    values = settings.values(lambda leaf: given[leaf.data] is not None if leaf.op == "given" else given[leaf.data] or 0)
    zeros = frozenset(n for n, value in enumerate(values) if value == 0) - settings.moved_by(varied)
    return BoundDevice(settings.structure(zeros), values)
