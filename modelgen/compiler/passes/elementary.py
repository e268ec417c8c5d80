"""Rewrites the functions that no target has, or that a compiled one would evaluate slowly, in plain ones."""

from modelgen.core.ir.algebra import apply, div, in_plain_terms, mul, rebuild, where
from modelgen.core.ir.equations import Equations
from modelgen.core.ir.expr import ONE, Expr, Stage, const
from modelgen.core.ir.operation import OPERATIONS

_LARGEST_UNROLLED_POWER = 64


def make_elementary(equations: Equations) -> Equations:
    def rule(expr: Expr, args: list[Expr]) -> Expr:
        if expr.op in ("pow", "power") and args[1] is const(0.5):
            return apply("sqrt", args[0])
        return rebuild(expr, args) if args and OPERATIONS[expr.op].declaration else in_plain_terms(expr, args)

    return equations.rewritten(rule)


def unroll_powers(equations: Equations) -> Equations:
    """Whole powers as products, which a compiler does better than pow()."""

    def rule(expr: Expr, args: list[Expr]) -> Expr:
        return _power(expr.op, *args) if expr.op in ("pow", "power") else rebuild(expr, args)

    return equations.rewritten(rule)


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
