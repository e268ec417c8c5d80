"""Simplifies choices for the reader."""

from modelgen.core.ir.algebra import apply, neg, rebuild, where
from modelgen.core.ir.conditions import opposite
from modelgen.core.ir.equations import Equations
from modelgen.core.ir.expr import Expr, count_uses


def without_negations(equations: Equations) -> Equations:
    return equations.rewritten(lambda expr, args: opposite(args[0]) if expr.op == "not" else rebuild(expr, args))


def join_choices(equations: Equations) -> Equations:
    """A sum of two choices on one condition as one choice. One that is named or shared stays whole."""
    uses = count_uses(equations.expressions())

    def rule(expr: Expr, args: list[Expr]) -> Expr:
        if all(uses[old] == 1 and new.op == "where" for old, new in zip(expr.args, args, strict=True)):
            if expr.op == "neg":
                return where(args[0].args[0], *map(neg, args[0].args[1:]))
            if expr.op in ("add", "sub"):
                (test, *left), (other, *right) = (arg.args for arg in args)
                if other in (test, opposite(test)):
                    pairs = zip(left, right if other is test else right[::-1], strict=True)
                    return where(test, *(apply(expr.op, *pair) for pair in pairs))
        return rebuild(expr, args)

    return equations.rewritten(rule)
