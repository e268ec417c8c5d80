"""Robust, bounded least squares of a card against measured curves."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import least_squares

from modelgen.core.card import Card, Entry
from modelgen.core.errors import InputError
from modelgen.core.ir.expr import const
from modelgen.fitting.prediction import Predictor, Solved
from modelgen.fitting.residuals import Residuals
from modelgen.frontends.symbolic.direct_recipe import Coordinates, Penalty
from modelgen.frontends.symbolic.fit_recipe import Guess

# An error counts by its square up to the first, then by its size, and beyond the second by its logarithm.
_NOISE, _OUTLIER = 0.02, 0.3
_INSIDE = 1e-3  # a start on a bound would leave the trust region no room


def loss(squares: np.ndarray, outlier: float = _OUTLIER) -> tuple[np.ndarray, np.ndarray]:
    """What squared errors cost, and the slope of that."""
    size = np.sqrt(squares + _NOISE**2)
    excess = (size - _NOISE) / outlier
    return 2 * _NOISE * outlier * np.log1p(excess), _NOISE / size / (1 + excess)


def with_values(card: Card, values: Mapping[str, float]) -> Card:
    return replace(card, entries={**card.entries, **{name: Entry(const(value)) for name, value in values.items()}})


class Scaled:
    """One coordinate for each parameter: its logarithm, or the value over its likely spread."""

    def __init__(self, guesses: Mapping[str, Guess], values: Mapping[str, float]) -> None:
        self.names, self._guesses = list(guesses), list(guesses.values())
        self.logarithmic = np.array([guess.low > 0 for guess in self._guesses], dtype=bool)
        self._spreads = np.array([_spread(guess) for guess in self._guesses])
        self._limits = [guess.low for guess in self._guesses], [guess.high for guess in self._guesses]
        self.low, self.high = (self.of(np.array(limit, dtype=float)) for limit in self._limits)
        self.start = self.of(np.clip([values[name] for name in self.names], *self._limits))

    def of(self, values: np.ndarray) -> np.ndarray:
        with np.errstate(all="ignore"):
            return np.where(self.logarithmic, np.log(values), values / self._spreads)

    def values(self, x: np.ndarray) -> np.ndarray:
        return np.clip(np.where(self.logarithmic, np.exp(np.minimum(x, 700)), x * self._spreads), *self._limits)

    def slopes(self, x: np.ndarray) -> np.ndarray:
        return np.diag(np.where(self.logarithmic, self.values(x), self._spreads))


def _spread(guess: Guess) -> float:
    width = guess.high - guess.low
    return width / 2 if math.isfinite(width) else abs(guess.start) or 1.0


@dataclass(frozen=True)
class Problem:
    """The residuals' weights add up to 1. A penalty's errors have the weight 1 each, and count by their squares."""

    card: Card
    residuals: Residuals
    coordinates: Coordinates
    penalty: Penalty | None = None
    outlier: float = _OUTLIER  # the error from which the search starts to give a point up


@dataclass(frozen=True)
class Minimum:
    """`cost`, `errors` and `jacobian` are those of the data alone. The Jacobian is by the coordinates."""

    card: Card
    x: np.ndarray
    cost: float
    errors: np.ndarray
    jacobian: np.ndarray
    settled: bool


def cost_of(residuals: Residuals, errors: np.ndarray) -> float:
    return float(residuals.weights @ loss(errors**2)[0])


def minimise(problem: Problem, evaluations: int = 60, tolerance: float = 1e-4) -> Minimum:
    """Stops when a step lowers the cost by less than the share `tolerance`."""
    coordinates, count = problem.coordinates, len(problem.residuals)
    margin = np.minimum(_INSIDE, (coordinates.high - coordinates.low) / 4)
    origin = np.clip(coordinates.start, coordinates.low + margin, coordinates.high - margin)
    trials = _Trials(problem, origin)

    def weighted_loss(squares: np.ndarray) -> np.ndarray:
        """With no curvature, which makes each step one of reweighted least squares."""
        rows = np.stack([squares, np.ones(len(squares)), np.zeros(len(squares))])
        rows[:2, :count] = problem.residuals.weights * np.array(loss(squares[:count], problem.outlier))
        return rows

    # SciPy's first trust region is as wide as the start is far from 0, or 1 if it is at 0.
    with np.errstate(all="ignore"):
        found = least_squares(
            lambda step: trials.errors(origin + step),
            np.zeros(len(origin)),
            lambda step: trials.jacobian(origin + step),
            (coordinates.low - origin, coordinates.high - origin),
            loss=weighted_loss,
            ftol=tolerance,
            xtol=1e-9,
            gtol=1e-14,
            max_nfev=evaluations,
        )
    errors = found.fun[:count]
    cost = cost_of(problem.residuals, errors)
    return Minimum(trials.accepted.card, origin + found.x, cost, errors, trials.data_jacobian, found.status > 0)


class _Trials:
    """Solves each trial point from the last accepted one. SciPy asks for a Jacobian only where it has accepted."""

    def __init__(self, problem: Problem, origin: np.ndarray) -> None:
        self._problem = problem
        card = self._card(origin)
        self._predictor = Predictor(card, problem.residuals.curves, problem.coordinates.names)
        self.accepted: Solved = self._predictor.solve(card)
        self._latest = self.accepted, self._predictor.readings(self.accepted)
        self._x, self._size = origin, 0
        self.data_jacobian = np.zeros((0, 0))

    def errors(self, x: np.ndarray) -> np.ndarray:
        """NaN, which SciPy takes as a step to reject, for a card that is not valid or leaves more points unsolved."""
        if not np.array_equal(x, self._x):
            try:
                solved = self._predictor.solve(self._card(x), self.accepted)
            except InputError:
                return np.full(self._size, np.nan)
            if solved.failures > self.accepted.failures:
                return np.full(self._size, np.nan)
            self._x, self._latest = x, (solved, self._predictor.readings(solved))
        errors = np.r_[self._problem.residuals.errors(self._latest[1]), self._penalty(x)[0]]
        self._size = len(errors)
        return errors

    def jacobian(self, x: np.ndarray) -> np.ndarray:
        self.errors(x)
        self.accepted, readings = self._latest
        by_parameters = self._problem.residuals.jacobian(readings, self._predictor.slopes(self.accepted))
        self.data_jacobian = by_parameters @ self._problem.coordinates.slopes(x)
        return np.concatenate([self.data_jacobian, self._penalty(x)[1]])

    def _card(self, x: np.ndarray) -> Card:
        coordinates = self._problem.coordinates
        return with_values(self._problem.card, dict(zip(coordinates.names, coordinates.values(x), strict=True)))

    def _penalty(self, x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return self._problem.penalty(x) if self._problem.penalty else (np.zeros(0), np.zeros((0, len(x))))
