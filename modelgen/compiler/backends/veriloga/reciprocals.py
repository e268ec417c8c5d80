"""Keeps any two factors from multiplying to exactly 1.

OpenVAF silently drops the derivative through such a pair: it gives 2.0 * (0.5 * exp(x) + 1.0) a slope of 0.
It can do the same for r and 1.0 / r. One of the two becomes a "nudged" number, which is printed times NUDGE.
"""

from modelgen.core.ir.equations import Equations
from modelgen.core.ir.expr import ONE, Expr, Stage, build, leaf, rewrite, walk

NUDGE = 1 + 2**-51


def break_reciprocal_pairs(equations: Equations) -> Equations:
    def is_product(expr: Expr) -> bool:
        return expr.op == "mul" and expr.stage >= Stage.THERMAL

    roots = equations.expressions()
    factors = {abs(arg.data) for expr in walk(roots) if is_product(expr) for arg in expr.args if arg.op == "const"}
    paired = {small for small in factors if small < 1 and any(small * other == 1 for other in factors)}

    undone = _undone_reciprocals(roots)

    def moved(arg: Expr) -> Expr:
        return leaf("nudged", arg.data, arg.stage) if arg.op == "const" and abs(arg.data) in paired else arg

    def rule(expr: Expr, args: list[Expr]) -> Expr:
        if expr in undone:
            return build("div", leaf("nudged", 1.0, Stage.CONSTANT), args[1])
        return build(expr.op, *(map(moved, args) if is_product(expr) else args)) if args else expr

    return equations.map(rewrite(roots, rule))


def _undone_reciprocals(roots: list[Expr]) -> set[Expr]:
    """Each 1/r whose r is a factor too, anywhere: OpenVAF regroups products, so they may meet in any slope."""
    terms = walk(roots)
    factors = {arg for expr in terms if expr.op == "mul" for arg in expr.args}
    return {e for e in terms if e.op == "div" and e.args[0] is ONE and e.stage < Stage.BIAS and e.args[1] in factors}
