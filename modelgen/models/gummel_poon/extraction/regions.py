"""Which points each step fits, and how much each counts.

The same rules apply to every device. Left out are leakage at low bias, a forced base current far below what the
collector's needs, and the substrate diode above its lowest decades, since it has no resistance of its own. Points that
are beyond the model count for less: past the peak of f_T, in saturation, at high currents, and near a change of sign.
"""

from collections.abc import Callable

import numpy as np

from modelgen.core.curve import Curve, Kind, Reading
from modelgen.frontends.symbolic.fit_recipe import Region

from .ac_readings import TwoPort
from .points import CLEAR, TransistorPoints
from .survey import Survey

LEFT_OUT = (
    "the leakage of junctions that are off, and high substrate currents, which Gummel-Poon cannot describe. Points "
    "count less in saturation, past the collapse of the gain or f_T, and where a current is near a change of sign"
)
REDUCED = 0.25  # the weight where the model is only roughly right
SLIGHT = 0.05  # and where it may be far off
_S_WEIGHT = 3.0  # the matrix is one reading, but holds four parameters
_COLLAPSE = 0.8


class Regions:
    def __init__(self, survey: Survey) -> None:
        self.survey = survey
        self._points = {
            curve: TransistorPoints.of(curve, survey.polarity).completed(*survey.transport) for curve in survey.curves
        }
        self._ports = {curve: TwoPort.of(curve, survey.polarity) for curve in survey.curves}

    def describable(self, curve: Curve, reading: Reading) -> np.ndarray:
        """The weights of the last step, and the most that any other gives."""
        if reading.quantity == "capacitance":
            return np.ones(len(curve))
        if reading.quantity == "s":
            return _S_WEIGHT * self._before_collapse(curve)
        if reading.quantity == "ft":
            return self._before_collapse(curve) * self._amplifies(curve)
        weight = self._static(curve, reading) * self._before_collapse(curve)
        return weight * self._amplifies(curve) if curve.kind is Kind.S_PARAMETERS else weight

    def static(self, chosen: Callable[[TransistorPoints], np.ndarray]) -> Region:
        def region(curve: Curve, reading: Reading) -> np.ndarray | float:
            is_static = reading.quantity in ("current", "voltage")
            return self.describable(curve, reading) * chosen(self._points[curve]) if is_static else 0.0

        return region

    def cold(self, curve: Curve, reading: Reading) -> np.ndarray | float:
        return ~self._amplifies(curve) if reading.quantity == "s" else float(reading.quantity == "capacitance")

    def small_signal(self, curve: Curve, reading: Reading) -> np.ndarray | float:
        return 0.0 if reading.quantity in ("current", "voltage") else self.describable(curve, reading)

    def _amplifies(self, curve: Curve) -> np.ndarray:
        port = self._ports[curve]
        return port.amplifies if port else self._points[curve].forward

    def _before_collapse(self, curve: Curve) -> np.ndarray:
        port = self._ports[curve]
        if port is None or not (valid := port.amplifies & (port.transit > 0)).any():
            return np.ones(len(curve))
        drive = port.points.ic if np.isfinite(port.points.ic).all() else port.points.vbe
        peak = np.argmin(np.where(valid, port.transit, np.inf))
        return np.where((drive > drive[peak]) & (_COLLAPSE * port.transit > port.transit[peak]), SLIGHT, 1.0)

    def _static(self, curve: Curve, reading: Reading) -> np.ndarray:
        survey, p = self.survey, self._points[curve]
        drive = np.fmax(p.vbe, p.vbc)
        substrate = self._ideal_substrate(p) if reading == Reading("current", "c") else np.zeros(len(p), bool)
        if not survey.conducts:
            return 1.0 * (substrate | ~(drive < 4 * p.vt))
        weight = np.where(drive < 0.3 * survey.turn_on, 0.0, 1.0)
        if reading.quantity == "current":
            size = np.abs(curve.current(reading.pin))
            weight *= self._above_leakage(drive, size) * self._clear_of_zero(curve, reading, size)
        if Reading("current", "b") in curve.forced:  # one that is as small as leakage leaves the bias to chance
            weight *= ~(np.abs(p.ib) < 1e-4 * survey.largest_current / survey.peak_gain)
        saturated = (p.vbc > 0.6 * p.vbe) & (p.vbe > 0.6 * p.vbc)
        spent = (p.ic > 0.1 * survey.largest_current) & (3 * p.ic < survey.peak_gain * p.ib)
        return np.where(substrate, REDUCED, weight * np.where(saturated | spent, REDUCED, 1.0))

    def _above_leakage(self, drive: np.ndarray, size: np.ndarray) -> np.ndarray:
        idle = size[(drive >= 0) & (drive < 0.3 * self.survey.turn_on) & np.isfinite(size)]
        return ~(size < CLEAR * np.median(idle)) if len(idle) else np.ones(len(size), bool)

    def _clear_of_zero(self, curve: Curve, reading: Reading, size: np.ndarray) -> np.ndarray | float:
        """A relative error means little where two currents nearly cancel."""
        if reading.pin == "b":
            usual = 0.5 * np.abs(self._points[curve].ic) / self.survey.peak_gain
        elif curve.kind is Kind.OUTPUT and np.isfinite(size).any():
            usual = 0.5 * np.nanmedian(size)
        else:
            return 1.0
        return np.where(size < usual, size / np.maximum(usual, 1e-300), 1.0)

    def _ideal_substrate(self, p: TransistorPoints) -> np.ndarray:
        """The substrate diode's three lowest decades."""
        conducts = self.survey.substrate_conducts(p)
        if not conducts.any():
            return conducts
        everywhere = self.survey.points
        return conducts & (p.ic > 1e3 * everywhere.ic[self.survey.substrate_conducts(everywhere)].max())
