"""`Operation`: all that is known of one kind of term. `operations.py` holds the records that every target shares."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from modelgen.core.ir.expr import Expr

Interval = tuple[float, float]
TERNARY, LOGIC, COMPARISON, SUM, PRODUCT, ATOM = range(6)  # how tightly a spelling binds


@dataclass(frozen=True)
class Operation:
    name: str
    # On NumPy arrays. An argument outside the domain gives NaN or infinity, never an exception.
    value: Callable[..., Any]
    # For each operand, the slope by it, from the term and all its operands. Later operands may have none.
    slopes: tuple[Callable[..., Expr | float], ...] = ()
    # For a term that picks one of two others: the condition and those two, from the operands.
    picks: Callable[..., tuple[Expr, Expr, Expr]] | None = None
    # An interval around the term, from the term and its operands' intervals.
    bounds: Callable[..., Interval] | None = None
    # The same value in simpler operations, for a target that lacks this one.
    plain: Callable[..., Expr] | None = None
    # The term records what an author declared, so it stays whole until a back end has made use of it.
    declaration: bool = False
    condition: bool = False
    costly: bool = False
    # Spelling: an operator with its binding, or else a function's name if that is not `name`.
    operator: tuple[str, int] | None = None
    function: str = ""
    # On single floats, where NumPy is slow: a Python expression of {0}, {1}, ..., or a function that may raise.
    scalar: str | Callable[..., Any] | None = None


OPERATIONS: dict[str, Operation] = {}
CONDITIONS: set[str] = {"given"}


def register(*operations: Operation) -> None:
    for operation in operations:
        OPERATIONS[operation.name] = operation
        if operation.condition:
            CONDITIONS.add(operation.name)


def compute(op: str, *numbers: float) -> float:
    with np.errstate(all="ignore"):
        return float(OPERATIONS[op].value(*numbers))
