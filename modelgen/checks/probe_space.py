"""Lines through the space of a device's node potentials and ambient temperature, and its terms along them."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from modelgen.core.card import Card
from modelgen.core.ir.derivative import gradients
from modelgen.core.ir.equations import Branch, Role
from modelgen.core.ir.evaluate import evaluate
from modelgen.core.ir.expr import Expr, walk
from modelgen.simulation.solver.numeric_device import bind, reader

REACH = 100.0  # V, or ten times the largest declared bias if that is more
AMBIENTS = (200.0, 500.0)
_RANDOM_LINES, _AXES = 24, 24
_HALF = np.geomspace(1e-5, 1, 30)
_STEPS = np.r_[-_HALF[::-1], 0, _HALF]


class ProbeSpace:
    """A point holds each node's potential, then the ambient temperature."""

    def __init__(self, card: Card) -> None:
        thermal = card.device.thermal
        can_heat = thermal and thermal.resistance and not card.self_heated
        self.device = bind(card.set({thermal.resistance: 1}) if thermal and can_heat else card)
        self._nodes = self.device.equations.nodes
        self._labels = self.device.equations.labels()
        self._roots = [branch.value for branch in self.device.equations.branches]
        self.gradients = gradients(flow.value for flow in self.device.flows)
        self.origin = np.r_[np.zeros(len(self._nodes)), 300.0]
        volts = max([REACH, *(10 * abs(end) for ends in card.device.bias_ranges.values() for end in ends)])
        self.lines = self._draw(volts, max((thermal.high if thermal else 800.0) - AMBIENTS[1] - 1, 0))

    def _draw(self, volts: float, rise: float) -> np.ndarray:
        random, count = np.random.default_rng(0), len(self._nodes)
        is_thermal = np.array([node.role is Role.THERMAL for node in self._nodes])
        lines = []
        for axis in np.flatnonzero(~is_thermal)[:_AXES]:
            lines.append(self.origin + volts * np.outer(_STEPS, np.eye(count + 1)[axis]))
        for index in range(_RANDOM_LINES):
            size = volts * 10.0 ** -(index % 3)
            start, end = (
                np.r_[np.where(is_thermal, random.uniform(0, rise, count), random.uniform(-size, size, count)), kelvin]
                for kelvin in AMBIENTS
            )
            lines.append(np.linspace(start, end, len(_STEPS)))
        return np.array(lines)

    def _values(self, roots: Sequence[Expr], points: np.ndarray) -> dict[Expr, Any]:
        return evaluate(roots, reader({node.name: points[:, i] for i, node in enumerate(self._nodes)}, points[:, -1]))

    def evaluate(self, points: np.ndarray, extra: Sequence[Expr] = ()) -> dict[Expr, Any]:
        """Every term of every branch, and every slope."""
        slopes = [slope for gradient in self.gradients.values() for slope in gradient.values()]
        return self._values([*self._roots, *slopes, *extra], points)

    def flips(self, conditions: list[Expr], most: int) -> tuple[np.ndarray, np.ndarray]:
        """Pairs of points, a hair apart, between which a condition changes."""
        points = self.lines.reshape(-1, self.lines.shape[-1])
        values = self._values(conditions, points)
        starts, watched = [], []
        for number, condition in enumerate(conditions):
            outcomes = np.broadcast_to(values[condition], len(points)).reshape(self.lines.shape[:2])
            line, step = np.nonzero(outcomes[:, 1:] != outcomes[:, :-1])
            chosen = np.unique(np.linspace(0, len(line) - 1, min(most, len(line))).astype(int))
            starts += list(line[chosen] * len(_STEPS) + step[chosen])
            watched += [number] * len(chosen)
        before, after = points[np.array(starts, dtype=int)], points[np.array(starts, dtype=int) + 1]

        def outcome(at: np.ndarray) -> np.ndarray:
            found = self._values(conditions, at)
            return np.array([np.broadcast_to(found[c], len(at)) for c in conditions])[watched, np.arange(len(at))]

        if starts:
            first = outcome(before)
            for _ in range(38):
                middle = (before + after) / 2
                same = (outcome(middle) == first)[:, None]
                before, after = np.where(same, middle, before), np.where(same, after, middle)
        return before, after

    def owners(self) -> dict[Expr, list[str]]:
        """For each term, the nearest named quantities that hold it."""
        names: dict[Expr, list[str]] = {}
        for quantity in self.device.equations.quantities:
            names.setdefault(quantity.value, []).append(quantity.name)
        found: dict[Expr, list[str]] = {}
        for term in reversed(walk(self._roots)):
            found[term] = names.get(term) or found.get(term, [])
            for arg in term.args:
                found[arg] = list(dict.fromkeys(found.get(arg, []) + found[term]))[:8]
        return found

    def located(self, name: str) -> str:
        place = next(quantity.place for quantity in self.device.equations.quantities if quantity.name == name)
        return f"{name} ({place})" if place else name

    def name_of(self, term: Expr) -> str:
        return self.located(self._labels[term].name) if term in self._labels else ""

    @staticmethod
    def branch_name(branch: Branch) -> str:
        return f"the {branch.noun} from {branch.plus} to {branch.minus}"

    def describe(self, point: np.ndarray, root: Expr) -> str:
        potentials = {node.name: value for node, value in zip(self._nodes, point, strict=False)}
        read = reader(potentials, point[-1])
        leaves = [term for term in walk([root]) if term.op == "voltage"][:6]
        voltages = [
            f"V({','.join(n for n in leaf.data if n != '0')}) = {round(read(leaf), 9) + 0:.5g}" for leaf in leaves
        ]
        return ", ".join([*voltages, f"ambient {point[-1]:.4g} K"])
