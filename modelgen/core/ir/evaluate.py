"""The values of an expression graph, in NumPy."""

from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from modelgen.core.ir.expr import Expr, walk
from modelgen.core.ir.operation import OPERATIONS


def evaluate(roots: Iterable[Expr], leaves: Callable[[Expr], Any]) -> dict[Expr, Any]:
    """The value of every term under the roots, given the value of each leaf."""
    values: dict[Expr, Any] = {}
    with np.errstate(all="ignore"):
        for expr in walk(roots):
            if expr.args:
                values[expr] = OPERATIONS[expr.op].value(*(values[arg] for arg in expr.args))
            else:
                values[expr] = expr.data if expr.op == "const" else leaves(expr)
    return values
