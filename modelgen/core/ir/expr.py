"""Expressions as a graph in which equal terms are one object, so common terms are shared by construction."""

from __future__ import annotations

import threading
from collections.abc import Callable, Iterable
from enum import IntEnum
from operator import attrgetter
from typing import Any
from weakref import WeakValueDictionary

GROUND = "0"


class Stage(IntEnum):
    """The most often changing thing that a term depends on."""

    CONSTANT = 0
    PARAMETER = 1
    AMBIENT = 2
    THERMAL = 3
    BIAS = 4


class Expr:
    """One operation and its operands. Create it with `leaf` or `build`, never directly."""

    __slots__ = ("op", "args", "data", "stage", "__weakref__")

    def __init__(self, op: str, args: tuple[Expr, ...], data: Any, stage: Stage) -> None:
        self.op, self.args, self.data, self.stage = op, args, data, stage

    def __repr__(self) -> str:
        return self._outline(3)

    def _outline(self, depth: int) -> str:
        if not self.args:
            return (
                f"V({', '.join(self.data)})"
                if self.op == "voltage"
                else str(self.op if self.data is None else self.data)
            )
        return f"{self.op}({', '.join(arg._outline(depth - 1) for arg in self.args) if depth else '...'})"


_interned: WeakValueDictionary[tuple[Any, ...], Expr] = WeakValueDictionary()
_interning = threading.Lock()
_stage_of = attrgetter("stage")


def _intern(op: str, args: tuple[Expr, ...], data: Any, stage: Stage) -> Expr:
    key = op, args, data, stage
    if known := _interned.get(key):
        return known
    with _interning:
        return _interned.setdefault(key, Expr(op, args, data, stage))


def leaf(op: str, data: Any, stage: Stage) -> Expr:
    return _intern(op, (), data, stage)


def build(op: str, *args: Expr) -> Expr:
    """The operation exactly as written. `algebra.apply` is the form that simplifies."""
    return _intern(op, args, None, max(map(_stage_of, args)))


def const(value: float) -> Expr:
    return leaf("const", float(value) + 0.0, Stage.CONSTANT)


def parameter(name: str) -> Expr:
    return leaf("parameter", name, Stage.PARAMETER)


def given(name: str) -> Expr:
    return leaf("given", name, Stage.PARAMETER)


def voltage(plus: str, minus: str = GROUND, stage: Stage = Stage.BIAS) -> Expr:
    """The potential between two nodes. A temperature rise is one too, at the thermal stage."""
    return ZERO if plus == minus else leaf("voltage", (plus, minus), stage)


ZERO, ONE = const(0), const(1)
AMBIENT = leaf("ambient", None, Stage.AMBIENT)
GMIN = leaf("gmin", None, Stage.AMBIENT)


def walk(roots: Iterable[Expr], operands: Callable[[Expr], Iterable[Expr]] = lambda expr: expr.args) -> list[Expr]:
    """Every term under the roots once, operands first. It does not recurse, so depth is no limit."""
    order: list[Expr] = []
    seen: set[Expr] = set()
    for root in roots:
        if root in seen:
            continue
        seen.add(root)
        stack = [(root, iter(operands(root)))]
        while stack:
            expr, pending = stack[-1]
            for operand in pending:
                if operand not in seen:
                    seen.add(operand)
                    stack.append((operand, iter(operands(operand))))
                    break
            else:
                order.append(expr)
                stack.pop()
    return order


def rewrite(roots: Iterable[Expr], rule: Callable[[Expr, list[Expr]], Expr]) -> dict[Expr, Expr]:
    """Map each term to `rule(term, its rewritten operands)`."""
    new: dict[Expr, Expr] = {}
    for expr in walk(roots):
        new[expr] = rule(expr, [new[arg] for arg in expr.args])
    return new


def parameters_in(roots: Iterable[Expr]) -> list[str]:
    return list(dict.fromkeys(expr.data for expr in walk(roots) if expr.op in ("parameter", "given")))


def count_uses(roots: Iterable[Expr]) -> dict[Expr, int]:
    roots = list(roots)
    uses = dict.fromkeys(walk(roots), 0)
    for used in (*roots, *(arg for expr in uses for arg in expr.args)):
        uses[used] += 1
    return uses
