"""Gives each junction a node of its own, in which its current is linear where it would be exponential.

A source has no memory of the last iteration, so it cannot limit a step as a simulator's own junction does. This change
of variable does the same work, and changes no solution.
"""

from dataclasses import replace

import numpy as np

from modelgen.core.card import Card
from modelgen.core.constants import ROOM_TEMPERATURE
from modelgen.core.ir.algebra import add, apply, div, mul, rebuild, sub, where
from modelgen.core.ir.equations import Branch, Current, Equations, Node, Role
from modelgen.core.ir.evaluate import evaluate
from modelgen.core.ir.expr import AMBIENT, GROUND, Expr, Stage, voltage
from modelgen.core.ir.operation import Operation, register

register(
    # x up to `knee`, and a logarithm that continues it beyond.
    Operation(
        "compressed",
        lambda x, knee, slope: np.minimum(x, knee) + slope * np.log1p(np.maximum(x - knee, 0) / slope),
        (lambda f, x, knee, slope: where(apply("lt", x, knee), 1, div(slope, add(slope, sub(x, knee)))),),
    )
)


def on_junction_nodes(equations: Equations, card: Card) -> Equations:
    def read(leaf: Expr) -> float:
        return card.read(leaf) if leaf.stage == Stage.PARAMETER else ROOM_TEMPERATURE * (leaf is AMBIENT)

    nodes, laws, labels = list(equations.nodes), list[Branch](), equations.labels()
    new: dict[Expr, Expr] = {}
    for junction in (each for each in equations.junctions if each.args[0].op == "voltage"):
        values = evaluate(junction.args[1:], read)
        sign, slope, critical, starts_on = (float(f"{values[arg]:.3g}") for arg in junction.args[1:])
        if not (slope > 0 and np.isfinite(critical)):
            continue
        name = labels[junction].name if junction in labels else "_".join(("v", *junction.args[0].data))
        nodes.append(node := Node.added(f"{name}_drive", Role.IMPLICIT, len(nodes)))
        new[junction] = apply("compressed", add(voltage(node.name), starts_on * critical), critical, slope)
        laws.append(Current(node.name, GROUND, sub(new[junction], mul(sign, junction.args[0]))))
    moved = equations.rewritten(lambda expr, args: new.get(expr) or rebuild(expr, args))
    return replace(moved, nodes=tuple(nodes), branches=(*laws, *moved.branches))
