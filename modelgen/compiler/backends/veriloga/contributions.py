"""The contribution statements, which show no condition but a branch's collapse."""

from collections.abc import Mapping

from modelgen.compiler.backends.veriloga.analog_block import in_variables
from modelgen.compiler.backends.veriloga.layout import comment, statement
from modelgen.compiler.backends.veriloga.printer import VerilogPrinter
from modelgen.core.ir.algebra import div, mul
from modelgen.core.ir.conditions import assuming, opposite, undecided
from modelgen.core.ir.equations import Branch, Charge, Equations, NoiseSource, Role, Short
from modelgen.core.ir.expr import GROUND, ONE, ZERO, Expr, parameter
from modelgen.core.ir.parameter import MULTIPLICITY

_COLLAPSE = "A zero potential merges two nodes. Compilers do that only on a condition written in the parameters."


def open_values(equations: Equations, new: Mapping[Expr, Expr]) -> dict[Branch, Expr]:
    """What each branch carries while it is not collapsed. `new` gives each term's final form."""
    shorts = {frozenset(short.ends): short.value for short in equations.select(Short)}
    values = {}
    for branch in equations.branches:
        if not isinstance(branch, Short):
            known = assuming(frozenset(), opposite(shorts.get(frozenset(branch.ends), ZERO)))
            value = new[branch.value]
            while value.op == "where" and (test := undecided(value.args[0], known)) in (ONE, ZERO):
                value = value.args[1 if test is ONE else 2]
            values[branch] = value
    return values


def purpose(equations: Equations, branch: Branch, printer: VerilogPrinter) -> str:
    """A name for what the branch carries."""
    if isinstance(branch, NoiseSource):
        return f"noise_{branch.name}"
    stems = ("heat", "stored_heat") if equations.node_of(branch).role is Role.THERMAL else ("i", "q")
    return "_".join([stems[isinstance(branch, Charge)], *(printer.nodes[end] for end in branch.ends if end != GROUND)])


def contributions(
    equations: Equations, values: Mapping[Branch, Expr], variables: Mapping[Expr, str], printer: VerilogPrinter
) -> list[str]:
    """A branch that can collapse takes its flows only while it is open."""
    by_ends: dict[frozenset[str], list[Branch]] = {}
    for branch in sorted(equations.branches, key=lambda branch: isinstance(branch, NoiseSource | Short)):
        by_ends.setdefault(frozenset(branch.ends), []).append(branch)
    lines: list[str] = []
    explained = False
    for group in by_ends.values():
        flows = [_flow(equations, b, in_variables(values[b], variables), printer) for b in group if b in values]
        short = next((branch for branch in group[::-1] if isinstance(branch, Short)), None)
        node = equations.node_of(group[0])
        if GROUND in group[0].ends:
            lines += comment(node.description, 2)
        if short is None:
            lines += [line for flow in flows for line in statement(flow, 2)]
            continue
        closing = f"{'Temp' if node.role is Role.THERMAL else 'V'}({printer.branch(*short.ends)}) <+ 0.0;"
        if short.value is ONE:
            lines += statement(closing, 2)
            continue
        lines += comment("" if explained else _COLLAPSE, 2)
        explained = True
        lines += statement(f"if ({printer.use(in_variables(short.value, {}))}) begin", 2) + statement(closing, 3)
        if flows:
            lines += statement("end else begin", 2) + [line for flow in flows for line in statement(flow, 3)]
        lines += statement("end", 2)
    return lines


def _flow(equations: Equations, branch: Branch, value: Expr, printer: VerilogPrinter) -> str:
    target = f"{'Pwr' if equations.node_of(branch).role is Role.THERMAL else 'I'}({printer.branch(*branch.ends)})"
    if order := equations.order_in_m(branch):
        count = parameter(MULTIPLICITY.name)
        value = _times(count, value) if order > 0 else div(value, count)
    text = printer.use(value)
    if isinstance(branch, NoiseSource):
        source = (
            f"flicker_noise({text}, {printer.use(in_variables(branch.exponent, {}))}"
            if branch.flicker
            else f"white_noise({text}"
        )
        return f'{target} <+ {source}, "{branch.name}");'
    return f"{target} <+ ddt({text});" if isinstance(branch, Charge) else f"{target} <+ {text};"


def _times(count: Expr, value: Expr) -> Expr:
    """The count as a product's first factor, which needs no parentheses."""
    if value.op in ("mul", "div"):
        return (mul if value.op == "mul" else div)(_times(count, value.args[0]), value.args[1])
    return mul(count, value)
