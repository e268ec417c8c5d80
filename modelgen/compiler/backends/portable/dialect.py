"""Rewrites operations into those that PSpice, LTspice and ngspice's modes for them agree on, defined at any iterate."""

import math
from collections.abc import Mapping

from modelgen.compiler.backends.ngspice.magnitudes import Sizes, bounds, decade, sample
from modelgen.compiler.backends.target import BeyondTargetError
from modelgen.core.card import Card
from modelgen.core.ir.algebra import add, apply, clip, div, mul, neg, rebuild, sub, where
from modelgen.core.ir.equations import Equations
from modelgen.core.ir.expr import Expr, Stage, build, const, rewrite, walk
from modelgen.core.ir.operation import CONDITIONS, Interval
from modelgen.core.ir.operations import LIMEXP_KNEE

_TINY = 1e-30
_AMBIENTS = (1.0, 2000.0)  # K
_LARGEST_EXPONENT, _ROOT = 200.0, 16
_SMALL_DIVISOR = 1e-9  # ngspice adds 1e-32 to a divisor's square


def in_subset(equations: Equations, card: Card) -> Equations:
    roots = equations.expressions()
    subset = _Subset(
        bounds(roots, {each.name: each for each in equations.parameters}, _AMBIENTS), sample(roots, card), equations
    )
    return equations.map(rewrite(roots, subset.rule))


def _flag(test: Expr) -> Expr:
    return where(test, 1, 0)


def _exp(x: Expr, high: float) -> Expr:
    """ngspice's PSpice mode turns EXP into a straight line above 14, so a larger one is a power of a smaller."""
    if high <= LIMEXP_KNEE or x.stage <= Stage.PARAMETER:
        return apply("exp", x)
    return build("power", apply("exp", div(apply("min", x, _LARGEST_EXPONENT), _ROOT)), const(_ROOT))


class _Subset:
    def __init__(self, intervals: Mapping[Expr, Interval], sizes: Mapping[Expr, Sizes], equations: Equations) -> None:
        self._intervals, self._sizes, self._equations = intervals, sizes, equations

    def rule(self, expr: Expr, args: list[Expr]) -> Expr:
        if not args:
            return expr
        x, (low, high) = args[0], self._intervals[expr.args[0]]
        positive = x if low > 0 else apply("max", x, min(_TINY, 1e-9 * decade(self._sizes[expr.args[0]].smallest)))
        if expr.op not in (*CONDITIONS, "where"):  # a test that is used as a number
            args = [_flag(arg) if arg.op in CONDITIONS else arg for arg in args]
        match expr.op:
            case "exp":
                return _exp(x, high)
            case "limexp" if high <= LIMEXP_KNEE:
                return apply("exp", x)
            case "log" | "sqrt":
                return apply(expr.op, positive)
            case "log10":
                return div(apply("log", positive), math.log(10))
            case "pow" if low < 0 and not (args[1].op == "const" and not args[1].data.is_integer()):
                raise self._refusal(expr, "a power whose base may be negative")
            case "pow" | "power":
                return apply("power", positive, args[1])
            case "floor":
                raise self._refusal(expr, "a rounding")
            case "abs" if expr.stage > Stage.PARAMETER:
                return where(apply("lt", x, 0), neg(x), x)  # ABS has no slope at 0
            case "sinh" if max(-low, high) > _LARGEST_EXPONENT:
                return apply("sinh", clip(x, -_LARGEST_EXPONENT, _LARGEST_EXPONENT))
            case "cosh":
                return mul(0.5, add(_exp(x, high), _exp(neg(x), -low)))
            case "asinh":
                size = where(apply("lt", x, 0), neg(x), x)
                return mul(where(apply("lt", x, 0), -1, 1), apply("log", add(size, apply("sqrt", add(mul(x, x), 1)))))
            case "asin" | "acos":
                half = apply("atan", div(x, add(1, apply("sqrt", apply("max", sub(1, mul(x, x)), _TINY)))))
                return mul(2, half) if expr.op == "asin" else sub(math.pi / 2, mul(2, half))
            case "div":
                return self._divide(expr.args[1], *args)
            case "and" | "or":
                return apply("lt", 0.5, apply("min" if expr.op == "and" else "max", *map(_flag, args)))
            case "not":
                return apply("lt", _flag(x), 0.5)
            case "eq" | "ne":
                apart = apply("abs", sub(*args))
                return apply("le", apart, 0) if expr.op == "eq" else apply("lt", 0, apart)
        return rebuild(expr, args)

    def _divide(self, original: Expr, a: Expr, b: Expr) -> Expr:
        (low, high), smallest = self._intervals[original], self._sizes[original].smallest
        if b.stage == Stage.PARAMETER and low <= 0 <= high:  # in the arm that is not taken, but is computed
            return div(a, apply("max", b, _TINY) if low == 0 else where(apply("lt", 0, apply("abs", b)), b, _TINY))
        lift = decade(1 / smallest) if b.stage > Stage.PARAMETER and smallest < _SMALL_DIVISOR else 1
        return div(mul(lift, a), mul(lift, b))

    def _refusal(self, expr: Expr, what: str) -> BeyondTargetError:
        holder = next((each for each in self._equations.quantities if expr in walk([each.value])), None)
        cause = f"{holder.name if holder else 'the model'} has {what}, on which PSpice and LTspice do not agree"
        return BeyondTargetError(cause, "write it in other terms, or use --to ngspice", holder.place if holder else "")
