"""What a compiled model can hold, and a subcircuit cannot."""

from modelgen.compiler.backends.target import BeyondTargetError
from modelgen.compiler.passes.pipeline import Pass
from modelgen.core.ir.equations import Equations, Role

_CAUSES = {
    Role.GUARD: "a subcircuit cannot make sure that this loop has ended",
    Role.HELD_INTEGRAL: "a subcircuit cannot hold this idt at its initial condition in DC, and integrate it in AC",
}


def _refuse(equations: Equations) -> Equations:
    for node in equations.nodes:
        if node.role in _CAUSES:
            raise BeyondTargetError(_CAUSES[node.role], "export it with --to osdi, or --to veriloga", node.place)
    return equations


REFUSE_COMPILED_ONLY = Pass.of_equations("compiled-only", "nothing that only a compiled model can hold", _refuse)
