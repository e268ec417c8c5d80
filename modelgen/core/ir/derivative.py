"""Exact derivatives of an expression graph."""

from collections.abc import Callable, Iterable, Mapping, Sequence

from modelgen.core.ir.algebra import add, mul, where
from modelgen.core.ir.expr import ONE, ZERO, Expr, walk
from modelgen.core.ir.operation import OPERATIONS

Gradient = dict[Expr, Expr]


def gradients(
    roots: Iterable[Expr], is_variable: Callable[[Expr], bool] = lambda leaf: leaf.op == "voltage"
) -> dict[Expr, Gradient]:
    """For each term, its derivative by each variable that it depends on."""
    return _propagated(roots, lambda leaf: {leaf: ONE} if is_variable(leaf) else {})


def tangents(roots: Sequence[Expr], changes: Mapping[Expr, Expr]) -> list[Expr]:
    """The first-order change of each root, when some leaves change by these amounts."""
    result = _propagated(roots, lambda leaf: {ONE: changes[leaf]} if leaf in changes else {})
    return [result[root].get(ONE, ZERO) for root in roots]


def _propagated(roots: Iterable[Expr], seed: Callable[[Expr], Gradient]) -> dict[Expr, Gradient]:
    result: dict[Expr, Gradient] = {}
    for expr in walk(roots):
        if not expr.args:
            result[expr] = seed(expr)
        elif not any(result[arg] for arg in expr.args):
            result[expr] = {}
        elif branches := selection(expr):
            # Selecting, not multiplying by 0, keeps a NaN in the unused branch out of the result.
            condition, then, otherwise = branches[0], result[branches[1]], result[branches[2]]
            result[expr] = {v: where(condition, then.get(v, ZERO), otherwise.get(v, ZERO)) for v in then | otherwise}
        else:
            gradient: Gradient = {}
            for arg, slope in zip(expr.args, OPERATIONS[expr.op].slopes, strict=False):
                outer = slope(expr, *expr.args) if result[arg] else ZERO
                for v, inner in result[arg].items():
                    gradient[v] = add(gradient.get(v, ZERO), mul(outer, inner))
            result[expr] = gradient
    return result


def selection(expr: Expr) -> tuple[Expr, ...]:
    """Condition, then and otherwise of a term that picks one of its operands; else empty."""
    picks = OPERATIONS[expr.op].picks if expr.args else None
    return picks(*expr.args) if picks else ()
