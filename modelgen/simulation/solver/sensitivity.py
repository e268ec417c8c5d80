"""Exact slopes of a one-device circuit's DC solution and small-signal matrices by the device's parameters."""

from collections.abc import Sequence

import numpy as np

from modelgen.core.card import Card
from modelgen.core.ir.algebra import substitute
from modelgen.core.ir.derivative import gradients
from modelgen.core.ir.evaluate import evaluate
from modelgen.core.ir.expr import Expr, parameter, parameters_in
from modelgen.simulation.solver.matrices import solve_each
from modelgen.simulation.solver.structure import settings_of
from modelgen.simulation.solver.system import System


class Variation:
    """The parameters to take slopes by. One that the card defines through them, as rbm = rb, follows them."""

    def __init__(self, card: Card, names: Sequence[str]) -> None:
        self.names = list(names)
        followers: dict[Expr, Expr] = {parameter(name): parameter(name) for name in names}
        for name, value in card.definitions.items():
            if value and name not in names and any(parameter(n) in followers for n in parameters_in([value])):
                followers[parameter(name)] = substitute([value], lambda leaf: followers.get(leaf, leaf))[value]
        self.varied = frozenset(leaf.data for leaf in followers)
        settings = settings_of(card.device, False)
        self.settings = tuple(sorted(settings.moved_by(self.varied)))
        terms = [settings.terms[n] for n in self.settings]
        spelled = substitute(terms, lambda leaf: followers.get(leaf, leaf))
        columns = {parameter(name): column for column, name in enumerate(names)}
        gradient = gradients([spelled[term] for term in terms], columns.__contains__)
        self._slopes = [
            (row, columns[by], slope) for row, term in enumerate(terms) for by, slope in gradient[spelled[term]].items()
        ]

    def setting_slopes(self, card: Card) -> np.ndarray:
        """A row for each of `settings`, and a column for each parameter."""
        values = evaluate([slope for _, _, slope in self._slopes], card.read)
        matrix = np.zeros((len(self.settings), len(self.names)))
        for row, column, slope in self._slopes:
            matrix[row, column] = values[slope]
        return _finite(matrix)


class Sensitivity:
    """Each result is indexed by point, then unknown or matrix entry, then parameter."""

    def __init__(self, system: System, variation: Variation) -> None:
        """The system must have been made with `variation.varied`."""
        self._system, self._variation = system, variation
        ((self._bound, ends),) = system.groups
        self._ends = ends[:, :, 0]
        self._settings = variation.setting_slopes(system.circuit.devices[0].effective_card)

    def of_solution(self, x: np.ndarray, ambient: np.ndarray) -> np.ndarray:
        """By the implicit function theorem. The thermal node is among the unknowns, so heating is included."""
        system = self._system
        pushes = self._changes(x, ambient, None)[:, : system.size]
        pushes[:, list(system.held)] = 0
        return _finite(solve_each(system.evaluate_dc(x, ambient).df, -pushes))

    def of_matrices(self, x: np.ndarray, ambient: np.ndarray, moves: np.ndarray) -> list[np.ndarray]:
        """Of the conductances and the capacitances, with the operating point following by `moves`."""
        return np.split(self._changes(x, ambient, moves)[:, 2 * self._system.size :], 2, axis=1)

    def _changes(self, x: np.ndarray, ambient: np.ndarray, moves: np.ndarray | None) -> np.ndarray:
        structure, shape = self._bound.structure, (len(self._variation.names), len(x))
        inputs = [ambient, self._system.circuit.gmin, *self._across(x.T), *self._bound.settings]
        inputs += list(self._settings[:, :, None])
        if moves is not None:
            inputs += list(self._across(moves.transpose(1, 2, 0)))
        changes = structure.change_kernel(self._variation.settings, moves is not None).broadcast(inputs, shape)
        outputs = np.zeros((len(structure.flows) + len(structure.slopes), shape[0] * shape[1]))
        outputs[: len(changes)] = _finite(changes).reshape(len(changes), -1)
        return self._system.assemble(outputs).reshape(*shape, -1).transpose(1, 2, 0)

    def _across(self, potentials: np.ndarray) -> np.ndarray:
        grounded = np.concatenate([potentials, np.zeros((1, *potentials.shape[1:]))])
        return grounded[self._ends[:, 0]] - grounded[self._ends[:, 1]]


def _finite(slopes: np.ndarray) -> np.ndarray:
    """A slope does not exist at a cusp, such as sqrt(0), or of a term that is switched off, such as ln(0)."""
    return np.where(np.isfinite(slopes), slopes, 0.0)
