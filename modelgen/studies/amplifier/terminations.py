"""The impedance that ends one port of an amplifier, at any frequency."""

import cmath
import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from modelgen.core.errors import InputError
from modelgen.core.units import engineering

Feed = tuple[float, float]  # a choke in H, and a capacitor from the device's side of it to ground in F


def is_network(given: object) -> bool:
    """Without importing scikit-rf, which is slow."""
    return all(hasattr(given, name) for name in ("nports", "f", "s", "z0"))


@dataclass(frozen=True)
class Termination:
    """`given` is None, impedances by harmonic, a function of frequency, or a one-port scikit-rf network.

    `resistance` serves wherever that says nothing. A frequency belongs to the nearest harmonic of the `carrier`.
    """

    name: str
    carrier: float
    resistance: float
    given: Any
    feed: Feed | None

    def __post_init__(self) -> None:
        if self.feed and min(self.feed) < 0:
            raise InputError(f"the {self.name}'s feed has a negative choke or capacitor")
        if isinstance(self.given, Mapping):
            for harmonic in self.given:
                if harmonic < 0:
                    raise InputError(f"the {self.name} has no harmonic {harmonic!r}", "number them from 0, the feed")
                self.at(harmonic * self.carrier)
        elif is_network(self.given):
            if self.given.nports != 1:
                raise InputError(f"the {self.name} is a {self.given.nports}-port", "terminate it to a one-port")
            if not self.covers(self.carrier):
                raise InputError(f"the {self.name}'s network has no data at {engineering(self.carrier, 'Hz')}")
        if (dc := self.at(0.0)).imag:
            hint = "give harmonic 0 a resistance; a choke or a capacitor belongs in the feed"
            raise InputError(f"the {self.name} is {dc:g} ohms at DC, which is not real", hint)
        if not self.at(self.carrier).real > 0:
            raise InputError(f"the {self.name} has no resistance at the carrier", "give harmonic 1 a real part above 0")

    def covers(self, frequency: float) -> bool:
        """False where a network has no data, so that the resistance stands in."""
        low, high = self.given.f[[0, -1]] if is_network(self.given) else (0, math.inf)
        return bool(low * (1 - 1e-9) <= frequency <= high * (1 + 1e-9))

    def at(self, frequency: float) -> complex:
        if frequency < 0:
            return self.at(-frequency).conjugate()
        harmonic = round(frequency / self.carrier)
        try:
            z = complex(self._given_at(frequency, harmonic))
        except (ArithmeticError, TypeError, ValueError) as error:
            cause = f"the {self.name} has no impedance at {engineering(frequency, 'Hz')}: {error}"
            raise InputError(cause, "it needs a finite one at every frequency, and at DC that of the feed") from None
        if not cmath.isfinite(z) or z.real < -1e-9 * abs(z):
            cause = f"the {self.name} is {z:g} ohms at {engineering(frequency, 'Hz')}, which is not finite and passive"
            raise InputError(cause, "its real part must be at least 0; for an open circuit, write 1e6")
        if self.feed and harmonic == 0:
            s = 2j * math.pi * frequency
            z += s * self.feed[0]
            z /= 1 + s * self.feed[1] * z or 1e-12
        return z

    def over(self, frequencies: np.ndarray) -> np.ndarray:
        """At a row of frequencies about each harmonic, for each offset from it."""
        impedances = np.empty(frequencies.shape, dtype=complex)
        for harmonic, column in enumerate(frequencies.T):
            is_flat = (self.given is None or isinstance(self.given, Mapping)) and not (self.feed and harmonic == 0)
            impedances[:, harmonic] = [self.at(f) for f in column[: 1 if is_flat else None].tolist()]
        return impedances

    @cached_property
    def _reflections(self) -> np.ndarray:
        """Of the network, against `resistance`. They are smooth where an impedance has a pole."""
        impedances = self.given.z[:, 0, 0]
        return (impedances - self.resistance) / (impedances + self.resistance)

    def _given_at(self, frequency: float, harmonic: int) -> complex:
        if isinstance(self.given, Mapping):
            return self.given.get(harmonic, self.resistance)
        if not is_network(self.given):
            return self.resistance if self.given is None else self.given(frequency)
        if not self.covers(frequency):
            return self.resistance
        reflection = np.interp(frequency, self.given.f, self._reflections)
        z = self.resistance * (1 + reflection) / (1 - reflection)
        return z if frequency else z.real
