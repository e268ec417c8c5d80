"""Whether a harmonic-balance result would move with more harmonics: solve with more, and compare."""

import functools
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace

import numpy as np

from modelgen.core.errors import InputError
from modelgen.simulation.solver.continuation import polish
from modelgen.simulation.solver.harmonic import Balance

NOTICEABLE = 0.1  # dB
_NEGLIGIBLE_TAIL = 1e-3
_SMALL_STEP = 0.05  # of each waveform: after a Newton step this short, a second would change little
Moves = Callable[[Balance, np.ndarray], Mapping[str, float]]


@dataclass(frozen=True)
class Shortfall:
    """A result that depends on its number of harmonics. `decibels` is infinite if the other solution was lost."""

    harmonics: int
    compared_with: int
    figure: str
    decibels: float
    tail: tuple[float, str] | None = None  # the largest share that the highest harmonics have of a node, and that node

    def warning(self, remedy: str) -> str:
        effect = "is lost" if math.isinf(self.decibels) else f"moves by {self.decibels:.2f} dB"
        cause = f"with {self.compared_with} in place of {self.harmonics}, {self.figure} {effect}"
        if self.tail:
            cause = f"the highest are {100 * self.tail[0]:.2g} % of {self.tail[1]}, which is not negligible: {cause}"
        return f"too few harmonics: {cause}; {remedy}"


def shortfall(harmonics: int, moves_with: Callable[[int], Mapping[str, float]], tones: int = 1) -> Shortfall | None:
    """`moves_with` solves with another number of harmonics, and gives how far each reported figure moves, in dB.

    It raises InputError if that many do not fit.
    """
    # At least two more, since a symmetric device has no even harmonics.
    other = harmonics + (2 if tones > 1 else max(4, harmonics // 3))
    try:
        moves = moves_with(other)
    except InputError:  # fewer overstate the error
        other = max(harmonics - 2, 1)
        moves = moves_with(other)
    figure = max(moves, key=lambda name: abs(moves[name]))
    return Shortfall(harmonics, other, figure, abs(moves[figure])) if abs(moves[figure]) > NOTICEABLE else None


class Truncation:
    """Compares the solutions of one balance with those of a longer spectrum."""

    def __init__(self, balance: Balance) -> None:
        self._balance = balance
        self._with = functools.cache(lambda count: Balance(balance.system, replace(balance.analysis, harmonics=count)))

    def shortfall(self, vector: np.ndarray, level: float, moves: Moves) -> Shortfall | None:
        """`moves` takes the other solution, and gives how far each reported figure is from its own, in dB."""

        def moves_with(count: int) -> Mapping[str, float]:
            other = self._with(count)
            solution = _solve(other, other.from_other(self._balance, vector), level)
            return {"this solution": math.inf} if solution is None else moves(other, solution)

        short = shortfall(self._balance.analysis.harmonics, moves_with, len(self._balance.analysis.tones))
        return short and replace(short, tail=self._balance.tail(vector))


def _solve(other: Balance, guess: np.ndarray, level: float) -> np.ndarray | None:
    if not (linear := other.linearise(guess, level)):
        return None
    residual, solve = linear
    x = guess - solve(residual)
    step = solve(other.residual(x, level))
    first, second = (np.abs(each / other.scales(guess)).max() for each in (x - guess, step))
    return x - step if second < _SMALL_STEP * min(first + 1e-6, _SMALL_STEP) else polish(other, guess, level)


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

    short = Truncation(balance).shortfall(vector, 1.0, moves)
    return [short.warning("use more")] if short else []
