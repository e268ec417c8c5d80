"""What each operation means, in NumPy. Out-of-domain arguments give NaN or infinity, never an exception."""

import math
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from modelgen.ir.expr import Expr, walk

# Above this argument `limexp` continues as a straight line. ngspice's PSpice mode bends exp() at the same place.
KNEE = 14.0
KNEE_VALUE = math.exp(KNEE)

OPERATIONS: dict[str, Callable[..., Any]] = {
    "add": np.add,
    "sub": np.subtract,
    "mul": np.multiply,
    "div": np.divide,
    "neg": np.negative,
    "pow": np.power,
    "power": lambda base, exponent: np.power(np.where(base < 0, np.nan, base), exponent),
    "sqrt": np.sqrt,
    "exp": np.exp,
    "limexp": lambda x: np.exp(np.minimum(x, KNEE)) * (1 + np.maximum(x - KNEE, 0)),
    "expm1": np.expm1,
    "log": np.log,
    "log1p": np.log1p,
    "sin": np.sin,
    "cos": np.cos,
    "tan": np.tan,
    "asin": np.arcsin,
    "acos": np.arccos,
    "atan": np.arctan,
    "sinh": np.sinh,
    "cosh": np.cosh,
    "tanh": np.tanh,
    "asinh": np.arcsinh,
    "abs": np.abs,
    "min": np.minimum,
    "max": np.maximum,
    "lt": np.less,
    "le": np.less_equal,
    "eq": np.equal,
    "ne": np.not_equal,
    "and": np.logical_and,
    "or": np.logical_or,
    "not": np.logical_not,
    "where": np.where,
    # These exist only inside the ngspice back end, and are given their values at a solution.
    "paced": lambda released, target, held: target,
    "gated": lambda sane, value, otherwise: value,
    "tripwire": lambda size, limit: np.zeros_like(size),
    "distance": lambda a, b: np.abs(a - b),
    "dormant": lambda needed, value: value,
    "copy": np.positive,
    "floor": np.floor,
    "noise_gain": lambda power: np.floor(np.sqrt(np.abs(power))),
    "tracking_exp": lambda x, last: OPERATIONS["limexp"](x),
    # A junction's voltage: potential, polarity, then the two hints that a simulator limits its Newton steps with.
    "junction": lambda potential, polarity, thermal_voltage, critical: potential * polarity,
}


def compute(op: str, *numbers: float) -> float:
    with np.errstate(all="ignore"):
        return float(OPERATIONS[op](*numbers))


def evaluate(roots: Iterable[Expr], leaves: Callable[[Expr], Any]) -> dict[Expr, Any]:
    """The value of every term under the roots, given the value of each leaf."""
    values: dict[Expr, Any] = {}
    with np.errstate(all="ignore"):
        for expr in walk(roots):
            if expr.args:
                values[expr] = OPERATIONS[expr.op](*(values[arg] for arg in expr.args))
            else:
                values[expr] = expr.data if expr.op == "const" else leaves(expr)
    return values
