"""Bounds as `clamp` terms, which become pwl(): two tree nodes, where min(max()) and its slope take twenty."""

from modelgen.compiler.backends.ngspice.magnitudes import bounds
from modelgen.compiler.backends.ngspice.own_operations import FAR
from modelgen.core.ir.algebra import apply, rebuild
from modelgen.core.ir.equations import Equations
from modelgen.core.ir.expr import Expr, Stage, const


def find_clamps(equations: Equations) -> Equations:
    """pwl() counts from the lower bound, so one below 0 would cost a small value its digits."""
    declared = {p.name: p for p in equations.parameters}

    def rule(expr: Expr, args: list[Expr]) -> Expr:
        if expr.op not in ("min", "max") or expr.stage <= Stage.PARAMETER:
            return rebuild(expr, args)
        bound, x = sorted(args, key=lambda arg: arg.stage)
        if bound.stage > Stage.PARAMETER:
            return rebuild(expr, args)
        if expr.op == "min" and x.op == "clamp":
            return apply("clamp", x.args[0], *(apply("min", end, bound) for end in x.args[1:]))
        if expr.op == "min" or not bounds([bound], declared)[bound][0] >= 0:
            return rebuild(expr, args)
        low, high = bound, const(FAR)
        while x.op == "clamp" or (x.op in ("min", "max") and x.args[1].stage <= Stage.PARAMETER):
            inner = x.args[1:] if x.op == "clamp" else (x.args[1], const(FAR)) if x.op == "max" else (low, x.args[1])
            low, high = (apply("min", apply("max", end, low), high) if end is not low else low for end in inner)
            x = x.args[0]
        return apply("clamp", x, low, high)

    return equations.rewritten(rule)
