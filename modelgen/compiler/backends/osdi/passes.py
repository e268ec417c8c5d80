"""The OSDI back end's passes, in order."""

from dataclasses import replace

from modelgen.compiler.passes.elementary import unroll_powers
from modelgen.compiler.passes.found_junctions import mark_found_junctions
from modelgen.compiler.passes.limiters import keep_only_junctions, lag_resistors
from modelgen.compiler.passes.pipeline import Pass
from modelgen.core.ir.algebra import apply, mul, where
from modelgen.core.ir.collapse import merge_parallel
from modelgen.core.ir.equations import Branch, Current, Equations, Node, Role, Short
from modelgen.core.ir.expr import GROUND, voltage

_HELD_COLD = 1e9  # W/K


def make_collapsible(equations: Equations) -> Equations:
    """ngspice merges two nodes only if that joins no two pins and closes no loop, and takes those to ground last."""
    shorts: dict[frozenset[str], Short] = {}
    for short in equations.select(Short):
        same = shorts.get(frozenset(short.ends))
        ends = short.ends[::-1] if short.plus == GROUND else short.ends
        shorts[frozenset(ends)] = Short(*ends, apply("or", same.value, short.value) if same else short.value)
    nodes, branches = list(equations.nodes), [each for each in equations.branches if not isinstance(each, Short)]
    group = {GROUND: GROUND} | {node.name: GROUND if node.pin else node.name for node in nodes}
    for short in shorts.values():
        one, other = (group[end] for end in short.ends)
        if one != other:
            group = {name: one if leader == other else leader for name, leader in group.items()}
            branches.append(short)
        elif equations.node_of(short).role is Role.THERMAL:  # the user may ground the pin too
            drop = voltage(*short.ends, equations.node_of(short).stage)
            branches.append(Current(*short.ends, where(short.value, mul(_HELD_COLD, drop), 0)))
        else:
            nodes.append(Node.added(f"i_{short.plus}", Role.BRANCH_CURRENT, len(nodes)))
            branches += _as_source(short, nodes[-1].name)
    branches.sort(key=lambda branch: isinstance(branch, Short) and branch.minus == GROUND)
    return replace(equations, nodes=tuple(nodes), branches=tuple(branches))


def _as_source(short: Short, current: str) -> list[Branch]:
    law = where(short.value, voltage(*short.ends), voltage(current))
    return [Current(*short.ends, voltage(current)), Current(current, GROUND, law)]


PASSES = (
    Pass("found-junctions", "a limiter on each inner junction of a module that declares none", mark_found_junctions),
    Pass.of_equations("lagging", "a limited voltage across each resistor whose slopes may lag", lag_resistors),
    Pass.of_equations("resistors", "each resistor as a current, a noise and a short", Equations.expand_resistors),
    Pass.of_equations("declarations", "no declaration but the junctions'", keep_only_junctions),
    Pass.of_equations("shorts", "only shorts that ngspice can close by merging nodes", make_collapsible),
    Pass.of_equations("powers", "whole powers as products", unroll_powers),
    Pass.of_equations("parallel", "one current and one charge for each pair of nodes", merge_parallel),
)
