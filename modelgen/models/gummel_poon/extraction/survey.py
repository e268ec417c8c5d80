"""What the data holds, and the scales of the device that every guess and region is measured in."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from modelgen.core.card import Card
from modelgen.core.constants import BOLTZMANN, ELEMENTARY_CHARGE, ROOM_TEMPERATURE, ZERO_CELSIUS
from modelgen.core.curve import Curve

from .ac_readings import TwoPort, polarity_of_capacitances, two_ports
from .points import CLEAR, TransistorPoints, ideal_diode, polarity_of_currents

FEWEST = 3  # points, for a region to count as measured
SILICON_TURN_ON = 0.7
_SILICON_GAP, _NARROWED_GAP = 1.11, 1.0
_BAND_GAPS = ((0.4, 0.67), (1.0, _SILICON_GAP), (1.7, 1.52))  # below each turn-on voltage: germanium, silicon, GaAs
_FASTEST_SILICON = 1 / (2 * np.pi * 50e9)  # s: a faster transistor has a base of SiGe or InGaAs, with a narrower gap


@dataclass(frozen=True)
class Survey:
    card: Card
    curves: Sequence[Curve]

    @cached_property
    def polarity(self) -> int:
        if "type" in self.card.entries:
            return self.card.polarity
        return polarity_of_capacitances(self.curves) or polarity_of_currents(self.curves) or 1

    @cached_property
    def nominal(self) -> float:
        """tnom in K. A card that has its own saturation current keeps the temperature at which that holds."""
        if {"tnom", "is"} & self.card.entries.keys():
            return self.card.values["tnom"] + ZERO_CELSIUS
        return min((curve.ambient for curve in self.curves), key=lambda kelvin: abs(kelvin - ROOM_TEMPERATURE))

    @cached_property
    def points(self) -> TransistorPoints:
        return TransistorPoints.pooled(self.curves, self.polarity).completed(*self.transport)

    @cached_property
    def _with_voltages(self) -> TransistorPoints:
        return self._conducting(TransistorPoints.pooled(self.curves, self.polarity))

    @property
    def shows_transport(self) -> bool:
        """Whether V_BE was recorded where the transistor conducts."""
        return len(self._with_voltages) >= FEWEST

    @cached_property
    def forward(self) -> TransistorPoints:
        return self.points[self.points.forward]

    @cached_property
    def reverse(self) -> TransistorPoints:
        """Reverse active, with the emitter in the collector's place."""
        swapped = self.points.reversed()
        return swapped[swapped.forward & (swapped.ib > 0) & (swapped.vbe > 0.4 * self.turn_on)]

    @cached_property
    def saturated(self) -> TransistorPoints:
        p = self.points
        return p[(p.vbc > 0.6 * self.turn_on) & (p.vbe > 0.6 * self.turn_on) & np.isfinite(p.ic)]

    @cached_property
    def amplifiers(self) -> list[TwoPort]:
        return [port for port in two_ports(self.curves, self.polarity) if (port.transit[port.amplifies] > 0).any()]

    @cached_property
    def temperatures(self) -> int:
        """How many ambients, at least 5 K apart, have the transistor on."""
        return 1 + int(np.count_nonzero(np.diff(np.unique(self.forward.ambient)) >= 5))

    @cached_property
    def conducting(self) -> TransistorPoints:
        return self._with_voltages if self.shows_transport else self._conducting(self.points)

    def _conducting(self, p: TransistorPoints) -> TransistorPoints:
        """The points that show the transport current best: forward ones, or else reverse ones."""
        p = p if p.forward.sum() >= FEWEST else p.reversed()
        p = p[p.forward].nearest(self.nominal)
        return p[p.ic > 1e-7 * p.ic.max(initial=0)]

    @property
    def conducts(self) -> bool:
        return len(self.conducting) >= FEWEST and self.conducting.ic.max() > 1e-8

    @property
    def vt(self) -> float:
        return float(self.conducting.vt[0]) if self.conducts else BOLTZMANN * self.nominal / ELEMENTARY_CHARGE

    @cached_property
    def transport(self) -> tuple[float, float]:
        """The saturation current and ideality."""
        p, given = self._with_voltages, self.card.values
        return ideal_diode(p.vbe, p.ic, float(p.vt[0])) if self.shows_transport else (given["is"], given["nf"])

    @cached_property
    def largest_current(self) -> float:
        return float(max(self.conducting.ic.max(), self.forward.ic.max(initial=0)))

    def ideal_voltage(self, current: float) -> float:
        saturation, ideality = self.transport
        return float(ideality * self.vt * np.log1p(current / saturation))

    @cached_property
    def turn_on(self) -> float:
        return self.ideal_voltage(max(self.largest_current / 30, 1e-5)) if self.conducts else SILICON_TURN_ON

    @cached_property
    def band_gap(self) -> float:
        """That of the usual material with this turn-on voltage."""
        if "eg" in self.card.entries or not self.conducts:
            return self.card.values["eg"]
        at_room = self.turn_on + 1.5e-3 * (float(self.conducting.ambient[0]) - ROOM_TEMPERATURE)
        gap = next((gap for below, gap in _BAND_GAPS if at_room < below), round(at_room + 0.4, 1))
        fast = any(np.nanmedian(port.transit[port.amplifies]) < _FASTEST_SILICON for port in self.amplifiers)
        return _NARROWED_GAP if gap == _SILICON_GAP and fast else gap

    @cached_property
    def resistance(self) -> float:
        """The voltage lost at the largest currents, over those currents. Heating hides some, so the most counts."""
        p = self.conducting
        top = p[p.ic > 0.1 * p.ic.max()]
        lost = top.vbe - [self.ideal_voltage(current) for current in top.ic]
        return float(max(np.quantile(lost / top.ic, 0.9), 0.3 * self.vt / p.ic.max()))

    @cached_property
    def gain_points(self) -> TransistorPoints:
        """Forward points with a base current, at the lower collector voltages, where no avalanche reduces it."""
        p = self.forward
        p = p[p.ib > CLEAR * p.ib_floor].nearest(self.nominal)
        return p[p.vbc >= np.quantile(p.vbc, 0.6) - 0.05] if len(p) else p

    @cached_property
    def peak_gain(self) -> float:
        p = self.gain_points
        return float(np.quantile(p.ic / p.ib, 0.9)) if len(p) else self.card.values["bf"]

    @cached_property
    def varies_collector(self) -> bool:
        """Whether like currents were measured at unlike V_CB, which tells the collector's effects from the rest."""
        p = self.forward
        strong = p[p.ic > 1e-2 * p.ic.max(initial=0)]
        return len(strong) >= FEWEST and np.ptp(strong.vbc) > 0.25 and np.ptp(strong.vce) > 0.25

    def substrate_conducts(self, p: TransistorPoints) -> np.ndarray:
        """Current leaves the collector with both of the transistor's own junctions off."""
        off = np.maximum(p.vbe, p.vbc) < 0.3 * self.turn_on
        return off & (p.vsc > 8 * p.vt) & (-p.ic > CLEAR * np.fmax(p.ic_floor, np.abs(p.ib)))
