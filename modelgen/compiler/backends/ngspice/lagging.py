"""Leaves a `lagging` value's slopes out, as ngspice's own devices do, until its witness has settled.

The residual stays exact, so no solution changes. Every DC solution is settled, so small-signal analyses have the
slopes.
"""

from modelgen.compiler.backends.ngspice.own_operations import IN_TRANSIENT, without_slope
from modelgen.core.ir.algebra import add, apply, mul, rebuild, where
from modelgen.core.ir.equations import Equations
from modelgen.core.ir.expr import ONE, ZERO, Expr, Stage, build

_SHARE, _VOLTS = 0.1, 1e-4  # a step within these is settled; both lie above any usable reltol and vntol


def drop_lagging_slopes(equations: Equations) -> Equations:
    def rule(expr: Expr, args: list[Expr]) -> Expr:
        if expr.op != "lagging":
            return rebuild(expr, args)
        value, witness = args
        if value.stage < Stage.BIAS:
            return value
        last = build("last_iterate", build("usually", IN_TRANSIENT, ZERO, without_slope(witness)))
        allowed = add(mul(_SHARE, apply("distance", witness, 0)), _VOLTS)
        step = apply("distance", witness, last)
        moving = where(IN_TRANSIENT, ONE, apply("lt", allowed, step))
        lagged = build("lagged", build("usually", moving, without_slope(value), value))
        # Its own change, times a wild voltage, would be as harmful as its slopes.
        return build("usually", where(IN_TRANSIENT, ONE, apply("le", step, allowed)), lagged, without_slope(lagged))

    return equations.rewritten(rule)
