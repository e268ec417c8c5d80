"""Finds nodes whose potential no equation determines."""

from modelgen.core.errors import InputError
from modelgen.core.ir.equations import Charge, Current, Equations, Resistor, Role, merged_nodes
from modelgen.core.ir.expr import GROUND, walk


def refuse_floating_nodes(equations: Equations) -> None:
    conducting = [branch for branch in equations.branches if isinstance(branch, Current | Resistor)]
    leader = merged_nodes(equations.nodes, list(conducting))
    touched = {name for branch in (*conducting, *equations.select(Charge)) for name in branch.ends}
    terms = walk(branch.value for branch in equations.expand_resistors().select(Current))
    sensed = {name for term in terms if term.op == "voltage" for name in term.data}
    anchors = {GROUND, *equations.pins}
    for node in equations.nodes:
        if node.role is Role.IMPLICIT and node.name not in touched:
            raise InputError(f"the unknown {node.name} has no equation", "give it one with constraint()", node.place)
        if not node.pin and (leader[node.name] not in anchors or node.name not in sensed):
            raise InputError(
                f"the node {node.name} is floating: no DC path sets its potential",
                "join it to a pin with resistor(), or with a current() that depends on its potential",
                node.place,
            )
