"""The paper's extraction: straight lines and linear least squares, with no search."""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import median_filter
from scipy.optimize import nnls

from modelgen.core.errors import InputError
from modelgen.frontends.symbolic.direct_recipe import Fitter

from .law import K_OVER_Q, Bases, CurrentLaw, Diode, Domain

MIN_POINTS = 6
_WINDOW = 0.03  # V on each side, over which a slope is taken
_STRAIGHT = 0.75  # of the steepest slope: where the resistance has not yet taken over
_SEPARATIONS = 4


@dataclass(frozen=True)
class Samples:
    """One current's usable points. `kelvin` is each one's junction temperature, and `group` its nominal one."""

    vbe: np.ndarray
    current: np.ndarray
    kelvin: np.ndarray
    group: np.ndarray

    def __getitem__(self, chosen: np.ndarray) -> "Samples":
        return Samples(self.vbe[chosen], self.current[chosen], self.kelvin[chosen], self.group[chosen])


@dataclass(frozen=True)
class _Line:
    """ln I = offset + V / (ideality * Vt), before any resistive drop."""

    offset: float
    ideality: float

    def at(self, curve: Samples) -> np.ndarray:
        return np.exp(self.offset + curve.vbe / (self.ideality * K_OVER_Q * curve.group))


def _slopes(curve: Samples) -> np.ndarray:
    """d ln I / dV at each point, by regression over its neighbours."""
    v, y, index = curve.vbe, np.log(curve.current), np.arange(len(curve.vbe))
    first = np.minimum(np.searchsorted(v, v - _WINDOW), np.maximum(index - 1, 0))
    last = np.maximum(np.searchsorted(v, v + _WINDOW, "right"), np.minimum(index + 2, len(v)))
    n, sv, sy, svv, svy = (
        (sums := np.r_[0, np.cumsum(term)])[last] - sums[first] for term in (v**0, v, y, v * v, v * y)
    )
    slopes = (n * svy - sv * sy) / np.maximum(n * svv - sv**2, 1e-12)
    return median_filter(slopes, min(9, len(v) // 3 | 1), mode="mirror")  # a stray reading is not the steepest part


def _line(
    curve: Samples, part: np.ndarray, chosen: np.ndarray, ideality: float | None, with_drop: bool
) -> _Line | None:
    """The line through `part` of the current. Each point counts by that part's share of what was measured."""
    chosen = chosen & (part > 0.2 * curve.current)
    x, y = curve.vbe[chosen] / (K_OVER_Q * curve.group[chosen]), np.log(part[chosen])
    columns = [np.ones_like(x), *([] if ideality else [x])]
    if len(np.unique(x)) < len(columns) + (not ideality):
        return None
    weight, target = part[chosen] / curve.current[chosen], y - x / ideality if ideality else y
    drop = [-curve.current[chosen] / curve.current[chosen].max()] if with_drop and len(x) > 4 else []
    fitted = np.linalg.lstsq(np.column_stack(columns + drop) * weight[:, None], target * weight, rcond=None)[0]
    if drop and fitted[-1] < 0:
        fitted = np.linalg.lstsq(np.column_stack(columns) * weight[:, None], target * weight, rcond=None)[0]
    return _Line(fitted[0], ideality or 1 / fitted[1]) if ideality or fitted[1] > 0.02 else None


def _lines(curve: Samples, split: bool, like: tuple[_Line, _Line | None] | None) -> tuple[_Line | None, _Line | None]:
    """The steepest part's line and, if `split`, the low-current part's. `like` fixes their slopes."""
    slopes, index = _slopes(curve), np.arange(len(curve.vbe))
    peak = int(slopes.argmax())
    straight = index < peak + 1 + np.argmax(np.r_[slopes[peak + 1 :], 0] < _STRAIGHT * slopes[peak])
    steep = straight & (slopes > 0.9 * slopes[peak]) if split else straight
    ideality, low_ideality = (like[0].ideality, like[1].ideality if like[1] else None) if like else (None, None)
    ideal = _line(curve, curve.current, steep, ideality, True) or _line(
        curve, curve.current, index >= 0, ideality, False
    )
    if not (split and ideal and (low_ideality if like else slopes[0] < 0.95 * slopes[peak])):
        return ideal, None
    low = _line(curve, curve.current, index <= max(peak // 3, 2), low_ideality, False)
    # Each line is drawn again with the other's current taken out, a fixed number of times.
    for _ in range(_SEPARATIONS):
        if not low or (not like and low.ideality < 1.1 * ideal.ideality):
            return _line(curve, curve.current, steep, ideality, True) or ideal, None
        ideal = (
            _line(
                curve, curve.current - low.at(curve), straight & (low.at(curve) < 0.6 * curve.current), ideality, True
            )
            or ideal
        )
        low = (
            _line(
                curve,
                curve.current - ideal.at(curve),
                (index <= peak) & (ideal.at(curve) < 0.6 * curve.current),
                low_ideality,
                False,
            )
            or low
        )
    return ideal, low


def extract(samples: Samples, domain: Domain, name: str, assumed_shift: float, fitter: Fitter) -> CurrentLaw:
    """`name` is "b" or "c". `assumed_shift` is δ where the data cannot give it."""
    curves = {kelvin: samples[samples.group == kelvin] for kelvin in np.unique(samples.group)}
    curves = {kelvin: curve[np.argsort(curve.vbe, kind="stable")] for kelvin, curve in curves.items()}
    ideal, low = _lines(curves[domain.t0], name == "b", None)
    if ideal is None:
        raise InputError(
            f"I_{name.upper()} does not rise with V_BE at {domain.t0:g} K", "check that the columns are a Gummel plot"
        )
    others = {
        t: _lines(curve, low is not None, (ideal, low))
        for t, curve in curves.items()
        if t != domain.t0 and len(curve.vbe) > 2
    }

    def diode(line: _Line, which: int) -> Diode:
        shifts = {
            t: (other.offset - line.offset) * line.ideality * K_OVER_Q * t
            for t, pair in others.items()
            if (other := pair[which])
        }
        shift = np.r_[assumed_shift, np.zeros(domain.shift_order)]
        if shifts:
            known = min(len(shifts), len(shift))
            shift[:known] = np.linalg.lstsq(
                domain.shift_basis(np.array(list(shifts)))[:, :known], list(shifts.values()), rcond=None
            )[0]
        return Diode(line.offset, line.ideality, shift)

    main, space_charge = diode(ideal, 0), diode(low, 1) if low else None
    at = Bases(domain, samples.vbe, samples.kelvin)
    part = samples.current - (np.exp(at.log_current(space_charge)) if space_charge else 0)
    clear = part > 0.5 * samples.current
    # The equation solved for R*I at each point, weighted so that an error in it counts as one in ln I.
    excess = at.log_current(main)[clear] - np.log(part[clear])
    weight = 1 / (1 + np.maximum(excess, 0))
    design = at.resistances[clear] * (weight * (samples.current / (main.ideality * at.vt))[clear])[:, None]
    resistance = nnls(design, excess * weight, maxiter=10_000)[0] if clear.any() else np.zeros(design.shape[1])
    return CurrentLaw(domain, main, space_charge, resistance, name, fitter).made_safe()
