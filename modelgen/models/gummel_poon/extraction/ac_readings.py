"""Capacitances and transit times, read off C-V curves and S-parameters."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from modelgen.core.curve import S_MATRIX, Curve

from .points import TransistorPoints

_JUNCTIONS = {"be": "e", "e": "e", "bc": "c", "c": "c", "cs": "s", "s": "s"}  # by the pins of a capacitance meter


@dataclass(frozen=True)
class TwoPort:
    """A common-emitter two-port, with one entry for each bias."""

    points: TransistorPoints
    amplifies: np.ndarray
    capacitances: dict[str, np.ndarray]  # of the junctions at "e", "c" and "s"; only "c" holds while it amplifies
    transit: np.ndarray  # 1 / (2 pi f_T)
    gm: np.ndarray
    input_resistance: np.ndarray  # at the highest frequencies, where it nears rb + re

    @classmethod
    def of(cls, curve: Curve, polarity: int) -> "TwoPort | None":
        if S_MATRIX not in curve.measured or sorted(curve.ports) != ["b", "c"] or not (curve.frequencies > 0).any():
            return None
        ranked = np.argsort(curve.frequencies)[np.count_nonzero(curve.frequencies <= 0) :]
        s, omega = np.nan_to_num(curve.measured[S_MATRIX][:, ranked]), 2 * np.pi * curve.frequencies[ranked]
        known = np.isfinite(curve.measured[S_MATRIX][:, ranked]).all(axis=(2, 3))
        y = np.where(known[..., None, None], np.linalg.pinv(np.eye(2) + s) @ (np.eye(2) - s) / curve.z0, np.nan)
        b, c = map(curve.ports.index, "bc")
        y11, y12, y21, y22 = y[..., b, b], y[..., b, c], y[..., c, b], y[..., c, c]

        def band(values: np.ndarray, start: float, stop: float) -> np.ndarray:
            part = values[:, int(start * len(omega)) : int(stop * len(omega)) + 1]
            return np.ma.median(np.ma.masked_invalid(part), axis=1).filled(np.nan)

        # The lowest frequencies are noisy, and the highest see the resistances.
        admittances = {"e": y11 + y12, "c": -y12, "s": y22 + y12}
        return cls(
            TransistorPoints.of(curve, polarity),
            band(np.abs(y21 - y12) / np.abs(y11), 0.1, 0.4) > 0.5,
            {letter: band(value.imag / omega, 0.1, 0.5) for letter, value in admittances.items()},
            band((y11 / (y21 - y12)).imag / omega, 0.2, 0.6),
            band(np.abs(y21 - y12), 0.0, 0.3),
            band((1 / y11).real, 0.9, 1.0),
        )


def two_ports(curves: Sequence[Curve], polarity: int) -> list[TwoPort]:
    return [found for curve in curves if (found := TwoPort.of(curve, polarity))]


def depletion_samples(curves: Sequence[Curve], polarity: int) -> dict[str, tuple[np.ndarray, np.ndarray]]:
    """Each junction's voltages and capacitances, where the transistor is off."""
    found: list[tuple[str, TransistorPoints, np.ndarray]] = []
    for port in two_ports(curves, polarity):
        found += [(letter, port.points, np.where(port.amplifies, np.nan, c)) for letter, c in port.capacitances.items()]
    for curve in curves:
        for reading, values in curve.measured.items():
            pins = "".join(sorted(reading.pin + curve.low_pin))
            if reading.quantity == "capacitance" and pins in _JUNCTIONS:
                found.append((_JUNCTIONS[pins], TransistorPoints.of(curve, polarity), values))
            elif reading.quantity == "capacitance" and pins == "b":
                found += [(letter, TransistorPoints.of(curve, polarity), values / 2) for letter in "ec"]
    samples = {}
    for letter, across in (("e", "vbe"), ("c", "vbc"), ("s", "vsc")):
        pairs = [np.stack([getattr(points, across), values]) for name, points, values in found if name == letter]
        voltage, capacitance = np.hstack([np.zeros((2, 0)), *pairs])
        if (usable := np.isfinite(voltage) & (capacitance > 0)).any():
            samples[letter] = voltage[usable], capacitance[usable]
    return samples


def polarity_of_capacitances(curves: Sequence[Curve]) -> int:
    """A junction's capacitance grows with forward bias. 0 if nothing shows."""
    samples = depletion_samples(curves, 1).values()
    trends = [np.corrcoef(v, np.log(c))[0, 1] for v, c in samples if len(v) > 4 and np.ptp(v) > 0.3 and np.ptp(c) > 0]
    return int(np.sign(sum(trend for trend in trends if abs(trend) > 0.7)))
