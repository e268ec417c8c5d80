"""Benches for any model, from its pins and their declared bias ranges."""

import math
from collections.abc import Iterator

import numpy as np

from modelgen.core.card import Card
from modelgen.core.ir.equations import NoiseSource
from modelgen.simulation.benches.thermal import (
    RISE,
    TEMPERATURES,
    Rig,
    heating,
    isothermal,
    resistance_and_capacitance,
    rounded,
    step,
    thermal_benches,
)
from modelgen.simulation.circuits.analyses import AC, HarmonicBalance, Noise, Sweep, Transient
from modelgen.simulation.circuits.bench import Bench
from modelgen.simulation.circuits.circuit import Circuit
from modelgen.simulation.circuits.waves import Pulse, Sine
from modelgen.simulation.solver.dc import operating_point
from modelgen.simulation.solver.solve import solve
from modelgen.simulation.solver.system import State, System

DEFAULT_RANGE = (-1.0, 1.0)
_WORKING_SHARE = 0.9  # of each range: where a pin sits while another is swept


class _Device:
    """Each driven pin has a source behind a resistor that tames the device at the top of its range."""

    def __init__(self, card: Card) -> None:
        self.card, self.equations = card, card.device.equations()
        electrical = self.equations.electrical_pins
        driven = electrical[:-1] or electrical
        self.ranges = {pin: card.device.bias_ranges.get(pin, DEFAULT_RANGE) for pin in driven}
        self.working = {
            pin: rounded(low + _WORKING_SHARE * (high - low), 3) for pin, (low, high) in self.ranges.items()
        }
        self.cold = isothermal(card)
        self.thermal = [f"t_{pin.lower()}" for pin in self.equations.pins if pin not in electrical]
        self.resistances = dict.fromkeys(driven, 1e-2)
        for _ in range(3):
            point = solve(self.circuit({pin: high for pin, (_, high) in self.ranges.items()}, self.cold, grounded=True))
            currents = {pin: abs(point[f"i(v_{pin.lower()})"][0]) for pin in driven}
            self.resistances = {
                pin: rounded(min(max(0.15 * max(map(abs, self.ranges[pin])) / (currents[pin] + 1e-30), 1e-2), 1e3))
                for pin in driven
            }
        self.power = max(sum(currents[pin] * abs(self.ranges[pin][1]) for pin in driven), 1e-9)
        self.heated = heating(card, self.power)
        if resistance_and_capacitance(card, self.heated)[0] * self.power > 5 * RISE:
            self.heated = heating(card.set(self.cold), self.power)

    def attach(
        self, circuit: Circuit, name: str, feeds: dict[str, str], thermal: list[str], values: dict[str, float]
    ) -> list[str]:
        nodes = {pin: f"{name}_{pin.lower()}" for pin in self.ranges}
        for pin, node in nodes.items():
            circuit.resistor(f"r_{node}", feeds[pin], node, self.resistances[pin])
        circuit.device(
            name, self.card, [*(nodes.get(pin, "0") for pin in self.equations.electrical_pins), *thermal], **values
        )
        return [f"v({node})" for node in nodes.values()]

    def circuit(
        self,
        bias: dict[str, float],
        values: dict[str, float],
        temperature: float = TEMPERATURES["27c"],
        excited: str = "",
        wave: Sine | None = None,
        grounded: bool = False,
    ) -> Circuit:
        circuit = Circuit(temperature)
        for pin, volts in bias.items():
            circuit.voltage(
                f"v_{pin.lower()}", f"in_{pin.lower()}", "0", volts, pin == excited, wave if pin == excited else None
            )
        if not self.card.device.thermal:
            for node in self.thermal:
                circuit.resistor(f"r_{node}", node, "0", 1.0 if grounded else 10.0)
        self.attach(circuit, "x", {pin: f"in_{pin.lower()}" for pin in bias}, self.thermal, values)
        return circuit


def time_scales(circuit: Circuit) -> tuple[float, float]:
    """The circuit's shortest and longest time constants at its operating point."""
    system = System(circuit)
    state = system.evaluate(operating_point(system)[None])
    if system.layout.is_sparse:
        taus = _estimated_time_constants(state)
    else:
        taus = np.abs(np.linalg.eigvals(np.linalg.solve(state.df[0], state.dq[0])))
    taus = taus[taus > max(1e-7 * taus.max(), 1e-18)]
    return (taus.min(), taus.max()) if taus.size else (1e-9, 1e-9)


def _estimated_time_constants(state: State) -> np.ndarray:
    """For a large circuit: the longest by the power method, and shorter ones from each node by itself."""
    layout, growths = state.layout, []
    x = np.random.default_rng(0).uniform(0.5, 1, (1, layout.size))
    for _ in range(40):
        x = layout.solve(state.conductances, layout.times(state.capacitances, x))
        growths.append(np.linalg.norm(x))
        if not growths[-1] > 0:
            return np.zeros(1)
        x /= growths[-1]
    longest = np.exp(np.log(growths[20:]).mean())  # a mean, since a resonance makes the growth swing
    stored, lost = (np.abs(entries[0, layout.diagonal]) for entries in (state.capacitances, state.conductances))
    return np.r_[longest, np.minimum(stored[lost > 0] / lost[lost > 0] / 2, longest)]


def _span(shortest: float, longest: float) -> AC:
    first = math.floor(-math.log10(2 * math.pi * longest)) - 2
    return AC(10.0**first, min(math.ceil(-math.log10(2 * math.pi * shortest)) - first, 9), 2)


def generic_benches(card: Card) -> Iterator[Bench]:
    if not card.device.electrical_pins:
        yield from _network_benches(card)
        return
    device = _Device(card)
    currents = [f"i(v_{pin.lower()})" for pin in device.ranges]
    rises = [f"v({node})" for node in device.thermal]
    shortest, longest = time_scales(device.circuit(device.working, device.cold))
    frequency = rounded(0.3 / (2 * math.pi * longest), 1)
    for pin, (low, high) in device.ranges.items():
        sweep = Sweep(f"v_{pin.lower()}", low, high, 41)
        for label, temperature in TEMPERATURES.items():
            yield Bench(
                f"dc_{pin}_{label}", device.circuit(device.working, device.cold, temperature), sweep, currents + rises
            )
        for label, bias in (("on", device.working), ("zero_bias", dict.fromkeys(device.ranges, 0.0))):
            yield Bench(
                f"ac_{pin}_{label}",
                device.circuit(bias, device.heated, excited=pin),
                _span(shortest, longest),
                currents,
            )
        swing = Sine(rounded((high - low) / 2, 3), frequency)
        circuit = device.circuit(device.working | {pin: (low + high) / 2}, device.heated, excited=pin, wave=swing)
        yield Bench(
            f"large_signal_{pin}", circuit, Transient(2 / frequency), [f"v(x_{each.lower()})" for each in device.ranges]
        )

    first, (low, high) = next(iter(device.ranges.items()))
    ripple = Sine(rounded((high - low) / 40), frequency)
    circuit = device.circuit(device.working, device.cold, excited=first, wave=ripple)
    yield Bench("harmonics", circuit, HarmonicBalance(frequency, 12, settling_periods=12), [f"v(x_{first.lower()})"])
    if device.equations.expand_resistors().select(NoiseSource):
        for pin in device.ranges:
            circuit = device.circuit(device.working, device.heated | {"m": 2}, excited=pin)
            yield Bench(f"noise_{pin}", circuit, Noise(f"x_{pin.lower()}", frequency / 1e5, 6), ["noise"])

    def attach(circuit: Circuit, name: str, thermal: list[str], values: dict[str, float]) -> list[str]:
        feeds = {pin: "in" if pin == first else f"in_{name}_{pin.lower()}" for pin in device.ranges}
        for pin in list(feeds)[1:]:
            circuit.voltage(f"v_{name}_{pin.lower()}", feeds[pin], "0", device.working[pin])
        return device.attach(circuit, name, feeds, thermal, values)

    if card.device.thermal and len(device.thermal) == 1:
        yield from thermal_benches(card, Rig(low, high, attach), device.heated)


def _network_benches(card: Card) -> Iterator[Bench]:
    """For a model with thermal pins alone: heat goes into each pin in turn, and the last is cooled."""
    nodes = [f"t_{pin.lower()}" for pin in card.device.pins]
    probes = [f"v({node})" for node in nodes]

    def heated(node: str, watts: float, wave: Pulse | None = None) -> Circuit:
        circuit = Circuit().current("heat", "0", node, watts, ac=1, wave=wave).resistor("cooler", nodes[-1], "0", 1.0)
        return circuit.device("x", card, nodes)

    for node in (nodes[:-1] or nodes)[:3]:
        watts = rounded(3 * RISE * 1e-6 / solve(heated(node, 1e-6))[f"v({node})"][0])
        shortest, longest = time_scales(heated(node, 0))
        yield Bench(f"dc_{node}", heated(node, 0), Sweep("heat", 0, watts, 11), probes)
        yield Bench(f"impedance_{node}", heated(node, watts), _span(shortest, longest), [f"v({node})"])
        tau = rounded(longest)
        yield Bench(
            f"step_{node}",
            heated(node, 0, step(watts, tau)),
            Transient(6 * tau, 61),
            probes,
        )
