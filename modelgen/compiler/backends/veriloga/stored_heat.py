"""Moves the derivative of a thermal pin's stored heat onto a node of its own.

VACASK tests the residual at every pin against the devices' net flows, which at an open thermal pin is 0. With short
time steps the round-off in d(cth*T)/dt alone is over that tolerance, and the transient aborts.
Internal nodes are exempt.
"""

from dataclasses import replace

from modelgen.core.ir.algebra import neg
from modelgen.core.ir.equations import Branch, Charge, Current, Equations, Node, Role, Short
from modelgen.core.ir.expr import GROUND, ZERO, Expr, Stage, build, voltage

_WHY = (
    "The rate at which heat is stored, in W. It has a node of its own because round-off in ddt() at an open "
    "thermal pin fails VACASK's residual test."
)


def isolate_stored_heat(equations: Equations) -> Equations:
    pins = set(equations.pins) - set(equations.electrical_pins)
    nodes, branches = list(equations.nodes), list[Branch]()
    for branch in equations.branches:
        if not (isinstance(branch, Charge) and pins.intersection(branch.ends)):
            branches.append(branch)
            continue
        rate = Node.added(f"{equations.node_of(branch).name}_storing", Role.HELPER, len(nodes), _WHY)
        nodes.append(rate)
        flow = voltage(rate.name)
        branches += [
            Current(*branch.ends, flow),
            Current(rate.name, GROUND, flow),
            Charge(rate.name, GROUND, neg(branch.value)),
        ]
        if (unused := _switched_off(branch.value)) is not ZERO:
            branches.append(Short(rate.name, GROUND, unused))
    return replace(equations, nodes=tuple(nodes), branches=tuple(branches))


def _switched_off(value: Expr) -> Expr:
    optional = value.op == "where" and value.args[0].stage <= Stage.PARAMETER and value.args[2] is ZERO
    return build("not", value.args[0]) if optional else ZERO
