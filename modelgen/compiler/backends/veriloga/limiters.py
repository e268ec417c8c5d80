"""Sends two more kinds of voltage through $limit, where a module can choose the point that Newton's method starts from.

Each is a "junction" whose only hint is the name of its macro, so that it is placed and printed as a junction is.
"""

from dataclasses import replace

from modelgen.compiler.pins import exported_equations
from modelgen.compiler.program import Program
from modelgen.core.ir.algebra import mul
from modelgen.core.ir.equations import Branch, Charge, Current, Equations, Resistor, Role, Short
from modelgen.core.ir.expr import GROUND, ONE, Expr, Stage, build, leaf, rewrite, voltage, walk

FROM_PINS, LAGGING = (leaf("macro", name, Stage.CONSTANT) for name in ("FROM_PINS", "LAGGING"))


def leading_pins(program: Program) -> dict[str, str]:
    """For each inner electrical node, the nearest pin that resistors and shorts lead to, if there is one."""
    equations = exported_equations(program.card.device, program.options)
    links = [b.ends for b in equations.branches if isinstance(b, Resistor | Short)]
    reached = [*equations.electrical_pins]
    pins = {pin: pin for pin in reached}
    for node in reached:
        for other in (end for ends in links if node in ends for end in ends):
            if other not in pins and other != GROUND:
                pins[other] = pins[node]
                reached.append(other)
    return {node: pin for node, pin in pins.items() if node != pin}


def lag_resistors(equations: Equations) -> Equations:
    """Expands each resistor whose value is declared to lag.

    Its current is linear in its voltage, so the simulator's correction for a limited voltage is exact. All that changes
    is the slope through the resistance, which is in proportion to the limited voltage.
    """
    taken = {frozenset(term.data) for j in equations.junctions for term in walk(j.args[:1]) if term.op == "voltage"}
    branches: list[Branch] = []
    for branch in equations.branches:
        lags = isinstance(branch, Resistor) and any(term.op == "lagging" for term in walk([branch.value]))
        if not lags or frozenset(branch.ends) in taken or equations.node_of(branch).role is not Role.ELECTRICAL:
            branches.append(branch)
            continue
        assert isinstance(branch, Resistor)
        drop = voltage(*branch.ends)
        plain, lagging = (build("div", v, branch.value) for v in (drop, build("junction", drop, ONE, LAGGING)))
        for part in branch.parts(Stage.BIAS):
            if isinstance(part, Current):
                operands = [lagging if arg is plain else arg for arg in part.value.args]
                part = replace(part, value=lagging if part.value is plain else build(part.value.op, *operands))
            branches.append(part)
    return replace(equations, branches=tuple(branches))


def start_charges_from_pins(program: Program) -> Equations:
    """With `uic`, ngspice takes the first charges with inner nodes at 0 V. A limiter can mend such a voltage."""
    equations, inner = program.equations, leading_pins(program)
    limiters = {junction.args[0]: junction for junction in equations.junctions}
    charges = [charge.value for charge in equations.select(Charge)]
    stored = walk(charges, lambda expr: () if expr.op == "junction" else expr.args)
    probes = [expr for expr in stored if expr.op == "voltage" and inner.keys() & expr.data]
    fresh = {probe: build("junction", probe, ONE, FROM_PINS) for probe in probes if probe not in limiters}
    # A simulator keeps one last value for each branch, so a charge across a junction must share its limiter.
    shared = {p: mul(j.args[1], j) for p in probes if (j := limiters.get(p)) and LAGGING not in j.args}

    def replaced(roots: list[Expr], table: dict[Expr, Expr]) -> dict[Expr, Expr]:
        return rewrite(
            roots, lambda e, args: e if e.op == "junction" else table.get(e) or (build(e.op, *args) if args else e)
        )

    elsewhere = replaced(equations.expressions(), fresh)
    in_charges = replaced(equations.expressions(), fresh | shared)
    static = set(walk(b.value for b in equations.branches if not isinstance(b, Charge)))
    moved = equations.map(elsewhere)
    return replace(
        moved,
        branches=tuple(
            replace(new, value=in_charges[old.value]) if isinstance(old, Charge) else new
            for old, new in zip(equations.branches, moved.branches, strict=True)
        ),
        quantities=tuple(
            replace(q, value=(elsewhere if q.value in static else in_charges)[q.value]) for q in equations.quantities
        ),
    )
