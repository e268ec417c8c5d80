"""Follows a circuit's settled temperatures as a factor on its thermal resistances grows.

Each step chooses how hot the hottest part is, and one run then tells which factor that takes. So the branch is followed
from cold through its fold, where the loop's gain is 1 and the circuit runs away, with no iteration that could diverge.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from enum import Enum

import numpy as np
from scipy.interpolate import PchipInterpolator

from modelgen.core.errors import SimulationError
from modelgen.studies.circuit.heat.heat_paths import HeatPaths
from modelgen.studies.circuit.heat.steady_load import Load

UNBOUNDED = 1e9
_LONGEST_STEP, _SHORTEST_STEP, _NEAR_FAILURE = 175.0, 4.0, 30.0  # K
_MOST_GROWTH = 0.8  # of the power's logarithm in one step: more could hide a fold
_MOST_STEPS = 60
_NOISY_GAIN = 3  # times the resolution: a gain below it says nothing
_WARM = 1.0  # K: a part that rises less cannot hog


class Ending(Enum):
    REACHED = "reached"
    FOLD = "thermally unstable"
    HOGGING = "one part takes the others' current"
    CEILING = "too hot"
    FAILURE = "ngspice fails when hotter"


@dataclass(frozen=True)
class HeatedState:
    """The hottest part's rise, `top`, is `fixed` plus the factor times `scaled`."""

    rises: np.ndarray
    powers: np.ndarray
    top: float
    fixed: float
    scaled: float

    @property
    def factor(self) -> float:
        return min((self.top - self.fixed) / self.scaled, UNBOUNDED)


@dataclass(frozen=True)
class BranchEnd:
    state: HeatedState
    factor: float
    why: Ending
    failure: SimulationError | None = None


class LearnedLoad:
    """A load, with what its runs have shown of how the powers follow the temperatures."""

    def __init__(self, load: Load, count: int) -> None:
        self.load, self.slopes = load, np.zeros((count, count))
        self.rises = np.zeros(count)
        self.cold = self.powers = load.powers(self.rises)

    def at(self, rises: np.ndarray) -> np.ndarray:
        powers, moved = self.load.powers(rises), rises - self.rises
        if np.abs(moved).max() > self.load.effort.kelvin:  # Broyden's update
            self.slopes += np.outer(powers - self.powers - self.slopes @ moved, moved) / (moved @ moved)
        self.rises, self.powers = rises, powers
        return powers


class ThermalBranch:
    """`paths_at` takes the factor. The hottest part is the one of `watched` whose rise plus offset is highest."""

    def __init__(
        self, learned: LearnedLoad, paths_at: Callable[[float], HeatPaths], watched: Sequence[int], offsets: np.ndarray
    ) -> None:
        self._learned, self._paths_at, self._effort = learned, paths_at, learned.load.effort
        self._offsets = np.full(len(offsets), -np.inf)
        self._offsets[list(watched)] = offsets[list(watched)]
        self.states: list[HeatedState] = []
        self.add(np.zeros(len(offsets)), learned.cold)

    def add(self, rises: np.ndarray, powers: np.ndarray) -> HeatedState:
        state = self._state(rises, powers, float((rises + self._offsets).max()))
        apart = self._effort.kelvin + self._effort.share * abs(state.top)  # nearer states would only add noise
        kept = [each for each in self.states if abs(each.top - state.top) > apart]
        self.states = sorted([*kept, state], key=lambda each: each.top)
        return state

    def _state(self, rises: np.ndarray, powers: np.ndarray, top: float) -> HeatedState:
        below, factor = self._paths_at(0.0).rises(powers), 1.0
        for _ in range(30):  # once is enough, unless a path's conductivity follows the temperature
            scaled = np.maximum((self._paths_at(factor).rises(powers) - below) / factor, 1e-12)
            needed = (top - below - self._offsets) / scaled
            before, factor = factor, float(np.sqrt(factor * np.clip(needed.min(), 1e-6, UNBOUNDED)))
            if not self._paths_at(1.0).is_nonlinear or abs(factor / before - 1) < 1e-5:
                break
        lead = (needed + 1e-9 / scaled).argmin()  # when all are cold, the one that will warm fastest
        return HeatedState(rises, powers, top, float((below + self._offsets)[lead]), float(scaled[lead]))

    def _feedback(self, state: HeatedState) -> tuple[np.ndarray, np.ndarray]:
        """The rises that its powers give, and their slopes against the powers while the hottest part stays as it is."""
        paths = self._paths_at(state.factor)
        rises, impedance = paths.rises(state.powers), paths.impedance(state.powers)
        along = self._paths_at(state.factor + 1e-3 * max(abs(state.factor), 1e-3)).rises(state.powers) - rises
        lead = (rises + self._offsets).argmax()
        return rises, impedance - np.outer(along, impedance[lead]) / (along[lead] or 1)

    def settle(self, top: float, share: float) -> HeatedState:
        """The state in which the hottest part has risen so far."""
        near = min(self.states, key=lambda each: abs(each.top - top))
        rises, powers, slopes = near.rises, near.powers, self._learned.slopes
        for done in range(self._effort.rounds):
            state = self._state(rises, powers, top)
            wanted, impedance = self._feedback(state)
            missed = np.abs(wanted - rises).max()
            unreachable = state.factor >= UNBOUNDED or (done > 1 and state.factor < 0)
            if done and (missed <= self._effort.kelvin + share * abs(top) or unreachable):
                return self.add(rises, powers)
            newton = np.linalg.lstsq(np.eye(len(rises)) - impedance @ slopes, wanted - rises, rcond=None)[0]
            rises = np.maximum(rises + newton * min(1, 3 * missed / max(np.abs(newton).max(), 1e-30)), 0)
            lead = (rises + self._offsets).argmax()
            rises[lead] = rises[lead] or 1  # even with no power, it is held there
            rises = rises * (top - self._offsets[lead]) / rises[lead]
            powers = self._learned.at(rises)
        raise SimulationError(f"the parts' temperatures do not come to rest with the hottest {top:.0f} K up")

    def follow(self, goal: float, ceiling: float, exact: bool) -> BranchEnd:
        """Up to the factor `goal`, or to where the hottest part has risen by `ceiling`, unless it runs away before."""
        failure, fails_at = None, np.inf
        for _ in range(_MOST_STEPS):
            states = [each for each in self.states if each.top < fails_at and each.top <= ceiling + 1e-6]
            if not states:
                return BranchEnd(self.states[0], 0.0, Ending.CEILING)
            found = self._next(states, goal, min(ceiling, (states[-1].top + fails_at) / 2), exact)
            if isinstance(found, BranchEnd):
                return found
            if fails_at - states[-1].top < _NEAR_FAILURE and found > states[-1].top:
                break
            try:
                self.settle(
                    found, self._effort.share if exact or found == ceiling < _LONGEST_STEP else self._effort.roughly
                )
            except SimulationError as error:
                failure, fails_at = error, found
        best = max(states, key=lambda each: each.factor)
        if best is not states[-1] and best.factor < goal:
            return BranchEnd(best, best.factor, Ending.FOLD)
        return BranchEnd(
            best, best.factor, Ending.FAILURE, failure or SimulationError("the temperatures do not come to rest")
        )

    def _next(self, states: list[HeatedState], goal: float, ceiling: float, exact: bool) -> BranchEnd | float:
        """Where the branch ends, if these states show it; else the rise at which to look next."""
        effort, known = self._effort, np.array([each.top for each in states])
        tops, factors = _interpolated(states, ceiling)
        best = np.maximum.accumulate(factors)
        fallen = np.flatnonzero((best - factors > effort.resolution * np.abs(best)) & (tops <= known[-1]))
        passed = np.flatnonzero(factors >= goal)
        end = min([*fallen[:1], *passed[:1], len(tops) - 1])
        is_fold = fallen.size > 0 and end == fallen[0]
        if is_fold:
            top = tops[factors[:end].argmax()]
        else:
            top = (
                np.interp(goal, factors[max(end - 1, 0) : end + 1], tops[max(end - 1, 0) : end + 1])
                if passed.size
                else tops[end]
            )
        for low, high in zip(states, states[1:], strict=False):
            if (
                low.top < top
                and high.top - low.top > _SHORTEST_STEP
                and np.log(high.scaled / low.scaled) > 1.25 * _MOST_GROWTH
            ):
                return (low.top + high.top) / 2
        near = states[np.abs(known - top).argmin()]
        if is_fold:
            return self._at_fold(states, float(top))
        if passed.size and not exact:
            beyond = next((each for each in states if each.factor >= goal), None)
            return BranchEnd(beyond, goal, Ending.REACHED) if beyond else float(min(1.1 * top, ceiling))
        if abs(near.top - top) > effort.kelvin + effort.share * abs(top):
            return float(top)
        if passed.size:
            return BranchEnd(near, goal, Ending.REACHED)
        return BranchEnd(near, float(best[end]), Ending.CEILING) if top >= ceiling else float(top + _SHORTEST_STEP)

    def _at_fold(self, states: list[HeatedState], top: float) -> BranchEnd | float:
        """A fold can be a sharp knee, which no curve foretells, so the states on both sides must be near or as high."""
        resolution, at = self._effort.resolution, int(np.searchsorted([each.top for each in states], top))
        at = max(range(max(at - 1, 0), min(at + 1, len(states))), key=lambda n: states[n].factor)
        best, near = states[at], 10 * resolution * abs(top) + 4 * self._effort.kelvin
        if abs(best.top - top) > near:
            return top
        beside = [
            each
            for each in states[max(at - 1, 0) : at + 2]
            if best.factor - each.factor > resolution * abs(best.factor)
        ]
        far = max((each.top for each in beside), key=lambda other: abs(other - best.top), default=best.top)
        return (
            BranchEnd(best, best.factor, Ending.FOLD)
            if abs(far - best.top) <= 2 * near
            else best.top + 0.38 * (far - best.top)
        )

    def hogging(self, state: HeatedState) -> float:
        """The highest gain of any pattern in which parts warm at one another's cost. Above 1, it grows by itself.

        Equal parts stay equal along the branch, so only a nudge shows this. Arnoldi's method finds it in a few runs.
        """
        rises, impedance = self._feedback(state)
        warm = (state.rises > _WARM) & (np.arange(len(rises)) != (rises + self._offsets).argmax())
        count, nudge = (
            min(warm.sum(), self._effort.patterns),
            min(self._effort.nudge * state.rises.max() + self._effort.kelvin, 8),
        )
        pattern = np.random.default_rng(0).uniform(0.5, 1, len(rises)) * state.rises * warm * (-1) ** np.cumsum(warm)
        basis: list[np.ndarray] = []
        answers: list[np.ndarray] = []
        while len(basis) < count and np.linalg.norm(pattern) > 0.02:
            basis.append(pattern / np.linalg.norm(pattern))
            size = nudge / np.abs(basis[-1]).max()
            answers.append(
                warm * (impedance @ (self._learned.load.powers(state.rises + size * basis[-1]) - state.powers)) / size
            )
            pattern = answers[-1] - np.array(basis).T @ (np.array(basis) @ answers[-1])
        return float(np.linalg.eigvals(np.array(basis) @ np.array(answers).T).real.max()) if basis else 0.0

    def follow_warily(self, stable: HeatedState, gain: float, goal: float, ceiling: float) -> BranchEnd:
        """Onward from a state whose gain for hogging is known, stopping to look where that would have grown to 1.

        Far beyond that place the parts have drifted apart, and their uneven state may pass for a stable one.
        """
        while True:
            stop = (
                min(goal, 1.15 * stable.factor / max(gain, 1e-9))
                if gain > _NOISY_GAIN * self._effort.resolution
                else goal
            )
            end = self.follow(stop, ceiling, exact=False)
            if end.failure or end.state.top <= stable.top:
                return end
            try:
                later = self.hogging(end.state)
                if later >= 1 or end.why is not Ending.REACHED or end.state.factor >= goal:
                    return self.before_hogging(end, later, stable, gain)
            except SimulationError as error:
                return BranchEnd(stable, max(stable.factor, 1.0), Ending.FAILURE, error)
            stable, gain = end.state, min(later, 0.8)

    def before_hogging(
        self, end: BranchEnd, at_end: float | None = None, stable: HeatedState | None = None, gain: float = 0.0
    ) -> BranchEnd:
        """`end`, or where hogging sets in before it. `at_end` is the gain there, and `gain` that at `stable`."""
        low, high = (stable or self.states[0], gain), (end.state, self.hogging(end.state) if at_end is None else at_end)
        if high[1] < (1.2 if end.why is Ending.FOLD else 1):  # at a fold, parts that are alike all have a gain of 1
            return end
        for _ in range(self._effort.patterns):
            share = (1 - low[1]) / (high[1] - low[1])
            state = self.settle(low[0].top + share * (high[0].top - low[0].top), self._effort.roughly)
            found = state, self.hogging(state)
            low, high = (found, high) if found[1] < 1 else (low, found)
            if abs(found[1] - 1) < 3 * self._effort.resolution:
                break
        factor = np.interp(1, [low[1], high[1]], [low[0].factor, high[0].factor])
        return BranchEnd(low[0], float(factor), Ending.HOGGING)


def _interpolated(states: list[HeatedState], ceiling: float) -> tuple[np.ndarray, np.ndarray]:
    """The factor at fine steps of the rise, through the states and for one step beyond."""
    known = np.array([each.top for each in states])
    values = np.array([(each.fixed, np.log(each.scaled)) for each in states])
    slope = (values[-1] - values[-2]) / (known[-1] - known[-2]) if states[1:] else np.zeros(2)
    step = min(_LONGEST_STEP, max(_MOST_GROWTH / max(slope[1], 1e-9), _SHORTEST_STEP), ceiling - known[-1])
    if step > 1e-6:
        known, values = np.r_[known, known[-1] + step], np.vstack([values, values[-1] + step * slope])
    if len(known) == 1:
        return known, np.array([states[0].factor])
    tops = np.interp(np.linspace(0, len(known) - 1, 200 * (len(known) - 1) + 1), np.arange(len(known)), known)
    fixed, logarithm = PchipInterpolator(known, values)(tops).T
    return tops, (tops - fixed) / np.exp(logarithm)
