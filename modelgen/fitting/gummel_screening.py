"""Leaves out the points that say nothing about the forward Gummel plot, and counts why."""

from dataclasses import dataclass

import numpy as np

from modelgen.fitting.measurements import Measurements
from modelgen.formats.measurements.junction_currents import AVALANCHE_VCB, FLOOR_MARGIN, flat_level, on_plateau
from modelgen.formats.measurements.temperatures import nominal_temperatures

SATURATION_VCE = 0.3  # V
AVALANCHE = "reversed or lowered by avalanche"


@dataclass(frozen=True)
class Screened:
    """`usable` and `dropped` are by current, "b" or "c". `group` is each point's nominal temperature."""

    group: np.ndarray
    usable: dict[str, np.ndarray]
    dropped: dict[str, dict[str, int]]


def screen(data: Measurements, min_current: float | None) -> Screened:
    group = nominal_temperatures(data.ambient)
    order = np.lexsort((data.vbe, group, data.sweep))
    order = order[data.vbe[order] > 0]
    curves = np.split(order, np.flatnonzero(np.diff(group[order]) + 1j * np.diff(data.sweep[order])) + 1)
    limited = data.at_compliance.copy()
    for current in data.currents.values():
        for curve in curves:
            limited[curve] |= on_plateau(data.vbe[curve], current[curve])
    saturated = (data.vce < SATURATION_VCE) & (data.vce < data.vbe - 0.05) | (
        data.vbe - data.vce > 0.5 * np.nanmax(data.vbe)
    )
    usable, dropped = {}, dict[str, dict[str, int]]()
    for name, current in data.currents.items():
        floor = np.full(len(current), min_current or 0.0)
        for curve in curves if min_current is None else ():
            floor[curve] = FLOOR_MARGIN * flat_level(data.vbe[curve], current[curve])
        avalanche = np.zeros(len(current), dtype=bool)
        for curve in curves if name == "b" else ():
            avalanche[curve] = _in_avalanche(
                data.vce[curve] - data.vbe[curve], current[curve], data.currents["c"][curve]
            )
        reasons = {
            "empty": np.isnan(current + data.vbe + data.vce),
            "in reverse bias": data.vbe <= 0,
            "at compliance": limited,
            "in saturation": saturated,
            AVALANCHE: avalanche,
            "in the noise floor" if min_current is None else "below the minimum current": current <= floor,
        }
        usable[name], dropped[name] = np.ones(len(current), dtype=bool), {}
        for reason, applies in reasons.items():
            if count := int((usable[name] & applies).sum()):
                dropped[name][reason] = count
            usable[name] &= ~applies
    return Screened(group, usable, dropped)


def _in_avalanche(vcb: np.ndarray, ib: np.ndarray, ic: np.ndarray) -> np.ndarray:
    """From where a reversed I_B grows with I_C, as noise and leakage do not, until I_B is far above that again."""
    with np.errstate(all="ignore"):
        growth = np.log(ib[1:] / ib[:-1]) / np.log(ic[1:] / ic[:-1])
    follows = (ib[1:] < 0) & (vcb[1:] > AVALANCHE_VCB) & (ic[1:] > 1.02 * np.abs(ic[:-1])) & (np.abs(growth - 1) < 0.5)
    starts = np.flatnonzero(follows[:-2] & follows[1:-1] & follows[2:] & (ic[:-3] > -10 * ib[:-3]))
    if not starts.size:
        return np.zeros(len(ib), dtype=bool)
    return (np.arange(len(ib)) >= starts[0]) & (ib <= -FLOOR_MARGIN * np.nanmin(ib))
