"""How far a prediction is from the data in some region: as relative errors, each with a weight."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.ndimage import maximum_filter1d

from modelgen.core.curve import S_MATRIX, TRANSIT_FREQUENCY, Curve, Reading
from modelgen.fitting.prediction import Readings
from modelgen.frontends.symbolic.fit_recipe import Region

UNSOLVED = 5.0  # the error of a point that has no solution
_ROUGH_BIASES, _ROUGH_FREQUENCIES = 60, 12  # for each curve
_VOLTAGE_SCALE = 0.1  # V: a junction's current changes by several times over it, so 1 mV counts as 1 %
_LEAST_S = 0.01  # a network analyser's error is about constant below -40 dB
_FEWEST_TO_COUNT_FULLY = 20  # biases


def weights_in(region: Region | None, curve: Curve, reading: Reading) -> np.ndarray:
    """For each bias; 0 outside the region, and where nothing was measured."""
    known = np.isfinite(curve.measured[reading]).reshape(len(curve), -1).any(axis=1)
    with np.errstate(all="ignore"):
        return known * np.nan_to_num(np.asarray(region(curve, reading) if region else 1, dtype=float))


@dataclass(frozen=True)
class _Series:
    """One reading of one curve. `where` marks the numbers of it that count; the rest is for those alone."""

    curve: int
    reading: Reading
    where: np.ndarray
    measured: np.ndarray
    scale: np.ndarray
    weights: np.ndarray

    def errors(self, model: np.ndarray) -> np.ndarray:
        if self.reading == S_MATRIX or self.reading.quantity == "voltage":
            return _real((model - self.measured) / self.scale)
        if self.reading == TRANSIT_FREQUENCY:
            return self.measured / model - 1  # the delay passes smoothly through 0, where f_T has a pole
        # A logarithm that also passes through 0.
        return np.arcsinh(model / self.scale) - np.arcsinh(self.measured / self.scale)

    def slopes(self, model: np.ndarray, slopes: np.ndarray) -> np.ndarray:
        if self.reading == S_MATRIX or self.reading.quantity == "voltage":
            return _real(slopes / self.scale[:, None])
        if self.reading == TRANSIT_FREQUENCY:
            return -slopes * (self.measured / model**2)[:, None]
        return slopes / np.hypot(model, self.scale)[:, None]


class Residuals:
    """`curves` holds just the biases and readings in the region. If `rough`, long sweeps are thinned, for speed.

    Each reading of each kind of curve counts alike, however many points it has, so that none drowns another.
    """

    def __init__(self, curves: Sequence[Curve], region: Region | None = None, rough: bool = False) -> None:
        self.curves: list[Curve] = []
        found, counts = [], Counter[object]()
        for curve in curves:
            weights = {r: w for r in curve.measured if (w := weights_in(region, curve, r)).any()}
            if not weights:
                continue
            rows = np.flatnonzero(np.any(list(weights.values()), axis=0))
            rows = rows[_spread(len(rows), _ROUGH_BIASES)] if rough else rows
            part = _part_of(curve, rows, list(weights), rough)
            for reading, measured in part.measured.items():
                each = weights[reading][rows].reshape(-1, *[1] * (measured.ndim - 1)) * np.isfinite(measured)
                scale = error_scale(part, reading) if reading == S_MATRIX else error_scale(curve, reading)[rows]
                where, numbers = each > 0, measured[0].size
                counts[curve.kind, reading] += int((weights[reading][rows] > 0).sum())
                found.append(
                    _Series(len(self.curves), reading, where, measured[where], scale[where], each[where] / numbers)
                )
            self.curves.append(part)
        self._series = [series for series in found if series.where.any()]
        shares = [
            np.tile(s.weights, 1 + (s.reading == S_MATRIX))
            / max(counts[self.curves[s.curve].kind, s.reading], _FEWEST_TO_COUNT_FULLY)
            for s in self._series
        ]
        self.weights = np.concatenate([np.zeros(0), *shares])
        self.weights /= self.weights.sum() or 1

    def __len__(self) -> int:
        return len(self.weights)

    def errors(self, model: list[Readings]) -> np.ndarray:
        with np.errstate(all="ignore"):
            errors = np.concatenate([s.errors(model[s.curve][s.reading][s.where]) for s in self._series])
        return np.where(np.isfinite(errors), errors, UNSOLVED)

    def jacobian(self, model: list[Readings], slopes: list[Readings]) -> np.ndarray:
        with np.errstate(all="ignore"):
            rows = np.concatenate(
                [s.slopes(*(each[s.curve][s.reading][s.where] for each in (model, slopes))) for s in self._series]
            )
        return np.where(np.isfinite(rows), rows, 0.0)

    def redundancy(self, errors: np.ndarray) -> np.ndarray:
        """For each error, how many points are worth one independent point.

        It is 1 for noise. A model's own misfit is alike at neighbouring points, so more of them add nothing.
        """
        factors, first = [], 0
        for series in self._series:
            for _ in range(1 + (series.reading == S_MATRIX)):
                grid, count = np.zeros(series.where.shape), len(series.measured)
                grid[series.where], first = errors[first : first + count], first + count
                factors.append(np.full(count, np.prod([_run_length(grid, axis) for axis in range(grid.ndim)[:2]])))
        return np.concatenate(factors)


def _run_length(errors: np.ndarray, axis: int) -> float:
    along = errors.swapaxes(0, axis)
    alike = np.clip((along[1:] * along[:-1]).sum() / ((along**2).sum() or 1), 0, 0.95)
    return min((1 + alike) / (1 - alike), len(along))


def _real(values: np.ndarray) -> np.ndarray:
    return np.concatenate([values.real, values.imag]) if np.iscomplexobj(values) else values


def _spread(count: int, most: int) -> np.ndarray:
    return np.unique(np.linspace(0, count - 1, min(count, most)).round().astype(int))


def _part_of(curve: Curve, rows: np.ndarray, readings: list[Reading], rough: bool) -> Curve:
    measured, frequencies = {reading: curve.measured[reading][rows] for reading in readings}, curve.frequencies
    if S_MATRIX in curve.measured:
        kept = frequencies == curve.ft_frequency
        if S_MATRIX in measured:
            kept[_spread(len(kept), _ROUGH_FREQUENCIES) if rough else slice(None)] = True
            measured[S_MATRIX] = measured[S_MATRIX][:, kept]
        frequencies = frequencies[kept]
    forced = {reading: values[rows] for reading, values in curve.forced.items()}
    warming, logged = (None if each is None else each[rows] for each in (curve.warming, curve.logged_ambient))
    return replace(
        curve, forced=forced, measured=measured, frequencies=frequencies, warming=warming, logged_ambient=logged
    )


def error_scale(curve: Curve, reading: Reading) -> np.ndarray:
    """The size below which an error is no longer taken relative to the value itself."""
    values = np.nan_to_num(curve.measured[reading])
    if reading == S_MATRIX:
        return np.maximum(np.abs(values), _LEAST_S)
    if reading.quantity == "voltage":
        return np.maximum(0.1 * np.abs(values), _VOLTAGE_SCALE)
    # Where a current passes through 0, the least shift of the curve is a huge relative error.
    crossing = np.minimum(*(maximum_filter1d(np.maximum(sign * values, 0), 7) for sign in (1, -1)))
    least = 1e-6 * np.abs(values[values != 0]).min(initial=1.0)
    return np.maximum(crossing, max(curve.noise_floors.get(reading, 0.0), least))
