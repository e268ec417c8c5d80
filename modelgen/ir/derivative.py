"""Exact derivatives of an expression graph with respect to the voltages in it."""

from collections.abc import Iterable

from modelgen.ir.algebra import MINUS_ONE, add, apply, div, mul, neg, sub, where
from modelgen.ir.evaluate import KNEE, KNEE_VALUE
from modelgen.ir.expr import CONDITIONS, ONE, ZERO, Expr, Stage, walk

Gradient = dict[Expr, Expr]


def gradients(roots: Iterable[Expr]) -> dict[Expr, Gradient]:
    """For each term, its derivative by each voltage leaf that it depends on."""
    result: dict[Expr, Gradient] = {}
    for expr in walk(roots):
        if expr.op == "voltage":
            result[expr] = {expr: ONE}
        elif expr.stage < Stage.THERMAL or expr.op in CONDITIONS:
            result[expr] = {}
        elif branches := selection(expr):
            # Selecting, not multiplying by 0, keeps a NaN in the unused branch out of the result.
            condition, then, otherwise = branches[0], result[branches[1]], result[branches[2]]
            result[expr] = {v: where(condition, then.get(v, ZERO), otherwise.get(v, ZERO)) for v in then | otherwise}
        else:
            gradient: Gradient = {}
            for index, arg in enumerate(expr.args):
                for v, inner in result[arg].items():
                    gradient[v] = add(gradient.get(v, ZERO), mul(_partial(expr, index), inner))
            result[expr] = gradient
    return result


def selection(expr: Expr) -> tuple[Expr, ...]:
    """Condition, then and otherwise of a term that picks one of its operands; else empty."""
    if expr.op in ("min", "max"):
        a, b = expr.args
        return (apply("lt", a, b), a, b) if expr.op == "min" else (apply("lt", b, a), a, b)
    return expr.args if expr.op == "where" else ()


def _partial(expr: Expr, index: int) -> Expr:
    x, y = expr.args[0], expr.args[-1]
    match expr.op, index:
        case ("add", _) | ("sub", 0):
            return ONE
        case ("sub", 1) | ("neg", _):
            return MINUS_ONE
        case "mul", _:
            return expr.args[1 - index]
        case "div", 0:
            return div(1, y)
        case "div", 1:
            return neg(div(expr, y))
        case "pow" | "power", 0:
            return mul(y, apply(expr.op, x, sub(y, 1)))
        case "pow" | "power", 1:
            return where(apply("eq", x, 0), 0, mul(expr, apply("log", x)))
        case "junction", 0:
            return expr.args[1]
    return _slope(expr, x)


def _slope(f: Expr, x: Expr) -> Expr:
    match f.op:
        case "sqrt":
            return div(0.5, f)
        case "exp":
            return f
        case "limexp":
            return where(apply("lt", x, KNEE), f, KNEE_VALUE)
        case "expm1":
            return apply("exp", x)
        case "log":
            return div(1, x)
        case "log1p":
            return div(1, add(1, x))
        case "sin":
            return apply("cos", x)
        case "cos":
            return neg(apply("sin", x))
        case "tan":
            return add(1, mul(f, f))
        case "asin" | "acos":
            return div(1 if f.op == "asin" else -1, apply("sqrt", sub(1, mul(x, x))))
        case "atan":
            return div(1, add(1, mul(x, x)))
        case "sinh":
            return apply("cosh", x)
        case "cosh":
            return apply("sinh", x)
        case "tanh":
            return sub(1, mul(f, f))
        case "asinh":
            return div(1, apply("sqrt", add(1, mul(x, x))))
        case "abs":
            return where(apply("lt", x, 0), -1, 1)
    raise NotImplementedError(f"no derivative of {f.op}")
