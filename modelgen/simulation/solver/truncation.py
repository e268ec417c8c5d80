"""Whether a harmonic-balance result would move with more harmonics: solve with more, and compare."""

import functools
import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from typing import TypeVar

import numpy as np

from modelgen.core.errors import ConvergenceError, InputError
from modelgen.simulation.solver.continuation import polish
from modelgen.simulation.solver.harmonic import Balance

NOTICEABLE = 0.1  # dB
_SETTLED = 0.03  # dB: where a spectrum falls slowly, the moves still to come add up to a few times the next one
_NEGLIGIBLE_TAIL = 1e-3
_SMALL_STEP = 0.05  # of each waveform: after a Newton step this short, a second would change little
Moves = Callable[[Balance, np.ndarray], Mapping[str, float]]
Study = TypeVar("Study")


@dataclass(frozen=True)
class Shortfall:
    """A result that depends on its number of harmonics. `decibels` is infinite if the other solution was lost."""

    harmonics: int
    compared_with: int
    figure: str
    decibels: float
    tail: tuple[float, str] | None = None  # the largest share that the highest harmonics have of a node, and that node

    def warnings(self, remedy: str) -> list[str]:
        return [self.described(remedy)] if self.decibels > NOTICEABLE else []

    def described(self, remedy: str) -> str:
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
    return Shortfall(harmonics, other, figure, abs(moves[figure])) if abs(moves[figure]) > _SETTLED else None


def worst(shortfalls: Iterable[Shortfall | None]) -> Shortfall | None:
    return max(filter(None, shortfalls), key=lambda each: each.decibels, default=None)


def growing(first: int, most: int) -> list[int]:
    """Numbers of harmonics to try, each half as many again as the last."""
    return [most] if first >= most else [first, *growing(math.ceil(1.5 * first), most)]


def until_settled(
    study: Callable[[int], tuple[Study, Shortfall | None]], fixed: int | None, counts: Iterable[int], option: str
) -> Study:
    """The study with the first of `counts` beyond which more harmonics do not move it, or with the `fixed` number."""
    if fixed is not None:
        return study(fixed)[0]
    for count in counts:
        result, short = study(count)
        if short is None:
            return result
    assert short is not None
    if short.decibels > NOTICEABLE:
        raise ConvergenceError(
            short.described(f"lower the power, or set {option} to see figures that have not settled")
        )
    return result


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
    return short.warnings("use more") if short else []
