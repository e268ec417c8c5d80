"""The exported files that a bench runs: made as needed, or taken from a folder as they are."""

import copy
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Protocol

from modelgen.compiler.backends.header import has_thermal_network, read_restrictions
from modelgen.compiler.backends.target import BeyondTargetError, ExportedInterface
from modelgen.compiler.export import export_name, generate, generate_usable
from modelgen.compiler.lower import lower
from modelgen.compiler.pins import ABSOLUTE_PINS, choose_pins, grounded_pins, is_absolute, own_pins
from modelgen.compiler.program import ExportOptions
from modelgen.compiler.targets import TARGETS
from modelgen.core.card import Card
from modelgen.core.constants import ROOM_TEMPERATURE, ZERO_CELSIUS
from modelgen.core.errors import InputError
from modelgen.core.files import read_bytes, read_text
from modelgen.core.ir.expr import GROUND
from modelgen.simulation.circuits.analyses import TEMPERATURE, Noise, Sweep
from modelgen.simulation.circuits.bench import Bench


@dataclass(frozen=True)
class Subject:
    """A bench, fitted to the files' pins, with each device's exported name and the files themselves."""

    bench: Bench
    names: dict[str, str]
    files: dict[str, bytes]
    options: str = ""  # for the simulator, beside the tight ones
    tight: bool = True
    tolerance: float | None = None  # if not the analysis's own
    highest_frequency: float | None = None  # of those that are compared
    note: str = ""
    second_try: "Callable[[], Subject] | None" = None  # an equivalent, which counts if it passes and this does not


class Subjects(Protocol):
    """The files that a route runs."""

    fixed_ambient: float | None  # K

    def offered(self) -> frozenset[str]: ...

    def subject(self, bench: Bench) -> Subject | str: ...


class Exports:
    """One card's files for one target."""

    def __init__(self, card: Card, target: str, options: ExportOptions, folder: Path | None = None) -> None:
        self._card, self._target, self._options = card, target, options
        self._name = export_name(card, options.name)
        self._generated: dict[tuple[Card, ExportOptions], dict[str, bytes]] = {}
        self._stored: dict[str, bytes] = {}
        self._restrictions = options
        if folder is None:
            folded = replace(options, freeze=options.freeze or TARGETS[target].frozen)
            self.settable = set(lower(card, self._name, folded, TARGETS[target].general).settable)
            self.settable -= {
                *TARGETS[target].unsettable,
                *[card.device.temperature_offset or ""] * TARGETS[target].frozen,
            }
            self._has_sink = options.sink_pin
        else:
            self._stored = {path.name: read_bytes(path) for path in stored_files(folder, self._name, target)}
            path = stored_files(folder, self._name, target)[-1]
            text = read_text(path)
            self._restrictions = read_restrictions(text)
            interface, port = _interface(folder, self._name, target), card.device.thermal
            self.settable, self._has_sink = (
                interface.settable,
                bool(port and port.sink_pin in own_pins(card.device, interface.pins)),
            )
            if port and has_thermal_network(text) != bool(port.network):
                cause = f"the file was exported with{'out' if port.network else ''} a thermal network"
                raise InputError(cause, "give --thermal as for its export", str(path))
            if self._restrictions.pins:
                try:
                    choose_pins(card.device, self._restrictions.pins)
                except InputError as error:
                    raise InputError(error.cause, "check it against the model that it came from", str(path)) from None
        self.fixed_ambient = self._restrictions.fixed_ambient

    def declaration(self) -> tuple[str, str]:
        """The name and the text of the file that declares the pins and parameters."""
        key, file = (self._card, self._options), self._name + TARGETS[self._target].suffixes[-1]
        if not self._stored and key not in self._generated:
            self._generated[key] = generate_usable(self._card, self._target, self._options, sources=False)
        return file, (self._stored or self._generated[key])[file].decode(errors="replace").replace("\r\n", "\n")

    def offered(self) -> frozenset[str]:
        """What the files let an instance set. A wrapper may offer less than the model inside it has."""
        if self._stored:
            return frozenset(self.settable)
        interface = TARGETS[self._target].read_interface(self.declaration()[1], self._name)
        declared = {name.lower() for name in (interface.settable if interface else self.settable)}
        return frozenset(name for name in self.settable if name.lower() in declared)

    def subject(self, bench: Bench) -> Subject | str:
        """What to run, or why the stored files cannot run this bench."""
        analysis, fixed = bench.analysis, self._restrictions.fixed_ambient
        sweeps_ambient = isinstance(analysis, Sweep) and analysis.source == TEMPERATURE
        if fixed is not None and (sweeps_ambient or abs(bench.circuit.temperature - fixed) > 1e-6):
            return f"the export has a fixed ambient of {fixed:g} K"
        if isinstance(analysis, Noise) and not (self._restrictions.noise and TARGETS[self._target].has_noise):
            return "the export has no noise"
        own = [device for device in bench.circuit.devices if device.card is self._card]
        missing = sorted({name for device in own for name in device.values} - self.settable)
        sink = self._has_sink or any(device.sink_pin for device in own)
        if never := TARGETS[self._target].unsettable.intersection(
            name for each in bench.circuit.devices for name in each.values
        ):
            return f"the export has no {min(never)}"
        if self._stored and (missing or sink != self._has_sink):
            return f"the export leaves out {', '.join(missing) or 'the sink pin'}"
        if sink:
            bench = replace(bench, circuit=bench.circuit.with_sink_pins_grounded(self._card))
        names, files = {}, dict[str, bytes]()
        for device in bench.circuit.devices:
            if device.card is self._card:
                card, options = self._card, replace(self._options, keep=(*self._options.keep, *missing), sink_pin=sink)
            else:
                card, options = (
                    device.card,
                    ExportOptions(f"other_{device.name}", False, tuple(device.values), device.sink_pin),
                )
            if not (card is self._card and self._stored) and (card, options) not in self._generated:
                try:
                    self._generated[card, options] = generate(card, self._target, options, sources=False)
                except BeyondTargetError as error:
                    return error.cause
            names[device.name] = export_name(card, options.name)
            files |= self._generated.get((card, options), self._stored)
        wired = _rewired(bench, self._card, pins) if (pins := self._restrictions.pins) else bench
        return wired if isinstance(wired, str) else Subject(wired, names, files)


def at_ambient(benches: list[Bench], kelvin: float | None) -> list[Bench]:
    """For files with a fixed ambient: the benches at room temperature move there, or none might apply."""

    def moved(bench: Bench) -> Bench:
        if kelvin is None or abs(kelvin - ROOM_TEMPERATURE) < 1e-6:
            return bench
        if abs(bench.circuit.temperature - ROOM_TEMPERATURE) > 1e-6:
            return bench
        circuit = copy.copy(bench.circuit)
        circuit.temperature = kelvin
        return replace(bench, name=f"{bench.name[:70]}_at_{kelvin:.0f}k", circuit=circuit)

    return list(map(moved, benches))


def _rewired(bench: Bench, card: Card, pins: tuple[str, ...]) -> Bench | str:
    """The bench for an export with these pins, less its probes of nodes that are now inside; or why there is none."""
    device, port = card.device, card.device.thermal
    circuit, hidden = copy.copy(bench.circuit), set()
    circuit.elements = dict(circuit.elements)
    uses = Counter(node for element in circuit.elements.values() for node in element.nodes)
    for instance in (each for each in bench.circuit.devices if each.card is card):
        nodes = dict(zip(device.equations(instance.sink_pin).pins, instance.nodes, strict=True))
        for pin in grounded_pins(device, pins):
            if nodes[pin] != GROUND:
                return f"the export has {pin} tied to ground"
        if port and is_absolute(device, pins):
            if not instance.effective_card.self_heated or getattr(bench.analysis, "source", "") == TEMPERATURE:
                return "the export takes its ambient from tcase, through its thermal resistance"
            for pin, own in zip(ABSOLUTE_PINS, (port.pin, port.sink_pin), strict=True):
                nodes[pin] = f"{instance.name}_{pin}"
                circuit.voltage(nodes[pin], nodes[pin], nodes[own], circuit.temperature - ZERO_CELSIUS)
        elif port and port.pin not in pins:
            rise = nodes[port.pin]
            if instance.effective_card.self_heated if rise == GROUND else uses[rise] > 1:
                return f"the export has {port.pin} inside"
            hidden.add(f"v({rise})")
        circuit.elements[instance.name] = replace(instance, nodes=tuple(nodes[pin] for pin in pins))
    probes = [probe for probe in bench.probes if probe not in hidden]
    return replace(bench, circuit=circuit, probes=probes) if probes else "the export has all that it probes inside"


def stored_files(folder: Path, name: str, target: str) -> list[Path]:
    return [folder / (name + suffix) for suffix in TARGETS[target].suffixes]


def _interface(folder: Path, name: str, target: str) -> ExportedInterface:
    path = stored_files(folder, name, target)[-1]
    if found := TARGETS[target].read_interface(read_text(path), name):
        return found
    raise InputError(f"the file does not define {name}", "pass the --name that it was exported with", str(path))
