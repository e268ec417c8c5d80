"""Keeps a step where its author put it, though ngspice reads a number such as 3 with an error in its last digit."""

import math

from modelgen.core.ir.algebra import add, apply, div, mul, rebuild, sub, where
from modelgen.core.ir.equations import Equations
from modelgen.core.ir.expr import ZERO, Expr, Stage

_HAIR = 1e-13  # relative: far above the rounding of a few operations
_STEP_HAIR = 1e-10  # absolute, on arithmetic of whole numbers
_COMPARISONS = ("lt", "le", "eq", "ne")


def settle_ties(equations: Equations) -> Equations:
    """For a subcircuit: whole numbers that follow the bias are rounded, compared and raised to as whole numbers."""
    stepped: set[Expr] = set()  # constant between its steps

    def rule(expr: Expr, args: list[Expr]) -> Expr:
        parts = expr.args[1:] if expr.op == "where" else expr.args
        if expr.stage <= Stage.PARAMETER or expr.op == "floor" or (parts and stepped.issuperset(parts)):
            stepped.add(expr)
        if expr.stage <= Stage.PARAMETER:
            return rebuild(expr, args)
        if expr.op == "log10":
            return div(apply("log", *args), math.log(10))
        if expr.op == "abs" and expr in stepped:
            return _size(args[0])
        if expr.op == "floor":
            return apply("floor", add(args[0], _STEP_HAIR if expr.args[0] in stepped else mul(_HAIR, _size(args[0]))))
        if expr.op in _COMPARISONS and expr in stepped:
            return _compared(expr.op, *args)
        if expr.op == "pow" and expr.args[1] in stepped and args[1].stage > Stage.PARAMETER:
            sign = where(apply("lt", args[0], 0), apply("cos", mul(math.pi, args[1])), 1)
            return mul(sign, apply("pow", apply("abs", args[0]), args[1]))
        return rebuild(expr, args)

    return equations.rewritten(rule)


def _size(x: Expr) -> Expr:
    """abs(), where no slope is needed. The form with a slope writes x three times."""
    return apply("abs", x) if x.stage <= Stage.PARAMETER else apply("distance", x, 0)


def _compared(op: str, a: Expr, b: Expr) -> Expr:
    slower, faster = sorted((a, b), key=lambda side: side.stage)
    if slower is ZERO and faster.op not in ("add", "sub"):
        return apply(op, a, b)
    hair = mul(_HAIR, _size(min(faster.args, key=lambda term: term.stage) if slower is ZERO else slower))
    if op in ("lt", "le"):
        return apply(op, (add if op == "lt" else sub)(sub(a, b), hair), 0)
    return apply("le", _size(sub(a, b)), hair) if op == "eq" else apply("lt", hair, _size(sub(a, b)))
