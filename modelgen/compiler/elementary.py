"""Rewrites the functions that no target has, or that a compiled one would evaluate slowly, in plain ones."""

from modelgen.ir.algebra import add, apply, div, mul, sub, where
from modelgen.ir.equations import Equations
from modelgen.ir.expr import ONE, Expr, Stage, const, rewrite

_SERIES_BELOW = 1e-3  # five terms leave under 2e-16 here, and the closed forms lose under 2e-13 above
_LARGEST_UNROLLED_POWER = 64


def make_elementary(equations: Equations) -> Equations:
    return equations.map(rewrite(equations.expressions(), _rule))


def _rule(expr: Expr, args: list[Expr]) -> Expr:
    if expr.op == "expm1":
        return _near_zero(args[0], [1, 1 / 2, 1 / 6, 1 / 24, 1 / 120], sub(apply("exp", args[0]), 1))
    if expr.op == "log1p":
        return _near_zero(args[0], [1, -1 / 2, 1 / 3, -1 / 4, 1 / 5], apply("log", add(1, args[0])))
    if expr.op in ("pow", "power") and args[1] is const(0.5):
        return apply("sqrt", args[0])
    return apply(expr.op, *args) if args else expr


def _near_zero(x: Expr, coefficients: list[float], closed_form: Expr) -> Expr:
    series = const(0)
    for coefficient in reversed(coefficients):
        series = mul(x, add(coefficient, series))
    return where(apply("lt", apply("abs", x), _SERIES_BELOW), series, closed_form)


def unroll_powers(equations: Equations) -> Equations:
    """Whole powers as products, which a compiler does better than pow()."""

    def rule(expr: Expr, args: list[Expr]) -> Expr:
        return _power(expr.op, *args) if expr.op in ("pow", "power") else apply(expr.op, *args) if args else expr

    return equations.map(rewrite(equations.expressions(), rule))


def _power(op: str, base: Expr, exponent: Expr) -> Expr:
    if exponent.op == "const" and exponent.data.is_integer() and abs(exponent.data) <= _LARGEST_UNROLLED_POWER:
        result, square, count = ONE, base, abs(int(exponent.data))
        while count:
            result, square, count = mul(result, square) if count % 2 else result, mul(square, square), count // 2
        return result if exponent.data >= 0 else div(1, result)
    result = apply(op, base, exponent)
    if op == "pow" and exponent.stage == Stage.PARAMETER and base.stage >= Stage.THERMAL:
        # Simulators take the slope of a power at 0 to be 0, which is wrong for the first power.
        return where(apply("eq", exponent, 1), base, result)
    return result
