"""The analyses that a circuit can be put through."""

from dataclasses import dataclass

import numpy as np

from modelgen.core.arguments import Count, Positive, checked
from modelgen.core.errors import InputError

MAX_POINTS = 10_000_000
TEMPERATURE = "temperature"


def _check_points(points: int) -> None:
    if not 2 <= points <= MAX_POINTS:
        raise InputError(f"{points} points is outside the limit of 2 to {MAX_POINTS:,}")


@dataclass(frozen=True)
class OperatingPoint:
    """The DC solution."""

    @property
    def axis(self) -> np.ndarray:
        return np.zeros(1)


@checked
@dataclass(frozen=True)
class Sweep:
    """The DC solution as a source's value, or "temperature" in K, takes even steps."""

    source: str
    start: float
    stop: float
    points: int = 51

    def __post_init__(self) -> None:
        _check_points(self.points)
        if self.source == TEMPERATURE and (coldest := min(self.start, self.stop)) <= 0:
            raise InputError(f"a temperature of {coldest:g} K is not above absolute zero")

    @property
    def axis(self) -> np.ndarray:
        return np.linspace(self.start, self.stop, self.points)


@checked
@dataclass(frozen=True)
class AC:
    """The small-signal response to the sources' `ac` values, from `start` Hz over whole decades."""

    start: Positive
    decades: Count
    per_decade: Count = 3

    def __post_init__(self) -> None:
        _check_points(self.decades * self.per_decade + 1)

    @property
    def axis(self) -> np.ndarray:
        return self.start * np.logspace(0, self.decades, self.decades * self.per_decade + 1)


@checked
@dataclass(frozen=True)
class Noise:
    """The noise at the node `output` in V²/Hz, named "noise" in the result."""

    output: str
    start: Positive
    decades: Count
    per_decade: Count = 1

    def __post_init__(self) -> None:
        _check_points(self.decades * self.per_decade + 1)

    @property
    def axis(self) -> np.ndarray:
        return AC(self.start, self.decades, self.per_decade).axis


@checked
@dataclass(frozen=True)
class Transient:
    """The response from the DC solution at time 0, reported at evenly spaced times."""

    stop: Positive
    points: int = 101

    def __post_init__(self) -> None:
        _check_points(self.points)

    @property
    def axis(self) -> np.ndarray:
        return np.linspace(0, self.stop, self.points)


@checked
@dataclass(frozen=True)
class HarmonicBalance:
    """The steady state under sine sources, as peak phasors of cosines.

    With a `second` tone, it holds each mixing product j*frequency + k*second with |j| + |k| <= harmonics.
    A simulator that lacks harmonic balance runs a transient of `settling_periods` instead.
    """

    frequency: float
    harmonics: int = 9
    second: float | None = None
    settling_periods: int = 30

    def __post_init__(self) -> None:
        limit = 200 if self.second is None else 15
        if not 1 <= self.harmonics <= limit:
            raise InputError(f"{self.harmonics} harmonics is outside the limit of 1 to {limit}")
        if self.settling_periods < 0:
            raise InputError("settling_periods must be at least 0")
        if min(self.tones) <= 0 or self.second == self.frequency:
            raise InputError("the tones must be above 0 Hz, and differ")

    @property
    def tones(self) -> list[float]:
        return [self.frequency] if self.second is None else [self.frequency, self.second]

    @property
    def orders(self) -> np.ndarray:
        """One row of multiples of the tones for each frequency, DC first and then rising."""
        reach = range(-self.harmonics, self.harmonics + 1)
        if self.second is None:
            return np.arange(self.harmonics + 1)[:, None]
        half = np.array(
            [(j, k) for j in reach for k in reach if abs(j) + abs(k) <= self.harmonics and (j, k) >= (0, 0)]
        )
        half[half @ self.tones < 0] *= -1
        return half[np.argsort(half @ self.tones, kind="stable")]

    @property
    def axis(self) -> np.ndarray:
        return self.orders @ np.array(self.tones, dtype=float)


Analysis = OperatingPoint | Sweep | AC | Noise | Transient | HarmonicBalance
