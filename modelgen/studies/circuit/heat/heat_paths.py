"""The paths that heat takes from the heated parts to the ambient."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import fft, linalg

from modelgen.frontends.symbolic.thermal_node import CONDUCTIVITY_REFERENCE

_AMBIENT = -1


@dataclass(frozen=True)
class Ladder:
    """Layer n has c[n] J/K to ambient, and then r[n] K/W onward. The first's conductivity falls as T^-alpha."""

    r: tuple[float, ...] = ()
    c: tuple[float, ...] = ()
    alpha: float = 0.0

    def scaled(self, factor: float) -> "Ladder":
        return Ladder(tuple(r * factor for r in self.r), self.c, self.alpha)

    def in_parallel(self, copies: float) -> "Ladder":
        return Ladder(tuple(r / copies for r in self.r), tuple(c * copies for c in self.c), self.alpha)

    def rise(self, power: float, base: float) -> float:
        """Of its top over its far end, which is at `base` kelvin."""
        if not (self.alpha and self.r):
            return sum(self.r) * power
        below = max(base + sum(self.r[1:]) * power, 1.0) / CONDUCTIVITY_REFERENCE
        flow, exponent = self.r[0] * power / CONDUCTIVITY_REFERENCE, 1 - self.alpha or 1e-9
        # Kirchhoff's transform. With alpha above 1 it can carry only so much, and past that is as hot as need be.
        logarithm = np.log(max(below**exponent + exponent * flow, 1e-9)) / exponent
        return float(CONDUCTIVITY_REFERENCE * np.exp(min(logarithm, 20)) - base)


@dataclass(frozen=True, eq=False)
class SharedPath:
    """A heat sink: a ladder under all its members, or a matrix of K/W between them."""

    members: tuple[int, ...]
    ladder: Ladder
    matrix: np.ndarray | None = None

    @property
    def resistance(self) -> float:
        return sum(self.ladder.r) if self.matrix is None else float(self.matrix.mean())

    def scaled(self, factor: float) -> "SharedPath":
        return SharedPath(
            self.members, self.ladder.scaled(factor), None if self.matrix is None else self.matrix * factor
        )

    def rises(self, powers: np.ndarray, ambient: float) -> np.ndarray:
        own = powers[list(self.members)]
        return np.full(len(own), self.ladder.rise(own.sum(), ambient)) if self.matrix is None else self.matrix @ own


@dataclass(frozen=True)
class HeatPaths:
    """Each part's own path ends on its sink, or else at the ambient."""

    own: Sequence[Ladder]
    sinks: Sequence[SharedPath]
    ambient: float

    def scaled(self, factor: float) -> "HeatPaths":
        return HeatPaths(
            [each.scaled(factor) for each in self.own], [s.scaled(factor) for s in self.sinks], self.ambient
        )

    def with_sink_scaled(self, number: int, factor: float) -> "HeatPaths":
        sinks = [sink.scaled(factor) if n == number else sink for n, sink in enumerate(self.sinks)]
        return HeatPaths(self.own, sinks, self.ambient)

    @property
    def is_nonlinear(self) -> bool:
        return any(each.alpha for each in (*self.own, *(sink.ladder for sink in self.sinks)))

    def rises(self, powers: np.ndarray) -> np.ndarray:
        below = np.zeros(len(powers))
        for sink in self.sinks:
            below[list(sink.members)] = sink.rises(powers, self.ambient)
        own = [path.rise(power, self.ambient + base) for path, power, base in zip(self.own, powers, below, strict=True)]
        return below + np.array(own)

    def impedance(self, powers: np.ndarray) -> np.ndarray:
        """d(rise)/d(power), about these powers."""
        matrix = np.diag([sum(path.r) for path in self.own]).astype(float)
        for sink in self.sinks:
            matrix[np.ix_(sink.members, sink.members)] += sink.resistance if sink.matrix is None else sink.matrix
        linear = matrix @ powers
        steepening = np.divide(
            self.rises(1.01 * powers) - self.rises(powers), 0.01 * linear, np.ones(len(powers)), where=linear > 1e-6
        )
        return matrix * steepening[:, None]

    @property
    def has_capacity(self) -> np.ndarray:
        """For each part, whether its temperature follows its power in time, and so has a peak."""
        fast = np.array([any(path.c) for path in self.own])
        for sink in (sink for sink in self.sinks if any(sink.ladder.c)):
            fast[[n for n in sink.members if not self.own[n].r]] = True
        return fast

    def ripple(self, waveforms: np.ndarray, duration: float) -> np.ndarray:
        """Each part's temperature about its mean, when these powers, a row of even bins for each, repeat for ever."""
        conductances, capacities, junctions = self._fast_nodes(waveforms.mean(axis=1))
        result, rows = np.zeros_like(waveforms), np.flatnonzero(junctions != _AMBIENT)
        if not rows.size:
            return result
        constants, modes = linalg.eigh(np.diag(capacities), conductances)
        at_parts, bins = modes[junctions[rows]], waveforms.shape[1]
        delay, spectrum = np.exp(-2j * np.pi * fft.rfftfreq(bins)), fft.rfft(waveforms[rows])
        spectrum[:, 0] = 0
        response = np.zeros_like(spectrum)
        for constant, shape in zip(constants, at_parts.T, strict=True):
            lost = -np.expm1(-duration / bins / max(constant, 1e-6 * duration / bins))  # in one bin
            response += np.outer(shape, shape @ spectrum * lost / (1 - delay + lost * delay))
        result[rows] = fft.irfft(response, bins)
        return result

    def _fast_nodes(self, powers: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """A path with no heat capacity given is slow, so to the ripple it is the ambient."""
        capacities: list[float] = []
        links: list[tuple[int, int, float]] = []

        def add(ladder: Ladder, end: int, hot: float = 1.0) -> int:
            if not any(ladder.c):
                return _AMBIENT if ladder.r else end
            for n in reversed(range(len(ladder.r))):
                links.append((len(capacities), end, 1 / max(ladder.r[n] * (1 if n else hot), 1e-9)))
                end = len(capacities)
                capacities.append(ladder.c[n])
            return end

        ends = np.full(len(self.own), _AMBIENT)
        for sink in self.sinks:
            ends[list(sink.members)] = add(sink.ladder, _AMBIENT)
        warmth = (self.ambient + self.rises(powers)) / CONDUCTIVITY_REFERENCE
        junctions = [add(path, end, t**path.alpha) for path, end, t in zip(self.own, ends, warmth, strict=True)]
        matrix = np.zeros((len(capacities) + 1,) * 2)
        for one, other, conductance in links:
            matrix[np.ix_([one, other], [one, other])] += conductance * np.array([[1, -1], [-1, 1]])
        return matrix[:-1, :-1], np.array(capacities), np.array(junctions)
