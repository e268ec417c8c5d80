"""Rewrites operations into forms that ngspice gets right, in every compatibility mode and at any iterate."""

import math
from collections.abc import Mapping
from functools import partial

from modelgen.compiler.backends.ngspice.magnitudes import CardValues, Sizes, bounds, decade
from modelgen.compiler.backends.ngspice.own_operations import (
    CELSIUS,
    FAR,
    RECIPROCAL_OF_ZERO,
    SECOND_ITERATION,
    STARTED,
)
from modelgen.core.constants import ZERO_CELSIUS
from modelgen.core.ir.algebra import Operand, add, apply, clip, div, in_plain_terms, mul, neg, rebuild, sub, where
from modelgen.core.ir.equations import Equations
from modelgen.core.ir.expr import AMBIENT, GMIN, ONE, ZERO, Expr, Stage, build, const, rewrite
from modelgen.core.ir.operation import Interval
from modelgen.core.ir.operations import LIMEXP_AT_KNEE, LIMEXP_KNEE

_PSPICE_EXP_LIMIT = 14.0  # in the PSpice modes, exp() is a straight line above this
_TINY = 1e-300
_LARGEST_EXPONENT = 700.0
_LOWEST_KNEE = -13  # 2 uA, which is above what ngspice's default vntol overlooks on a helper node


def in_spice_terms(equations: Equations) -> Equations:
    def rule(expr: Expr, args: list[Expr]) -> Expr:
        if expr is AMBIENT:
            return add(CELSIUS, ZERO_CELSIUS)
        if expr is GMIN:
            return div(1e20, RECIPROCAL_OF_ZERO)
        if expr.op == "within":
            return clip(*args)
        return (in_plain_terms if expr.op == "junction" else rebuild)(expr, args)

    return equations.rewritten(rule)


def make_safe(equations: Equations, sizes: Mapping[Expr, Sizes], at_card: CardValues) -> Equations:
    roots = equations.expressions()
    dialect = _Dialect(bounds(roots, {p.name: p for p in equations.parameters}), sizes, at_card)
    return equations.map(rewrite(roots, dialect.rule))


class _Dialect:
    def __init__(self, intervals: Mapping[Expr, Interval], sizes: Mapping[Expr, Sizes], at_card: CardValues) -> None:
        self._intervals, self._sizes, self._at_card = intervals, sizes, at_card

    def rule(self, expr: Expr, args: list[Expr]) -> Expr:
        if not args:
            return expr
        x, (low, high) = args[0], self._intervals[expr.args[0]]
        in_source = expr.stage > Stage.PARAMETER
        match expr.op:
            case "exp" | "junction_exp" if in_source:
                return _exp(x, high)
            case "limexp" | "junction_limexp":
                tangent = mul(LIMEXP_AT_KNEE, sub(x, LIMEXP_KNEE - 1))
                return _choose(_compare("lt", x, const(LIMEXP_KNEE)), apply("exp", x), tangent)
            case "tracking_limexp":
                return _tracking_exp(*args)
            case "tracking_exp":
                # Beyond a megaampere, where the limiter's knee stops rising, the exponential itself takes over.
                return where(apply("lt", args[2], LIMEXP_AT_KNEE / 2), _tracking_exp(*args), _exp(x, high))
            case "paced" | "usually" | "where":
                return _choose(*args)
            case "lagged" | "last_iterate":
                return x
            case "clamp":
                return _clamp(*args)
            case "distance":  # never differentiated, so plain abs() will do
                return apply("abs", sub(*args))
            case "noise_gain":
                return apply("floor", apply("sqrt", apply("abs", x)))
            case "log":
                return self._log(expr.args[0], x)
            case "log10" if low <= 0:  # of parameters alone
                return apply("log10", apply("max", x, _TINY))
            case "sqrt" if low <= 0:
                return apply("sqrt", _clamp(x, ZERO, const(FAR)) if in_source else apply("max", x, _TINY))
            case "sinh" | "cosh" | "asin" | "acos":
                edge = _LARGEST_EXPONENT if expr.op.endswith("h") else 1.0
                return apply(expr.op, x if max(-low, high) <= edge else clip(x, -edge, edge))
            case "abs" if expr.stage > Stage.AMBIENT:
                return where(apply("lt", x, 0), neg(x), x)  # abs() has slope 0 at 0
            case "mul" if in_source and x.stage <= Stage.PARAMETER:
                return _scaled(args[0], args[1])
            case "div":
                return self._divide(expr.args[1], x, args[1])
            case "pow" | "power":
                return self._power(expr, *args)
            case "lt" | "le" if in_source:
                return _compare(expr.op, *args)
            case "add" | "sub" if in_source:
                return self._sum(expr.op, *args)
        return apply(expr.op, *args)

    def _sum(self, op: str, a: Expr, b: Expr) -> Expr:
        """A negative number is a minus sign that ngspice applies on every iteration, so turn the operator instead."""
        if opposite := self._without_minus(b):
            return apply("sub" if op == "add" else "add", a, opposite)
        return sub(b, opposite) if op == "add" and (opposite := self._without_minus(a)) else apply(op, a, b)

    def _without_minus(self, expr: Expr) -> Expr | None:
        if expr.op == "neg":
            return expr.args[0]
        if expr.stage <= Stage.PARAMETER:
            return neg(expr) if self._at_card(expr) < 0 else None
        leading = self._without_minus(expr.args[0]) if expr.op in ("mul", "div") else None
        return leading and apply(expr.op, leading, expr.args[1])

    def _lift(self, original: Expr, reciprocal: bool = False) -> float:
        """A factor that raises a small divisor well clear of the 1e-32 that ngspice adds to it and to its square."""
        smallest = 1 / self._sizes[original].largest if reciprocal else self._sizes[original].smallest
        return decade(1e6 / smallest) if original.stage > Stage.PARAMETER and smallest < 1e-4 else 1.0

    def _log(self, original: Expr, x: Expr) -> Expr:
        lift = self._lift(original)
        lifted = mul(lift, x)
        # A guess may be negative. Its magnitude is a far milder stand-in than the least positive number.
        guarded = add(apply("abs", lifted), _TINY) if x.stage > Stage.PARAMETER else apply("max", lifted, _TINY)
        positive = lifted if self._intervals[original][0] > 0 else guarded
        return sub(apply("log", positive), math.log(lift))

    def _divide(self, original: Expr, a: Expr, b: Expr, reciprocal: bool = False) -> Expr:
        """`original` is the divisor as it was sampled, or its reciprocal."""
        if b.stage > Stage.PARAMETER:
            lift = self._lift(original, reciprocal)
            if a.stage <= Stage.AMBIENT or b.stage <= Stage.AMBIENT:
                return div(mul(lift, a), mul(lift, b))
            # The quotient rule would divide the numerator's slope by the whole divisor twice more.
            return mul(a, div(lift, mul(lift, b)))
        low, high = self._intervals[original]
        if low <= 0 <= high:
            b = where(apply("eq", b, 0), 1e-100, b)  # an infinite .param is a syntax error, even in an unused branch
        return div(a, b) if a.stage <= Stage.PARAMETER else mul(div(1, b), a)

    def _power(self, expr: Expr, x: Expr, y: Expr) -> Expr:
        base, exponent = expr.args
        if y.stage > Stage.PARAMETER:
            return _exp(mul(y, self._log(base, x)), math.inf)
        low, whole = self._intervals[base][0], y.op == "const" and y.data.is_integer()
        if expr.op == "pow" and whole and low <= 0:
            even = build("pow", x, const(abs(y.data) // 2 * 2)) if abs(y.data) > 1 else ONE
            product = mul(x, even) if y.data % 2 else even
            return product if y.data > 0 else self._divide(expr, ONE, product, reciprocal=True)
        # The slope of a low power is infinite at 0, where every node starts, unless a constant shifts the base.
        lowest = self._intervals[exponent][0]
        shifted = base.op in ("add", "sub") and any(arg.op == "const" for arg in base.args)
        nudge = (
            0.0
            if low > 0 or lowest >= 1 or shifted
            else _TINY
            if lowest >= 0
            else 1e-30 * decade(self._sizes[base].smallest)
        )
        positive = build("pow", add(x, nudge), y)
        if expr.op == "power" or low >= 0 or y.op == "const":
            return positive
        # What pow() makes of a negative base depends on the mode.
        return where(apply("lt", x, 0), mul(apply("cos", mul(math.pi, y)), build("pow", neg(x), y)), positive)


def _tracking_exp(x: Expr, start: Expr, last: Expr) -> Expr:
    """limexp(x), continued as a tangent from twice its own `last` iterate: SPICE's junction limiting, in a B source.

    floor() hides `last` from the derivative. At a solution the knee lies above x, so the value is exact. A cold start
    has x above the knee, and takes the tangent at `start` amperes.
    """
    grid = 1e15
    lowest = float(f"{grid * math.exp(_LOWEST_KNEE):.2g}")
    knee = mul(1 / grid, apply("floor", apply("clamp", mul(2 * grid, last), lowest, grid * LIMEXP_AT_KNEE)))
    tangent = mul(knee, add(sub(x, apply("log", knee)), 1))
    if start is not ZERO:
        at_start = mul(start, add(x, round(1 - math.log(start.data), 3)))
        tangent = where(SECOND_ITERATION, at_start, where(STARTED, tangent, 0))
    below_knee = apply("lt", apply("exp", x), apply("ramp", last, 0, LIMEXP_AT_KNEE / 2, 0, LIMEXP_AT_KNEE))
    exact = apply("exp", x)
    return _choose(_compare("lt", x, const(_LOWEST_KNEE)), exact, where(below_knee, exact, tangent))


def _compare(op: str, a: Expr, b: Expr) -> Expr:
    """Two constants become one, and a test against one becomes a pwl(), which takes half the time."""
    for varying, fixed in ((a, b), (b, a)):
        if fixed.op == "const" and varying.op in ("add", "sub") and varying.args[1].op == "const":
            moved = apply("sub" if varying.op == "add" else "add", fixed, varying.args[1])
            a, b = (varying.args[0], moved) if varying is a else (moved, varying.args[0])
            break
    if max(a.stage, b.stage) <= Stage.PARAMETER:
        return apply(op, a, b)
    varying, fixed = (b, a) if a.op == "const" else (a, b)
    if fixed.op != "const" or abs(fixed.data) >= FAR:
        return apply(op, a, b)
    # pwl() can only tell whether it is strictly above. The edge moves by a hair, so that a tie goes as it should.
    strictly = (op == "lt") == (varying is b)
    hair = 1e-9 * abs(fixed.data)
    edge = float(f"{fixed.data + (hair if strictly else -(hair or _TINY)):.10g}")
    return apply("above", varying, edge) if varying is b else apply("not", apply("above", varying, edge))


def _scaled(factor: Expr, x: Expr, depth: int = 3) -> Expr:
    """Inside a choice a factor can merge with an arm's own, and is spared wherever an arm has no slope."""
    if x.op == "where" and depth:
        return where(x.args[0], *(_scaled(factor, arm, depth - 1) for arm in x.args[1:]))
    if x.op == "mul" and x.stage > Stage.PARAMETER and depth:
        return mul(_scaled(factor, x.args[0], depth), x.args[1])
    return mul(factor, x)


def _choose(test: Expr, then: Operand, otherwise: Operand) -> Expr:
    return where(test.args[0], otherwise, then) if test.op == "not" else where(test, then, otherwise)


def _clamp(x: Expr, low: Expr, high: Expr) -> Expr:
    """pwl() crashes ngspice 39 unless its points rise strictly. It takes in a constant that is added to x."""
    if low is ZERO:  # exactly at the bound, max() has no slope, and pwl() has one
        low = const(_TINY)
    if high is not const(FAR):
        high = apply("max", high, add(low, add(mul(1e-9, apply("abs", low)), _TINY)))
    if x.op in ("add", "sub") and x.args[1].op == "const":
        back = partial(apply, "sub" if x.op == "add" else "add")
        start, end = back(low, x.args[1]), back(high, x.args[1])
        if high is const(FAR) or (start.op == end.op == "const" and end.data - start.data > 1e-6 * abs(start.data)):
            return apply("ramp", x.args[0], start, end, low, high)
    return apply("clamp", x, low, high)


def _exp(x: Expr, high: float) -> Expr:
    """exp() turns linear above 14 in the PSpice modes; pow() does not, but fails on overflow."""
    if high <= _PSPICE_EXP_LIMIT:
        return apply("exp", x)
    large = build("pow", const(math.e), x if high <= _LARGEST_EXPONENT else apply("min", x, _LARGEST_EXPONENT))
    return _choose(_compare("lt", x, const(_PSPICE_EXP_LIMIT)), apply("exp", x), large)
