"""Keeps the thermal nodes from throwing Newton's method off. Neither measure changes a solution.

Each temperature is held still until its thermal node has been steady near it for some iterations, so a self-heated
circuit starts as an isothermal one does. The held value starts at the ambient, and walks towards a steady node's. The
hold also lasts while gmin stepping shunts every node. Heat is bounded.
"""

from dataclasses import replace
from functools import partial

from modelgen.compiler.backends.ngspice.easing import is_eased
from modelgen.compiler.backends.ngspice.helpers import Helper
from modelgen.compiler.backends.ngspice.own_operations import IN_TRANSIENT, TIME, without_slope
from modelgen.compiler.backends.ngspice.terms import terms_of
from modelgen.core.constants import ROOM_TEMPERATURE
from modelgen.core.ir.algebra import (
    add,
    apply,
    clip,
    in_plain_terms,
    is_switch,
    mul,
    rebuild,
    sub,
    substitute,
    total,
    where,
)
from modelgen.core.ir.equations import Branch, Charge, Current, Equations, Node, Role
from modelgen.core.ir.expr import GROUND, ZERO, Expr, Stage, build, voltage, walk

HEAT_LIMIT = 1e6  # W; unbounded heat lets a thermal node settle on a false solution
_GRID = 10.0  # K between the temperatures that a device is held at
_LONGEST_STEP = 2  # grid points in one iteration
_WINDOW = 30.0  # K
_HOTTEST = 2000.0  # K: beyond this a step would shrink towards ngspice's reltol, and pass for convergence
_STEADY_SHARE, _STEADY_RISE = 0.05, 1e-3  # a rise that moves by less than these in an iteration is steady
_ABSURD = 1e6  # K: a rise far above this is never steady, and reads as runaway if it stays
# S. While gmin stepping shunts every node with more than a twentieth of this, the last rise reads low, so the hold
# stays. The heat of those steps is the shunts' doing.
_LEAKY_LOAD = 1e-3
_PATIENCE = 6  # iterations
_NODES = {
    "t_held": "The rise that the device is held at walks towards its thermal node's, in steps of 10 K",
    "t_before": "It waits while that rise still jumps from this, its last value",
    "t_settled": "This counts up while the two are near each other, and at its top ends the hold",
}
_clamp = partial(apply, "clamp")


def bound_heat(equations: Equations) -> Equations:
    def bounded(heat: Expr) -> Expr:
        if is_switch(heat):
            return where(heat.args[0], bounded(heat.args[1]), bounded(heat.args[2]))
        return clip(heat, -HEAT_LIMIT, HEAT_LIMIT)

    branches = (
        replace(b, value=bounded(b.value)) if isinstance(b, Current) and b.heating else b for b in equations.branches
    )
    return replace(equations, branches=tuple(branches))


def pace_temperatures(equations: Equations) -> Equations:
    """Hold each temperature still, until its thermal node has stayed near it for a few iterations.

    The heat of an early iterate is nonsense, and through the temperature it would reach every term. A held device
    converges as an isothermal one does. The temperature that it is held at walks towards its thermal node's. The
    nodes that this takes keep changing until the hold has ended, so ngspice cannot stop before then.
    """
    nodes: list[Node] = []
    pacers: list[Branch] = []
    live = set(walk(equations.branch_expressions()))

    def rule(expr: Expr, args: list[Expr]) -> Expr:
        if not (expr.op == "temperature" and expr.stage == Stage.THERMAL and expr in live):
            return (in_plain_terms if expr.op == "temperature" else rebuild)(expr, args)
        unlimited, lowest, highest = args[0], args[1].data, args[2].data
        # Helper nodes count from here, so that a first iterate of 0 makes sense.
        centre = min(max(round(ROOM_TEMPERATURE), lowest), highest)
        low, high = lowest - centre, highest - centre
        ambient = substitute([unlimited], lambda leaf: ZERO if leaf.op == "voltage" else leaf)[unlimited]
        target, rise = _clamp(sub(unlimited, centre), low, high), sub(unlimited, ambient)
        followed = sub(target if highest <= _HOTTEST else apply("min", target, _HOTTEST), sub(ambient, centre))
        added = [Node.added(name, Role.HELPER, len(equations.nodes) + len(nodes), why) for name, why in _NODES.items()]
        held, before, calm = (voltage(node.name, stage=Stage.THERMAL) for node in added)
        distance = apply("distance", followed, held)
        allowed = add(mul(_STEADY_SHARE, apply("distance", before, 0)), _STEADY_RISE)
        steady = where(IN_TRANSIENT, 1, apply("lt", apply("distance", rise, before), allowed))
        # floor() hides a node from the derivative. Halving the step leaves the held rise a dead band.
        step = build(
            "usually", steady, _clamp(mul(0.5 / _GRID, sub(followed, held)), -_LONGEST_STEP, _LONGEST_STEP), ZERO
        )
        calmest = _PATIENCE * _WINDOW
        # With no heat capacity, waiting would help a transient on to a solution that rings, where it had better fail.
        restart = where(_lacks_capacity(equations, unlimited), where(TIME, calmest, 0), 0)
        calmer = where(
            apply("and", steady, is_eased(equations)), apply("min", add(apply("floor", calm), _WINDOW), calmest), 0
        )
        values = (
            mul(_GRID, apply("floor", add(add(mul(1 / _GRID, held), step), 0.5))),
            build("usually", IN_TRANSIENT, ZERO, without_slope(clip(rise, -_ABSURD, _ABSURD))),
            where(apply("lt", distance, _WINDOW), where(apply("lt", calm, calmest - 1), calmer, calmest), restart),
        )
        nodes.extend(added)
        for node, value, load in zip(added, values, (1.0, _LEAKY_LOAD, 1.0), strict=True):
            pacers.append(Helper(node.name, GROUND, mul(load, value), load=load))
        released = apply("lt", distance, sub(calm, calmest - _WINDOW))
        holding = _clamp(add(sub(ambient, centre), apply("floor", held)), low, high)
        return add(build("paced", released, target, holding), centre)

    paced_equations = equations.rewritten(rule)
    return replace(paced_equations, nodes=(*equations.nodes, *nodes), branches=(*paced_equations.branches, *pacers))


def _lacks_capacity(equations: Equations, temperature: Expr) -> Expr:
    """The condition, of parameters alone, that the thermal node which sets this temperature stores no heat."""
    rises = [term for term in terms_of(temperature) if term.op == "voltage"]
    stored = (terms_of(charge.value).get(rise, ZERO) for charge in equations.select(Charge) for rise in rises)
    return apply("eq", total(stored), 0)
