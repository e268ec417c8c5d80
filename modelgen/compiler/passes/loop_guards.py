"""Makes a simulator fail where a loop has not ended within the rounds that are written out."""

from dataclasses import replace

from modelgen.core.ir.algebra import apply, mul, where
from modelgen.core.ir.equations import Branch, Equations, Role
from modelgen.core.ir.expr import GROUND, voltage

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
