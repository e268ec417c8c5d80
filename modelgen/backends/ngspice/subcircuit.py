"""A Program as one self-contained ngspice subcircuit."""

from dataclasses import replace

from modelgen.backends.names import SPICE_WORDS, Namespace
from modelgen.backends.ngspice.dialect import make_safe
from modelgen.backends.ngspice.divergence import add_tripwire, gate_charges
from modelgen.backends.ngspice.elements import CHARGE_UNIT, ElementWriter, join_blocks
from modelgen.backends.ngspice.heating import bound_heat, pace_temperatures
from modelgen.backends.ngspice.helpers import Helper, add_helpers
from modelgen.backends.ngspice.interface import Interface
from modelgen.backends.ngspice.magnitudes import CardValues, sample
from modelgen.backends.ngspice.noise import NoiseFeed, feed_noise
from modelgen.backends.ngspice.printer import SourcePrinter
from modelgen.backends.ngspice.shaping import lift_switches
from modelgen.backends.ngspice.terms import distribute
from modelgen.backends.render import header, render, wrap
from modelgen.compiler.collapse import merge_parallel
from modelgen.compiler.program import Program
from modelgen.compiler.regroup import regroup
from modelgen.constants import ZERO_CELSIUS
from modelgen.ir.algebra import add, apply, div, mul
from modelgen.ir.equations import Branch, Charge, Current, Equations, Noise, Resistor
from modelgen.ir.expr import AMBIENT, GMIN, Expr, Stage, leaf, parameter, rewrite

_SECTIONS = {Helper: "Shared terms", Charge: "Charges", NoiseFeed: "Noise"}
_STATIC = "Static currents"


def write_subcircuit(program: Program) -> str:
    equations = _arrange(program)
    interface = Interface(program)
    names = Namespace([program.name, *equations.pins, *interface.names], SPICE_WORDS | {"var"})
    printer = SourcePrinter(equations, names, interface.renamed)
    writer = ElementWriter(printer, names)
    sections: dict[str, list[str]] = {title: [] for title in ("Shared terms", _STATIC, "Charges", "Noise")}
    sections["Loads, which turn each shared term's current into a voltage"] = [
        writer.load(helper) for helper in equations.select(Helper)
    ]
    for branch in equations.branches:
        sections[_SECTIONS.get(type(branch), _STATIC)] += writer.lines(branch)
    sections = {"Setup": interface.definitions + printer.definitions} | sections
    pins = " ".join(equations.pins)
    usage = f".include {program.name}.lib   X1 {pins} {program.name}   (ngspice's dialect, not LTspice's)"
    return render(
        "subcircuit.lib.j2",
        header=header(program, usage) + interface.notes,
        name=program.name,
        pins=pins,
        settable=wrap("+ " + " ".join(interface.settable()), "+ "),
        left_out=wrap("+ " + " ".join(interface.left_out()), "+ ") if interface.left_out() else [],
        sections=[(title, _wrapped(join_blocks(lines))) for title, lines in sections.items() if lines],
        checks=[(name, _wrapped([f".if ({test})"])) for name, test in interface.checks()],
    )


def _arrange(program: Program) -> Equations:
    """Equations in which every branch is one element, or a small fixed group of them."""
    equations = program.equations.expand_resistors(keep=_is_plain_resistor)
    equations = merge_parallel(bound_heat(equations))
    equations = replace(equations, branches=tuple(_scaled(branch, equations) for branch in equations.branches))
    equations = feed_noise(equations)
    equations = regroup(equations.map(rewrite(equations.expressions(), _in_spice_terms)))
    at_card = CardValues(program.card)
    equations = gate_charges(pace_temperatures(lift_switches(equations, at_card)), at_card)
    equations = add_helpers(equations, program.card, at_card)
    equations = regroup(distribute(add_tripwire(equations), at_card), keep_shared=False)
    drives = {helper.plus: div(helper.value, helper.load) for helper in equations.select(Helper)}
    return make_safe(equations, sample(equations.expressions(), program.card, drives), at_card)


def _is_plain_resistor(resistor: Resistor) -> bool:
    return resistor.value.stage <= Stage.PARAMETER and resistor.temperature.stage <= Stage.AMBIENT


def _in_spice_terms(expr: Expr, args: list[Expr]) -> Expr:
    if expr is AMBIENT:
        return add(leaf("celsius", None, Stage.AMBIENT), ZERO_CELSIUS)
    if expr is GMIN:
        # ngspice adds gmin * 1e-20 to every divisor, which is the only way for an expression to learn its gmin.
        return div(1e20, leaf("reciprocal_of_zero", None, Stage.AMBIENT))
    return mul(args[1], args[0]) if expr.op == "junction" else apply(expr.op, *args) if args else expr


def _scaled(branch: Branch, equations: Equations) -> Branch:
    """ngspice's own `m` scales each kind of element differently. Declaring it turns that off, so scale here."""
    flows = isinstance(branch, Current | Charge | Noise) and equations.node_of(branch).kind != "unknown"
    factor = mul(parameter("m") if flows else 1, 1 / CHARGE_UNIT if isinstance(branch, Charge) else 1)
    return replace(branch, value=mul(factor, branch.value))


def _wrapped(lines: list[str]) -> list[str]:
    return [part for line in lines for part in wrap(line, "+ ")]
