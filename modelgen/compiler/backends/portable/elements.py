"""Branches as PSpice's elements: linear ones where a branch is linear, and sources with a VALUE elsewhere."""

from collections.abc import Sequence

from modelgen.compiler.backends.legal_names import Namespace
from modelgen.compiler.backends.ngspice.magnitudes import decade, sample
from modelgen.compiler.backends.portable.printer import LEAK, PortablePrinter
from modelgen.compiler.backends.portable.shared_terms import SharedTerm
from modelgen.core.card import Card
from modelgen.core.ir.algebra import div, neg, substitute
from modelgen.core.ir.derivative import gradients
from modelgen.core.ir.equations import Branch, Charge, Node, Resistor, Role, Short
from modelgen.core.ir.expr import GROUND, ZERO, Expr, Stage, const

_USUAL_CAPACITANCE = 1e-12


def _linear_factor(branch: Branch) -> Expr | None:
    """If the branch's flow is a factor of parameters alone times its own voltage."""
    slopes = gradients([branch.value])[branch.value]
    if len(slopes) != 1:
        return None
    ((probe, slope),) = slopes.items()
    if slope.stage > Stage.PARAMETER or set(probe.data) != set(branch.ends) or not _vanishes(branch.value):
        return None
    return slope if probe.data == branch.ends else neg(slope)


def _vanishes(value: Expr) -> bool:
    return substitute([value], lambda leaf: ZERO if leaf.op == "voltage" else leaf)[value] is ZERO


class PortableElements:
    def __init__(self, printer: PortablePrinter, names: Namespace, card: Card, nodes: Sequence[Node]) -> None:
        self._printer, self._names, self._card = printer, names, card
        self._not_voltages = {node.name for node in nodes if node.role in (Role.HELPER, Role.THERMAL)}
        self._elements = Namespace([], frozenset())
        self.conducting: list[tuple[str, str]] = []  # the pairs of nodes that have a path for DC

    def lines(self, branch: Branch) -> list[str]:
        plus, minus = (self._printer.nodes[end] for end in branch.ends)
        label, ends = plus if minus == GROUND else f"{plus}_{minus}", f"{plus} {minus}"
        factor = _linear_factor(branch)
        if isinstance(branch, Charge):
            if factor is not None:
                return [self._element("C", label, ends, self._printer.value(factor))]
            return self._charge(branch, label, plus, minus)
        if isinstance(branch, SharedTerm):
            element = self._element("E", label, ends, self._source(branch.value))
        elif isinstance(branch, Short):
            element = self._element("V", label, ends, "0")
        elif isinstance(branch, Resistor):
            element = self._element("R", label, ends, self._printer.value(branch.value))
        elif factor is not None and factor.op == "const" and factor.data > 0:
            element = self._element("R", label, ends, self._printer.value(div(1, factor)))
        else:
            return [self._element("G", label, ends, self._source(branch.value))]
        self.conducting.append(branch.ends)
        return [element]

    def leak(self, ends: tuple[str, str]) -> str:
        plus, minus = (self._printer.nodes[end] for end in ends)
        label = plus if minus == GROUND else f"{plus}_{minus}"
        return self._element("R", f"{label}_leak", f"{plus} {minus}", f"{{1/{LEAK}}}")

    def _source(self, value: Expr) -> str:
        return f"VALUE={{{self._printer.use(value)}}}"

    def _element(self, letter: str, label: str, ends: str, value: str) -> str:
        return f"{self._elements.claim(f'{letter}_{label}')} {ends} {value}"

    def _charge(self, charge: Charge, label: str, plus: str, minus: str) -> list[str]:
        """A copy of the current of a capacitor that holds the charge. In series, it would spoil the pivots at DC."""
        slopes = gradients([charge.value])[charge.value]
        own = [slope for probe, slope in slopes.items() if probe.data[0] not in self._not_voltages]
        sizes = sample(own, self._card)
        at_rest = max((abs(sizes[slope].nominal) for slope in own), default=0.0)
        farads, inner = decade(at_rest if at_rest > 1e-18 else _USUAL_CAPACITANCE), self._names.claim(f"q_{label}")
        sensed = self._names.claim(f"dq_{label}")
        ammeter = self._element("V", label, f"{sensed} 0", "0")
        return [
            self._element("E", label, f"{inner} 0", self._source(div(charge.value, farads))),
            self._element("C", label, f"{inner} {sensed}", self._printer.value(const(farads))),
            ammeter,
            self._element("G", inner, f"{plus} {minus}", f"VALUE={{I({ammeter.split()[0]})}}"),
        ]
