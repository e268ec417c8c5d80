"""Expressions in ngspice's two languages: `.param` lines, and B sources."""

from modelgen.compiler.backends.legal_names import Namespace
from modelgen.compiler.backends.ngspice.helpers import Helper
from modelgen.compiler.backends.ngspice.own_operations import FIRST_STEP, IN_TRANSIENT, SECOND_ITERATION, STARTED
from modelgen.compiler.backends.ngspice.parameter_names import ParameterNames
from modelgen.core.ir.equations import Branch, Charge, Equations
from modelgen.core.ir.expr import GROUND, Expr, Stage, count_uses
from modelgen.core.ir.infix import InfixPrinter, Text, enclosed, number
from modelgen.core.ir.operation import ATOM, COMPARISON, PRODUCT

NOT_GIVEN = "1e-99"
INNER_PREFIX = "mg__"  # a .global name would capture an inner node
CLOCK_SENSE, CLOCK_FARADS = "V_clock", 1e-40
_SOURCE_DIGITS = 10  # a B source cuts longer literals short; a .param keeps them


def literal(value: float) -> str:
    return number(value).removesuffix(".0")


class SpicePrinter(InfixPrinter):
    """Prints for `.param` lines. Unary minus is always bracketed, since they misread it after an operator."""

    def __init__(self, renamed: dict[str, str]) -> None:
        self.names: dict[Expr, str] = {}
        self._renamed = renamed

    def reference(self, expr: Expr) -> Text | None:
        return (self.names[expr], ATOM) if expr in self.names else None

    def leaf(self, expr: Expr) -> Text:
        if expr.op == "const":
            return f"({literal(expr.data)})" if expr.data < 0 else literal(expr.data), ATOM
        name = self._renamed.get(expr.data, expr.data)
        return (f"abs({name} / {NOT_GIVEN} - 1) > 1e-6", COMPARISON) if expr.op == "given" else (name, ATOM)

    def operation(self, expr: Expr, args: list[Text]) -> Text:
        if expr.op == "neg":
            return f"(-{enclosed(args[0], ATOM)})", ATOM
        if expr.op == "not":
            return f"{enclosed(args[0], ATOM)} == 0", COMPARISON
        if expr.op == "where":
            test, then, otherwise = (enclosed(arg, ATOM) for arg in args)
            return f"({test} ? {then} : {otherwise})", ATOM
        return super().operation(expr, args)


class SourcePrinter(SpicePrinter):
    """Prints for elements, and collects in `definitions` the `.param` lines that they need."""

    def __init__(self, equations: Equations, names: Namespace, renamed: dict[str, str]) -> None:
        super().__init__(renamed)
        self._namespace, self._labels = names, equations.labels()
        self._setup = SpicePrinter(renamed)
        self._uses = count_uses(equations.branch_expressions())
        self.nodes = {GROUND: GROUND} | {
            n.name: n.name if n.pin else self.inner_node(n.label or n.name) for n in equations.nodes
        }
        self.unit, self.second = self.inner_node("unit"), self.inner_node("second_iteration")
        self.definitions: dict[Expr, str] = {}
        self._user, self._read = "block", list[Expr]()
        labels = {expr: quantity.name for expr, quantity in self._labels.items()}
        self._parameter_names = ParameterNames(labels, {b.value: self._purpose(b) for b in equations.branches}, names)
        for expr, uses in self._uses.items():
            if expr.stage == Stage.PARAMETER and expr.args and (expr in self._labels or uses > 1):
                self._define(expr)

    def inner_node(self, name: str) -> str:
        return self._namespace.claim(INNER_PREFIX + name)

    def _purpose(self, branch: Branch) -> str:
        ends = [self.nodes[end].removeprefix(INNER_PREFIX) for end in branch.ends if end != GROUND]
        return ends[0] if isinstance(branch, Helper) else "_".join(["q" if isinstance(branch, Charge) else "i", *ends])

    def begin(self, branch: Branch, read: list[Expr]) -> None:
        """New parameters are named after this branch, and `read` gains the terms that its lines need."""
        self._user, self._read = self._purpose(branch), read
        read.append(branch.value)

    def _define(self, expr: Expr) -> str:
        self._read.append(expr)
        if expr not in self._setup.names:
            name = self._parameter_names.claim(expr, self._user)
            value = literal(expr.data) if expr.op == "const" else f"{{{self._setup.written_out(expr)[0]}}}"
            self.definitions[expr] = f".param {name}={value}"
            self._setup.names[expr] = name
        return self._setup.names[expr]

    def value(self, expr: Expr) -> str:
        """An element's value, which depends on parameters alone."""
        self._read.append(expr)
        return literal(expr.data) if expr.op == "const" else f"{{{self._setup.use(expr)}}}"

    def condition(self, expr: Expr) -> str:
        self._read.append(expr)
        return self._setup.written_out(expr)[0]

    def reference(self, expr: Expr) -> Text | None:
        short = expr.op == "const" and float(f"{expr.data:.{_SOURCE_DIGITS}g}") == expr.data
        if expr.stage > Stage.PARAMETER or short or expr.op == "parameter":
            return None
        return self._define(expr), ATOM

    def leaf(self, expr: Expr) -> Text:
        if expr.op == "voltage":
            plus, minus = (self.nodes[name] for name in expr.data)
            return (
                f"V({plus})" if minus == GROUND else f"(-V({minus}))" if plus == GROUND else f"V({plus},{minus})",
                ATOM,
            )
        if expr is IN_TRANSIENT:
            return f"i({CLOCK_SENSE})", ATOM
        if expr in (STARTED, SECOND_ITERATION):
            return f"V({self.unit if expr is STARTED else self.second})", ATOM
        if expr is FIRST_STEP:
            return f"mg_above(i({CLOCK_SENSE}), {1e5 * CLOCK_FARADS:g})", ATOM
        if expr.op in ("celsius", "time"):
            return "temper" if expr.op == "celsius" else "time", ATOM
        return ("1 / 1e-60", PRODUCT) if expr.op == "reciprocal_of_zero" else super().leaf(expr)
