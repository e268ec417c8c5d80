"""Sends each inner voltage that a charge reads through $limit, where a module can choose what it starts from."""

from dataclasses import replace

from modelgen.compiler.passes.limiters import LAGGING, leading_pins
from modelgen.compiler.program import Program
from modelgen.core.ir.algebra import mul
from modelgen.core.ir.equations import Charge, Equations
from modelgen.core.ir.expr import ONE, Expr, Stage, build, leaf, rewrite, walk

FROM_PINS = leaf("macro", "FROM_PINS", Stage.CONSTANT)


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
