"""Expressions in Verilog-A."""

from collections.abc import Collection, Mapping

from modelgen.compiler.backends.legal_names import Namespace
from modelgen.compiler.backends.veriloga.numbers import spelt
from modelgen.compiler.backends.veriloga.uic import FROM_PINS
from modelgen.compiler.passes.limiters import LAGGING
from modelgen.core.ir.equations import Equations, Role
from modelgen.core.ir.expr import GROUND, Expr, Stage
from modelgen.core.ir.infix import InfixPrinter, Text, enclosed
from modelgen.core.ir.operation import ATOM, COMPARISON, LOGIC, PRODUCT, SUM


class VerilogPrinter(InfixPrinter):
    """Declares each branch as it is first used. `symbols` names the laws and their inputs."""

    def __init__(self, equations: Equations, names: Namespace, leading_pins: Mapping[str, str]) -> None:
        self._names, self._leading_pins = names, leading_pins
        self._integers: Collection[str] = {declared.name for declared in equations.parameters if declared.choices}
        self.nodes: Mapping[str, str] = {
            node.name: node.name if node.pin else names.claim(node.label or node.name) for node in equations.nodes
        }
        self._thermal = {node.name for node in equations.nodes if node.role is Role.THERMAL}
        self.symbols: dict[Expr, str] = {}
        self.branches: dict[tuple[str, ...], str] = {}

    def branch(self, plus: str, minus: str) -> str:
        ends = tuple(self.nodes[name] for name in (plus, minus) if name != GROUND)
        if ends not in self.branches:
            self.branches[ends] = self._names.claim("_".join(("br", *ends)))
        return self.branches[ends]

    def leaf(self, expr: Expr) -> Text:
        match expr.op:
            case "const":
                return spelt(expr.data)
            case "nudged" if expr.data == 1:
                return "`NUDGE", ATOM
            case "nudged":
                return f"{spelt(expr.data)[0]} * `NUDGE", SUM if expr.data < 0 else PRODUCT
            case "given":
                return f"$param_given({expr.data})", ATOM
            case "ambient":
                return "$temperature", ATOM
            case "gmin":
                return "`GMIN", ATOM
            case "voltage":
                return f"{'Temp' if expr.stage == Stage.THERMAL else 'V'}({self.branch(*expr.data)})", ATOM
        return self.symbols.get(expr, expr.data), ATOM

    def operation(self, expr: Expr, args: list[Text]) -> Text:
        match expr.op:
            case "junction":
                polarity, limited = args[1][0], self._limited(expr, [text for text, _ in args])
                # OpenVAF can lose the slope by a limited voltage that enters a sum as it is, so it always has a factor.
                factor = (
                    "`NUDGE" if polarity == "1.0" else "-`NUDGE" if polarity == "-1.0" else enclosed(args[1], PRODUCT)
                )
                return f"{factor} * {limited}", SUM if polarity == "-1.0" else PRODUCT
            case "log10":
                return f"log({args[0][0]})", ATOM
            case "call":
                return f"{args[0][0]}({', '.join(text for text, _ in args[1:])})", ATOM
            case "and" | "or":
                levels = [LOGIC if arg.op == expr.op else COMPARISON for arg in expr.args]
                return (" && " if expr.op == "and" else " || ").join(map(enclosed, args, levels)), LOGIC
            case "div" if all(map(self._is_integer, expr.args)):
                args = [(f"`AS_REAL({args[0][0]})", ATOM), args[1]]
        return super().operation(expr, args)

    def _limited(self, expr: Expr, args: list[str]) -> str:
        potential, polarity, *hints = args
        if LAGGING in expr.args:
            return f"`LAGGING({potential})"
        plus, minus = map(self._at_pin, expr.args[0].data)
        at_pins = plus if minus == "0.0" else f"{plus} - {minus}"
        if FROM_PINS in expr.args:
            return f"`FROM_PINS({potential}, {at_pins})"
        slope, critical, starts_on = hints
        return f"`LIMIT_JUNCTION({potential}, {slope}, {critical}, {polarity}, {starts_on}, {at_pins})"

    def _at_pin(self, node: str) -> str:
        if node in self._leading_pins:
            return f"`OR_PIN({self.nodes[node]}, {self._leading_pins[node]})"
        return "0.0" if node == GROUND else f"{'Temp' if node in self._thermal else 'V'}({self.nodes[node]})"

    def _is_integer(self, expr: Expr) -> bool:
        if expr.stage != Stage.PARAMETER or expr.op == "call":
            return False
        operands = expr.args[1:] if expr.op == "where" else expr.args
        if operands:
            return all(map(self._is_integer, operands))
        return expr.op == "parameter" and expr.data in self._integers
