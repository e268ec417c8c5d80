"""An amplifier's output, efficiency and temperature against its load at the carrier.

A transistor's best load may be 2 ohms or 2,000, so the loads are not spread about 50. A coarse search finds the best
ones first, and the grid is laid around them.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from modelgen.core.arguments import Count, Positive
from modelgen.core.errors import InputError
from modelgen.simulation.solver.truncation import Shortfall, until_settled
from modelgen.studies.amplifier.performance import (
    MAX_POINTS,
    TRIED_HARMONICS,
    Performance,
    biased_stage,
    dbm,
    decibels,
    harmonics_shortfall,
    perform,
    point_warnings,
)
from modelgen.studies.amplifier.stage import Amplifier
from modelgen.studies.amplifier.stage_balance import StageBalance
from modelgen.studies.amplifier.stage_stability import SmallSignal

# Distances between loads are reflections: of one, on a line whose impedance is the other.
_GRID = 0.8  # the grid's radius: a mismatch of 9 to 1
_REACH = 0.96  # from the grid's middle, where the search for a best load ends
_COARSE, _FINE = 0.6, 0.002  # the search's first step and its last
_MAX_MOVES = 30
_RING = np.exp(2j * np.pi * np.arange(6) / 6)
_GOLDEN_ANGLE = math.pi * (3 - math.sqrt(5))
_GOALS = {"output_power": "power", "pae": "efficiency"}


@dataclass(frozen=True)
class BestLoad:
    load: complex
    output_power: float
    output_dbm: float
    gain: float
    pae: float
    efficiency: float
    supply_current: float
    temperature: float


@dataclass(frozen=True)
class LoadPull:
    """For each `load`, at the available `power`. Powers are in W. `reflection` is on `reference` ohms.

    Results are NaN where a load is not `converged`, or is in `runaway`. The best loads are None if none has a result.
    `flags` names the model's limits that a best load passes, and `best_are_stable` is about those loads too.
    """

    load: np.ndarray
    reflection: np.ndarray
    output_power: np.ndarray
    output_dbm: np.ndarray
    gain: np.ndarray
    pae: np.ndarray
    efficiency: np.ndarray
    supply_current: np.ndarray
    temperature: np.ndarray
    converged: np.ndarray
    runaway: np.ndarray
    stable: np.ndarray
    power: float
    reference: float
    best_power: BestLoad | None
    best_efficiency: BestLoad | None
    warnings: list[str]
    flags: list[str]
    best_are_stable: bool


def load_pull(
    amplifier: Amplifier,
    loads: Sequence[complex] | None = None,
    *,
    points: Count = 200,
    harmonics: Count | None = None,
    reference: Positive | None = None,
) -> LoadPull:
    """Vary the load at the carrier. The other harmonics keep their terminations.

    Args:
        amplifier: The stage, at its `power`.
        loads: In Ω. By default, they are spread around the best.
        points: How many to spread.
        harmonics: Their number. By default they are added until the figures at the best loads have settled.
        reference: The Smith chart's impedance, in Ω.

    Returns:
        Arrays over `load`, named as by `power_sweep`, and the best loads.

    Raises:
        ConvergenceError: If the bias has no solution.
        InputError: If the stage cannot be used.

    Example:
        stage = mg.Amplifier(mg.load("examples/fet.py"), frequency=1e9, current=0.05, vce=5, power=1e-3)
        print(mg.load_pull(stage, loads=[50, 100, 100 + 50j], harmonics=3).pae)
    """
    count = points if loads is None else len(loads)
    if not 1 <= count <= MAX_POINTS:
        raise InputError(f"a load-pull takes 1 to {MAX_POINTS} loads, and this has {count}")
    if loads is not None and not all(np.isfinite(load) and complex(load).real > 0 for load in loads):
        raise InputError("each load must be finite, with a resistance above 0")
    study = partial(_pull, amplifier, loads, count, reference)
    return until_settled(study, harmonics, TRIED_HARMONICS, "--harmonics")


def _pull(
    amplifier: Amplifier, loads: Sequence[complex] | None, count: int, reference: float | None, harmonics: int
) -> tuple[LoadPull, Shortfall | None]:
    tuner = _Tuner(biased_stage(amplifier, harmonics))
    if loads is None:
        middle = tuner.scout()
        turns = np.arange(count)
        grid = _away(middle, _GRID * np.sqrt(turns / max(count - 1, 1)) * np.exp(1j * _GOLDEN_ANGLE * turns))
    else:
        grid = np.array(loads, dtype=complex)
        middle = _middle(grid)
    found, stable = tuner.solve(grid)
    for goal in _GOALS:
        tuner.climb(goal, min(2 * _GRID / math.sqrt(count), _COARSE), _FINE, middle)
    best = {goal: tuner.best(goal, middle) for goal in _GOALS}
    chosen = {f"the best load for {_GOALS[goal]}": load for goal, load in best.items() if load is not None}
    short = tuner.shortfall(chosen)
    reference = reference or _chart_impedance(middle)

    def where(mask: np.ndarray) -> str:
        return f"{mask.sum()} of the {count} loads"

    result = LoadPull(
        load=grid,
        reflection=(grid - reference) / (grid + reference),
        converged=found.converged,
        runaway=found.runaway,
        stable=stable,
        power=amplifier.power,
        reference=reference,
        best_power=tuner.results.get(best["output_power"]),
        best_efficiency=tuner.results.get(best["pae"]),
        warnings=[
            *tuner.balance.warnings,
            *tuner.stability_warnings(grid[~stable], where(~stable)),
            *point_warnings(found, where, "they are marked, and have no results"),
            *tuner.doubts(chosen, middle),
            *(short.warnings("raise --harmonics") if short else []),
        ],
        flags=sorted({name for load in chosen.values() for name in tuner.limits[load]}),
        best_are_stable=all(tuner.stable[load] for load in chosen.values()),
        **_figures(found, amplifier.power),
    )
    return result, short


def _figures(found: Performance, power: float) -> dict[str, np.ndarray]:
    own = {
        name: getattr(found, name) for name in ("output_power", "pae", "efficiency", "supply_current", "temperature")
    }
    return own | {"output_dbm": dbm(found.output_power), "gain": decibels(found.output_power / power)}


def _away(load: complex, reflections: np.ndarray) -> np.ndarray:
    return load.real * (1 + reflections) / (1 - reflections) + 1j * load.imag


def _distance(one: np.ndarray | complex, other: np.ndarray | complex) -> np.ndarray:
    return np.abs((one - other) / (one + np.conj(other)))


def _middle(loads: np.ndarray) -> complex:
    """For two loads, this is halfway along the shortest way between them on any Smith chart."""
    weights = 1 / loads.real
    reactance = np.average(loads.imag, weights=weights)
    return complex(np.sqrt(np.average(np.abs(loads - 1j * reactance) ** 2, weights=weights)), reactance)


def _chart_impedance(middle: complex) -> float:
    """50 ohms, unless that would crowd the loads against the chart's edge."""
    if 20 <= abs(middle) <= 125:
        return 50.0
    decade = 10.0 ** math.floor(math.log10(abs(middle)))
    return min((decade * step for step in (1, 2, 5, 10)), key=lambda ohms: abs(math.log(ohms / abs(middle))))


class _Tuner:
    """Solves loads, each from the nearest that it has solved, and remembers those that have a result."""

    def __init__(self, balance: StageBalance) -> None:
        self.balance, self._small = balance, SmallSignal(balance)
        self._amplitude = balance.amplitude(balance.amplifier.power)
        self.results: dict[complex | None, BestLoad] = {}
        self._phasors: dict[complex, np.ndarray] = {}
        self.stable: dict[complex, bool] = {}
        self.limits: dict[complex, list[str]] = {}

    def solve(self, loads: np.ndarray) -> tuple[Performance, np.ndarray]:
        """Also returns whether each is stable at small signal."""
        start = None
        if self._phasors:
            known = np.array(list(self._phasors))
            start = np.array([self._phasors[known[_distance(known, load).argmin()]] for load in loads])
        found = perform(self.balance, np.full(len(loads), self._amplitude), loads, start)
        parts = np.array_split(loads, math.ceil(len(loads) / 250))
        stable = np.concatenate([self._small.growth(part).count == 0 for part in parts])
        figures = _figures(found, self.balance.amplifier.power)
        self.stable.update(zip(loads.tolist(), stable.tolist(), strict=True))
        for row in np.flatnonzero(found.solved):
            load = complex(loads[row])
            self._phasors[load] = found.phasors[row]
            self.limits[load] = [name for name, beyond in found.limits.items() if beyond[row]]
            self.results[load] = BestLoad(load, **{name: float(values[row]) for name, values in figures.items()})
        return found, stable

    def best(self, goal: str, middle: complex | None) -> complex | None:
        """An unstable load is best only if no stable one has a result."""
        loads = np.array(list(self._phasors))
        if middle is not None and (near := _distance(loads, middle) <= _REACH).any():
            loads = loads[near]
        return max(loads.tolist(), key=lambda z: (self.stable[z], getattr(self.results[z], goal)), default=None)

    def scout(self) -> complex:
        """A load between the best for power and the best for efficiency, roughly."""
        amplifier = self.balance.amplifier
        line = amplifier.vce / amplifier.current  # class A's load line
        self.solve(line * 3.0 ** np.arange(-5, 2) + 0j)
        best = [self.climb(goal, _COARSE, _COARSE / 2, None, 8) for goal in _GOALS]
        if best[0] is None or best[1] is None:
            return complex(line)
        # With little gain the efficiency has no peak, and its search wanders off.
        return _middle(np.array(best)) if _distance(best[0], best[1]) < 0.9 else best[0]

    def climb(
        self, goal: str, step: float, last: float, middle: complex | None, moves: int = _MAX_MOVES
    ) -> complex | None:
        """Move to the best load on a ring around the best so far, and shrink the ring when none on it is better."""
        best = self.best(goal, middle)
        for move in range(moves):
            if best is None or step < last:
                break
            self.solve(_away(best, step * _RING * np.exp(1j * _GOLDEN_ANGLE * move)))
            best, before = self.best(goal, middle), best
            step = step / 2 if best == before else step
        return best

    def stability_warnings(self, unstable: np.ndarray, where: str) -> list[str]:
        if not len(unstable):
            return []
        return [f"at {where}, such as {_ohms(unstable[0])}, {each}" for each in self._small.warnings(unstable[0])]

    def doubts(self, chosen: dict[str, complex], middle: complex) -> list[str]:
        """What keeps each best load from being a true peak."""
        warnings = []
        for name, load in chosen.items():
            beside = [other for other in self.stable if _distance(other, load) < 10 * _FINE]
            causes = {
                "is not stable at small signal": not self.stable[load],
                "lies beside loads that are not stable, so leave a margin": not all(map(self.stable.get, beside)),
                "lies beside loads that have no result, and is no peak": not all(z in self.results for z in beside),
                "lies at the edge of the search, and is no peak": _distance(load, middle) > _REACH - 2 * _FINE,
            }
            if cause := next((text for text, holds in causes.items() if holds), None):
                warnings.append(f"{name} {cause}")
            warnings += [f"the model's limit {limit} is passed at {name}" for limit in self.limits[load]]
        return warnings

    def shortfall(self, chosen: dict[str, complex]) -> Shortfall | None:
        if not (loads := list(chosen.values())):
            return None
        amplitudes, phasors = np.full(len(loads), self._amplitude), np.array([self._phasors[z] for z in loads])
        names = [f"at {name}" for name in chosen]
        return harmonics_shortfall(self.balance, amplitudes, phasors, names, np.array(loads))


def _ohms(load: complex) -> str:
    return f"{load:.3g} Ohm"
