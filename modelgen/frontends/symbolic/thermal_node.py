"""The thermal node that every self-heating model shares."""

from dataclasses import dataclass

import sympy

from modelgen.frontends.symbolic.functions import Term, limited_temperature, power, where

CONDUCTIVITY_REFERENCE = 300.0  # K: where rth is stated
LOWEST, HIGHEST = 50.0, 800.0  # K
IDLE_CONDUCTANCE = 1e-12  # W/K: lets an unused thermal pin stay open without loading a network on it


@dataclass(frozen=True)
class ThermalNode:
    """The symbols of a self-heating model's thermal node, and the range that its temperature is limited to."""

    rise: Term
    ambient: Term
    rth: Term
    cth: Term
    alpha: Term
    low: float = LOWEST
    high: float = HIGHEST

    def limited(self, rise: Term) -> Term:
        return limited_temperature(self.ambient + rise, self.low, self.high)

    def temperature(self) -> Term:
        return where(self.rth > 0, self.limited(self.rise), self.ambient)

    def unlimited_temperature(self) -> Term:
        """0 when isothermal, where no limit applies."""
        return where(self.rth > 0, self.ambient + self.rise, 0)

    def conducted_heat(self, sink: Term) -> Term:
        """The heat through rth, from the node to a sink that is `sink` kelvin above ambient."""
        kirchhoff = self._potential(self.rise) - self._potential(sink)
        return where(self.rth > 0, where(sympy.Eq(self.alpha, 0), self.rise - sink, kirchhoff) / self.rth, 0)

    def idle_heat(self, rise: Term) -> Term:
        return where(self.rth > 0, 0, IDLE_CONDUCTANCE * rise)

    def _potential(self, rise: Term) -> Term:
        """Kirchhoff's integral of the relative conductivity, continued as a straight line beyond the range."""
        limited = self.limited(rise)
        ratio, exponent = limited / CONDUCTIVITY_REFERENCE, 1 - self.alpha
        conductivity, log_ratio = power(ratio, -self.alpha), sympy.log(ratio)
        near_logarithm = log_ratio * (1 + exponent * log_ratio / 2)
        integral = where(sympy.Abs(exponent) < 1e-5, near_logarithm, (ratio * conductivity - 1) / exponent)
        return CONDUCTIVITY_REFERENCE * integral + (self.ambient + rise - limited) * conductivity
