"""Expression graphs as straight-line Python, for arrays and for single numbers."""

import math
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from modelgen.core.ir.expr import Expr, count_uses
from modelgen.core.ir.operation import OPERATIONS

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


class Kernel:
    """Computes `outputs` from `inputs`. Its source holds only numbered variables, operation names and numbers."""

    def __init__(self, inputs: Sequence[Expr], outputs: Sequence[Expr]) -> None:
        self._inputs, self._outputs = inputs, outputs

    @cached_property
    def _scalar(self) -> Callable[..., list[Any]]:
        return _compile(self._inputs, self._outputs, scalar=True)

    @cached_property
    def _arrays(self) -> Callable[..., list[Any]]:
        return _compile(self._inputs, self._outputs, scalar=False)

    def __call__(self, inputs: np.ndarray, constants: Sequence[float] = ()) -> np.ndarray:
        """One row for each input, in; one row for each output, out. The last inputs may be given as `constants`."""
        if inputs.shape[1] < _ARRAYS_FROM:
            return np.array([self._scalar(*point, *constants) for point in inputs.T.tolist()], dtype=float).T
        return self.broadcast([*inputs, *constants], inputs.shape[1:])

    def broadcast(self, inputs: Sequence[Any], shape: tuple[int, ...]) -> np.ndarray:
        """From numbers and arrays that broadcast to `shape`."""
        result = np.empty((len(self._outputs), *shape))
        with np.errstate(all="ignore"):
            for row, value in zip(result, self._arrays(*inputs), strict=True):
                row[...] = value
        return result


def _compile(inputs: Sequence[Expr], outputs: Sequence[Expr], scalar: bool) -> Callable[..., list[Any]]:
    names = {leaf: f"x{index}" for index, leaf in enumerate(inputs)}
    lines = [f"def kernel({', '.join(names.values())}):"]
    scope: dict[str, Any] = {"inf": math.inf, "nan": math.nan}
    uses, spare = count_uses(outputs), list[str]()
    for expr in list(uses):
        if expr.op == "const":
            names[expr] = f"({expr.data!r})"
        elif expr.args:
            args, record = [names[arg] for arg in expr.args], OPERATIONS[expr.op]
            form = record.scalar if scalar else None
            if isinstance(form, str):
                text = form.format(*args)
            else:
                text, scope[f"op_{expr.op}"] = (
                    f"op_{expr.op}({', '.join(args)})",
                    _or_nan(form) if form else record.value,
                )
            for arg in expr.args:
                uses[arg] -= 1
                if arg.args and not uses[arg]:
                    spare.append(names[arg])  # reusing a variable frees its array
            names[expr] = spare.pop() if spare else f"x{len(names)}"
            lines.append(f" {names[expr]} = {text}")
    lines.append(f" return [{', '.join(names[expr] for expr in outputs)}]")
    exec("\n".join(lines), scope)
    return scope["kernel"]  # type: ignore[no-any-return]
