"""One model's equations placed inside another's, under a name prefix."""

from collections.abc import Mapping
from dataclasses import replace

from modelgen.ir.algebra import substitute
from modelgen.ir.equations import Equations, Noise, Resistor
from modelgen.ir.expr import GROUND, ONE, Expr, Stage, given, parameter, voltage


def embed(
    part: Equations, prefix: str, pins: Mapping[str, str], bound: Mapping[str, Expr], parameter_prefix: str
) -> Equations:
    """The part with its pins joined to the host's nodes, `bound` parameters replaced and all else prefixed."""
    nodes = {GROUND: GROUND} | {node.name: prefix + node.name for node in part.nodes} | dict(pins)

    def relocate(leaf: Expr) -> Expr:
        if leaf.op == "voltage":
            return voltage(nodes[leaf.data[0]], nodes[leaf.data[1]], leaf.stage)
        if leaf.op == "parameter":
            return bound.get(leaf.data) or parameter(parameter_prefix + leaf.data)
        if leaf.op == "given":
            return ONE if leaf.data in bound else given(parameter_prefix + leaf.data)
        return leaf

    new = substitute(part.expressions() + [p.default for p in part.parameters if p.default], relocate)
    moved = part.map(new)
    branches = [replace(branch, plus=nodes[branch.plus], minus=nodes[branch.minus]) for branch in moved.branches]
    return Equations(
        nodes=tuple(replace(node, name=nodes[node.name]) for node in part.nodes if not node.pin),
        parameters=tuple(
            replace(
                p,
                name=parameter_prefix + p.name,
                default=p.default and new[p.default],
                aliases=tuple(parameter_prefix + alias for alias in p.aliases),
            )
            for p in part.parameters
            if p.name not in bound
        ),
        quantities=tuple(
            replace(q, name=(prefix if q.output or q.value.stage > Stage.AMBIENT else parameter_prefix) + q.name)
            for q in moved.quantities
        ),
        branches=tuple(replace(b, name=prefix + b.name) if isinstance(b, Noise | Resistor) else b for b in branches),
        limits=moved.limits,
    )
