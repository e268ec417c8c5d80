"""The measured biases as those of an NPN, and what can be read off them with no model."""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace

import numpy as np

from modelgen.core.constants import BOLTZMANN, ELEMENTARY_CHARGE
from modelgen.core.curve import Curve, Reading

CLEAR = 10  # a current is trusted from this multiple of its noise floor


@dataclass(frozen=True)
class TransistorPoints:
    """One entry for each bias, and NaN where a value is not known."""

    vbe: np.ndarray
    vbc: np.ndarray
    vce: np.ndarray
    vsc: np.ndarray
    ib: np.ndarray
    ic: np.ndarray
    ib_floor: np.ndarray
    ic_floor: np.ndarray
    ambient: np.ndarray

    @classmethod
    def of(cls, curve: Curve, polarity: int) -> "TransistorPoints":
        vc, vb, ve, vs = (polarity * curve.voltage(pin) for pin in "cbes")
        ic, ib, ie = (polarity * curve.current(pin) for pin in "cbe")
        floor = {pin: curve.noise_floors.get(Reading("current", pin), 0.0) for pin in "cbe"}
        if np.isnan(ic).all():
            ic, floor["c"] = -ie - ib, floor["e"]
        elif np.isnan(ib).all():
            ib, floor["b"] = -ie - ic, floor["e"]
        constants = (np.full(len(curve), value) for value in (floor["b"], floor["c"], curve.ambient))
        return cls(vb - ve, vb - vc, vc - ve, vs - vc, ib, ic, *constants)

    @classmethod
    def pooled(cls, curves: Sequence[Curve], polarity: int) -> "TransistorPoints":
        parts = [cls.of(curve, polarity) for curve in curves]
        return cls(*(np.concatenate([getattr(part, field.name) for part in parts]) for field in fields(cls)))

    def __getitem__(self, chosen: np.ndarray) -> "TransistorPoints":
        return TransistorPoints(*(getattr(self, field.name)[chosen] for field in fields(self)))

    def __len__(self) -> int:
        return len(self.vbe)

    @property
    def vt(self) -> np.ndarray:
        return BOLTZMANN * self.ambient / ELEMENTARY_CHARGE

    @property
    def forward(self) -> np.ndarray:
        """Forward active: the collector current is clear of the noise, and the B-C junction far behind the B-E."""
        return (self.vbe > 4 * self.vt) & (self.vbc < 0.6 * self.vbe) & (self.ic > CLEAR * self.ic_floor)

    def reversed(self) -> "TransistorPoints":
        """With the emitter in the collector's place."""
        ie = -self.ic - self.ib
        return TransistorPoints(
            self.vbc, self.vbe, -self.vce, self.vsc, self.ib, ie, self.ib_floor, self.ic_floor, self.ambient
        )

    def completed(self, saturation: float, ideality: float) -> "TransistorPoints":
        """With an ideal diode's V_BE wherever only currents were recorded, as by a curve tracer or in a data sheet."""
        current = np.maximum(np.fmax(self.ic, self.ib), 0)
        vbe = np.where(np.isnan(self.vbe), ideality * self.vt * np.log1p(current / saturation), self.vbe)
        return replace(self, vbe=vbe, vbc=np.where(np.isnan(self.vbc), vbe - self.vce, self.vbc))

    def nearest(self, kelvin: float) -> "TransistorPoints":
        """Those at the ambient that is closest to this one."""
        distance = np.abs(self.ambient - kelvin)
        return self[distance <= distance.min(initial=np.inf) + 1]


def polarity_of_currents(curves: Sequence[Curve]) -> int:
    """The sign of the largest currents that flow the way that the base is driven, or 0 if there are none."""
    p = TransistorPoints.pooled(curves, 1)
    for current, floor in ((p.ib, p.ib_floor), (p.ic, p.ic_floor)):
        driven = ~((current * p.vbe <= 0) & (current * p.vbc <= 0)) & (np.abs(current) > CLEAR * floor)
        if driven.any() and np.abs(current[driven]).max() > 1e-8:
            return int(np.sign(current[driven].sum()))
    return 0


def ideal_diode(voltage: np.ndarray, current: np.ndarray, vt: float, most: float = 2.0) -> tuple[float, float]:
    """The saturation current and ideality of the steepest stretch, between leakage and series resistance."""
    # One point for each half of a thermal voltage, so that output curves do not outvote a Gummel plot.
    bins, excess = np.round(2 * voltage / vt), np.log(current) - voltage / vt
    x = np.array([np.median(voltage[bins == each]) / vt for each in np.unique(bins)])
    y = x + [np.median(excess[bins == each]) for each in np.unique(bins)]
    upper = np.searchsorted(x, x + 3)  # slopes over three thermal voltages, so that noise hardly shows
    lower = np.flatnonzero(upper < len(x))
    upper = upper[lower]
    slopes = (y[upper] - y[lower]) / (x[upper] - x[lower])
    steep = float(np.quantile(slopes, 0.8, method="nearest")) if len(slopes) else 0.0
    if steep < 1 / most:
        return float(np.exp(np.quantile(y - x, 0.8))), 1.0
    ideal = lower[np.abs(slopes - steep) <= 0.05 * steep]
    ideality = max(1 / steep, 0.9)
    return float(np.exp(np.median(y[ideal] - x[ideal] / ideality))), ideality
