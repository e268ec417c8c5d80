"""Rewrites operations into forms that ngspice gets right, in every compatibility mode and at any iterate."""

import math
from collections.abc import Mapping

from modelgen.backends.ngspice.magnitudes import Interval, Sizes, bounds, decade
from modelgen.ir.algebra import add, apply, div, mul, neg, sub, where
from modelgen.ir.equations import Equations
from modelgen.ir.evaluate import KNEE, KNEE_VALUE
from modelgen.ir.expr import Expr, Stage, build, const, rewrite

_TINY = 1e-300
_LARGEST_EXPONENT = 700.0


def make_safe(equations: Equations, sizes: Mapping[Expr, Sizes]) -> Equations:
    roots = equations.expressions()
    dialect = _Dialect(bounds(roots, {p.name: p for p in equations.parameters}), sizes)
    return equations.map(rewrite(roots, dialect.rule))


class _Dialect:
    def __init__(self, intervals: Mapping[Expr, Interval], sizes: Mapping[Expr, Sizes]) -> None:
        self._intervals, self._sizes = intervals, sizes

    def rule(self, expr: Expr, args: list[Expr]) -> Expr:
        if not args:
            return expr
        x, (low, high) = args[0], self._intervals[expr.args[0]]
        in_source = expr.stage > Stage.PARAMETER
        match expr.op:
            case "exp" if in_source:
                return _exp(x, high)
            case "limexp":
                return where(apply("lt", x, KNEE), apply("exp", x), mul(KNEE_VALUE, sub(x, KNEE - 1)))
            case "log":
                return self._log(expr.args[0], x)
            case "sqrt" if low <= 0:
                return apply("sqrt", apply("max", x, _TINY))
            case "sinh" | "cosh" | "asin" | "acos":
                edge = _LARGEST_EXPONENT if expr.op.endswith("h") else 1.0
                return apply(expr.op, x if max(-low, high) <= edge else apply("min", apply("max", x, -edge), edge))
            case "abs" if expr.stage > Stage.AMBIENT:
                return where(apply("lt", x, 0), neg(x), x)  # abs() has slope 0 at 0
            case "div":
                return self._divide(expr.args[1], *args)
            case "pow" | "power":
                return self._power(expr, *args)
        return apply(expr.op, *args)

    def _lift(self, original: Expr) -> float:
        """A factor that raises a small divisor well clear of the 1e-32 that ngspice adds to it and to its square."""
        smallest = self._sizes[original].smallest
        return decade(1e6 / smallest) if original.stage > Stage.PARAMETER and smallest < 1e-4 else 1.0

    def _log(self, original: Expr, x: Expr) -> Expr:
        lift = self._lift(original)
        lifted = mul(lift, x)
        positive = lifted if self._intervals[original][0] > 0 else apply("max", lifted, _TINY)
        return sub(apply("log", positive), math.log(lift))

    def _divide(self, original: Expr, a: Expr, b: Expr) -> Expr:
        if b.stage > Stage.PARAMETER:
            return div(mul(self._lift(original), a), mul(self._lift(original), b))
        low, high = self._intervals[original]
        if low <= 0 <= high:
            b = where(apply("eq", b, 0), 1e-100, b)  # an infinite .param is a syntax error, even in an unused branch
        return div(a, b) if a.stage <= Stage.PARAMETER else mul(div(1, b), a)

    def _power(self, expr: Expr, x: Expr, y: Expr) -> Expr:
        base, exponent = expr.args
        if y.stage > Stage.PARAMETER:
            return _exp(mul(y, self._log(base, x)), math.inf)
        low = self._intervals[base][0]
        if low > 0:
            return build("pow", x, y)
        # pow() fails on a base of 0, and what it makes of a negative one depends on the mode.
        nudge = _TINY if self._intervals[exponent][0] >= 0 else 1e-30 * decade(self._sizes[base].smallest)
        if expr.op == "power" or low == 0 or (y.op == "const" and not y.data.is_integer()):
            return build("pow", add(x, nudge), y)
        mirrored = mul(apply("cos", mul(math.pi, y)), build("pow", neg(x), y))
        return where(apply("lt", x, 0), mirrored, build("pow", add(x, nudge), y))


def _exp(x: Expr, high: float) -> Expr:
    """exp() turns linear above 14 in the PSpice modes; pow() does not, but fails on overflow."""
    if high <= KNEE:
        return apply("exp", x)
    return build("pow", const(math.e), x if high <= _LARGEST_EXPONENT else apply("min", x, _LARGEST_EXPONENT))
