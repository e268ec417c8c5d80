"""Keeps the thermal nodes from throwing Newton's method off. Neither measure changes a solution."""

from dataclasses import replace

from modelgen.backends.ngspice.helpers import Helper
from modelgen.backends.ngspice.magnitudes import WINDOW
from modelgen.constants import ROOM_TEMPERATURE
from modelgen.ir.algebra import add, apply, mul, sub, where
from modelgen.ir.equations import Branch, Current, Equations, Node
from modelgen.ir.expr import GROUND, Expr, Stage, rewrite, voltage, walk

HEAT_LIMIT = 1e6  # W; unbounded heat lets a thermal node settle on a false solution
TEMPERATURE_STEP = 20.0  # K in each iteration


def bound_heat(equations: Equations) -> Equations:
    def bounded(heat: Expr) -> Expr:
        if heat.op == "where" and heat.args[0].stage <= Stage.PARAMETER:
            return where(heat.args[0], bounded(heat.args[1]), bounded(heat.args[2]))
        return apply("min", apply("max", heat, -HEAT_LIMIT), HEAT_LIMIT)

    branches = (
        replace(b, value=bounded(b.value)) if isinstance(b, Current) and b.heating else b for b in equations.branches
    )
    return replace(equations, branches=tuple(branches))


def pace_temperatures(equations: Equations) -> Equations:
    """Narrow each temperature's clamp to a window about its last iterate, held on two nodes.

    The heat of an early iterate is nonsense. Unpaced, it would throw the device from one end of its range to the other.
    """
    nodes: list[Node] = []
    windows: list[Branch] = []
    live = set(walk(equations.branch_expressions()))

    def rule(expr: Expr, args: list[Expr]) -> Expr:
        if not (expr in live and _is_temperature_clamp(expr)):
            return apply(expr.op, *args) if args else expr
        (unlimited, low), high = args[0].args, args[1]
        names = [f"t_{end}#{WINDOW}{len(nodes)}" for end in ("low", "high")]
        starts = [round(ROOM_TEMPERATURE + step) for step in (-TEMPERATURE_STEP, TEMPERATURE_STEP)]
        # floor() hides a node from the derivative.
        ends = [
            add(apply("floor", voltage(name, stage=Stage.THERMAL)), start)
            for name, start in zip(names, starts, strict=True)
        ]
        paced = apply("min", apply("max", unlimited, ends[0]), ends[1])
        held = mul(1e-6, apply("floor", mul(1e6, paced)))
        moved = (
            apply("max", sub(held, TEMPERATURE_STEP), add(low, 0.5)),
            apply("min", add(held, TEMPERATURE_STEP), add(high, 0.5)),
        )
        nodes.extend(Node(name, "unknown") for name in names)
        windows.extend(
            Helper(name, GROUND, sub(end, start)) for name, end, start in zip(names, moved, starts, strict=True)
        )
        return paced

    paced_equations = equations.map(rewrite(equations.expressions(), rule))
    return replace(paced_equations, nodes=(*equations.nodes, *nodes), branches=(*paced_equations.branches, *windows))


def _is_temperature_clamp(expr: Expr) -> bool:
    """A thermal term held between two whole numbers of kelvin, on either side of room temperature."""
    if not (expr.stage == Stage.THERMAL and expr.op == "min" and expr.args[0].op == "max"):
        return False
    low, high = expr.args[0].args[1], expr.args[1]
    whole = all(end.op == "const" and end.data.is_integer() for end in (low, high))
    return (
        whole and 0 < low.data < ROOM_TEMPERATURE - TEMPERATURE_STEP and high.data > ROOM_TEMPERATURE + TEMPERATURE_STEP
    )
