"""One direction for each pair of nodes, so that no branch is declared both ways round."""

from dataclasses import replace

from modelgen.core.ir.algebra import apply, neg, rebuild
from modelgen.core.ir.equations import Branch, Charge, Current, Equations
from modelgen.core.ir.expr import GROUND, Expr, voltage, walk


def orient_branches(equations: Equations) -> Equations:
    """A junction's own direction comes first, then a current's or a charge's."""
    flows = [branch for branch in equations.branches if isinstance(branch, Current | Charge)]
    pairs = [
        *(junction.args[0].data for junction in equations.junctions),
        *(branch.ends for branch in (*flows, *equations.branches)),
        *(expr.data for expr in walk(equations.expressions()) if expr.op == "voltage"),
    ]
    chosen = {frozenset(ends): ends[::-1] if ends[0] == GROUND else ends for ends in reversed(pairs)}

    def rule(expr: Expr, args: list[Expr]) -> Expr:
        if expr.op == "voltage" and chosen[frozenset(expr.data)] != expr.data:
            return neg(voltage(expr.data[1], expr.data[0], expr.stage))
        if expr.op == "junction" and args[0].op == "neg":  # $limit takes a branch as it is, with no minus sign
            return apply("junction", neg(args[0]), neg(args[1]), *args[2:])
        return rebuild(expr, args)

    def turned(branch: Branch) -> Branch:
        if chosen[frozenset(branch.ends)] == branch.ends:
            return branch
        value = neg(branch.value) if isinstance(branch, Current | Charge) else branch.value
        return replace(branch, plus=branch.minus, minus=branch.plus, value=value)

    oriented = equations.rewritten(rule)
    return replace(oriented, branches=tuple(map(turned, oriented.branches)))
