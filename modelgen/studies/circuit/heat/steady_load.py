"""A circuit's powers at an operating point, or at the hottest point of a sweep."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from modelgen.core.errors import SimulationError, TimeLimitError
from modelgen.studies.circuit.deck.dissipators import Dissipator
from modelgen.studies.circuit.heat.heat_paths import HeatPaths
from modelgen.studies.circuit.heat.held_circuit import HeldCircuit

# When all else fails, ngspice would take the end of a short transient for an operating point.
_NO_FALLBACK = "optran 1 1 1 0 0 0"
_TIGHT = "option reltol=1e-6"
_MOST_SWEPT_POINTS = 8


@dataclass(frozen=True)
class Effort:
    """How closely to look, which depends on what a run costs and how noisy its powers are."""

    kelvin: float  # a temperature is found to this, plus `share` of its rise
    share: float
    roughly: float  # the same share, for a state that only leads to the margin
    resolution: float  # of a factor on the thermal resistances
    nudge: float  # the share of the highest rise by which parts are warmed, to see whether they hog
    patterns: int  # of such nudges
    rounds: int


class Load(Protocol):
    effort: Effort

    def powers(self, rises: np.ndarray) -> np.ndarray:
        """Each part's mean power, when they are held so far above their surroundings."""

    def survey(self, rises: np.ndarray, others: Sequence[Dissipator]) -> np.ndarray:
        """The same, followed by the powers of parts that are not heated."""


class SteadyLoad:
    """Of a sweep, it takes the point at which the part `focus` is hottest."""

    effort = Effort(kelvin=0.003, share=1e-4, roughly=1e-3, resolution=2e-3, nudge=2e-3, patterns=10, rounds=40)

    def __init__(self, circuit: HeldCircuit, paths: HeatPaths, focus: int = 0) -> None:
        self._circuit, self._paths, self._focus = circuit, paths, focus
        self.swept = 0.0

    def powers(self, rises: np.ndarray) -> np.ndarray:
        return self.survey(rises, ())

    def survey(self, rises: np.ndarray, others: Sequence[Dissipator]) -> np.ndarray:
        axis, powers = self._sweep(rises, others)
        point = self._heating(powers)[self._focus].argmax()
        self.swept = float(axis[point])
        return powers[:, point]

    def focuses(self) -> list[int]:
        """The hottest parts of a sweep, one for each point at which any is hottest."""
        heating = self._heating(self._sweep(np.zeros(len(self._circuit.parts)), ())[1])
        by_point = {heating[part].argmax(): int(part) for part in np.argsort(heating.max(axis=1))}
        return sorted(by_point.values(), key=lambda part: -heating[part].max())[:_MOST_SWEPT_POINTS]

    def _heating(self, powers: np.ndarray) -> np.ndarray:
        own = powers[: len(self._circuit.parts)]
        return self._paths.impedance(np.zeros(len(own))) @ own + 1e-9 * own  # which ranks those with no path for heat

    def _sweep(self, rises: np.ndarray, others: Sequence[Dissipator]) -> tuple[np.ndarray, np.ndarray]:
        analysis = self._circuit.case.analysis
        try:
            return self._circuit.run(rises, analysis, [_NO_FALLBACK, _TIGHT], others).steady_powers()
        except TimeLimitError:
            raise
        except SimulationError:
            return self._circuit.run(rises, analysis, [_NO_FALLBACK], others).steady_powers()
