"""Expressions in Verilog-A."""

from modelgen.backends.infix import ATOM, PRODUCT, SUM, TERNARY, InfixPrinter, Text, enclosed, number
from modelgen.backends.names import Namespace
from modelgen.ir.equations import Equations
from modelgen.ir.expr import GROUND, Expr, Stage


class VerilogPrinter(InfixPrinter):
    """Prints with the variables in `variables`, and declares each branch as it is first used."""

    def __init__(self, equations: Equations, names: Namespace) -> None:
        self._names = names
        self._integers = {declared.name for declared in equations.parameters if declared.choices}
        self.nodes = {node.name: node.name if node.pin else names.claim(node.name) for node in equations.nodes}
        self.variables: dict[Expr, str] = {}
        self.branches: dict[tuple[str, ...], str] = {}

    def branch(self, plus: str, minus: str) -> str:
        ends = tuple(self.nodes[name] for name in (plus, minus) if name != GROUND)
        if ends not in self.branches:
            self.branches[ends] = self._names.claim("_".join(("br", *ends)))
        return self.branches[ends]

    def reference(self, expr: Expr) -> Text | None:
        return (self.variables[expr], ATOM) if expr in self.variables else None

    def leaf(self, expr: Expr) -> Text:
        match expr.op:
            case "const":
                return number(expr.data), SUM if expr.data < 0 else ATOM
            case "given":
                return f"$param_given({expr.data})", ATOM
            case "ambient":
                return "$temperature", ATOM
            case "gmin":
                return '$simparam("gmin", 0.0)', ATOM
            case "voltage":
                probe = f"{'Temp' if expr.stage == Stage.THERMAL else 'V'}({self.branch(*expr.data)})"
                return (f"-{probe}", SUM) if expr.data[0] == GROUND else (probe, ATOM)
        return expr.data, ATOM

    def operation(self, expr: Expr, args: list[Text]) -> Text:
        if expr.op == "junction":
            return self._limited(expr, args)
        if expr.op == "limexp":
            return f"limited_exp({args[0][0]})", ATOM
        if expr.op == "div" and self._is_integer(expr.args[0]):
            args = [(f"1.0 * {enclosed(args[0], ATOM)}", PRODUCT), args[1]]
        return super().operation(expr, args)

    def _is_integer(self, expr: Expr) -> bool:
        if expr.stage != Stage.PARAMETER or expr in self.variables:
            return False
        operands = expr.args[1:] if expr.op == "where" else expr.args
        return all(map(self._is_integer, operands)) if operands else expr.data in self._integers

    def _limited(self, expr: Expr, args: list[Text]) -> Text:
        potential, polarity = expr.args[:2]
        plain = super().operation(Expr("mul", expr.args[1::-1], None, expr.stage), args[1::-1])
        if GROUND in potential.data and (polarity.op != "const" or (polarity.data > 0) != (potential.data[1] == GROUND)):
            return plain  # $limit takes a branch as it is, and one to ground cannot be reversed

        def limited(plus: str, minus: str) -> str:
            return f'$limit(V({self.branch(plus, minus)}), "pnjlim", {args[2][0]}, {args[3][0]})'

        if polarity.op == "const":
            return (limited(*potential.data[:: int(polarity.data)]), ATOM) if abs(polarity.data) == 1 else plain
        forward, reverse = limited(*potential.data), limited(*potential.data[::-1])
        return f"({args[1][0]} > 0) ? {forward} : {reverse}", TERNARY
