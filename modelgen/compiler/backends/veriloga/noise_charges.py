"""Keeps the noise that reaches a branch through a charge, as a FET's induced gate noise does.

Compiled by OpenVAF, a charge loses its slope by a node that holds only noise and a linear load. A load of sinh(V) has
the same value and slope at 0 V, where the node stays, and the charge then keeps its slope.
"""

from dataclasses import replace

from modelgen.core.ir.algebra import apply
from modelgen.core.ir.equations import Charge, Current, Equations, Role
from modelgen.core.ir.expr import walk

_REASON = "Its load is a sinh because OpenVAF drops ddt() of a noise node whose load is linear"


def keep_noise_in_charges(equations: Equations) -> Equations:
    terms = walk(charge.value for charge in equations.select(Charge))
    sensed = {name for term in terms if term.op == "voltage" for name in term.data}
    sources = {node.name for node in equations.nodes if node.role is Role.NOISE} & sensed
    nodes = (replace(n, description=f"{n.description}. {_REASON}") if n.name in sources else n for n in equations.nodes)
    branches = (
        replace(b, value=apply("sinh", b.value)) if isinstance(b, Current) and b.plus in sources else b
        for b in equations.branches
    )
    return replace(equations, nodes=tuple(nodes), branches=tuple(branches))
