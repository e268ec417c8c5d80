"""A Program as one self-contained ngspice subcircuit."""

from modelgen.compiler.backends.header import header, wrap
from modelgen.compiler.backends.legal_names import SPICE_WORDS, Namespace
from modelgen.compiler.backends.ngspice.elements import ElementWriter, join_blocks
from modelgen.compiler.backends.ngspice.helpers import Helper
from modelgen.compiler.backends.ngspice.interface import Interface
from modelgen.compiler.backends.ngspice.noise import NoiseFeed
from modelgen.compiler.backends.ngspice.own_operations import FAR
from modelgen.compiler.backends.ngspice.printer import CLOCK_FARADS, SourcePrinter, literal
from modelgen.compiler.backends.ngspice.stored_charges import Hold
from modelgen.compiler.backends.ngspice.topics import TOPICS, by_topic, topics_of
from modelgen.compiler.program import Program
from modelgen.core.constants import ZERO_CELSIUS
from modelgen.core.files import one_line
from modelgen.core.ir.equations import Charge, Current
from modelgen.core.ir.expr import ONE, Expr
from modelgen.core.rendering import render

_NO_PZ = ["         .pz stops, saying that the input is shorted: it cannot linearise a B source. Use --to osdi for it."]
_STATIC = "Static currents"
_LOADS = "Loads, which turn each shared term's current into a voltage. Heavy ones make ngspice pivot on them first"
_SECTIONS: dict[type, str] = {
    Helper: "Shared terms, each computed once on a node. Most count from their value at rest",
    Current: _STATIC,
    Charge: "Charges. A node q is driven to the charge in nC, and its capacitor's current dq flows in the branch",
    Hold: "In the first step under uic, these act as the device's capacitances from the pins' .ic voltages",
    NoiseFeed: "Noise. B sources have none, so outside a transient they amplify a resistor's; floor() spares a slope",
}


def write_subcircuit(program: Program) -> str:
    equations, options = program.equations, program.options
    interface = Interface(program)
    names = Namespace([program.name, *equations.pins, *interface.names], SPICE_WORDS | {"var", "ac", "dc"})
    printer = SourcePrinter(equations, names, interface.renamed)
    writer = ElementWriter(printer, options.fixed_ambient)
    notes = {node.name: one_line(node.description, 110) for node in equations.nodes}
    sections: dict[str, list[str]] = {title: [] for title in _SECTIONS.values()}
    topics, latest = topics_of(equations), ""
    readers: dict[str, list[Expr]] = {topic: [] for topic in TOPICS}
    for branch in equations.branches:
        printer.begin(branch, readers[topics[branch]])
        lines = writer.lines(branch)
        if isinstance(branch, Helper) and notes[branch.plus]:
            lines.insert(branch.needed is not ONE, f"* {notes[branch.plus]}")
        if isinstance(branch, Helper) and topics[branch] != latest:
            latest = topics[branch]
            lines.insert(0, f"* --- For {latest}")
        sections[next((title for kind, title in _SECTIONS.items() if isinstance(branch, kind)), _STATIC)] += lines
    sections[_LOADS] = [writer.load(helper) for helper in equations.select(Helper)]
    derived = {f"Parameters for {topic}": lines for topic, lines in by_topic(printer.definitions, readers).items()}
    sections = {"Setup": interface.definitions} | derived | sections
    tnom = program.card.unstated_tnom
    pins = " ".join(equations.pins)
    usage = f".include {program.name}.lib   X1 {pins} {program.name}   (ngspice's dialect, not LTspice's)"
    return render(
        "subcircuit.lib.j2",
        header=header(program, usage) + interface.notes + _NO_PZ,
        name=program.name,
        pins=pins,
        interface=interface,
        sections=[(title, _wrapped(join_blocks(lines))) for title, lines in sections.items() if lines],
        code="\n".join(line for lines in sections.values() for line in lines),
        node=printer.inner_node,
        unit=printer.unit,
        second=printer.second,
        clock_farads=CLOCK_FARADS,
        far=10 * FAR,
        tnom=tnom,
        card_tnom=literal(program.card.values[tnom]) if tnom else "",
        fixed_celsius="" if options.fixed_ambient is None else f"{options.fixed_ambient - ZERO_CELSIUS:.10g}",
    )


def _wrapped(lines: list[str]) -> list[str]:
    return [part for line in lines for part in wrap(line, "+ ")]
