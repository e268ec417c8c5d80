"""Follows the operating point up from small thermal resistances, to where it runs away.

Newton's method alone may land on a hot or an unstable solution, which no circuit reaches by warming up.
"""

from dataclasses import dataclass

import numpy as np

from modelgen.core.errors import SimulationError, TimeLimitError
from modelgen.studies.circuit.heat_readings import RUNAWAY, HeatReadings
from modelgen.studies.circuit.trials import STEADY_OPTIONS, Trials, circuit_vectors

LARGEST_FACTOR = 100.0
TOO_HOT, UNSTABLE, NO_SOLUTION = f"past {RUNAWAY:g} K", "thermally unstable", "no operating point"
_FIRST_FACTORS = (2.0**-6, 2.0**-12, 2.0**-20)
_RESOLUTION = 1.01
# From a neighbour, a shorter step is the remedy. Stepping gmin or the sources is slow to fail, and loses the branch.
_NO_STEPPING = (".control", "optran 1 0 0 0 0 0", ".endc")
_NUDGE = 0.02  # K: far above the solution's error, and far below the 10 K over which a junction's current bends
_NEAR_FOLD = 2.5  # of d ln(rise) / d ln(factor), which is 1 without feedback


@dataclass(frozen=True)
class HeatedPoint:
    """An operating point at a factor on the thermal resistances. `impedance` is d(rise)/d(heat), with feedback."""

    factor: float
    rises: np.ndarray
    powers: np.ndarray
    impedance: np.ndarray
    slopes: np.ndarray  # d(rise)/d(factor)
    nodesets: list[str]

    @property
    def stable(self) -> bool:
        """A pattern of heat that cools its own devices has a loop gain above 1. That finds current hogging too."""
        own = np.sqrt(np.maximum(np.abs(np.diag(self.impedance)), 1e-30))
        values = np.linalg.eigvals(self.impedance / np.outer(own, own))
        # Devices at one temperature give values near 0, of either sign.
        return not np.any((values.real < -0.02) & (np.abs(values.imag) < -0.1 * values.real))


@dataclass(frozen=True)
class StableBranch:
    """The stable states by rising factor, and why they end. `margin` is None if they reach the largest factor."""

    states: list[HeatedPoint]
    margin: float | None
    cause: str

    @property
    def nominal(self) -> HeatedPoint | None:
        return next((state for state in self.states if state.factor == 1), None)


def solve_state(trials: Trials, readings: HeatReadings, factor: float, near: HeatedPoint | None) -> HeatedPoint:
    if near:
        return _nudged(trials, readings, factor, near, np.abs(np.diag(near.impedance)) * factor / near.factor)
    # Sinks and networks add to rth or replace it, so the first nudges are sized by trial.
    resistances = np.full(len(readings.nodes), 100 * factor)
    for _ in range(4):
        state = _nudged(trials, readings, factor, None, resistances)
        guessed, resistances = resistances, np.maximum(np.abs(np.diag(state.impedance)), 1e-3 * resistances)
        if np.abs(np.log10(resistances / guessed)).max() < 0.5:
            break
    return state


def _nudged(
    trials: Trials, readings: HeatReadings, factor: float, near: HeatedPoint | None, resistances: np.ndarray
) -> HeatedPoint:
    """One sweep gives the operating point, and then its answer to a little more heat at each thermal node."""
    nudges = _NUDGE / np.maximum(resistances, 1e-15)
    lines = [
        "vmodelgen_pick modelgen_pick 0 0",
        *(
            f"bmodelgen_nudge{n} 0 {node} i=abs(v(modelgen_pick)-{n})<0.5 ? {nudge:.10e} : 0"
            for n, (node, nudge) in enumerate(zip(readings.nodes, nudges, strict=True), 1)
        ),
        *([*near.nodesets, *_NO_STEPPING] if near else []),
        f".dc vmodelgen_pick 0 {len(nudges)} 1",
    ]
    vectors, _ = trials.tightest(lines, STEADY_OPTIONS[:2], scale=factor, start=near is None)
    rises = readings.rises(vectors)
    if rises.shape[1] != len(nudges) + 1:
        raise SimulationError("ngspice did not finish the sweep")
    impedance = (rises[:, 1:] - rises[:, :1]) / nudges
    nodes = [name for name in circuit_vectors(vectors) if name[0] == "v" and name != "v(modelgen_pick)"]
    nodesets = [f".nodeset {name}={vectors[name][0]:.12g}" for name in nodes]
    powers = readings.held_heat(trials, rises[:, 0], [*nodesets, ".op"], STEADY_OPTIONS)[0][:, 0]
    return HeatedPoint(factor, rises[:, 0], powers, impedance, impedance @ powers / factor, nodesets)


def _continues(last: HeatedPoint, state: HeatedPoint) -> bool:
    """Whether the step fits the slopes at its two ends, as a jump to another branch does not."""
    moved, ends = state.rises - last.rises, np.array([last.slopes, state.slopes]) * (state.factor - last.factor)
    slack = 0.25 * np.abs(moved) + 0.02 * np.abs(moved).max() + 0.05
    return bool(np.all((moved >= ends.min(0) - slack) & (moved <= ends.max(0) + slack)))


def _step(trials: Trials, readings: HeatReadings, factor: float, last: HeatedPoint | None) -> HeatedPoint | str:
    """The next state of the branch, or why there is none."""
    try:
        state = solve_state(trials, readings, factor, last)
    except TimeLimitError:
        raise
    except SimulationError:
        return NO_SOLUTION
    if not state.stable or (last and not _continues(last, state)):
        return UNSTABLE
    return TOO_HOT if readings.temperatures(state.rises).max() > RUNAWAY else state


def _first_state(trials: Trials, readings: HeatReadings) -> HeatedPoint | str:
    """A state so cool that it can only be the isothermal one's neighbour."""
    for factor in _FIRST_FACTORS:
        found = _step(trials, readings, factor, None)
        if isinstance(found, HeatedPoint) and np.abs(found.rises).max() < 2:
            break
    return found


def follow_branch(trials: Trials, readings: HeatReadings) -> StableBranch:
    first = _first_state(trials, readings)
    if first == NO_SOLUTION:
        raise SimulationError("ngspice finds no operating point even with next to no heat, which is not runaway")
    if isinstance(first, str):
        return StableBranch([], 0.0, first)
    states, ratio, refused = [first], 2.0, np.inf
    while (last := states[-1]).factor < LARGEST_FACTOR:
        # Far from any feedback, a step may be as long as warms the hottest device by 10 K.
        easy = 10 / max(np.abs(last.slopes).max(), 1e-30) if refused == np.inf else 0.0
        factor = min(max(last.factor * ratio, last.factor + easy), 1.0 if last.factor < 1 else LARGEST_FACTOR, refused)
        found = _step(trials, readings, factor, last)
        if isinstance(found, HeatedPoint):
            states.append(found)
            if factor == refused:  # it was only the step that was too long
                ratio, refused = min(ratio**2, 2.0), np.inf
            elif refused < np.inf:
                ratio = max(np.sqrt(refused / factor), _RESOLUTION)
        elif factor <= last.factor * _RESOLUTION * (1 + 1e-9):
            steep = last.factor * np.abs(last.slopes).max() > _NEAR_FOLD * np.abs(last.rises).max()
            return StableBranch(states, last.factor, UNSTABLE if steep else found)
        else:
            ratio, refused = max(np.sqrt(factor / last.factor), _RESOLUTION), factor
    return StableBranch(states, None, "")
