"""Follows a harmonic-balance solution as the drive rises, around folds, by pseudo-arclength continuation."""

from collections.abc import Callable, Sequence
from itertools import pairwise

import numpy as np

from modelgen.simulation.solver.harmonic import Balance

_MAX_STEPS = 600
_LONGEST_STEP, _STEP_AT_FOLD, _SHORTEST_STEP = 0.4, 0.01, 1e-6
Point = tuple[np.ndarray, float]


def polish(balance: Balance, guess: np.ndarray, level: float, jacobians: int = 12) -> np.ndarray | None:
    """Newton's method at a fixed drive. A Jacobian is costly, so it is kept for as long as the steps shrink fast."""
    x = guess
    for _ in range(jacobians):
        if not (linear := balance.linearise(x, level)):
            return None
        (residual, solve), last = linear, np.inf
        while (size := np.abs((step := solve(residual)) / balance.scales(x)).max()) < 0.2 * last:
            x, last = x - step / max(size, 1), size
            if size < 1e-10:
                return x
            residual = balance.residual(x, level)
    return None


def solutions(balance: Balance, dc: np.ndarray, levels: Sequence[float], beyond: float = 1.0) -> list[list[np.ndarray]]:
    """For each drive level, every solution on the curve from zero drive, in the order met.

    The curve is followed to `beyond` times the highest level, since it may fold back from there.
    """
    return crossings(balance, trace(balance, balance.from_dc(dc), max(levels) * beyond), levels)


def crossings(balance: Balance, path: list[Point], levels: Sequence[float]) -> list[list[np.ndarray]]:
    found: list[list[np.ndarray]] = [[path[0][0]] if level == 0 else [] for level in levels]
    for (x0, level0), (x1, level1) in pairwise(path):
        for known, level in zip(found, levels, strict=True):
            if min(level0, level1) < level <= max(level0, level1):
                x = polish(balance, x0 + (x1 - x0) * (level - level0) / (level1 - level0), level)
                if x is not None and all(np.abs((x - other) / balance.scales(x)).max() > 1e-5 for other in known):
                    known.append(x)
    return found


def trace(
    balance: Balance, start: np.ndarray, end: float, until: Callable[[np.ndarray], bool] = lambda _: False
) -> list[Point]:
    """The curve from zero drive. It stops short of `end` where `until` holds, or where it cannot be followed."""
    path, length = [(start, 0.0)], 0.1
    if not (end > 0 and (linear := balance.linearise(start, 0))):
        return path
    direction: Point = -linear[1](balance.pump), 1.0
    for _ in range(_MAX_STEPS):
        x, level = path[-1]
        if level >= end or length < _SHORTEST_STEP or until(x):
            break
        # Steps are measured against each waveform's size, so they grow with the signal.
        scales, level_scale = balance.scales(x), max(level, 0.1 * end)
        norm = max(np.abs(direction[0] / scales).max(), abs(direction[1]) / level_scale)
        advance = length / norm
        guess = x + advance * direction[0], level + advance * direction[1]
        normal = direction[0] / scales**2, direction[1] / level_scale**2
        corrected = _correct(balance, guess, normal, length)
        if corrected is None or (corrected[1][1] * direction[1] < 0 and length > _STEP_AT_FOLD):
            length /= 2
            continue
        path.append(corrected[0])
        direction, length = corrected[1], min(length * (1.6 if corrected[2] <= 3 else 1), _LONGEST_STEP)
    return path


def _correct(balance: Balance, guess: Point, normal: Point, length: float) -> tuple[Point, Point, int] | None:
    """Newton's method in the plane through `guess`. Gives the point, the curve's direction there, and the effort."""
    x, level = guess
    for iteration in range(1, 8):
        if not (linear := balance.linearise(x, level)):
            return None
        residual, solve = linear
        fixed, tangent = -solve(residual), -solve(balance.pump)
        alignment = normal[0] @ tangent + normal[1]
        change = -(normal[0] @ fixed) / alignment
        step = fixed + change * tangent
        x, level = x + step, level + change
        scales = balance.scales(x)
        if not np.abs((x - guess[0]) / scales).max() < max(length / 2, 1e-3):
            return None  # too far from the prediction to be sure that it is the same branch
        if np.abs(step / scales).max() < 1e-4:
            return (x, level), (np.sign(alignment) * tangent, np.sign(alignment)), iteration
    return None
