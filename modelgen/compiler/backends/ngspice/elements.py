"""Branches as ngspice elements: linear ones where a branch is linear, B sources elsewhere."""

from modelgen.compiler.backends.legal_names import Namespace
from modelgen.compiler.backends.ngspice.helpers import Helper
from modelgen.compiler.backends.ngspice.noise import FLICKER_AT_1_HZ, NoiseFeed
from modelgen.compiler.backends.ngspice.own_operations import FIRST_STEP, SECOND_ITERATION
from modelgen.compiler.backends.ngspice.printer import CLOCK_SENSE, INNER_PREFIX, SourcePrinter, literal
from modelgen.compiler.backends.ngspice.stored_charges import Hold, PausedCharge
from modelgen.compiler.backends.ngspice.terms import sum_of, terms_of
from modelgen.core.constants import ZERO_CELSIUS
from modelgen.core.ir.algebra import div, mul, sub
from modelgen.core.ir.equations import Branch, Charge, Resistor, Short
from modelgen.core.ir.expr import GROUND, ONE, ZERO, Expr, parameter

# A charge is carried in nanocoulombs, so that its rows suit ngspice's pivoting at picosecond steps.
CHARGE_UNIT = 1e-9
_SENSE_FARADS = 1e-30  # too little to load a pin


class ElementWriter:
    """`ambient` is the fixed one, if any."""

    def __init__(self, printer: SourcePrinter, ambient: float | None) -> None:
        self._printer, self._ambient = printer, ambient
        self._element_names = Namespace(
            [CLOCK_SENSE, "B_clock", "C_clock", "B_unit", "G_unit", "B_second", "G_second"], frozenset()
        )
        self._sensed: dict[str, str] = {GROUND: GROUND}

    def lines(self, branch: Branch) -> list[str]:
        plus, minus = (self._printer.nodes[name] for name in branch.ends)
        label = f"{plus}_{minus}"
        match branch:
            case Helper():
                return self._either(branch.needed, self._current(plus, GROUND, plus, branch.value))
            case Short():
                return self._either(branch.value, [self._element("V", label, f"{plus} {minus} 0")])
            case Resistor():
                return self._resistor(branch, label, f"{plus} {minus}")
            case Charge():
                return self._charge(branch, label, plus, minus)
            case Hold():
                return self._hold(branch, label, plus, minus)
            case NoiseFeed():
                return self._noise(branch, plus, minus)
        return self._current(label, plus, minus, branch.value)

    def load(self, helper: Helper) -> str:
        node = self._printer.nodes[helper.plus]
        return self._element("G", f"{node}_load", f"{node} 0 {node} 0 {literal(helper.load)}")

    def _element(self, letter: str, label: str, rest: str) -> str:
        return f"{self._element_names.claim(letter + '_' + label.replace(INNER_PREFIX, ''))} {rest}"

    def _either(self, condition: Expr, then: list[str], otherwise: list[str] | None = None) -> list[str]:
        if condition.op == "const":
            return then if condition is ONE else otherwise or []
        rest = [".else", *otherwise] if otherwise else []
        return [f".if ({self._printer.condition(condition)})", *then, *rest, ".endif"]

    def _current(self, label: str, plus: str, minus: str, value: Expr) -> list[str]:
        terms, lines = terms_of(value), []
        for sensed in [term for term in terms if term.op == "voltage"]:
            nodes = " ".join(self._printer.nodes[name] for name in sensed.data)
            lines.append(self._element("G", label, f"{plus} {minus} {nodes} {self._printer.value(terms.pop(sensed))}"))
        for term, node in ((ONE, self._printer.unit), (SECOND_ITERATION, self._printer.second)):
            if term in terms:
                lines.append(
                    self._element("G", label, f"{plus} {minus} {node} 0 {self._printer.value(terms.pop(term))}")
                )
        dormant = {term: terms.pop(term) for term in list(terms) if term.op == "dormant"}
        if terms:
            lines.append(self._element("B", label, f"{plus} {minus} I={self._printer.use(sum_of(terms))}"))
        for term, factor in dormant.items():
            needed, value = term.args
            lines += self._either(needed, self._current(label, plus, minus, mul(factor, value)))
        return lines

    def _resistor(self, resistor: Resistor, label: str, ends: str) -> list[str]:
        noise = "noisy=0"
        if resistor.temperature is not ZERO:
            offset = sub(terms_of(resistor.temperature)[ONE], self._ambient or ZERO_CELSIUS)
            noise = f"dtemp={self._printer.value(offset)}"
        element = self._element(
            "R", label, f"{ends} {self._printer.value(div(resistor.value, parameter('m')))} {noise}"
        )
        return self._either(resistor.shorted, [self._element("V", label, f"{ends} 0")], [element])

    def _charge(self, charge: Charge, label: str, plus: str, minus: str) -> list[str]:
        terms = terms_of(charge.value)
        if [term.data for term in terms] == [charge.ends] and not isinstance(charge, PausedCharge):
            return [
                self._element("C", label, f"{plus} {minus} {self._printer.value(mul(CHARGE_UNIT, *terms.values()))}")
            ]
        # No global option reaches this form, as `rseries` does an inductor. ddt() is wrong in AC analysis.
        stored, rate = (self._printer.inner_node(f"{part}_{label.replace(INNER_PREFIX, '')}") for part in ("q", "dq"))
        if isinstance(charge, PausedCharge):
            flow = self._element("B", rate, f"{plus} {minus} I=V({self._printer.nodes[charge.pause]}) ? 0 : V({rate})")
        else:
            flow = self._element("G", rate, f"{plus} {minus} {rate} 0 1")
        return [
            *self._current(stored, GROUND, rate, charge.value),
            self._element("G", f"{stored}_load", f"{rate} 0 {stored} 0 1"),
            self._element("C", stored, f"{stored} 0 {CHARGE_UNIT:g}"),
            self._element("G", f"{stored}_feed", f"0 {stored} {rate} 0 1"),
            flow,
        ]

    def _hold(self, hold: Hold, label: str, plus: str, minus: str) -> list[str]:
        lines = []
        for pin in (pin for pin in (plus, minus) if pin not in self._sensed):
            rate = self._sensed[pin] = self._printer.inner_node(f"rate_{pin}")
            lines += [
                self._element("C", rate, f"{pin} {rate} {_SENSE_FARADS:g}"),
                self._element("G", rate, f"{rate} 0 {rate} 0 1"),
            ]
        gain, first = self._printer.use(mul(1 / _SENSE_FARADS, hold.value)), self._printer.use(FIRST_STEP)
        current = f"{first} ? ({gain} * V({self._sensed[plus]},{self._sensed[minus]})) : 0"
        return [*lines, self._element("B", f"hold_{label}", f"{plus} {minus} I={current}")]

    def _noise(self, feed: NoiseFeed, plus: str, minus: str) -> list[str]:
        node = self._printer.nodes[feed.source]
        lines = self._current(node, plus, minus, feed.value)
        if not feed.flicker:
            return [*lines, self._element("R", node, f"{node} 0 1")]
        # 1 A flows through the resistor to give it 1/f noise, and leaves the node at 0 V.
        supply, model = (
            self._printer.inner_node(f"{node.removeprefix(INNER_PREFIX)}_{end}") for end in ("supply", "law")
        )
        return [
            *lines,
            self._element("V", node, f"{supply} 0 1"),
            self._element("R", node, f"{supply} {node} 1 {model}"),
            self._element("I", node, f"{node} 0 1"),
            f".model {model} r kf={FLICKER_AT_1_HZ:g} af=1"
            + ("" if feed.exponent is ONE else f" ef={self._printer.value(feed.exponent)}"),
        ]


def join_blocks(lines: list[str]) -> list[str]:
    """Neighbouring `.if` blocks with the same condition become one."""
    joined: list[str] = []
    conditions: list[str] = []
    just_closed = ""
    for line in lines:
        if line == just_closed:
            joined.pop()
        else:
            joined.append(line)
        if line.startswith(".if"):
            conditions.append(line)
        elif line == ".else":
            conditions[-1] = ""
        just_closed = conditions.pop() if line == ".endif" else ""
    return joined
