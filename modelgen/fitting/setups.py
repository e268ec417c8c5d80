"""The circuits that stand for the instruments: one for all the curves that drive each pin in the same way."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from modelgen.core.card import Card
from modelgen.core.curve import Curve
from modelgen.simulation.circuits.circuit import Circuit
from modelgen.simulation.circuits.wiring import in_pin_order, terminals_of
from modelgen.simulation.solver.dc import solve_points
from modelgen.simulation.solver.newton import Batch, newton
from modelgen.simulation.solver.system import System

_STEERING_RANGE = (-10.0, 10.0)  # V
_BISECTIONS = 12


class Setup:
    """`rows` are those of each curve, by its number, among the biases."""

    def __init__(self, card: Card, curves: dict[int, Curve]) -> None:
        left_open = terminals_of(card).open
        self.nodes = {pin: f"pin{n}" for n, pin in enumerate(card.device.electrical_pins) if pin not in left_open}
        self._example, self._output = next(iter(curves.values())), terminals_of(card).output
        ends = np.cumsum([len(curve) for curve in curves.values()])
        self.rows = {n: slice(end - len(curve), end) for (n, curve), end in zip(curves.items(), ends, strict=True)}
        for curve in curves.values():
            card.require_ambient(curve.ambient)
        self.ambient = np.concatenate([curve.temperatures for curve in curves.values()])
        self._sources = np.column_stack(
            [np.concatenate([self._source_values(curve, pin) for curve in curves.values()]) for pin in self.nodes]
        )

    def source(self, pin: str) -> str:
        return f"on_{self.nodes[pin]}"

    def circuit(self, card: Card, steering: bool = True) -> Circuit:
        circuit = Circuit()
        for pin, node in self.nodes.items():
            if self._example.is_fed(pin):
                circuit.current(self.source(pin), "0", node)
            else:
                circuit.voltage(self.source(pin), node, "0")
        if steering and self._example.steered:
            name = self.source(self._example.steered)
            circuit.elements[name] = replace(circuit.source(name), regulates=self.source(self._output))
        electrical = [self.nodes.get(pin, f"open{n}") for n, pin in enumerate(card.device.electrical_pins)]
        return circuit.device("x1", card, in_pin_order(card, electrical, "rise"))

    def batch(self, system: System) -> Batch:
        return Batch(self._sources @ system.incidence.T, self.ambient)

    def solve_from_cold(self, card: Card, system: System) -> np.ndarray:
        if not self._example.steered:
            return solve_points(system, self.batch(system))[0]
        x, converged = newton(system, self.batch(system), self._nearly_steered(card, system))
        return np.where(converged[:, None], x, np.nan)

    def _nearly_steered(self, card: Card, steered: System) -> np.ndarray:
        """By bisection on the input's voltage, without heat. A device that is off gives Newton's method no slope."""
        system = System(self.circuit(card, steering=False))
        column, sources = list(self.nodes).index(self._example.steered), self._sources.copy()
        wanted, sign = self._sources[:, column], -np.sign(self._sources[:, column])
        low, high = (np.full(len(wanted), end) for end in _STEERING_RANGE)
        best = np.zeros((len(wanted), system.size))
        for _ in range(_BISECTIONS):
            middle = (low + high) / 2
            sources[:, column] = sign * middle
            x, solved = newton(system, Batch(sources @ system.incidence.T, self.ambient, heat=False), best)
            current = x[:, system.index[f"i({self.source(self._output)})"]]
            # By size, since the current turns back when the input is driven far too hard.
            is_under = solved & (np.abs(current) < np.abs(wanted))
            best[is_under] = x[is_under]
            low, high = np.where(is_under, middle, low), np.where(is_under, high, middle)
        best = np.pad(best, ((0, 0), (0, 1)))
        return best[:, [system.index.get(name, -1) for name in steered.names]]

    def _source_values(self, curve: Curve, pin: str) -> np.ndarray:
        if pin == curve.steered:
            return -curve.current(self._output)  # a source's own current flows away from the pin
        return curve.current(pin) if curve.is_fed(pin) else curve.voltage(pin)


def setups_for(card: Card, curves: Sequence[Curve]) -> list[Setup]:
    alike: dict[tuple[object, ...], dict[int, Curve]] = {}
    for number, curve in enumerate(curves):
        alike.setdefault((curve.steered, *map(curve.is_fed, card.device.electrical_pins)), {})[number] = curve
    return [Setup(card, each) for each in alike.values()]
