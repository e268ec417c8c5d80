"""Interval arithmetic: bounds that hold for a term wherever its operands keep within theirs."""

import math
from collections.abc import Callable, Iterable

from modelgen.core.ir.expr import Expr, walk
from modelgen.core.ir.operation import OPERATIONS, Interval, compute

ANY: Interval = (-math.inf, math.inf)


def bounds(roots: Iterable[Expr], of_leaf: Callable[[Expr], Interval]) -> dict[Expr, Interval]:
    found: dict[Expr, Interval] = {}
    for expr in walk(roots):
        if not expr.args:
            low, high = (expr.data, expr.data) if expr.op == "const" else of_leaf(expr)
        else:
            rule = OPERATIONS[expr.op].bounds
            low, high = rule(expr, *(found[arg] for arg in expr.args)) if rule else ANY
        found[expr] = (-math.inf if math.isnan(low) else low, math.inf if math.isnan(high) else high)
    return found


def rising(term: Expr, *operands: Interval) -> Interval:
    lows, highs = zip(*operands, strict=True)
    return compute(term.op, *lows), compute(term.op, *highs)


def even(term: Expr, x: Interval) -> Interval:
    """For a function that rises with its operand's magnitude."""
    least, most = _magnitude(x)
    return compute(term.op, least), compute(term.op, most)


def difference(term: Expr, a: Interval, b: Interval) -> Interval:
    return a[0] - b[1], a[1] - b[0]


def product(term: Expr, a: Interval, b: Interval) -> Interval:
    if term.args[0] is term.args[1]:
        least, most = _magnitude(a)
        return compute("pow", least, 2), compute("pow", most, 2)
    return _corners(term, a, b)


def quotient(term: Expr, a: Interval, b: Interval) -> Interval:
    return _corners(term, a, b) if b[0] > 0 or b[1] < 0 else ANY


def power(term: Expr, base: Interval, exponent: Interval) -> Interval:
    return _corners(term, base, exponent) if base[0] > 0 else ANY


def _magnitude(x: Interval) -> Interval:
    return max(x[0], -x[1], 0), max(-x[0], x[1])


def _corners(term: Expr, a: Interval, b: Interval) -> Interval:
    corners = [compute(term.op, x, y) for x in a for y in b]
    known = [0.0 if math.isnan(corner) else corner for corner in corners]
    return min(known), max(known)
