"""Whether a harmonic-balance result would move with more harmonics: solve with more, and compare."""

from collections.abc import Callable, Mapping
from dataclasses import replace

import numpy as np

from modelgen.core.errors import InputError
from modelgen.simulation.solver.continuation import polish
from modelgen.simulation.solver.harmonic import Balance

NOTICEABLE = 0.1  # dB
_NEGLIGIBLE_TAIL = 1e-3
_SMALL_STEP = 0.05  # of each waveform: after a Newton step this short, a second would change little
Moves = Callable[[Balance, np.ndarray], Mapping[str, float]]


class Truncation:
    """Compares the solutions of one balance with those of a longer spectrum."""

    def __init__(self, balance: Balance) -> None:
        analysis = balance.analysis
        # At least two, since a symmetric device has no even harmonics.
        more = 2 if analysis.second else max(4, analysis.harmonics // 3)
        self._balance = balance
        try:
            self._other = Balance(balance.system, replace(analysis, harmonics=analysis.harmonics + more))
        except InputError:  # no more fit, and fewer overstate the error
            self._other = Balance(balance.system, replace(analysis, harmonics=max(analysis.harmonics - 2, 1)))

    def warnings(self, vector: np.ndarray, level: float, moves: Moves, remedy: str) -> list[str]:
        """`moves` takes the other solution, and gives how far each reported result is from its own, in dB."""
        other, count = self._other, self._other.analysis.harmonics
        solution = self._solve(other.from_other(self._balance, vector), level)
        if solution is None:
            effect = "this solution is lost"
        else:
            name, decibels = max(moves(other, solution).items(), key=lambda move: abs(move[1]))
            if abs(decibels) <= NOTICEABLE:
                return []
            effect = f"{name} moves by {abs(decibels):.2f} dB"
        share, node = self._balance.tail(vector)
        return [
            f"too few harmonics: the highest are {100 * share:.2g} % of {node}, which is not negligible: "
            f"with {count}, {effect}; {remedy}"
        ]

    def _solve(self, guess: np.ndarray, level: float) -> np.ndarray | None:
        if not (linear := self._other.linearise(guess, level)):
            return None
        residual, solve = linear
        x = guess - solve(residual)
        step = solve(self._other.residual(x, level))
        first, second = (np.abs(each / self._other.scales(guess)).max() for each in (x - guess, step))
        return x - step if second < _SMALL_STEP * min(first + 1e-6, _SMALL_STEP) else polish(self._other, guess, level)


def decibels_apart(one: complex, other: complex, floor: float = 0.0) -> float:
    """For amplitudes. Values below `floor` are as good as 0."""
    return float(20 * np.log10(1 + abs(one - other) / max(min(abs(one), abs(other)), floor, 1e-300)))


def waveform_warnings(balance: Balance, vector: np.ndarray) -> list[str]:
    """For a result that reports every node: each harmonic's move counts against its node's swing."""
    if balance.tail(vector)[0] <= _NEGLIGIBLE_TAIL:
        return []
    nodes, swings = balance.swings(vector)

    def moves(other: Balance, solution: np.ndarray) -> dict[str, float]:
        changes = np.abs(other.unpack(solution - other.from_other(balance, vector))[nodes]).max(axis=1)
        return {
            balance.system.names[row]: decibels_apart(swing, swing + change)
            for row, swing, change in zip(nodes, swings, changes, strict=True)
        }

    return Truncation(balance).warnings(vector, 1.0, moves, "use more")
