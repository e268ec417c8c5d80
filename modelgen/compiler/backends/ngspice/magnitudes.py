"""How large each term is: bounds that always hold, and sizes sampled at the card's values."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import numpy as np

from modelgen.compiler.backends.ngspice.own_operations import CELSIUS, FLAGS, RECIPROCAL_OF_ZERO, TIME
from modelgen.core.card import Card
from modelgen.core.constants import ROOM_TEMPERATURE, ZERO_CELSIUS
from modelgen.core.ir import intervals
from modelgen.core.ir.algebra import is_switch
from modelgen.core.ir.evaluate import evaluate
from modelgen.core.ir.expr import AMBIENT, GMIN, Expr, Stage, walk
from modelgen.core.ir.operation import Interval, compute
from modelgen.core.ir.parameter import Parameter

_SMALLEST_POSITIVE = 1e-60

# The first sample is the simulator's own first iterate: no bias, at 27 °C.
_AMBIENTS = np.array([ROOM_TEMPERATURE, 150, 220, 300, 450, 300, 300, 300, 300, 220, 450, 300, 300])
_BIASES = np.array([0, 0.03, -0.03, 0.3, -0.3, 0.8, -0.8, 1.5, -1.5, 5, -5, 30, -30])
_RISES = np.array([0, 0, 0, 1, 50, 400, 10, 0, 400, 0, 1, 50, 10])


def bounds(
    roots: Iterable[Expr], parameters: Mapping[str, Parameter] | Card, ambient: Interval = intervals.ANY
) -> dict[Expr, Interval]:
    """An interval around each term, for any bias, and for any allowed parameter values or only those of a card."""

    def of_leaf(expr: Expr) -> Interval:
        if expr is AMBIENT:
            return ambient
        if expr is CELSIUS:
            return -273.0, 2000.0
        if isinstance(parameters, Card):
            return (parameters.read(expr),) * 2 if expr.stage == Stage.PARAMETER else intervals.ANY
        if expr.op != "parameter" or parameters[expr.data].default is None:
            return intervals.ANY
        allowed = parameters[expr.data].range
        low = allowed.low or (_SMALLEST_POSITIVE if allowed.low_open else 0.0)
        return low, min(allowed.high, 1 / _SMALLEST_POSITIVE)

    return intervals.bounds(roots, of_leaf)


class CardValues:
    """The value at the card of each term of parameters alone. It guides speed only: an X line may change it."""

    def __init__(self, card: Card) -> None:
        self._card = card
        self._known: dict[Expr, float] = {}

    def __call__(self, root: Expr) -> float:
        known = self._known
        for expr in walk([root], lambda term: () if term in known else term.args):
            if expr not in known:
                leaf = None if expr.args else expr.data if expr.op == "const" else self._card.read(expr)
                known[expr] = compute(expr.op, *(known[arg] for arg in expr.args)) if leaf is None else float(leaf)
        return known[root]

    def live_operands(self, expr: Expr) -> tuple[Expr, ...]:
        return (expr.args[1 if self(expr.args[0]) else 2],) if is_switch(expr) else expr.args


@dataclass(frozen=True)
class Sizes:
    nominal: float  # at the first iterate; 0 if undefined there
    smallest: float  # of the non-zero magnitudes
    largest: float
    changes_sign: bool


def sample(roots: Iterable[Expr], card: Card, drives: Mapping[str, Expr] | None = None) -> dict[Expr, Sizes]:
    """`drives` gives the terms that set helper nodes, each after those that it reads."""
    seen: dict[Expr, int] = {}
    driven: dict[str, np.ndarray] = {}

    def read(leaf: Expr) -> np.ndarray | float:
        if leaf is TIME or leaf in FLAGS:
            return 0.0
        if leaf.op == "voltage" and leaf.data[0] in driven:
            return driven[leaf.data[0]]
        if leaf.op == "voltage":
            series = _RISES if leaf.stage == Stage.THERMAL else _BIASES
            return np.r_[0, np.roll(series[1:], 5 * seen.setdefault(leaf, len(seen)))]
        fixed = {CELSIUS: _AMBIENTS - ZERO_CELSIUS, AMBIENT: _AMBIENTS, RECIPROCAL_OF_ZERO: 1e32, GMIN: 1e-12}
        return fixed[leaf] if leaf in fixed else card.read(leaf)  # type: ignore[return-value]

    def sizes(values: np.ndarray) -> Sizes:
        numbers = [float(value) for value in np.ravel(values)]
        usable = [abs(value) for value in numbers if value and math.isfinite(value)] or [1.0]
        nominal = numbers[0] if math.isfinite(numbers[0]) else 0.0
        return Sizes(nominal, min(usable), max(usable), any(n < 0 for n in numbers) and any(n > 0 for n in numbers))

    for node, drive in (drives or {}).items():
        driven[node] = _BIASES  # an exponential's helper reads itself
        driven[node] = evaluate([drive], read)[drive]
    return {expr: sizes(values) for expr, values in evaluate(roots, read).items()}


def decade(value: float) -> float:
    """The power of ten nearest to a magnitude."""
    return float(f"1e{round(math.log10(min(max(value, 1e-150), 1e150)))}")
