"""Expressions and assignments in C."""

import math
import re
from collections.abc import Mapping, Sequence

from modelgen.compiler.backends.header import wrap
from modelgen.compiler.passes.schedule import Assignment
from modelgen.core.files import one_line
from modelgen.core.ir.conditions import opposite
from modelgen.core.ir.expr import Expr
from modelgen.core.ir.infix import InfixPrinter, Text, enclosed
from modelgen.core.ir.operation import ATOM, CONDITIONS, PRODUCT, SUM

_FUNCTIONS = {"log": "log", "abs": "fabs", "min": "lesser", "max": "greater"}
RESERVED = frozenset(
    """
    auto break case char const continue default do double else enum extern float for goto if inline int long register
    restrict return short signed sizeof static struct switch typedef union unsigned void volatile while asm typeof
    alignas alignof bool constexpr false nullptr static_assert thread_local true
    errno linux unix i386 stdin stdout stderr math_errhandling offsetof isfinite isnan isinf signbit
    acos asin asinh atan cos cosh exp fabs floor log log10 pow sin sinh sqrt tan tanh lesser greater limited_exp
    device probe gmin fixed warm given frequency density
    ambient_temperature rises reach copies memcpy compute_warm n instance model
    access_value compute_fixed compute_outputs evaluate linearise nominal_celsius predict refuse resolve_parameters
    setup_instance tangent_holds load_noise load_reactive_jacobian load_reactive_residual load_resistive_jacobian
    load_resistive_residual load_rhs_dc load_rhs_transient load_transient_jacobian
    """.split()  # noqa: SIM905
)


def identifier(text: str) -> str:
    """In lower case, where the system's headers define few macros."""
    name = re.sub(r"[^a-z0-9_]+", "_", text.lower()).strip("_")
    name += "_" * name.endswith(("_general", "_moved"))  # the back end's own suffixes
    return name if name[:1].isalpha() else f"x_{name}"


def string(text: str) -> str:
    """A literal in which nothing of the text can act, not even a trigraph."""
    plain = (chr(b) if 32 <= b < 127 and chr(b) not in '"\\?' else f"\\{b:03o}" for b in one_line(text).encode())
    return f'"{"".join(plain)}"'


def remark(text: str) -> str:
    """For a // comment, which a backslash at its end would carry on to the next line."""
    return re.sub(r"[^ -~]|\\|\?\?", "_", text).rstrip()


class CPrinter(InfixPrinter):
    """`names` has the C for each term that is not written out."""

    def __init__(self, names: Mapping[Expr, str]) -> None:
        self.names = names

    def reference(self, expr: Expr) -> Text | None:
        return (self.names[expr], ATOM) if expr in self.names else None

    def leaf(self, expr: Expr) -> Text:
        if expr.op == "const" and not math.isfinite(expr.data):
            return "NAN" if math.isnan(expr.data) else "INFINITY" if expr.data > 0 else "-INFINITY", SUM
        return super().leaf(expr) if expr.op == "const" else (self.names[expr], ATOM)

    def operation(self, expr: Expr, args: list[Text]) -> Text:
        if expr.op in _FUNCTIONS:
            return f"{_FUNCTIONS[expr.op]}({', '.join(text for text, _ in args)})", ATOM
        if expr.op == "div" and all(arg.op in CONDITIONS for arg in expr.args):
            return f"(double){enclosed(args[0], ATOM)} / {enclosed(args[1], ATOM)}", PRODUCT
        return super().operation(expr, args)


def statement(text: str, depth: int = 1, note: str = "") -> list[str]:
    indent = "    " * depth
    lines = wrap(indent + text, indent + "    ")
    if note and len(lines) == 1 and len(lines[0]) + len(note) < 112:
        return [f"{lines[0]}  // {remark(note)}"]
    return [f"{indent}// {remark(one_line(note, 110))}"] * bool(note) + lines


def statements(steps: Sequence[Assignment], printer: CPrinter, notes: Mapping[Expr, str]) -> list[str]:
    """A name with `->` is a member that is kept. Any other is declared here."""
    guarded = [name for step in steps if step.guard and "->" not in (name := printer.names[step.value])]
    lines = statement(f"double {', '.join(f'{name} = 0' for name in guarded)};") if guarded else []
    opened: list[Expr] = []
    turned: set[int] = set()  # the depths that are in their else
    for step in steps:
        shared = next(
            (n for n, pair in enumerate(zip(opened, step.guard, strict=False)) if pair[0] is not pair[1]), None
        )
        shared = min(len(opened), len(step.guard)) if shared is None else shared
        turns = len(opened) > shared < len(step.guard) and opposite(opened[shared]) is step.guard[shared]
        turns = turns and shared not in turned
        turned = {depth for depth in turned if depth < shared} | ({shared} if turns else set())
        while len(opened) > shared + turns:
            lines.append("    " * len(opened) + "}")
            opened.pop()
        if turns:
            lines.append("    " * len(opened) + "} else {")
            opened[-1] = step.guard[shared]
        for test in step.guard[len(opened) :]:
            opened.append(test)
            lines += statement(f"if ({printer.use(test)}) {{", len(opened))
        name = printer.names[step.value]
        declared = "" if step.guard or "->" in name else "const double "
        text = f"{declared}{name} = {printer.written_out(step.value)[0]};"
        lines += statement(text, len(opened) + 1, notes.get(step.value, ""))
    return lines + ["    " * depth + "}" for depth in range(len(opened), 0, -1)]
