"""The lines that a conversion adds to a netlist."""

import re
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence

from modelgen.core.errors import InputError
from modelgen.formats.spice.assignments import Pair
from modelgen.formats.spice.scope import Evaluator
from modelgen.studies.circuit.conversion.deck_runs import NO_FALLBACK
from modelgen.studies.circuit.conversion.hierarchy import Hierarchy, Transistor
from modelgen.studies.circuit.conversion.replacements import ModelFiles, Replacement
from modelgen.studies.circuit.conversion.thermal_request import Sink


def terminal_nodes(each: Transistor) -> dict[str, str]:
    return dict(zip(each.kind.terminals, (*each.nodes, "0"), strict=False))


def sense_source(each: Transistor, terminal: str) -> str:
    """Its name as ngspice reports it."""
    local = f"v_{each.name}_{terminal}"
    return ".".join(("v", *each.owner.path, local)) if each.owner.path else local


def part_node(path: str) -> str:
    return "dt_" + re.sub(r"\W", "_", path)


def transistor_lines(
    new: Replacement, exports: ModelFiles, scale: float, sensed: Collection[str], sharers: float
) -> list[str]:
    """`scale` multiplies every thermal resistance. A source of 0 V reads the current into each `sensed` terminal.

    `sharers` counts the devices of its part, whose paths for heat stand in parallel.
    """
    name, nodes, lines = new.transistor.name, terminal_nodes(new.transistor), []
    for terminal in [terminal for terminal in nodes if terminal in sensed]:
        lines.append(f"V_{name}_{terminal} {nodes[terminal]} {name}__{terminal} 0")
        nodes[terminal] = f"{name}__{terminal}"
    sink = new.sink.node_of(new.transistor) if new.sink else "0"
    pins = " ".join([*nodes.values(), f"dt_{name}", *([sink] if exports.sink_pin else [])])
    thermal = f"rth={new.rth * scale * sharers:.12g} cth={new.cth / sharers:.12g}"
    lines.append(f"X{name} {pins} {new.export}{new.values()} {thermal}")
    if new.part:
        lines.append(f"V_{name}_dt dt_{name} {part_node(new.part)} 0")
    elif new.network:
        copies = new.multiplicity / (scale or 1)
        lines.append(f"X{name}_cooling dt_{name} {sink} {exports.of_network(new.network)} m={copies:.12g}")
    return lines


def part_lines(member: Replacement, exports: ModelFiles, scale: float) -> list[str]:
    node, sink = part_node(member.part), member.sink.node_of(member.transistor) if member.sink else "0"
    lines = [f"* The temperature rise of the part {member.part}", f".global {node}"]
    if member.network:
        lines.append(f"X{node}_cooling {node} {sink} {exports.of_network(member.network)} m={1 / (scale or 1):.12g}")
    return lines


def sink_lines(sink: Sink, exports: ModelFiles, scale: float) -> list[str]:
    name, nodes = f"sink_{sink.number}", " ".join(sink.nodes)
    lines = [f"* The heat sink of {', '.join(each.path for each in list(sink.members)[:20])}"]
    lines += [f".global {nodes}"] if any(each.owner.path for each in sink.members) else []
    if sink.network:
        return [*lines, f"X{name} {nodes} 0 {exports.of_network(sink.network)} m={1 / (scale or 1):.12g}"]
    lines.append(f"R{name} {nodes} 0 {sink.resistance * (scale or 1):.12g} noisy=0")
    if sink.capacitance:
        lines.append(f"C{name} {nodes} 0 {sink.capacitance:.12g}")
    return lines


def loading_lines(exports: ModelFiles) -> list[str]:
    compiled = [f"pre_osdi {file}" for file in exports.files if file.endswith(".osdi")]
    compiled += ["* More threads only slow a compiled model down.", "set num_threads=1"] * bool(compiled)
    why = "* Where there is no operating point, as in runaway, fail rather than take a short transient's end for one."
    includes = [f".include {file}" for file in exports.files if file.endswith(".lib")]
    return [".control", *compiled, why, NO_FALLBACK, ".endc", *includes]


def initial_conditions(hierarchy: Hierarchy, heated: Sequence[Replacement], warnings: list[str]) -> Iterator[str]:
    """Each IC= of a device's line as the voltages of its nodes."""
    library = hierarchy.library
    stated = " ".join(line.text.lower() for line in library.commands if line.keyword == ".ic")
    plain = dict(re.findall(r"v\(\s*(\S+?)\s*\)\s*=\s*(\S+)", stated))
    texts, line = hierarchy.flat.initial_voltages if hierarchy.flat else plain, heated[0].transistor.statement
    given = {"0": 0.0} | {
        node: Evaluator().value(Pair("ic", text, line, 0), library.root) for node, text in texts.items()
    }
    for each in (new.transistor for new in heated):
        nodes = {pin: each.owner.node(node, hierarchy.global_nodes) for pin, node in terminal_nodes(each).items()}
        place = each.statement.place()
        for name, (pin, base) in (
            (name, pins) for name, pins in each.kind.initial_voltages.items() if name in each.options
        ):
            across = Evaluator().value(each.options[name], each.owner.scope)
            if nodes[pin] in given and nodes[base] not in given and len(nodes) == 2:
                pin, base, across = base, pin, -across
            volts = given.get(nodes[base], 0) + across
            if nodes[pin] not in given:
                warnings.append(f"{place}: IC= becomes an .ic line, which also charges any capacitor on its nodes")
                yield f".ic v({nodes[pin]})={volts:.12g}"
            if abs(given.setdefault(nodes[pin], volts) - volts) > 1e-6:
                cause = f"IC= cannot be carried over: {nodes[pin]} starts at another voltage"
                raise InputError(cause, "give the nodes' voltages in an .ic line instead", place)


def start_lines(voltages: Mapping[str, float], thermal_nodes: Iterable[str]) -> list[str]:
    """The thermal nodes start cold: with its voltages held, a warming transistor would run away."""
    return [
        f".nodeset v({node})={volts:.10g}" for node, volts in {**voltages, **dict.fromkeys(thermal_nodes, 0)}.items()
    ]
