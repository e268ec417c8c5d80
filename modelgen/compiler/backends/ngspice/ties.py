"""Keeps a step where its author put it, though ngspice reads a number such as 3 with an error in its last digit."""

import math
from dataclasses import replace

from modelgen.core.ir.algebra import add, apply, div, mul, rebuild, sub, where
from modelgen.core.ir.equations import Equations
from modelgen.core.ir.expr import ZERO, Expr, Stage, build, parameter, parameters_in, walk
from modelgen.core.ir.parameter import MULTIPLICITY, Parameter

_HAIR = 1e-13  # relative: far above the rounding of a few operations
_STEP_HAIR = 1e-10  # absolute, on arithmetic of whole numbers
_MISREAD = 1e-15  # relative: the most by which a .model line's value is off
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


def restore_decimals(equations: Equations) -> Equations:
    """For a compiled module: a wrapper hands it 3 as 3.0000000000000004, so it rounds each value where that matters."""
    reals = {each.name for each in equations.parameters if not each.choices} - {MULTIPLICITY.name}
    delicate = parameters_in(operand for term in walk(equations.expressions()) for operand in _at_an_edge(term))
    restored = {parameter(name): _nearest_decimal(parameter(name)) for name in delicate if name in reals}
    equations = equations.rewritten(lambda expr, args: build(expr.op, *args) if args else restored.get(expr, expr))
    return replace(equations, parameters=tuple(map(_with_room, equations.parameters)))


def _at_an_edge(term: Expr) -> list[Expr]:
    """The operands whose last digit may decide the term, or take it out of its domain."""
    if term.op == "floor":
        return list(term.args)
    is_sign_test = ZERO in term.args and not any(each.op in ("add", "sub") for each in term.args)
    if term.op in ("pow", "asin", "acos") or (term.op in _COMPARISONS and not is_sign_test):
        return [each for each in term.args if each.stage <= Stage.PARAMETER]
    return [each for each in term.args if term.op == "sqrt" and each.op == "sub" and each.stage <= Stage.PARAMETER]


def _nearest_decimal(value: Expr) -> Expr:
    """Of up to 14 digits, if it is that close. Powers of ten are exact up to 1e22."""
    size = apply("abs", value)
    places = sub(13, apply("floor", apply("log10", apply("min", apply("max", size, 2e-9), 2e13))))
    scale = apply("power", 10, places)
    decimal = div(apply("floor", add(mul(value, scale), 0.5)), scale)
    return where(apply("le", apply("abs", sub(decimal, value)), mul(_MISREAD, size)), decimal, value)


def _with_room(declared: Parameter) -> Parameter:
    """A closed range admits its own ends as ngspice reads them."""
    allowed = declared.range
    low = allowed.low if allowed.low_open else allowed.low - _MISREAD * abs(allowed.low)
    high = allowed.high if allowed.high_open else allowed.high + _MISREAD * abs(allowed.high)
    return replace(declared, range=replace(allowed, low=low, high=high))
