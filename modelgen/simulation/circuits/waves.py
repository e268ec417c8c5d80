"""What a source adds to its DC value over time."""

from dataclasses import dataclass

import numpy as np

from modelgen.core.arguments import NonNegative, Positive, Span, checked
from modelgen.core.errors import InputError


@checked
@dataclass(frozen=True)
class Sine:
    """amplitude * sin(2 pi frequency t)."""

    amplitude: float
    frequency: Positive

    def at(self, time: np.ndarray) -> np.ndarray:
        return self.amplitude * np.sin(2 * np.pi * self.frequency * time)

    def corners(self, stop: float) -> np.ndarray:
        return np.arange(0, stop, 1 / (8 * self.frequency))  # so that no step leaps a whole period


@checked
@dataclass(frozen=True)
class Pulse:
    """After `delay`, a rise by `height` over `edge`, a top of `width` and a fall over `edge`, once in each `period`."""

    height: float
    delay: float
    edge: NonNegative
    width: Span
    period: Span

    def __post_init__(self) -> None:
        if not self.period:
            raise InputError("a pulse's period must be above 0", "for a single pulse, make it longer than the run")

    @property
    def _outline(self) -> np.ndarray:
        return np.cumsum([0, self.edge, self.width, self.edge])

    def at(self, time: np.ndarray) -> np.ndarray:
        phase = np.where(time < self.delay, 0, (time - self.delay) % self.period)
        return np.interp(phase, self._outline, [0, self.height, self.height, 0])

    def corners(self, stop: float) -> np.ndarray:
        return (np.arange(self.delay, stop, self.period)[:, None] + self._outline).ravel()
