"""Constructors that drop what is trivially dead: constant terms, x + 0, x * 1, x * 0 and decided branches."""

from collections.abc import Callable, Iterable
from functools import partial, reduce

from modelgen.core.ir.expr import ONE, ZERO, Expr, Stage, build, const, rewrite
from modelgen.core.ir.operation import OPERATIONS, compute

Operand = Expr | float
MINUS_ONE = const(-1)


def apply(op: str, *operands: Operand) -> Expr:
    args = [arg if isinstance(arg, Expr) else const(arg) for arg in operands]
    for arg in args:  # a plain loop, since this is the hottest line in reading a module
        if arg.op != "const":
            return _identity(op, *args) or build(op, *args)
    return const(compute(op, *(arg.data for arg in args)))


def _identity(op: str, a: Expr, b: Expr = ZERO, c: Expr = ZERO, *_: Expr) -> Expr | None:
    match op:
        case "add" if ZERO in (a, b):
            return a if b is ZERO else b
        case "add" | "sub" if b.op == "neg":
            return apply("sub" if op == "add" else "add", a, b.args[0])
        case "sub" if a is b:
            return ZERO
        case "sub" if ZERO in (a, b):
            return a if b is ZERO else neg(b)
        case "mul" if ZERO in (a, b):
            return ZERO
        case "mul" if ONE in (a, b):
            return a if b is ONE else b
        case "mul" if MINUS_ONE in (a, b):
            return neg(a if b is MINUS_ONE else b)
        case "div" if a is ZERO or b is ONE:
            return a
        case "neg" if a.op == "neg":
            return a.args[0]
        case "pow" | "power" if b is ZERO or a is ONE:
            return ONE
        case "pow" | "power" if b is ONE:
            return a
        case "sqrt" if a.op == "mul" and a.args[0] is a.args[1]:  # OpenVAF would drop the root and keep the sign
            return apply("abs", a.args[0])
        case "where" if a.op == "const" or b is c:
            return c if a is ZERO else b
        case "and" | "or" if "const" in (a.op, b.op):
            known, other = (a, b) if a.op == "const" else (b, a)
            return other if (known is ZERO) == (op == "or") else known
        case "not" if a.op == "not":
            return a.args[0]
        case "junction" if a is ZERO:
            return ZERO
    return None


add, sub, mul, div, neg, where = (partial(apply, op) for op in ("add", "sub", "mul", "div", "neg", "where"))


def total(terms: Iterable[Expr]) -> Expr:
    return reduce(add, terms, ZERO)


def substitute(roots: Iterable[Expr], replace: Callable[[Expr], Expr]) -> dict[Expr, Expr]:
    """Replace each leaf, and simplify what follows from that."""
    return rewrite(roots, lambda expr, args: apply(expr.op, *args) if args else replace(expr))


def clip(value: Operand, low: Operand, high: Operand) -> Expr:
    return apply("min", apply("max", value, low), high)


def is_switch(expr: Expr) -> bool:
    """Whether the term chooses between two others by parameters alone."""
    return expr.op == "where" and expr.args[0].stage <= Stage.PARAMETER


def rebuild(expr: Expr, args: list[Expr]) -> Expr:
    """The same operation on new operands: what a rewrite does with a term that it leaves alone."""
    return apply(expr.op, *args) if args else expr


def in_plain_terms(expr: Expr, args: list[Expr]) -> Expr:
    """`rebuild`, but in simpler operations where the record gives them."""
    plain = OPERATIONS[expr.op].plain if args else None
    return plain(*args) if plain else rebuild(expr, args)
