"""The lines that a conversion adds to a netlist."""

import re
from collections.abc import Collection, Iterable, Iterator, Mapping

from modelgen.formats.spice.assignments import Pair
from modelgen.formats.spice.library import Library
from modelgen.formats.spice.scope import Evaluator
from modelgen.studies.circuit.hierarchy import Transistor
from modelgen.studies.circuit.replacements import ModelFiles, Replacement
from modelgen.studies.circuit.thermal_request import Sink

TERMINALS = "cbes"
_VALUE = r"\{[^}]*\}|'[^']*'|[^\s,]+"


def terminal_nodes(each: Transistor) -> dict[str, str]:
    return dict(zip(TERMINALS, (*each.nodes, "0"), strict=False))


def sense_source(each: Transistor, terminal: str) -> str:
    """Its name as ngspice reports it."""
    local = f"v_{each.name}_{terminal}"
    return ".".join(("v", *each.owner.path, local)) if each.owner.path else local


def transistor_lines(new: Replacement, exports: ModelFiles, scale: float, sensed: Collection[str]) -> list[str]:
    """`scale` multiplies every thermal resistance. A source of 0 V reads the current into each `sensed` terminal."""
    name, nodes, lines = new.transistor.name, terminal_nodes(new.transistor), []
    for terminal in (terminal for terminal in TERMINALS if terminal in sensed):
        lines.append(f"V_{name}_{terminal} {nodes[terminal]} {name}__{terminal} 0")
        nodes[terminal] = f"{name}__{terminal}"
    sink = new.sink.node_of(new.transistor) if new.sink else "0"
    pins = " ".join([*nodes.values(), f"dt_{name}", *([sink] if exports.sink_pin else [])])
    lines.append(f"X{name} {pins} {new.export}{new.values()} rth={new.rth * scale:.12g} cth={new.cth:.12g}")
    if new.network:
        copies = new.multiplicity / (scale or 1)
        lines.append(f"X{name}_cooling dt_{name} {sink} {exports.of_network(new.network)} m={copies:.12g}")
    return lines


def sink_lines(sink: Sink, exports: ModelFiles, scale: float) -> list[str]:
    name, nodes = f"sink_{sink.number}", " ".join(sink.nodes)
    lines = [f"* The heat sink of {', '.join(each.path for each in sink.members[:20])}"]
    lines += [f".global {nodes}"] if any(each.owner.path for each in sink.members) else []
    if sink.network:
        return [*lines, f"X{name} {nodes} 0 {exports.of_network(sink.network)} m={1 / (scale or 1):.12g}"]
    lines.append(f"R{name} {nodes} 0 {sink.resistance * (scale or 1):.12g} noisy=0")
    if sink.capacitance:
        lines.append(f"C{name} {nodes} 0 {sink.capacitance:.12g}")
    return lines


def loading_lines(exports: ModelFiles) -> list[str]:
    compiled = [f"pre_osdi {file}" for file in exports.files if file.endswith(".osdi")]
    control = [".control", *compiled, "* More threads only slow a compiled model down.", "set num_threads=1", ".endc"]
    return control * bool(compiled) + [f".include {file}" for file in exports.files if file.endswith(".lib")]


def initial_conditions(
    library: Library, heated: Iterable[Replacement], global_nodes: frozenset[str], warnings: list[str]
) -> Iterator[str]:
    """Each IC= of a Q line as its base's and collector's voltages, over the emitter's."""
    given = {
        node.lower(): Evaluator().value(Pair("ic", text, line, 0), library.root)
        for line in library.commands
        if line.keyword == ".ic"
        for node, text in re.findall(rf"(?i)v\(\s*([^\s()]+)\s*\)\s*=\s*({_VALUE})", line.text)
    }
    for each in (new.transistor for new in heated):
        pair = re.search(rf"(?i)\bic\s*=\s*({_VALUE})(?:\s*,\s*({_VALUE}))?", each.statement.text)
        texts = dict(zip("bc", pair.groups() if pair else (None, None), strict=True))
        texts |= {pin: each.options[f"icv{pin}e"].text for pin in "bc" if f"icv{pin}e" in each.options}
        nodes = {pin: each.owner.node(node, global_nodes) for pin, node in terminal_nodes(each).items()}
        for pin, text in ((pin, text) for pin, text in texts.items() if text):
            volts = given.get(nodes["e"], 0) + Evaluator().value(Pair("ic", text, each.statement, 0), each.owner.scope)
            if nodes[pin] == "0" or nodes[pin] in given:
                if abs(given.get(nodes[pin], 0) - volts) > 1e-6:
                    warnings.append(
                        f"{each.statement.place()}: IC= is not carried over: {nodes[pin]} starts at another voltage"
                    )
                continue
            given[nodes[pin]] = volts
            warnings.append(
                f"{each.statement.place()}: IC= becomes an .ic line, which also charges any capacitor on its nodes"
            )
            yield f".ic v({nodes[pin]})={volts:.12g}"


def start_lines(voltages: Mapping[str, float], thermal_nodes: Iterable[str]) -> list[str]:
    """The thermal nodes start cold: with its voltages held, a warming transistor would run away."""
    return [
        f".nodeset v({node})={volts:.10g}" for node, volts in {**voltages, **dict.fromkeys(thermal_nodes, 0)}.items()
    ]
