"""Declared junctions: where a cold start puts them, and their exponentials, whose Newton steps need limiting.

Each exponential is continued as a tangent from twice its last current. A cold start takes it at the critical voltage or
at 0 V, as its junction declares, after one iteration with the junctions shorted, which keeps ngspice's choice of pivots
sound. Its exponent has a node of its own, so that ngspice sees it settle even on a high rail.
"""

import math
from dataclasses import replace

from modelgen.compiler.backends.ngspice.magnitudes import sample
from modelgen.compiler.backends.ngspice.own_operations import STARTED
from modelgen.core.card import Card
from modelgen.core.ir.algebra import add, apply, mul, rebuild
from modelgen.core.ir.equations import Current, Equations
from modelgen.core.ir.expr import ZERO, Expr, build, rewrite, walk

_LOWEST_LOG_CURRENT = -230.0
_START_CONDUCTANCE = 1e3  # S


def start_junctions(equations: Equations) -> Equations:
    """Short each junction in a cold start's first iteration, so that the second can be SPICE's first.

    ngspice chooses its pivots in both. SPICE's first solution may be 1e30 V in a chain of amplifying stages, and
    pivots chosen there would fill the matrix for the rest of the run.
    """
    potentials = (junction.args[0] for junction in equations.junctions if junction.args[0].op == "voltage")
    shorts = (
        Current(v.data[0], v.data[1], build("usually", STARTED, ZERO, mul(_START_CONDUCTANCE, v))) for v in potentials
    )
    return replace(equations, branches=(*equations.branches, *shorts))


def mark_exponentials(equations: Equations, card: Card) -> Equations:
    """Scale each by its junction's saturation current, so that the limiter sees amperes. `limexp` is so already.

    Each is also given its current at a cold start: that at the critical voltage, or at 0 V, as its junction declares.
    """
    junction_of: dict[Expr, Expr] = {}
    for expr in walk(equations.branch_expressions()):
        inner = [junction_of[arg] for arg in expr.args if arg in junction_of]
        if expr.op == "junction" or inner:
            junction_of[expr] = inner[0] if inner else expr
    scaling = walk((branch.value for branch in equations.select(Current)), _factors_and_summands)
    chosen = [expr for expr in scaling if expr.op in ("exp", "limexp") and expr in junction_of]
    sizes = sample([hint for expr in chosen for hint in junction_of[expr].args[2:4]], card)
    exponents = sample([expr.args[0] for expr in chosen], card)

    at_start = rewrite(chosen, lambda e, args: mul(e.args[3], e.args[4]) if e.op == "junction" else rebuild(e, args))
    first = sample([at_start[expr.args[0]] for expr in chosen], card)

    def start(expr: Expr, shift: float = 0.0) -> float:
        return float(f"{math.exp(min(max(first[at_start[expr.args[0]]].nominal + shift, _LOWEST_LOG_CURRENT), 0)):.2g}")

    def rule(expr: Expr, args: list[Expr]) -> Expr:
        if expr not in chosen:
            return rebuild(expr, args)
        if expr.op == "limexp":
            return apply("junction_limexp", args[0], start(expr))
        slope, critical = (sizes[hint].nominal for hint in junction_of[expr].args[2:4])
        log_saturation = math.log(slope / math.sqrt(2)) - critical / slope if slope > 0 else 0.0
        # An author may have put the logarithm of the current inside already.
        shift = float(round(min(max(log_saturation - exponents[expr.args[0]].nominal, _LOWEST_LOG_CURRENT), 0)))
        return mul(math.exp(-shift), apply("junction_exp", add(args[0], shift), start(expr, shift)))

    return equations.rewritten(rule) if chosen else equations


def _factors_and_summands(expr: Expr) -> tuple[Expr, ...]:
    if expr.op in ("add", "sub", "neg", "mul"):
        return expr.args
    return expr.args[:1] if expr.op == "div" else expr.args[1:] if expr.op == "where" else ()
