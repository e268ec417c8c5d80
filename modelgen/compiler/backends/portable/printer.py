"""Expressions in PSpice's syntax. Each of the author's larger quantities becomes a function of those that it reads."""

from collections.abc import Mapping

from modelgen.compiler.backends.legal_names import Namespace
from modelgen.compiler.backends.term_names import word
from modelgen.core.constants import ZERO_CELSIUS
from modelgen.core.ir.equations import Equations, Quantity, Role
from modelgen.core.ir.expr import GROUND, Expr, Stage, build, leaf, walk
from modelgen.core.ir.infix import InfixPrinter, Text, enclosed, number
from modelgen.core.ir.operation import ATOM, CONDITIONS, OPERATIONS, SUM

LEAK, LIMITED_EXP, COMPRESSED = "gleak", "limited_exp", "junction"
DIGITS = 10
_FUNCTIONS = {"log": "LOG", "power": "PWR", "where": "IF", "limexp": LIMITED_EXP, "compressed": COMPRESSED}
_SMALLEST_FUNCTION, _MOST_ARGUMENTS = 4, 10


def literal(value: float, digits: int = DIGITS) -> str:
    return number(float(f"{value:.{digits}g}")).removesuffix(".0")


class _Formulas(InfixPrinter):
    def __init__(self, names: Mapping[Expr, str]) -> None:
        self._names = names

    def reference(self, expr: Expr) -> Text | None:
        return (self._names[expr], ATOM) if expr in self._names else None

    def leaf(self, expr: Expr) -> Text:
        if expr.op == "const":
            return f"({literal(expr.data)})" if expr.data < 0 else literal(expr.data), ATOM
        if expr.op == "ambient":
            return f"TEMP + {ZERO_CELSIUS}", SUM
        return LEAK if expr.op == "gmin" else expr.data, ATOM

    def operation(self, expr: Expr, args: list[Text]) -> Text:
        if expr.op == "neg":  # some dialects misread a minus after an operator
            return f"(-{enclosed(args[0], ATOM)})", ATOM
        if (
            expr.op in ("add", "sub")
            and (last := expr.args[1]).op == "const"
            and last.data < 0
            and last not in self._names
        ):
            return f"{enclosed(args[0], SUM)} {'-' if expr.op == 'add' else '+'} {literal(-last.data)}", SUM
        if expr.op == "call":
            return f"{args[0][0]}({', '.join(text for text, _ in args[1:])})", ATOM
        if OPERATIONS[expr.op].operator:
            text, binding = super().operation(expr, args)
            return text.replace(" * ", "*").replace(" / ", "/"), binding
        return f"{_FUNCTIONS.get(expr.op, expr.op.upper())}({', '.join(text for text, _ in args)})", ATOM


class PortablePrinter:
    """Collects the `parameters` and `functions` that its expressions need, each as its text and its description.

    With `exact`, a number that a source would cut short becomes a parameter, which keeps its digits.
    """

    def __init__(self, equations: Equations, names: Namespace, exact: bool) -> None:
        self._names, self._labels, self._exact = names, equations.labels(), exact
        self.nodes = {GROUND: GROUND} | {
            n.name: (n.label or n.name) if n.pin else names.claim(n.label or n.name) for n in equations.nodes
        }
        self._shared = {node.name: node.label for node in equations.nodes if node.role is Role.HELPER}
        self.parameters: list[str] = []
        self.functions: dict[Expr, tuple[str, str, str]] = {}  # by the body: its name, its line, and a description
        self._texts: dict[Expr, str] = {}
        self._called: dict[Expr, Expr] = {}
        self._formulas = _Formulas(self._texts)

    def value(self, expr: Expr) -> str:
        """For an element that takes a number."""
        return literal(expr.data, 17 if self._exact else DIGITS) if expr.op == "const" else f"{{{self.use(expr)}}}"

    def use(self, root: Expr) -> str:
        for expr in walk([root], lambda term: () if term in self._called else term.args):
            if expr not in self._called:
                self._called[expr] = self._with_calls(expr)
        return self._formulas.use(self._called[root])

    def _with_calls(self, expr: Expr) -> Expr:
        label = self._labels.get(expr)
        if expr.op == "voltage":
            self._texts[expr] = f"V({','.join(self.nodes[end] for end in expr.data).removesuffix(',0')})"
        elif expr.op == "const" and self._exact and float(literal(expr.data)) != expr.data:
            self._texts[expr] = self._names.numbered("exact")
            self.parameters.append(f"{self._texts[expr]}={literal(expr.data, 17)}")
        elif label and expr.stage == Stage.PARAMETER and expr.op not in CONDITIONS:
            text = self._formulas.written_out(expr)[0]
            self._texts[expr] = self._names.claim(label.name)
            self.parameters.append(f"{self._texts[expr]}={{{text}}}")
            return expr
        elif label and expr.op not in CONDITIONS and (call := self._as_function(expr, label)):
            return call
        return build(expr.op, *(self._called[arg] for arg in expr.args)) if expr.args else expr

    def _as_function(self, root: Expr, label: Quantity) -> Expr | None:
        def is_input(expr: Expr) -> bool:
            is_named = expr in self._labels and expr is not root and expr.op not in CONDITIONS
            return expr.stage > Stage.PARAMETER and expr.op != "gmin" and (is_named or not expr.args)

        terms = walk([root], lambda expr: () if is_input(expr) or expr.stage <= Stage.PARAMETER else expr.args)
        inputs = sorted(filter(is_input, terms), key=lambda expr: -expr.stage)
        operations = sum(bool(expr.args) and expr not in inputs and expr.stage > Stage.PARAMETER for expr in terms)
        if (operations < _SMALLEST_FUNCTION and root.op != "compressed") or not 0 < len(inputs) <= _MOST_ARGUMENTS:
            return None
        body = {expr: leaf("argument", n, Stage.BIAS) for n, expr in enumerate(inputs)}
        for expr in (expr for expr in terms if expr not in body):
            is_fixed = expr.stage <= Stage.PARAMETER or not expr.args
            body[expr] = self._called[expr] if is_fixed else build(expr.op, *(body[arg] for arg in expr.args))
        if body[root] not in self.functions:
            self.functions[body[root]] = self._define(label, body[root], inputs)
        name = leaf("function", self.functions[body[root]][0], Stage.CONSTANT)
        return build("call", name, *(self._called[expr] for expr in inputs))

    def _define(self, label: Quantity, body: Expr, inputs: list[Expr]) -> tuple[str, str, str]:
        name, local = self._names.claim(f"{label.name}_of"), self._names.without(self.nodes.values())
        wanted = (
            self._labels[e].name if e in self._labels else self._shared.get(e.data and e.data[0]) or word(e, {})
            for e in inputs
        )
        arguments = {leaf("argument", n, Stage.BIAS): local.claim(each) for n, each in enumerate(wanted)}
        text = _Formulas(self._texts | arguments).use(body)
        unit = f" [{label.unit}]" if label.description and label.unit else ""
        return name, f".FUNC {name}({', '.join(arguments.values())}) {{{text}}}", label.description + unit
