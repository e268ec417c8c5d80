"""Expression graphs as straight-line Python, for arrays and for single numbers."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from modelgen.ir.evaluate import KNEE, KNEE_VALUE, OPERATIONS
from modelgen.ir.expr import Expr, walk

_INFIX = {"add": "+", "sub": "-", "mul": "*", "div": "/", "lt": "<", "le": "<=", "eq": "==", "ne": "!="}
_ARRAYS_FROM = 12  # points; below this NumPy's cost for each call outweighs its speed


def _or_nan(function: Callable[..., float]) -> Callable[..., float]:
    """Both sides of a branch are computed, and the unused one may well be out of its domain."""

    def call(*args: float) -> float:
        try:
            return function(*args)
        except ValueError:
            return math.nan
        except OverflowError:
            return math.inf

    return call


_SCALAR: dict[str, Callable[..., Any]] = {op: _or_nan(getattr(math, op)) for op in OPERATIONS if hasattr(math, op)} | {
    "power": _or_nan(math.pow),
    "limexp": lambda x: math.exp(x) if x < KNEE else KNEE_VALUE * (1 + x - KNEE),
    "abs": abs,
    "min": min,
    "max": max,
    "junction": OPERATIONS["junction"],
}
_SCALAR_FORMS = {
    "where": "{1} if {0} else {2}",
    "div": "{0} / {1} if {1} else {0} * inf",
    "and": "{0} and {1}",
    "or": "{0} or {1}",
    "not": "not {0}",
}


class Kernel:
    """Computes `outputs` from `inputs`. Its source holds only numbered variables, operation names and numbers."""

    def __init__(self, inputs: Sequence[Expr], outputs: Sequence[Expr]) -> None:
        self._count = len(outputs)
        self._scalar = _compile(inputs, outputs, _SCALAR, _SCALAR_FORMS)
        self._arrays = _compile(inputs, outputs, OPERATIONS, {})

    def __call__(self, inputs: np.ndarray) -> np.ndarray:
        """One row for each input, in; one row for each output, out."""
        if inputs.shape[1] < _ARRAYS_FROM:
            return np.array([self._scalar(*point) for point in inputs.T.tolist()], dtype=float).T
        result = np.empty((self._count, inputs.shape[1]))
        with np.errstate(all="ignore"):
            for row, value in zip(result, self._arrays(*inputs), strict=True):
                row[:] = value
        return result


def _compile(
    inputs: Sequence[Expr], outputs: Sequence[Expr], functions: dict[str, Any], forms: dict[str, str]
) -> Callable[..., list[Any]]:
    names = {leaf: f"x{index}" for index, leaf in enumerate(inputs)}
    lines = [f"def kernel({', '.join(names.values())}):"]
    for expr in walk(outputs):
        if expr.op == "const":
            names[expr] = f"({expr.data!r})"
        elif expr.args:
            args = [names[arg] for arg in expr.args]
            if expr.op in forms:
                text = forms[expr.op].format(*args)
            elif expr.op in _INFIX:
                text = f" {_INFIX[expr.op]} ".join(args)
            else:
                text = f"-{args[0]}" if expr.op == "neg" else f"op_{expr.op}({', '.join(args)})"
            names[expr] = f"x{len(names)}"
            lines.append(f" {names[expr]} = {text}")
    lines.append(f" return [{', '.join(names[expr] for expr in outputs)}]")
    scope = {f"op_{op}": function for op, function in functions.items()} | {"inf": math.inf, "nan": math.nan}
    exec("\n".join(lines), scope)
    return scope["kernel"]  # type: ignore[return-value]
