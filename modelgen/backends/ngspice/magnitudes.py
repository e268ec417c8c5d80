"""How large each term is: bounds that always hold, and sizes sampled at the card's values."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import numpy as np

from modelgen.cards.card import Card
from modelgen.constants import ROOM_TEMPERATURE, ZERO_CELSIUS
from modelgen.ir.algebra import is_switch
from modelgen.ir.evaluate import compute, evaluate
from modelgen.ir.expr import Expr, Stage, walk
from modelgen.ir.parameter import Parameter

Interval = tuple[float, float]
_ANY = (-math.inf, math.inf)
_RISING = frozenset({"exp", "limexp", "log", "sqrt", "atan", "tanh", "sinh", "asinh", "min", "max", "add"})
_SMALLEST_POSITIVE = 1e-60

# The first sample is the simulator's own first iterate: no bias, at 27 °C.
_AMBIENTS = np.array([ROOM_TEMPERATURE, 150, 220, 300, 450, 300, 300, 300, 300, 220, 450, 300, 300])
_BIASES = np.array([0, 0.03, -0.03, 0.3, -0.3, 0.8, -0.8, 1.5, -1.5, 5, -5, 30, -30])
_RISES = np.array([0, 0, 0, 1, 50, 400, 10, 0, 400, 0, 1, 50, 10])


def bounds(roots: Iterable[Expr], parameters: Mapping[str, Parameter] | Card) -> dict[Expr, Interval]:
    """An interval around each term, for any bias, and for any allowed parameter values or only those of a card."""
    found: dict[Expr, Interval] = {}
    for expr in walk(roots):
        low, high = _operation(expr, [found[arg] for arg in expr.args]) if expr.args else _leaf(expr, parameters)
        found[expr] = (-math.inf if math.isnan(low) else low, math.inf if math.isnan(high) else high)
    return found


def _leaf(expr: Expr, parameters: Mapping[str, Parameter] | Card) -> Interval:
    if expr.op == "const":
        return expr.data, expr.data
    if expr.op == "celsius":
        return -273.0, 2000.0
    if isinstance(parameters, Card):
        return (parameters.read(expr),) * 2 if expr.stage == Stage.PARAMETER else _ANY
    if expr.op != "parameter" or parameters[expr.data].default is None:
        return _ANY
    allowed = parameters[expr.data].range
    return allowed.low or (_SMALLEST_POSITIVE if allowed.low_open else 0.0), min(allowed.high, 1 / _SMALLEST_POSITIVE)


def _operation(expr: Expr, args: list[Interval]) -> Interval:
    (a_low, a_high), (b_low, b_high) = args[0], args[-1]
    if expr.op in _RISING:
        lows, highs = zip(*args, strict=True)
        return compute(expr.op, *lows), compute(expr.op, *highs)
    match expr.op:
        case "sub":
            return a_low - b_high, a_high - b_low
        case "neg":
            return -a_high, -a_low
        case "where":
            return min(args[1][0], b_low), max(args[1][1], b_high)
        case "abs" | "cosh":
            return compute(expr.op, max(a_low, -a_high, 0)), compute(expr.op, max(-a_low, a_high))
        case "sin" | "cos":
            return -1.0, 1.0
        case "mul" if expr.args[0] is expr.args[1]:
            return compute("pow", max(a_low, -a_high, 0), 2), compute("pow", max(-a_low, a_high), 2)
        case "mul" | "div" | "pow" | "power" if {"mul": True, "div": b_low > 0 or b_high < 0}.get(expr.op, a_low > 0):
            corners = [compute(expr.op, a, b) for a in args[0] for b in args[1]]
            known = [0.0 if math.isnan(corner) else corner for corner in corners]
            return min(known), max(known)
        case "power":
            return 0.0, math.inf
    return _ANY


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
        if leaf.op == "time":
            return 0.0
        if leaf.op == "voltage" and leaf.data[0] in driven:
            return driven[leaf.data[0]]
        if leaf.op == "voltage":
            series = _RISES if leaf.stage == Stage.THERMAL else _BIASES
            return np.r_[0, np.roll(series[1:], 5 * seen.setdefault(leaf, len(seen)))]
        return (
            _AMBIENTS - ZERO_CELSIUS
            if leaf.op == "celsius"
            else 1e32
            if leaf.op == "reciprocal_of_zero"
            else card.read(leaf)
        )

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
    return float(f"1e{min(max(round(math.log10(value)), -150), 150)}")
