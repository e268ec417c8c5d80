"""What a card predicts for measured curves, with exact slopes by its parameters."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from modelgen.cards.card import Card
from modelgen.circuits.circuit import Circuit
from modelgen.circuits.wiring import terminals_of, thermal_nodes
from modelgen.fitting.two_port import small_signal_readings
from modelgen.measurements.curve import Curve, Pinout, Reading
from modelgen.solver.dc import solve_points
from modelgen.solver.matrices import chunks
from modelgen.solver.newton import Batch, newton
from modelgen.solver.sensitivity import Sensitivity, Variation
from modelgen.solver.system import System

Readings = dict[Reading, np.ndarray]
_WARM_ITERATIONS, _MOST_RESTARTS = 40, 8


def pinout_of(card: Card) -> Pinout:
    terminals = terminals_of(card)
    return Pinout(tuple(card.device.electrical_pins), terminals.output, terminals.common, terminals.input)


def predict(card: Card, curves: Sequence[Curve]) -> list[Readings]:
    """With the keys and shapes of each curve's `measured`, and NaN where there is no solution."""
    predictor = Predictor(card, curves)
    return predictor.readings(predictor.solve(card))


@dataclass
class _Setup:
    """The curves that force the same quantity on each pin, which one circuit serves."""

    by_current: tuple[bool, ...]
    rows: dict[int, slice] = field(default_factory=dict)  # of each curve, by its number
    sources: np.ndarray = field(init=False)
    ambient: np.ndarray = field(init=False)


@dataclass(frozen=True)
class Solved:
    """The DC solutions for one card: for each set-up, a row for each bias, of NaN if there is none."""

    card: Card
    systems: list[System]
    unknowns: list[np.ndarray]

    @property
    def failures(self) -> int:
        return sum(int(np.isnan(x[:, 0]).sum()) for x in self.unknowns)


class Predictor:
    def __init__(self, card: Card, curves: Sequence[Curve], varied: Sequence[str] = ()) -> None:
        self._curves, self._pins = curves, card.device.electrical_pins
        self._nodes = {pin: f"pin{n}" for n, pin in enumerate(self._pins)}
        self._variation = Variation(card, varied)
        alike: dict[tuple[bool, ...], list[int]] = {}
        for number, curve in enumerate(curves):
            alike.setdefault(tuple(Reading("current", pin) in curve.forced for pin in self._pins), []).append(number)
        self._setups = [self._setup(by_current, numbers) for by_current, numbers in alike.items()]

    def solve(self, card: Card, near: Solved | None = None) -> Solved:
        """From cold, as a simulator would. From `near` it is quick, and tries only the biases that were solved."""
        systems, unknowns = [], []
        for n, setup in enumerate(self._setups):
            system = System(self._circuit(card, setup), self._variation.varied)
            batch = Batch(setup.sources @ system.incidence.T, setup.ambient)
            if near is None or near.systems[n].names != system.names:
                x = solve_points(system, batch)[0]
            else:
                x = near.unknowns[n].copy()
                known = np.flatnonzero(np.isfinite(x[:, 0]))
                for part in chunks(len(known), 2 * system.layout.footprint):
                    found, converged = newton(system, batch[known[part]], x[known[part]], _WARM_ITERATIONS)
                    x[known[part]] = np.where(converged[:, None], found, np.nan)
                # A few that cross a thermal fold would otherwise bar every step in that direction.
                if 0 < len(lost := known[np.isnan(x[known, 0])]) <= _MOST_RESTARTS:
                    x[lost] = solve_points(system, batch[lost])[0]
            systems.append(system)
            unknowns.append(x)
        return Solved(card, systems, unknowns)

    def readings(self, solved: Solved) -> list[Readings]:
        return self._read(solved, with_slopes=False)

    def slopes(self, solved: Solved) -> list[Readings]:
        """Of each reading, with one more axis for the varied parameters."""
        return self._read(solved, with_slopes=True)

    def _read(self, solved: Solved, with_slopes: bool) -> list[Readings]:
        found: dict[int, Readings] = {}
        for setup, system, x in zip(self._setups, solved.systems, solved.unknowns, strict=True):
            sensitivity, values = None, x
            if with_slopes:
                sensitivity = Sensitivity(system, self._variation)
                parts = chunks(len(x), len(self._variation.names) * system.layout.footprint)
                values = np.concatenate([sensitivity.of_solution(x[part], setup.ambient[part]) for part in parts])
            for number, rows in setup.rows.items():
                curve = self._curves[number]
                found[number] = self._static_readings(system, curve, values[rows])
                if found[number].keys() != curve.measured.keys():
                    pins = {pin: system.index[f"v({node})"] for pin, node in self._nodes.items()}
                    moves = None if sensitivity is None else (sensitivity, values[rows])
                    found[number] |= small_signal_readings(system, pins, curve, x[rows], moves)
        return [found[number] for number in range(len(self._curves))]

    def _static_readings(self, system: System, curve: Curve, unknowns: np.ndarray) -> Readings:
        found = {}
        for reading in curve.measured:
            if reading.quantity == "voltage":
                found[reading] = unknowns[:, system.index[f"v({self._nodes[reading.pin]})"]]
            elif reading.quantity == "current":
                found[reading] = -unknowns[:, system.index[f"i(on_{self._nodes[reading.pin]})"]]
        return found

    def _setup(self, by_current: tuple[bool, ...], numbers: list[int]) -> _Setup:
        setup, first, sources = _Setup(by_current), 0, []
        for number in numbers:
            curve = self._curves[number]
            setup.rows[number], first = slice(first, first + len(curve)), first + len(curve)
            drives = zip(self._pins, by_current, strict=True)
            sources.append(np.column_stack([curve.current(p) if amps else curve.voltage(p) for p, amps in drives]))
        setup.sources = np.concatenate(sources)
        setup.ambient = np.concatenate([self._curves[n].temperatures for n in numbers])
        return setup

    def _circuit(self, card: Card, setup: _Setup) -> Circuit:
        circuit, thermal = Circuit(), iter(thermal_nodes(card, "rise"))
        for node, by_current in zip(self._nodes.values(), setup.by_current, strict=True):
            if by_current:
                circuit.current(f"on_{node}", "0", node)
            else:
                circuit.voltage(f"on_{node}", node, "0")
        return circuit.device("x1", card, [self._nodes.get(pin) or next(thermal) for pin in card.device.pins])
