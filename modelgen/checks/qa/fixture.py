"""One variant of one test as a circuit, and how its sources' currents become the test's outputs."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from modelgen.core.card import Card
from modelgen.core.constants import ZERO_CELSIUS
from modelgen.formats.qa.suite import QaOutput, QaTest
from modelgen.simulation.benches.compact import detached_pins
from modelgen.simulation.circuits.circuit import Circuit, DeviceInstance

GMIN = 1e-12  # S: SPICE's default, at which suites are stored
_OPEN = 1e15  # ohms


@dataclass(frozen=True)
class Variant:
    """The same test of a device that is changed in a way that the fixture undoes."""

    name: str = ""
    sign: int = 1
    flipped: bool = False
    copies: int = 1


@dataclass(frozen=True)
class Fixture:
    """The test's pins are the module's, in order. Any further pin of the module is open."""

    test: QaTest
    variant: Variant
    card: Card
    instance_values: Mapping[str, float]
    frequencies: np.ndarray

    @cached_property
    def device(self) -> DeviceInstance:
        """Made once, since checking a large model's values takes longer than solving it."""
        nodes = [f"p{number}_0" for number in range(len(self.card.device.pins))]
        return Circuit().device("x", self.card, nodes, **self.instance_values).devices[0]

    @cached_property
    def _signs(self) -> dict[str, int]:
        """A p-type device heats as an n-type one does."""
        thermal = detached_pins(self.card)
        pairs = zip(self.test.pins, self.card.device.pins, strict=False)
        return {pin: 1 if own in thermal else self.variant.sign for pin, own in pairs}

    @cached_property
    def voltages(self) -> dict[str, np.ndarray]:
        """Of each source, by the list and the sweep."""
        return {pin: self._signs[pin] * values for pin, values in self.test.voltages().items()}

    @property
    def kelvins(self) -> list[float]:
        return [celsius + ZERO_CELSIUS for celsius in self.test.celsius]

    @property
    def excited(self) -> list[str]:
        """The pins that an AC test drives in turn."""
        return list(dict.fromkeys(output.pins[1] for output in self.test.outputs))

    def empty(self) -> np.ndarray:
        return np.full((*self.test.shape, len(self.frequencies)), np.nan, dtype=complex)

    def node(self, pin: str, copy: int = 0) -> str:
        """It also names the pin's source."""
        return f"p{self.test.pins.index(pin)}_{copy}"

    def probe(self, output: QaOutput, copy: int = 0) -> str:
        pin = output.pins[0]
        return f"{'v' if pin in self.test.floating else 'i'}({self.node(pin, copy)})"

    def circuit(self, kelvin: float, bias: tuple[int, int] = (0, 0), excited: str = "") -> Circuit:
        return self.add_to(Circuit(kelvin, GMIN), 0, bias, excited)

    def add_to(self, circuit: Circuit, copy: int, bias: tuple[int, int], excited: str) -> Circuit:
        test = self.test
        sourced = []
        for pin, volts in self.voltages.items():
            sourced.append(node := self.node(pin, copy))
            circuit.voltage(node, node, "0", volts[bias], pin == excited)
        swap = dict(zip(test.symmetric, reversed(test.symmetric), strict=True)) if self.variant.flipped else {}
        nodes = [self.node(swap.get(pin, pin), copy) for pin in test.pins]
        nodes += [f"p{number}_{copy}" for number in range(len(nodes), len(self.card.device.pins))]
        for node in (each for each in nodes if each not in sourced):
            circuit.resistor(f"r{node}", node, "0", _OPEN)
        circuit.elements[f"x{copy}"] = replace(self.device, name=f"x{copy}", nodes=tuple(nodes))
        return circuit

    def value(self, output: QaOutput, probed: np.ndarray) -> np.ndarray:
        """From the probe's values, whose last axis is the frequency. A source's current flows away from its pin."""
        signs, copies = [self._signs[pin] for pin in output.pins], self.variant.copies
        if output.letter == "N":
            return probed.real / copies
        if output.pins[0] in self.test.floating:
            return signs[0] * probed.real
        flow = -probed * np.prod(signs) / copies
        if output.letter == "C":
            return (1 if output.pins[0] == output.pins[1] else -1) * flow.imag / (2 * np.pi * self.frequencies)
        return flow.real
