"""First guesses from a varactor's curves, by scanning the shapes that they can have. The fitter does the rest."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.ndimage import median_filter

from modelgen.core.constants import BOLTZMANN, ELEMENTARY_CHARGE
from modelgen.core.curve import S_MATRIX, Curve, Reading

K_OVER_Q = BOLTZMANN / ELEMENTARY_CHARGE
BARRIERS = (1, 2, 3, 4, 5, 6, 8, 10, 12, 15, 18, 24, 32, 48)
_MOST_POINTS = 200
_STEEPEST_FALL = 0.6  # no depletion makes the capacitance fall as fast as this power of the voltage
_CHARGES = np.r_[0, np.geomspace(1e-3, 1e3, 400)]


class VaractorPoints(NamedTuple):
    """Magnitudes, since the device is symmetric."""

    volts: np.ndarray
    kelvin: np.ndarray
    value: np.ndarray


def _points(parts: Iterable[tuple[Curve, np.ndarray]]) -> VaractorPoints:
    rows = [
        np.array([np.abs(bias(curve)), np.full(len(curve), curve.ambient), value])[:, value > 0]
        for curve, value in parts
    ]
    table = np.concatenate([np.zeros((3, 0)), *rows], axis=1)
    table = table[:, np.isfinite(table).all(axis=0)]
    return VaractorPoints(*table[:, :: table.shape[1] // _MOST_POINTS + 1])


def bias(curve: Curve) -> np.ndarray:
    return curve.voltage("p") - curve.voltage("n")


def currents(curves: Sequence[Curve]) -> VaractorPoints:
    """Those that flow with the voltage and stand clear of the noise."""

    def clear(curve: Curve) -> np.ndarray:
        current = np.where(np.isnan(curve.current("p")), -curve.current("n"), curve.current("p"))
        floor = max((f for reading, f in curve.noise_floors.items() if reading.quantity == "current"), default=0)
        return np.where(np.abs(current) > 3 * floor, current * np.sign(bias(curve)), np.nan)

    return _points((curve, clear(curve)) for curve in curves)


def _series_circuit(curve: Curve) -> tuple[np.ndarray, np.ndarray]:
    """The resistance and the capacitance at each bias, from the upper half of the frequencies."""
    upper = curve.frequencies >= np.median(curve.frequencies)
    s, unit = curve.measured[S_MATRIX][:, upper], np.eye(len(curve.ports))
    known = np.isfinite(s).all(axis=(1, 2, 3))
    resistance, capacitance = np.full((2, len(curve)), np.nan)
    with np.errstate(all="ignore"):
        impedance = curve.z0 / ((unit - s[known]) @ np.linalg.pinv(unit + s[known]))[..., 0, 0]
        resistance[known] = impedance.real[:, curve.frequencies[upper].argmax()]
        capacitance[known] = np.median(-1 / (2 * np.pi * curve.frequencies[upper] * impedance.imag), axis=1)
    return resistance, capacitance


def resistances(curves: Sequence[Curve]) -> VaractorPoints:
    return _points((curve, _series_circuit(curve)[0]) for curve in curves if S_MATRIX in curve.measured)


def unspoilt(curve: Curve, reading: Reading) -> np.ndarray:
    """False at the biases where a capacitance falls faster than depletion explains, as under a hot leakage current."""
    volts, values = np.abs(bias(curve)), curve.measured[reading]
    if reading.quantity == "capacitance" and (known := np.flatnonzero(np.isfinite(volts + values))).size:
        order = known[volts[known].argsort()]
        rising = median_filter(values[order] * volts[order] ** _STEEPEST_FALL, 3, mode="mirror")
        if rising[-1] < 0.9 * rising.max():
            return volts <= 0.75 * volts[order[rising.argmax()]]  # the harm starts before the fall shows
    return np.ones(len(curve), dtype=bool)


def capacitances(curves: Sequence[Curve]) -> VaractorPoints:
    metered = [
        (curve, np.where(unspoilt(curve, reading), value, np.nan))
        for curve in curves
        for reading, value in curve.measured.items()
        if reading.quantity == "capacitance"
    ]
    return _points(metered + [(c, _series_circuit(c)[1]) for c in curves if S_MATRIX in c.measured])


@dataclass(frozen=True)
class Shape:
    """All that sets the shape of Q(V). `gap` is tb/eps_b + 2*ts/eps_d, over 2*L_D/eps_d at 300 K.

    Charges are in units of 2*L_D*A*q*nd at 300 K.
    """

    barriers: float
    gap: float

    def at(self, points: VaractorPoints) -> tuple[np.ndarray, np.ndarray]:
        """The charge, and its slope by the voltage."""
        charge, slope = np.zeros((2, len(points.volts)))
        for kelvin in np.unique(points.kelvin):
            here, ratio = points.kelvin == kelvin, kelvin / 300
            screening = ratio * -np.expm1(-_CHARGES / np.sqrt(ratio))
            volts = 4 * K_OVER_Q * 300 * self.barriers * (self.gap * _CHARGES + _CHARGES**2 / 2 + screening)
            charge[here] = np.interp(points.volts[here], volts, _CHARGES)
            slope[here] = np.interp(points.volts[here], volts, np.gradient(_CHARGES, volts))
        return charge, slope


def match_capacitance(points: VaractorPoints, shapes: Iterable[Shape]) -> tuple[Shape, float]:
    """The best shape, and its unit of charge. Medians ignore the biases at which leakage spoils the reading."""

    def trial(shape: Shape) -> tuple[float, Shape, float]:
        units = np.log(points.value / shape.at(points)[1])
        return np.minimum(np.abs(units - np.median(units)), 0.1).mean(), shape, float(np.exp(np.median(units)))

    return min(map(trial, shapes), key=lambda found: found[0])[1:]


class Conduction(NamedTuple):
    """ln I = offset + ln sinh(drive/scale) + slope*warmth, and the rise in ln I for each watt."""

    misfit: float
    scale: float
    offset: float
    slope: float
    per_watt: float


def match_current(
    points: VaractorPoints, drive: np.ndarray, log_current: np.ndarray, warmth: np.ndarray, slope: float | None
) -> Conduction:
    """With no `slope`, the temperatures give it."""
    power = points.volts * points.value
    columns = [np.ones_like(power), warmth - warmth.mean() if slope is None else 0 * power, power / power.max()]
    with_heat, without = np.column_stack(columns), np.column_stack([*columns[:2], 0 * power])
    scales = drive.max() / np.geomspace(0.3, 60, 240)
    argument = drive[:, None] / scales
    target = (log_current - (slope or 0) * warmth)[:, None] - argument - np.log(-np.expm1(-2 * argument) / 2)
    heated, cold = np.linalg.pinv(with_heat) @ target, np.linalg.pinv(without) @ target
    fitted = np.where(heated[2] > 0, heated, cold)
    misfits = np.abs(with_heat @ fitted - target).mean(axis=0)
    best = misfits.argmin()
    offset, found, heat = fitted[:, best]
    if slope is None:
        offset, slope = offset - found * warmth.mean(), found
    return Conduction(*map(float, (misfits[best], scales[best], offset, slope, heat / power.max())))
