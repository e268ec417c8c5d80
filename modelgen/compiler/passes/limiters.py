"""What a compiled model needs to choose the point at which Newton's method linearises it.

A limited voltage is a "junction" whose only hint is its kind, so that it is placed as a junction is.
"""

from dataclasses import replace

from modelgen.compiler.pins import exported_equations
from modelgen.compiler.program import Program
from modelgen.core.ir.algebra import in_plain_terms, rebuild
from modelgen.core.ir.equations import Branch, Current, Equations, Resistor, Role, Short
from modelgen.core.ir.expr import GROUND, ONE, Stage, build, leaf, voltage, walk

LAGGING = leaf("macro", "LAGGING", Stage.CONSTANT)


def keep_only_junctions(equations: Equations) -> Equations:
    return equations.rewritten(lambda expr, args: (rebuild if expr.op == "junction" else in_plain_terms)(expr, args))


def leading_pins(program: Program) -> dict[str, str]:
    """For each inner electrical node, the nearest pin that resistors and shorts lead to, if there is one."""
    equations = exported_equations(program.card.device, program.options)
    links = [b.ends for b in equations.branches if isinstance(b, Resistor | Short)]
    reached = [*equations.electrical_pins]
    pins = {pin: pin for pin in reached}
    for node in reached:
        for other in (end for ends in links if node in ends for end in ends):
            if other not in pins and other != GROUND:
                pins[other] = pins[node]
                reached.append(other)
    return {node: pin for node, pin in pins.items() if node != pin}


def lag_resistors(equations: Equations) -> Equations:
    """Expands each resistor whose value is declared to lag.

    Its current is linear in its voltage, so the simulator's correction for a limited voltage is exact. All that changes
    is the slope through the resistance, which is in proportion to the limited voltage.
    """
    taken = {frozenset(term.data) for j in equations.junctions for term in walk(j.args[:1]) if term.op == "voltage"}
    branches: list[Branch] = []
    for branch in equations.branches:
        lags = isinstance(branch, Resistor) and any(term.op == "lagging" for term in walk([branch.value]))
        if not lags or frozenset(branch.ends) in taken or equations.node_of(branch).role is not Role.ELECTRICAL:
            branches.append(branch)
            continue
        assert isinstance(branch, Resistor)
        drop = voltage(*branch.ends)
        plain, lagging = (build("div", v, branch.value) for v in (drop, build("junction", drop, ONE, LAGGING)))
        for part in branch.parts(Stage.BIAS):
            if isinstance(part, Current):
                operands = [lagging if arg is plain else arg for arg in part.value.args]
                part = replace(part, value=lagging if part.value is plain else build(part.value.op, *operands))
            branches.append(part)
    return replace(equations, branches=tuple(branches))
