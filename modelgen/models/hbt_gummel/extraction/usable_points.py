"""The points of the measured Gummel plots that the model describes, as an NPN's, and at their own temperatures."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from modelgen.core.card import Card
from modelgen.core.curve import Curve, DataSet
from modelgen.formats.measurements.ambients import nominal_temperatures
from modelgen.formats.measurements.junction_currents import AVALANCHE_VCB, FLOOR_MARGIN
from modelgen.frontends.symbolic.thermal_node import CONDUCTIVITY_REFERENCE

from .direct import Samples

PINS = ("b", "c")
_SATURATION_VCE = 0.3  # V
_MOST_AMPERES = {"b": 20.0, "c": 200.0}
_LEAST_AMPERES = 1e-10
_GAINS = (0.05, 2e4)


@dataclass(frozen=True)
class GummelPlot:
    """Forward voltages and currents are positive. The curve's `warming` is that of its own measured power."""

    curve: Curve
    vbe: np.ndarray
    currents: dict[str, np.ndarray]
    saturated: np.ndarray
    avalanche: np.ndarray

    def left_out(self, pin: str) -> dict[str, np.ndarray]:
        """Of the readings that the reader kept, each under its first reason."""
        reasons = {"with no forward bias": ~(self.vbe > 0), "in saturation": self.saturated}
        if pin == "b":
            reasons["reversed or lowered by avalanche"] = self.avalanche
        reasons["reversed"] = self.currents[pin] <= 0
        remaining = np.isfinite(self.currents[pin])
        for reason, applies in reasons.items():
            reasons[reason], remaining = remaining & applies, remaining & ~applies
        return reasons

    def usable(self, pin: str) -> np.ndarray:
        return np.isfinite(self.currents[pin]) & ~np.any(list(self.left_out(pin).values()), axis=0)


def gummel_plots(data: DataSet, known: Card) -> list[GummelPlot]:
    sign, plots = data.polarity or 1, []
    highest = max(np.nanmax(sign * _across(curve, "b"), initial=0) for curve in data.curves)
    nominal = nominal_temperatures(np.array([curve.ambient for curve in data.curves]))
    for curve, group in zip(data.curves, nominal.tolist(), strict=True):
        vbe, vce = (sign * _across(curve, pin) for pin in PINS)
        ib, ic = (sign * curve.current(pin) for pin in PINS)
        saturated = (vce < _SATURATION_VCE) & (vce < vbe - 0.05) | (vbe - vce > 0.5 * highest)
        order = np.argsort(vbe, kind="stable")
        order = order[np.isfinite((ib + ic)[order])]
        avalanche = np.zeros(len(curve), dtype=bool)
        avalanche[order] = _in_avalanche((vce - vbe)[order], ib[order], ic[order])
        power = np.nan_to_num(np.fmax(ib, 0) * vbe + np.fmax(ic, 0) * vce)
        ambient = curve.temperatures if curve.logged_ambient is None else curve.logged_ambient
        warming = _junction_temperatures(ambient, np.maximum(power, 0), known) - group
        heated = replace(curve, ambient=group, warming=warming)
        plots.append(GummelPlot(heated, vbe, {"b": ib, "c": ic}, saturated, avalanche))
    return plots


def samples_of(plots: list[GummelPlot], pin: str) -> Samples:
    columns = [
        np.array([plot.vbe, plot.currents[pin], plot.curve.temperatures, np.full(len(plot.vbe), plot.curve.ambient)])
        for plot in plots
    ]
    return Samples(*np.hstack(columns))[np.concatenate([plot.usable(pin) for plot in plots])]


def account(plots: list[GummelPlot], pin: str) -> str:
    counts = Counter[str]()
    for plot in plots:
        counts.update({reason: int(rows.sum()) for reason, rows in plot.left_out(pin).items()})
    used, total = sum(plot.usable(pin).sum() for plot in plots), sum(len(plot.vbe) for plot in plots)
    reasons = "".join(f"; {count} {reason}" for reason, count in counts.items() if count)
    return f"I_{pin.upper()}: {used} of {total} points used{reasons}"


def doubts(plots: list[GummelPlot]) -> Iterator[str]:
    """Signs of a wrong unit."""
    remedy = "check the units, and write them as in Ic (mA)"
    for file in dict.fromkeys(plot.curve.file for plot in plots):
        own = [plot for plot in plots if plot.curve.file == file]
        most = {pin: max(np.nanmax(np.abs(plot.currents[pin]), initial=0) for plot in own) for pin in PINS}
        if absurd := [f"i{pin} reaches {most[pin]:.3g} A" for pin in PINS if most[pin] > _MOST_AMPERES[pin]]:
            yield f"{file}: {' and '.join(absurd)}: {remedy}"
        elif most["c"] < _LEAST_AMPERES:
            yield f"{file}: ic reaches only {most['c']:.3g} A: {remedy}"
        elif most["b"] and not _GAINS[0] < most["c"] / most["b"] < _GAINS[1]:
            yield f"{file}: the largest ic is {most['c'] / most['b']:.3g} times the largest ib: {remedy}"


def _across(curve: Curve, pin: str) -> np.ndarray:
    return curve.voltage(pin) - curve.voltage("e")


def _junction_temperatures(ambient: np.ndarray, power: np.ndarray, known: Card) -> np.ndarray:
    """By Kirchhoff's transformation."""
    rise = known.values["rth"] * power / CONDUCTIVITY_REFERENCE
    exponent, start = (1 - known.values["alpha_th"]) or 1e-9, ambient / CONDUCTIVITY_REFERENCE
    with np.errstate(all="ignore"):
        return np.nan_to_num(ambient * np.exp(np.log1p(exponent * rise / start**exponent) / exponent), nan=np.inf)


def _in_avalanche(vcb: np.ndarray, ib: np.ndarray, ic: np.ndarray) -> np.ndarray:
    """From where a reversed I_B grows with I_C, as noise and leakage do not, until I_B is far above that again."""
    with np.errstate(all="ignore"):
        growth = np.log(ib[1:] / ib[:-1]) / np.log(ic[1:] / ic[:-1])
    follows = (ib[1:] < 0) & (vcb[1:] > AVALANCHE_VCB) & (ic[1:] > 1.02 * np.abs(ic[:-1])) & (np.abs(growth - 1) < 0.5)
    starts = np.flatnonzero(follows[:-2] & follows[1:-1] & follows[2:] & (ic[:-3] > -10 * ib[:-3]))
    if not starts.size:
        return np.zeros(len(ib), dtype=bool)
    return (np.arange(len(ib)) >= starts[0]) & (ib <= -FLOOR_MARGIN * np.nanmin(ib))
