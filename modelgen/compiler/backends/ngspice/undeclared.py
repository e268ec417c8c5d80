"""Convergence aids for a module that was written for a compiled simulator, and so declares few of its own."""

from dataclasses import replace

from modelgen.compiler.program import Program
from modelgen.core.ir.algebra import add, sub, substitute
from modelgen.core.ir.equations import Branch, Current, Equations, Role
from modelgen.core.ir.expr import AMBIENT, Stage, build, const, voltage

COLDEST, HOTTEST = 20.0, 1500.0  # K: well beyond what is flagged as runaway


def mark_temperatures(program: Program) -> Equations:
    """The rise on the thermal port, wherever it is read for more than the heat's own way out."""
    equations, port = program.equations, program.card.device.thermal
    if not port or port.own_resistance is None:
        return equations
    rise = voltage(port.pin, stage=Stage.THERMAL)
    ambient = AMBIENT if program.options.fixed_ambient is None else const(program.options.fixed_ambient)
    marked = sub(build("temperature", add(ambient, rise), const(COLDEST), const(HOTTEST)), ambient)
    new = substitute(equations.expressions(), lambda leaf: marked if leaf is rise else leaf)

    def is_cooling(branch: Branch) -> bool:
        return equations.node_of(branch).role is Role.THERMAL and not (isinstance(branch, Current) and branch.heating)

    heated = equations.map(new)
    pairs = zip(equations.branches, heated.branches, strict=True)
    return replace(heated, branches=tuple(old if is_cooling(old) else branch for old, branch in pairs))
