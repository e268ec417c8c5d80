"""Refines a direct extraction with the common fitter, in coordinates whose terms do not cancel."""

from dataclasses import replace

import numpy as np
from scipy.linalg import block_diag

from modelgen.frontends.symbolic.direct_recipe import Penalty, Rising

from .direct import Samples
from .law import K_OVER_Q, Bases, CurrentLaw, Diode

_MOST_POINTS = 1000  # more add time and no accuracy
_SMOOTHING = 1e-3
_IDEALITY = (0.5, 30.0)
_LEAST_RESISTANCE = 0.02  # of the usual one
_LEAST_SLOPE = 0.4  # of ln I, per volt
_SHIFT_UNIT = 1e-3  # V/K


def mean_error(law: CurrentLaw, samples: Samples) -> float:
    errors = np.abs(law.current(Bases(law.domain, samples.vbe, samples.kelvin)) / samples.current - 1)
    return float(np.nan_to_num(errors.mean(), nan=np.inf))


def refine(start: CurrentLaw, samples: Samples, with_space_charge: bool, fit_shifts: bool) -> CurrentLaw:
    """Never worse than `start`. A base current is also tried with a space-charge term that the lines did not show."""
    few = samples[np.unique(np.linspace(0, len(samples.vbe) - 1, _MOST_POINTS).astype(int))]
    starts = [start]
    if with_space_charge and not start.space_charge:
        at, lowest = Bases(start.domain, few.vbe, few.kelvin), few.current.argmin()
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


def _improve(start: CurrentLaw, samples: Samples, fit_shifts: bool) -> CurrentLaw:
    coordinates = _Coordinates(start, samples, fit_shifts)
    penalty = coordinates.penalty(len(samples.vbe))
    measured, (vbe, kelvin) = start.curve(samples.vbe, samples.kelvin, samples.current), start.domain.grid(13, 9)
    rising = Rising(start.curve(vbe, kelvin), vbe, _LEAST_SLOPE)
    return coordinates.law(start.fitter.minimise(start.values(), measured, coordinates, penalty, rising))


class _Coordinates:
    """Each diode's current in mid-range, which barely correlates with its ideality; that; its shift. Then R."""

    def __init__(self, start: CurrentLaw, samples: Samples, fit_shifts: bool) -> None:
        self._law, domain = start, start.domain
        self._diodes = [diode for diode in (start.ideal, start.space_charge) if diode]
        self._middle = float(np.mean(domain.vbe)) / (K_OVER_Q * domain.t0)
        self._ohms = max(float(np.median(start.resistance)), K_OVER_Q * domain.t0 / samples.current.max())
        self._width = 2 + fit_shifts * (domain.shift_order + 1)
        self._first_of_r = len(self._diodes) * self._width
        self.names = list(start.parameters(start.pin))
        parts = [
            np.r_[each.log_saturation + self._middle / each.ideality, each.ideality, each.shift / _SHIFT_UNIT]
            for each in self._diodes
        ]
        self.start = np.concatenate([*(part[: self._width] for part in parts), start.resistance / self._ohms])
        self.low, self.high = np.full(len(self.start), -np.inf), np.full(len(self.start), np.inf)
        idealities = slice(1, self._first_of_r, self._width)
        self.low[idealities], self.high[idealities] = _IDEALITY

    def law(self, x: np.ndarray) -> CurrentLaw:
        parts = x[: self._first_of_r].reshape(-1, self._width)
        ideal, *others = (
            Diode(part[0] - self._middle / part[1], part[1], part[2:] * _SHIFT_UNIT if len(part) > 2 else diode.shift)
            for part, diode in zip(parts, self._diodes, strict=True)
        )
        resistance = x[self._first_of_r :] * self._ohms
        return replace(self._law, ideal=ideal, space_charge=others[0] if others else None, resistance=resistance)

    def values(self, x: np.ndarray) -> np.ndarray:
        return np.array(list(self.law(x).parameters(self._law.pin).values()))

    def slopes(self, x: np.ndarray) -> np.ndarray:
        law, blocks = self.law(x), []
        for diode in (law.ideal, law.space_charge):
            if diode:
                saturation = np.exp(diode.log_saturation)
                pair = [[saturation, saturation * self._middle / diode.ideality**2], [0, 1]]
                blocks.append(block_diag(pair, law.domain.shift_powers * _SHIFT_UNIT)[:, : self._width])
        return block_diag(*blocks, law.domain.resistance_powers * self._ohms)

    def penalty(self, points: int) -> Penalty:
        """Keeps R positive over the whole range, and smooth where the data do not hold it."""
        domain, of_r = self._law.domain, np.eye(len(self.start))[self._first_of_r :] / np.sqrt(points)
        on_grid = domain.resistance_basis(*map(np.ravel, domain.grid(21, 13))) @ of_r
        table = _SMOOTHING * of_r.reshape(3, -1, len(self.start))
        steps = np.concatenate([*np.diff(table, axis=1), *(0.1 * np.diff(table, axis=0))])

        def errors(x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            shortfall = np.minimum(on_grid @ x - _LEAST_RESISTANCE / np.sqrt(points), 0)
            return np.r_[shortfall, steps @ x], np.concatenate([on_grid * (shortfall < 0)[:, None], steps])

        return errors
