"""Makes a simulator fail where a loop has not ended within the rounds that are written out."""

from dataclasses import replace

from modelgen.core.ir.algebra import apply, mul, where
from modelgen.core.ir.equations import Branch, Equations, Role
from modelgen.core.ir.expr import GROUND, Expr, voltage, walk

MOST_OWN_TERMS = 1000  # of an output, beyond those that the branches need
_REMARK = "While a loop needs more rounds than are written out, this node has no solution, so the simulator fails"


def arm_loop_guards(equations: Equations) -> Equations:
    """A fed guard turns its sign in every iteration, so none converges. Unlike a stop, that spares wild iterates."""
    guards = {node.name for node in equations.nodes if node.role is Role.GUARD}
    idle = guards - {branch.minus for branch in equations.branches if branch.plus == GROUND}

    def armed(branch: Branch) -> Branch:
        if branch.minus not in guards:
            return branch
        return replace(branch, value=mul(branch.value, where(apply("lt", 0, voltage(branch.minus)), -1, 1)))

    nodes = (replace(node, description=_REMARK) if node.name in guards else node for node in equations.nodes)
    return replace(
        equations,
        nodes=tuple(node for node in nodes if node.name not in idle),
        branches=tuple(armed(branch) for branch in equations.branches if branch.plus not in idle),
    )


def drop_long_outputs(equations: Equations) -> Equations:
    """A ddx through every round is several times the size of the model, and OpenVAF runs out of memory on it."""
    if not any(node.role is Role.GUARD for node in equations.nodes):
        return equations
    needed = set(walk(equations.branch_expressions()))

    def is_short(value: Expr) -> bool:
        return len(walk([value], lambda term: [arg for arg in term.args if arg not in needed])) <= MOST_OWN_TERMS

    quantities = (replace(each, output=each.output and is_short(each.value)) for each in equations.quantities)
    return replace(equations, quantities=tuple(quantities))
