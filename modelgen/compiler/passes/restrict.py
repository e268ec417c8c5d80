"""What an export gives up for speed when asked to: its noise, and any ambient temperature but one."""

from dataclasses import replace

from modelgen.compiler.program import ExportOptions
from modelgen.core.ir.algebra import substitute
from modelgen.core.ir.equations import Equations, NoiseSource, Resistor
from modelgen.core.ir.expr import AMBIENT, ZERO, const


def restrict(equations: Equations, options: ExportOptions) -> Equations:
    if not options.noise:
        quiet = (replace(b, temperature=ZERO) if isinstance(b, Resistor) else b for b in equations.branches)
        equations = replace(equations, branches=tuple(b for b in quiet if not isinstance(b, NoiseSource)))
    if options.fixed_ambient is None:
        return equations
    fixed = const(options.fixed_ambient)
    return equations.map(substitute(equations.expressions(), lambda leaf: fixed if leaf is AMBIENT else leaf))
