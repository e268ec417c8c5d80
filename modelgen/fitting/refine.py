"""Least-squares refinement of ln I."""

from dataclasses import replace

import numpy as np
from scipy.optimize import least_squares

from modelgen.fitting.direct import Samples
from modelgen.fitting.law import K_OVER_Q, Diode, Law, Points

_MOST_POINTS = 3000  # more add time and no accuracy
_ROBUST_FROM = 0.02  # errors beyond this count by their size, not its square, since the mean error is what is reported
_SMOOTHING = 1e-3
_IDEALITY = (0.5, 30.0)


def mean_error(law: Law, samples: Samples) -> float:
    return float(np.abs(law.current(Points(law.domain, samples.vbe, samples.kelvin)) / samples.current - 1).mean())


def refine(start: Law, samples: Samples, with_space_charge: bool, fit_shifts: bool) -> Law:
    """Never worse than `start`. A base current is also tried with a space-charge term that the lines did not show."""
    few = samples[np.unique(np.linspace(0, len(samples.vbe) - 1, _MOST_POINTS).astype(int))]
    starts = [start]
    if with_space_charge and not start.space_charge:
        at, lowest = Points(start.domain, few.vbe, few.kelvin), few.current.argmin()
        weak = Diode(0, 2 * start.ideal.ideality, start.ideal.shift)
        starts.append(
            replace(
                start,
                space_charge=replace(
                    weak, log_saturation=np.log(0.2 * few.current[lowest]) - at.log_current(weak)[lowest]
                ),
            )
        )
    candidates = [start, *(_improve(each, few, fit_shifts).made_safe() for each in starts)]
    return min(
        candidates, key=lambda law: mean_error(law, few) * (1.05 if law.space_charge and not start.space_charge else 1)
    )


def _improve(start: Law, samples: Samples, fit_shifts: bool) -> Law:
    domain = start.domain
    at, grid = Points(domain, samples.vbe, samples.kelvin), Points(domain, *domain.grid(21, 13))
    diodes = [diode for diode in (start.ideal, start.space_charge) if diode]
    # Each diode is held by its current in mid-range, which barely correlates with its ideality.
    middle = float(np.mean(domain.vbe)) / (K_OVER_Q * domain.t0)
    ohms = max(float(np.median(start.resistance)), K_OVER_Q * domain.t0 / samples.current.max())
    width = 2 + fit_shifts * (domain.shift_order + 1)

    def law_of(x: np.ndarray) -> Law:
        parts = [x[n * width : (n + 1) * width] for n in range(len(diodes))]
        made = [
            Diode(part[0] - middle / part[1], part[1], part[2:] * 1e-3 if fit_shifts else diode.shift)
            for part, diode in zip(parts, diodes, strict=True)
        ]
        return Law(domain, made[0], made[1] if len(made) > 1 else None, x[len(diodes) * width :] * ohms)

    def residuals(x: np.ndarray) -> np.ndarray:
        law = law_of(x)
        error = np.log(law.current(at) / samples.current)
        robust = error * np.sqrt(2 / (1 + np.sqrt(1 + (error / _ROBUST_FROM) ** 2)))
        scaled = (law.resistance / ohms).reshape(3, -1)
        negative, falling = np.minimum(grid.resistances @ scaled.ravel() - 0.02, 0), np.maximum(law.rise(grid) - 0.8, 0)
        return np.r_[
            robust,
            negative,
            falling,
            _SMOOTHING * np.diff(scaled).ravel(),
            0.1 * _SMOOTHING * np.diff(scaled, axis=0).ravel(),
        ]

    x = np.concatenate(
        [
            *(np.r_[d.log_saturation + middle / d.ideality, d.ideality, d.shift * 1e3][:width] for d in diodes),
            start.resistance / ohms,
        ]
    )
    low, high = np.full(len(x), -np.inf), np.full(len(x), np.inf)
    low[1 : len(diodes) * width : width], high[1 : len(diodes) * width : width] = _IDEALITY
    return law_of(
        least_squares(residuals, np.clip(x, low, high), bounds=(low, high), x_scale="jac", ftol=1e-5, max_nfev=60).x
    )
