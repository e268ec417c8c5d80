"""Keeps the thermal nodes from throwing Newton's method off. Neither measure changes a solution."""

from dataclasses import replace

from modelgen.backends.ngspice.dialect import TIME
from modelgen.backends.ngspice.helpers import Helper
from modelgen.backends.ngspice.terms import terms_of
from modelgen.constants import ROOM_TEMPERATURE
from modelgen.ir.algebra import add, apply, clip, is_switch, mul, sub, total, where
from modelgen.ir.equations import Branch, Charge, Current, Equations, Node
from modelgen.ir.expr import GROUND, ONE, ZERO, Expr, Stage, build, rewrite, voltage, walk

HEAT_LIMIT = 1e6  # W; unbounded heat lets a thermal node settle on a false solution
_CENTRE = round(ROOM_TEMPERATURE)  # K: the pacing nodes count from here, so that a first iterate of 0 makes sense
_GRID = 10.0  # K between the temperatures that a device is held at
_LONGEST_STEP = 2  # grid points in one iteration
_WINDOW = 30.0  # K
_HOTTEST = 2000.0  # K: beyond this a step would shrink towards ngspice's reltol, and pass for convergence
_PATIENCE = 10  # iterations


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
    converges as an isothermal one does. The temperature that it is held at walks towards its thermal node's. Both
    nodes that this takes keep changing until the hold has ended, so ngspice cannot stop before then.
    """
    nodes: list[Node] = []
    pacers: list[Branch] = []
    live = set(walk(equations.branch_expressions()))

    def rule(expr: Expr, args: list[Expr]) -> Expr:
        if not (expr in live and _is_temperature_clamp(expr)):
            return apply(expr.op, *args) if args else expr
        (unlimited, low), high = args[0].args, args[1]
        low, high = sub(low, _CENTRE), sub(high, _CENTRE)
        target = clip(sub(unlimited, _CENTRE), low, high)
        names = [f"t_{role}#pacer{len(nodes)}" for role in ("held", "calm")]
        held, calm = (voltage(name, stage=Stage.THERMAL) for name in names)
        distance = apply("distance", target, held)
        # floor() hides a node from the derivative. Halving the step leaves the held temperature a dead band.
        step = clip(mul(0.5 / _GRID, sub(target, held)), -_LONGEST_STEP, _LONGEST_STEP)
        moved = clip(add(mul(1 / _GRID, held), step), mul(1 / _GRID, low), mul(1 / _GRID, high))
        calmest = _PATIENCE * _WINDOW
        # With no heat capacity, waiting would help a transient on to a solution that rings, where it had better fail.
        restart = where(_lacks_capacity(equations, unlimited), where(TIME, calmest, 0), 0)
        calmer = apply("min", add(apply("floor", calm), _WINDOW), calmest)
        values = (
            mul(_GRID, apply("floor", add(moved, 0.5))),
            where(apply("lt", distance, _WINDOW), calmer, restart),
        )
        nodes.extend(Node(name, "unknown") for name in names)
        pacers.extend(Helper(name, GROUND, value) for name, value in zip(names, values, strict=True))
        released = apply("lt", distance, sub(calm, calmest - _WINDOW))
        return add(build("paced", released, target, apply("floor", held)), _CENTRE)

    paced_equations = equations.map(rewrite(equations.expressions(), rule))
    return replace(paced_equations, nodes=(*equations.nodes, *nodes), branches=(*paced_equations.branches, *pacers))


def _lacks_capacity(equations: Equations, temperature: Expr) -> Expr:
    """The condition, of parameters alone, that the thermal node which sets this temperature stores no heat."""
    (rise,) = (term for term in terms_of(temperature) if term.op == "voltage")
    stored = (terms_of(charge.value).get(rise, ZERO) for charge in equations.select(Charge))
    return apply("eq", total(stored), 0)


def _is_temperature_clamp(expr: Expr) -> bool:
    """The ambient plus a thermal node's rise, between two fixed temperatures on either side of the room's."""
    if not (expr.stage == Stage.THERMAL and expr.op == "min" and expr.args[0].op == "max"):
        return False
    (unlimited, low), high = expr.args[0].args, expr.args[1]
    changing = sorted((term.op, factor is ONE) for term, factor in terms_of(unlimited).items() if term is not ONE)
    if changing != [("celsius", True), ("voltage", True)] or not low.op == high.op == "const":
        return False
    return bool(0 < low.data < _CENTRE - _WINDOW and _CENTRE + _WINDOW < high.data <= _HOTTEST)
