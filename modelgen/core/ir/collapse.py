"""Merges the nodes that are shorted for good, and the branches that then share both ends."""

from collections.abc import Sequence
from dataclasses import replace

from modelgen.core.ir.algebra import add, sub, substitute
from modelgen.core.ir.equations import Branch, Charge, Current, Equations, Resistor, Short, merged_nodes
from modelgen.core.ir.expr import GROUND, ONE, ZERO, Expr, voltage


def collapse(equations: Equations) -> Equations:
    closed = [branch for branch in equations.branches if _short_condition(branch) is ONE]
    leader = merged_nodes(equations.nodes, closed)

    def relocate(leaf: Expr) -> Expr:
        return voltage(leader[leaf.data[0]], leader[leaf.data[1]], leaf.stage) if leaf.op == "voltage" else leaf

    equations = equations.map(substitute(equations.expressions(), relocate))
    branches: list[Branch] = []
    for branch in equations.branches:
        moved = replace(branch, plus=leader[branch.plus], minus=leader[branch.minus])
        if _short_condition(moved) is ONE:
            moved = Short(*moved.ends, ONE)
        if moved.plus != moved.minus and moved.value is not ZERO:
            branches.append(moved)
    nodes = tuple(node for node in equations.nodes if leader[node.name] == node.name)
    return replace(equations, nodes=nodes, branches=tuple(branches))


def with_pins(equations: Equations, pins: Sequence[str], grounded: Sequence[str]) -> Equations:
    by_name = {node.name: node for node in equations.nodes}
    inner = (replace(node, pin=False) for node in equations.nodes if node.name not in pins)
    equations = replace(equations, nodes=(*(by_name[pin] for pin in pins), *inner))
    shorts = tuple(Short(pin, GROUND, ONE) for pin in grounded)
    return collapse(replace(equations, branches=equations.branches + shorts)) if shorts else equations


def merge_parallel(equations: Equations) -> Equations:
    """One current and one charge for each pair of nodes."""
    sums: dict[tuple[type, frozenset[str]], Branch] = {}
    others = []
    for branch in equations.branches:
        if not isinstance(branch, Current | Charge):
            others.append(branch)
            continue
        key = type(branch), frozenset(branch.ends)
        ends = branch.ends[::-1] if branch.plus == GROUND else branch.ends
        so_far = sums.get(key) or type(branch)(*ends, ZERO)
        sums[key] = replace(so_far, value=(add if so_far.ends == branch.ends else sub)(so_far.value, branch.value))
    return replace(equations, branches=(*others, *(branch for branch in sums.values() if branch.value is not ZERO)))


def _short_condition(branch: Branch) -> Expr:
    return branch.shorted if isinstance(branch, Resistor) else branch.value if isinstance(branch, Short) else ZERO
