"""What a card predicts for measured curves, with exact slopes by its parameters."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from modelgen.core.card import Card
from modelgen.core.curve import Curve, Pinout, Reading
from modelgen.fitting.setups import Setup, setups_for
from modelgen.fitting.two_port import small_signal_readings
from modelgen.simulation.circuits.wiring import terminals_of
from modelgen.simulation.solver.dc import solve_points
from modelgen.simulation.solver.matrices import chunks
from modelgen.simulation.solver.newton import newton
from modelgen.simulation.solver.sensitivity import Sensitivity, Variation
from modelgen.simulation.solver.system import System

Readings = dict[Reading, np.ndarray]
_WARM_ITERATIONS, _MOST_RESTARTS = 40, 8


def pinout_of(card: Card) -> Pinout:
    terminals = terminals_of(card)
    pins = tuple(pin for pin in card.device.electrical_pins if pin not in terminals.open)
    return Pinout(pins, terminals.output, terminals.common, terminals.input)


def predict(card: Card, curves: Sequence[Curve]) -> list[Readings]:
    """With the keys and shapes of each curve's `measured`, and NaN where there is no solution."""
    predictor = Predictor(card, curves)
    return predictor.readings(predictor.solve(card))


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
        self._curves = curves
        self._variation = Variation(card, varied)
        self._setups = setups_for(card, curves)

    def solve(self, card: Card, near: Solved | None = None) -> Solved:
        """From cold, as a simulator would. From `near` it is quick, and tries only the biases that were solved."""
        systems, unknowns = [], []
        for n, setup in enumerate(self._setups):
            system = System(setup.circuit(card), self._variation.varied)
            batch = setup.batch(system)
            if near is None or near.systems[n].names != system.names:
                x = setup.solve_from_cold(card, system)
            else:
                x = near.unknowns[n].copy()
                known = np.flatnonzero(np.isfinite(x[:, 0]))
                for part in chunks(len(known), 2 * system.layout.footprint):
                    found, converged = newton(system, batch[known[part]], x[known[part]], _WARM_ITERATIONS)
                    x[known[part]] = np.where(converged[:, None], found, np.nan)
                # A few that cross a thermal fold would otherwise bar every step in that direction.
                if 0 < len(lost := known[np.isnan(x[known, 0])]) <= _MOST_RESTARTS:
                    x[lost] = solve_points(system, batch[lost])[0]
            x[system.has_unended_loop(x)] = np.nan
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
                found[number] = _static_readings(system, setup, curve, values[rows])
                if found[number].keys() != curve.measured.keys():
                    pins = {pin: system.index[f"v({node})"] for pin, node in setup.nodes.items()}
                    moves = None if sensitivity is None else (sensitivity, values[rows])
                    found[number] |= small_signal_readings(system, pins, curve, x[rows], moves)
        return [found[number] for number in range(len(self._curves))]


def _static_readings(system: System, setup: Setup, curve: Curve, unknowns: np.ndarray) -> Readings:
    found = {}
    for reading in curve.measured:
        if reading.quantity == "voltage":
            found[reading] = unknowns[:, system.index[f"v({setup.nodes[reading.pin]})"]]
        elif reading.quantity == "current":
            found[reading] = -unknowns[:, system.index[f"i({setup.source(reading.pin)})"]]
    return found
