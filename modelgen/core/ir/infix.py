"""Prints expressions with C's operators and no more parentheses than they need."""

import math
from collections.abc import Iterable

from modelgen.core.ir.expr import Expr, walk
from modelgen.core.ir.operation import ATOM, COMPARISON, LOGIC, OPERATIONS, PRODUCT, SUM, TERNARY

_MIRRORED = {"<": ">", "<=": ">="}

Text = tuple[str, int]  # printed text, and how tightly it binds


def number(value: float) -> str:
    """The shortest text that reads back as exactly this number."""
    return repr(value) if not math.isfinite(value) or 1e-4 <= abs(value) < 1e6 or value == 0 else _scientific(value)


def _scientific(value: float) -> str:
    text = next(text for digits in range(17) if float(text := f"{value:.{digits}e}") == value)
    mantissa, exponent = text.split("e")
    return f"{mantissa}e{int(exponent)}"


def enclosed(text: Text, binding: int) -> str:
    return text[0] if text[1] >= binding else f"({text[0]})"


class InfixPrinter:
    """Subclasses say how leaves print, and which terms print as a name."""

    def leaf(self, expr: Expr) -> Text:
        if expr.op == "const":
            return number(expr.data), SUM if expr.data < 0 else ATOM
        return f"given({expr.data})" if expr.op == "given" else repr(expr), ATOM

    def reference(self, expr: Expr) -> Text | None:
        """What stands for this term where it is used, if it is not written out there."""
        return None

    def operation(self, expr: Expr, args: list[Text]) -> Text:
        if expr.op == "where":
            test, then, otherwise = (enclosed(arg, level) for arg, level in zip(args, (ATOM, SUM, SUM), strict=True))
            return f"{test} ? {then} : {otherwise}", TERNARY
        if expr.op == "neg":
            return f"-{enclosed(args[0], PRODUCT)}", SUM
        if expr.op == "not":
            return f"!{enclosed(args[0], ATOM)}", COMPARISON
        record = OPERATIONS[expr.op]
        if not record.operator:
            return f"{record.function or record.name}({', '.join(text for text, _ in args)})", ATOM
        sign, binding = record.operator
        if sign in _MIRRORED and expr.args[0].op == "const":
            sign, args = _MIRRORED[sign], args[::-1]
        left = enclosed(args[0], ATOM if binding == LOGIC else max(binding, SUM))
        right = enclosed(args[1], ATOM if binding == LOGIC else binding + 1)
        return f"{left} {sign} {right}", binding

    def use(self, expr: Expr) -> str:
        return (self.reference(expr) or self.written_out(expr))[0]

    def written_out(self, root: Expr) -> Text:
        """The term's own operation, even if it has a name."""
        texts: dict[Expr, Text] = {}

        def operands(expr: Expr) -> Iterable[Expr]:
            if expr is not root and (name := self.reference(expr)):
                texts[expr] = name
                return ()
            return expr.args

        for expr in walk([root], operands):
            if expr not in texts:
                texts[expr] = self.operation(expr, [texts[arg] for arg in expr.args]) if expr.args else self.leaf(expr)
        return texts[root]
