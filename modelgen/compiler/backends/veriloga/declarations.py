"""The declarations of a module's nodes, parameters and output variables."""

import math

from modelgen.compiler.backends.veriloga.analog_block import in_variables
from modelgen.compiler.backends.veriloga.layout import aligned, declare
from modelgen.compiler.backends.veriloga.numbers import spelt
from modelgen.compiler.backends.veriloga.printer import VerilogPrinter
from modelgen.core.files import one_line
from modelgen.core.ir.equations import Equations, Quantity, Role
from modelgen.core.ir.expr import ZERO, Expr, build, leaf, rewrite
from modelgen.core.ir.infix import number
from modelgen.core.ir.parameter import Parameter

_MULTIPLICITY = dict.fromkeys(("A", "W", "C", "F", "S"), "multiply") | {"Ohm": "divide"}


def node_declarations(equations: Equations, printer: VerilogPrinter) -> list[str]:
    lines = declare("inout", equations.pins)
    for pin in (True, False):
        for discipline in ("electrical", "thermal"):
            nodes = [
                n for n in equations.nodes if n.pin == pin and (n.role is Role.THERMAL) == (discipline == "thermal")
            ]
            lines += declare(discipline, [printer.nodes[node.name] for node in nodes])
    return lines


def output_attributes(output: Quantity) -> str:
    scaling = {"multiplicity": _MULTIPLICITY[output.unit]} if output.unit in _MULTIPLICITY else {}
    return _attributes(output.description or output.name, output.unit, **scaling)


def _attributes(description: str, unit: str, **more: str) -> str:
    fields = {"desc": description, "units": unit} | more
    quoted = {key: one_line(text).replace('"', "'").replace("`", "'") for key, text in fields.items()}
    return "(* " + ", ".join(f'{key}="{text}"' for key, text in quoted.items()) + " *)"


def parameter_table(
    parameters: tuple[Parameter, ...], deferred: list[str], tnom: str, printer: VerilogPrinter
) -> list[str]:
    """`tnom` names the parameter whose default is the simulator's nominal temperature, if one is."""
    rows = []
    for p in parameters:
        value = p.default or ZERO
        default = (
            number(value.data) if value.op == "const" else printer.use(_with_plain_numbers(in_variables(value, {})))
        )
        default = "`SIMULATOR_TNOM" if p.name == tnom else default
        kind, default = ("integer", default.removesuffix(".0")) if p.choices else ("real", default)
        attributes = _attributes(p.description or p.name, p.unit, **({"type": "instance"} if p.instance else {}))
        note = "  // unless given, it is computed under Setup" if p.name in deferred else ""
        rows.append((attributes, f"parameter {kind} {p.name}", f"= {default} {_range(p)}".rstrip() + f";{note}"))
    return aligned(rows)


def _with_plain_numbers(default: Expr) -> Expr:
    """A number's formula may call a function, which a default must not."""

    def rule(expr: Expr, args: list[Expr]) -> Expr:
        if expr.op == "const" and "(" in spelt(expr.data)[0]:
            return leaf("literal", number(expr.data) if expr.data > 0 else f"({number(expr.data)})", expr.stage)
        return build(expr.op, *args) if args else expr

    return rewrite([default], rule)[default]


def _range(p: Parameter) -> str:
    if p.default is None and not p.allows(0):
        return ""  # it is written with a default of 0, which a simulator would hold to the range
    if p.choices:
        low, high = min(p.choices), max(p.choices)
        gaps = "".join(f" exclude {value}" for value in range(low, high) if value not in p.choices)
        return f"from [{low}:{high}]{gaps}"
    if math.isinf(p.range.low) and math.isinf(p.range.high):
        return ""
    low_text, high_text = (number(x) if math.isfinite(x) else str(x) for x in map(float, (p.range.low, p.range.high)))
    return f"from {'(' if p.range.low_open else '['}{low_text}:{high_text}{')' if p.range.high_open else ']'}"
