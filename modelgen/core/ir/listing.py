"""Equations as text for people: one line for each node, parameter, named or shared term, and branch."""

from dataclasses import fields

from modelgen.core.ir.equations import Branch, Equations
from modelgen.core.ir.expr import Expr, count_uses
from modelgen.core.ir.infix import InfixPrinter, Text
from modelgen.core.ir.operation import ATOM


class _Printer(InfixPrinter):
    def __init__(self) -> None:
        self.names: dict[Expr, str] = {}

    def reference(self, expr: Expr) -> Text | None:
        return (self.names[expr], ATOM) if expr in self.names else None


def listing(equations: Equations) -> str:
    printer, labels = _Printer(), equations.labels()
    lines = [f"{'pin' if node.pin else 'node'} {node.name}: {node.role.value}" for node in equations.nodes]
    lines += [
        f"parameter {p.name} = {printer.use(p.default) if p.default else 'not given'}" for p in equations.parameters
    ]
    for expr, uses in count_uses(equations.expressions()).items():
        if expr in labels or (expr.args and uses > 1):
            name = labels[expr].name if expr in labels else f"%{len(printer.names) + 1}"
            lines.append(f"{name} = {printer.use(expr)}    [{expr.stage.name.lower()}]")
            printer.names[expr] = name
    return "\n".join([*lines, *(_branch(branch, printer) for branch in equations.branches)]) + "\n"


def _branch(branch: Branch, printer: _Printer) -> str:
    more = {f.name: getattr(branch, f.name) for f in fields(branch)[3:] if getattr(branch, f.name) != f.default}
    details = "".join(f", {key} {printer.use(v) if isinstance(v, Expr) else v}" for key, v in more.items())
    return f"{branch.noun} {branch.plus} -> {branch.minus}: {printer.use(branch.value)}{details}"
