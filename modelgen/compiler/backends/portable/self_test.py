"""A small deck with which users prove a portable subcircuit in their own simulator."""

from collections.abc import Iterator
from dataclasses import dataclass

from modelgen.compiler.backends.portable.printer import literal
from modelgen.compiler.pins import grounded_pins, is_absolute, own_pins
from modelgen.compiler.program import Program
from modelgen.core.constants import ZERO_CELSIUS
from modelgen.core.errors import ConvergenceError
from modelgen.core.rendering import render
from modelgen.core.signature import SIGNATURE
from modelgen.core.version import __version__
from modelgen.simulation.circuits.circuit import Circuit
from modelgen.simulation.solver.solve import solve

CELSIUS = 50.0  # not the default, so that TEMP is tried too
_SHARE, _FLOOR = 2e-3, 1e-3  # of a voltage or a rise, and in V or K
# The supply, the ohms from it to the output, and those to the input. With none, the input is tied to the output.
_STAGES = (("conducting", 10, 1e3, None), ("amplifying", 10, 1e3, 1e6), ("reversed", -3, 1e4, None))


@dataclass(frozen=True)
class Trial:
    name: str
    elements: list[str]
    nodes: list[str]  # on the subcircuit's pins
    expected: list[tuple[str, str, str]]  # each node, its voltage, and how far that may be off


def write_self_test(program: Program) -> str:
    return render(
        "portable_test.cir.j2",
        generator=f"{SIGNATURE} {__version__}",
        name=program.name,
        celsius=literal(CELSIUS),
        has_case=is_absolute(program.card.device, program.options.pins),
        trials=list(_trials(program)),
    )


def _trials(program: Program) -> Iterator[Trial]:
    card, device, options = program.card, program.card.device, program.options
    output, control = (device.terminals.output, device.terminals.input) if device.terminals else (device.pins[0], None)
    exported, port = own_pins(device, options.pins) or program.equations.pins, device.thermal
    shift = CELSIUS if is_absolute(device, options.pins) else 0.0
    for name, volts, to_output, to_input in (stage for stage in _STAGES if control or not stage[3]):
        nodes = dict.fromkeys(device.pins, "0") | {output: f"{name}_out"}
        nodes |= {control: f"{name}_in" if to_input else nodes[output]} if control else {}
        nodes |= {port.pin: f"{name}_heat"} if port else {}
        nodes |= dict.fromkeys(grounded_pins(device, options.pins) if options.pins else (), "0")
        supply, level = f"{name}_supply", card.polarity * volts
        circuit = Circuit(CELSIUS + ZERO_CELSIUS).voltage(supply, supply, "0", level)
        elements = [f"V_{supply} {supply} 0 {level}"]
        for node, ohms in {f"{name}_out": to_output, f"{name}_in": to_input}.items():
            if ohms:
                circuit.resistor(node, supply, node, ohms)
                elements.append(f"R_{node} {supply} {node} {literal(ohms)}")
        try:
            found = solve(circuit.device("x", card, list(nodes.values())))
        except ConvergenceError:
            continue
        expected = []
        for node in dict.fromkeys(nodes[pin] for pin in exported if nodes.get(pin, "0") != "0"):
            value = float(found[f"v({node})"][0])
            shown = value + shift * node.endswith("_heat")
            expected.append((node, literal(shown, 7), literal(_SHARE * abs(value) + _FLOOR, 2)))
        if "runaway" not in found.flags:
            yield Trial(name, elements, [nodes.get(pin, "case" if shift else "0") for pin in exported], expected)
