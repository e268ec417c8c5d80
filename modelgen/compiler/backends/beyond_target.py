"""The passes by which a target refuses the nodes whose law it cannot hold."""

from collections.abc import Mapping

from modelgen.compiler.backends.target import BeyondTargetError
from modelgen.compiler.passes.pipeline import Pass
from modelgen.core.ir.equations import Equations, Role


def _refusing(causes: Mapping[Role, str]) -> Pass:
    def refuse(equations: Equations) -> Equations:
        for node in equations.nodes:
            if node.role in causes:
                raise BeyondTargetError(causes[node.role], "export it with --to osdi", node.place)
        return equations

    return Pass.of_equations("refusals", "nothing that this target cannot hold", refuse)


REFUSE_BEYOND_SUBCIRCUIT = _refusing(
    {
        Role.GUARD: "a subcircuit cannot make sure that this loop has ended",
        Role.HELD_INTEGRAL: "a subcircuit cannot hold this idt at its initial condition in DC, and integrate it in AC",
    }
)
REFUSE_BEYOND_VERILOG_A = _refusing(
    {Role.HELD_INTEGRAL: "as Verilog-A, this idt would stay at its initial condition in VACASK's AC and noise"}
)
