"""Benches for a compact model. Where no bias range is given, its working point is found by turning it on."""

from collections.abc import Iterator, Mapping
from functools import lru_cache

import numpy as np

from modelgen.core.card import Card
from modelgen.core.errors import ConvergenceError
from modelgen.core.ir.equations import NoiseSource, Role
from modelgen.core.ir.expr import GROUND
from modelgen.core.ir.parameter import MULTIPLICITY
from modelgen.simulation.benches.thermal import RISE, TEMPERATURES, rounded
from modelgen.simulation.circuits.analyses import AC, HarmonicBalance, Noise, OperatingPoint, Sweep, Transient
from modelgen.simulation.circuits.bench import Bench
from modelgen.simulation.circuits.circuit import Circuit
from modelgen.simulation.circuits.waves import Sine
from modelgen.simulation.circuits.wiring import terminals_of
from modelgen.simulation.solver.result import Result
from modelgen.simulation.solver.solve import solve

_SUPPLY = 2.4  # V: below the breakdown of most fast transistors, after the drop across the resistors
_HIGHEST, _LOWEST = 3.0, -8.0  # V on the controlling pin
_FULL_CURRENT, _FULL_INPUT_CURRENT, _OFF_CURRENT = 0.02, 5e-4, 1e-7  # A
_SHORT, _OPEN = 1e-9, 1e7  # ohms or K/W: a pin beyond these is tied to ground, or has no path there
_FREQUENCY = 1e8
_SPAN = AC(1e2, 9, 1)


def detached_pins(card: Card) -> list[str]:
    """Thermal pins, and pins that no branch joins to the terminals, such as a thermal one declared electrical."""
    equations, terminals = card.device.equations(), terminals_of(card)
    joined = {*terminals.ports, terminals.common}
    links = [set(branch.ends) for branch in equations.branches if GROUND not in branch.ends]
    while more := {node for link in links if link & joined for node in link} - joined:
        joined |= more
    return [pin for pin in equations.pins if pin not in joined or pin not in equations.electrical_pins]


class BiasedDevice:
    """The device with a source behind a resistor on each terminal, and a ballast resistor on the common one.

    Voltages are those of an n-type device. Nodes are named by the pin's number, since its name may be no node's.
    """

    def __init__(self, card: Card) -> None:
        self.card, self.sign, terminals = card, card.polarity, terminals_of(card)
        self.nodes = {pin: f"p{number}" for number, pin in enumerate(card.device.pins, 1)}
        self.output, self.control, self.common = terminals.output, terminals.ports[0], terminals.common
        self.detached = detached_pins(card)
        self.further = [pin for pin in self.nodes if pin not in (*terminals.ports, self.common, *self.detached)]
        self.resistances = {self.control: 100.0, self.output: 20.0} | dict.fromkeys(self.further, 100.0)
        self.ranges = {pin: sorted(self.sign * end for end in ends) for pin, ends in card.device.bias_ranges.items()}
        self.ballast, self.supply = 10.0, self.ranges.get(self.output, [_SUPPLY])[-1]
        self.off = self.on = 0.0
        self.coolers: dict[str, float] = {}
        self.impedances = self._own_impedances()
        self.coolers = {pin: 100.0 for pin in self.detached if pin not in self.impedances}
        stated = self.ranges.get(self.control)
        # Just inside, since a range often starts at 0 V, where a model may have a kink.
        self.off = stated[0] + 1e-3 * (stated[1] - stated[0]) if stated else self._turn_off()
        while self.output not in self.ranges and self.supply > _SUPPLY / 30 and self._is_hot_when_off():
            self.supply /= 2
        self.on = stated[1] if stated else self._turn_on()
        self.base_current = abs(solve(self.circuit())[self.current_of(self.control)][0])

    def circuit(
        self,
        bias: Mapping[str, float] | None = None,
        temperature: float = TEMPERATURES["27c"],
        excited: str = "",
        wave: Sine | None = None,
        values: Mapping[str, float] | None = None,
    ) -> Circuit:
        """At the working point, but for `bias`."""
        circuit, nodes = Circuit(temperature), self.nodes
        volts = {self.output: self.supply} | {self.control: self.on} | dict(bias or {})
        for pin, ohms in self.resistances.items():
            node, dc = nodes[pin], self.sign * self.within(pin, volts.get(pin, 0.0), wave if pin == excited else None)
            circuit.voltage(f"v{node}", f"in{node}", "0", dc, pin == excited, wave if pin == excited else None)
            circuit.resistor(f"r{node}", f"in{node}", node, ohms)
        for pin, ohms in (self.coolers | ({self.common: self.ballast} if self.common else {})).items():
            circuit.resistor(f"r{nodes[pin]}", nodes[pin], "0", ohms)
        return circuit.device("x", self.card, list(nodes.values()), **(values or {}))

    def within(self, pin: str, volts: float, wave: Sine | None = None) -> float:
        """The nearest bias that keeps a source, with its wave, in the range that was given for the pin."""
        (low, high), swing = self.ranges.get(pin, (-np.inf, np.inf)), abs(wave.amplitude) if wave else 0.0
        return min(max(volts, low + swing), high - swing)

    def sweep(self, pin: str, start: float, stop: float, points: int) -> Sweep:
        """Over all of the pin's range, if one was given."""
        start, stop = self.ranges.get(pin, (start, stop))
        return Sweep(f"v{self.nodes[pin]}", self.sign * start, self.sign * stop, points)

    def current_of(self, pin: str) -> str:
        return f"i(v{self.nodes[pin]})"

    @property
    def probes(self) -> list[str]:
        return [
            *map(self.current_of, self.resistances),
            *(f"v({self.nodes[pin]})" for pin in self.detached if self.impedances.get(pin, 1) > _SHORT),
        ]

    def _own_impedances(self) -> dict[str, float]:
        """Of each detached pin that has its own path to ground, and so can be left open."""
        found = {}
        for pin in self.detached:
            self.coolers = dict.fromkeys(self.detached, 1.0) | {pin: 100 * _OPEN}
            circuit = self.circuit({self.output: 0.0}).current("trial", "0", self.nodes[pin], ac=1)
            impedance = abs(solve(circuit, AC(1e-3, 1, 1))[f"v({self.nodes[pin]})"][0])
            if impedance < _OPEN:
                found[pin] = float(impedance)
        return found

    def _turn_off(self) -> float:
        """A depletion device conducts at 0 V, and a resistor does at any bias."""
        if self.control != self.output:
            for volts in np.arange(0, _LOWEST, -1.0):
                try:
                    point = solve(self.circuit({self.control: volts}))
                except ConvergenceError:
                    continue
                if abs(point[self.current_of(self.control)][0]) > _FULL_INPUT_CURRENT:
                    break
                if abs(point[self.current_of(self.output)][0]) < 100 * _OFF_CURRENT:
                    return float(volts - 0.3)
        return -0.5

    def _is_hot_when_off(self) -> bool:
        """As a small resistor is, whose third pin does not turn it off."""
        try:
            return self.control != self.output and self.rise(solve(self.circuit({self.control: self.off})))[0] > RISE
        except ConvergenceError:
            return True

    def _turn_on(self) -> float:
        """The bias just short of a full current or a warm device."""
        volts, step = self.off, 0.2
        while volts < _HIGHEST and step > 0.01:
            try:
                result = solve(self.circuit(), self.sweep(self.control, volts, volts + 4 * step, 5))
                within = int(np.argmax(np.r_[self._is_full(result)[1:], True]))
            except ConvergenceError:
                within = 0
            volts, step = volts + within * step, step if within == 4 else step / 4
        return rounded(min(max(volts, self.off + 0.6), _HIGHEST), 3)

    def _is_full(self, result: Result) -> np.ndarray:
        full = np.abs(result[self.current_of(self.output)]) > _FULL_CURRENT
        if self.control != self.output:
            full |= np.abs(result[self.current_of(self.control)]) > _FULL_INPUT_CURRENT
        return full | (self.rise(result) > RISE)

    def rise(self, result: Result) -> np.ndarray:
        inner = [node.name for node in self.card.device.equations().nodes if node.role is Role.THERMAL]
        rises = [*(f"v({self.nodes[pin]})" for pin in self.detached), *(f"v(x.{name})" for name in inner)]
        return np.max([0 * result.axis, *(np.abs(result[rise]) for rise in rises if rise in result)], axis=0)


@lru_cache(maxsize=16)
def stage_of(card: Card) -> BiasedDevice:
    return BiasedDevice(card)


def compact_benches(card: Card) -> Iterator[Bench]:
    stage = stage_of(card)
    yield from _static(stage)
    yield from _small_signal(stage)
    yield from _open_pins(stage)
    yield from _large_signal(stage)


def _static(stage: BiasedDevice) -> Iterator[Bench]:
    """No point of a sweep is at exactly 0 V, where a kink would leave the slope a matter of convention."""
    turning_on = stage.sweep(stage.control, stage.off + 0.003, stage.on, 24)
    currents = list(map(stage.current_of, stage.resistances))  # the rise of a device that is off is only round-off
    for label, kelvin in TEMPERATURES.items():
        yield Bench(f"turn_on_{label}", stage.circuit(temperature=kelvin), turning_on, currents, label == "125c")
    if stage.control != stage.output:
        yield Bench(
            "output", stage.circuit(), stage.sweep(stage.output, -0.254 * stage.supply, stage.supply, 24), stage.probes
        )
    for pin in stage.further:
        yield Bench(f"dc_{pin_label(pin)}", stage.circuit(), stage.sweep(pin, -1.2, 1.2, 16), stage.probes, False)


def _small_signal(stage: BiasedDevice) -> Iterator[Bench]:
    currents = list(map(stage.current_of, stage.resistances))
    for pin in stage.resistances:
        yield Bench(f"ac_{pin_label(pin)}_on", stage.circuit(excited=pin), _SPAN, currents, pin == stage.control)
    others = {"off": {stage.control: stage.off}}
    if stage.control != stage.output:
        others["saturated"] = {stage.output: stage.supply / 12}
    for label, bias in others.items():
        circuit = stage.circuit(bias, TEMPERATURES["125c"], stage.control)
        yield Bench(f"ac_{pin_label(stage.control)}_{label}", circuit, _SPAN, currents, label == "saturated")
    if stage.card.device.equations().expand_resistors().select(NoiseSource):
        for pin, copies in ({stage.control: 1} | {stage.output: 2}).items():
            circuit = stage.circuit(excited=stage.control, values={MULTIPLICITY.name: copies * stage.card.multiplicity})
            yield Bench(f"noise_{pin_label(pin)}", circuit, Noise(stage.nodes[pin], 10, 9, 1), ["noise"], copies > 1)


def _warming(stage: BiasedDevice) -> Sweep:
    if stage.control == stage.output:
        return stage.sweep(stage.output, stage.on - 0.3, stage.on, 4)
    return stage.sweep(stage.output, stage.supply / 12, stage.supply, 12)


def _open_pins(stage: BiasedDevice) -> Iterator[Bench]:
    """Every other bench leaves these pins open. One that the card ties to ground has nothing more to show."""
    for pin, impedance in stage.impedances.items():
        if impedance > 1e-2:
            node, label = stage.nodes[pin], pin_label(pin)
            circuit = stage.circuit().resistor("load", node, "0", rounded(impedance))
            yield Bench(f"{label}_loaded", circuit, _warming(stage), stage.probes, False)
            circuit = stage.circuit().current("heat", "0", node, ac=rounded(1 / impedance))
            yield Bench(f"{label}_impedance", circuit, _SPAN, stage.probes, False)


def _large_signal(stage: BiasedDevice) -> Iterator[Bench]:
    voltages = [f"v({stage.nodes[pin]})" for pin in dict.fromkeys((stage.control, stage.output))]
    swing = rounded((stage.on - stage.off) / 4)
    circuit = stage.circuit({stage.control: stage.on - swing}, excited=stage.control, wave=Sine(swing, _FREQUENCY))
    yield Bench("large_signal", circuit, Transient(1 / _FREQUENCY, 41), voltages)
    circuit = stage.circuit(excited=stage.control, wave=Sine(swing / 20, _FREQUENCY))
    yield Bench("harmonics", circuit, HarmonicBalance(_FREQUENCY, 6, settling_periods=6), voltages)


def cold_starts(card: Card) -> Iterator[Bench]:
    """Operating points for a simulator to find from nothing, at its default options."""
    stage = stage_of(card)
    circuits = {"on": stage.circuit(), "off": stage.circuit({stage.control: stage.off})}
    circuits["saturated"] = stage.circuit({stage.control: stage.on + 0.5, stage.output: stage.supply / 8})
    if stage.control == stage.output:
        del circuits["saturated"]
    if stage.base_current > _OFF_CURRENT:
        node, fed = stage.nodes[stage.control], stage.circuit({stage.control: 0.0})
        del fed.elements[f"r{node}"]
        fed.resistor(f"r{node}", f"in{node}", node, rounded(100 / stage.base_current))
        circuits["by_current"] = fed.current("feed", "0", node, stage.sign * rounded(stage.base_current))
    for label, circuit in circuits.items():
        circuit.gmin = 1e-12
        probes = [f"v({node})" for node in stage.nodes.values()]
        yield Bench(f"cold_start_{label}", circuit, OperatingPoint(), probes)


def pin_label(pin: str) -> str:
    return "".join(letter if letter.isascii() and letter.isalnum() else "_" for letter in pin)[:40]
