"""The embedding impedances that give a multiplier its highest efficiency.

The search varies the loads, and the pump's mismatch to the device. A design counts only if rising power reaches it:
no state that absorbs less may need more available power.
"""

import cmath
import math
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import pairwise

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.optimize import minimize

from modelgen.core.errors import ConvergenceError, InputError
from modelgen.simulation.solver.continuation import Point, crossings, trace
from modelgen.studies.multiplier.drive_curve import DriveCurve, Steady
from modelgen.studies.multiplier.embedding import Embedding, Pumped

MAX_TEMPERATURE, PUMP_POWER, FOLD, SATURATION = "max-temperature", "pump power", "fold", "saturation"
_INSIDE = 2e-3  # how far within each limit to stay
_BINDING = 3e-3  # a constraint with less room than this binds
# How many states are followed below a design's, and by what share of the power a fold must lie below it. A sharp fold
# can hide between the states, so a design that rising power does not reach is refined with the next pair.
_CARE = ((6, 0.02), (14, 0.02), (24, 0.03), (24, 0.08))
_LEAST_MARGIN = 0.005  # so that the impedances still pass the fold once they are rounded
_RESTARTS, _LOST_STEPS = 3, 10
_OWN_IMPEDANCE_AT = (1.0, 0.5, 0.2, 0.05)  # shares of the highest power that the device can take
_STEP = 0.3  # of a reactance, in units of the device's own: about the width of a resonance


@dataclass(frozen=True)
class Optimum:
    impedances: dict[int, complex]
    limited_by: list[str]
    warnings: list[str]


@dataclass(frozen=True)
class _Design:
    """The pump's reflection has the angle of `mismatch`, and the tanh of its size, so that it stays passive."""

    efficiency: float
    mismatch: complex
    loads: dict[int, complex]
    seen: complex  # the device's impedance at the pump's frequency
    binding: tuple[str, ...] = ()
    settled: bool = False


@dataclass(frozen=True)
class _Sweep:
    """The states met as the drive rises, with fixed loads."""

    path: list[Point]
    states: list[Pumped]
    usage: np.ndarray

    @property
    def powers(self) -> np.ndarray:
        return np.array([state.absorbed_power for state in self.states])


def best_impedances(
    embedding: Embedding, power: float, given: Mapping[int, complex], idlers: bool, max_temperature: float | None
) -> Optimum:
    """Search with few harmonics from several starts, refine with all, and prove the result by raising the power."""
    few = min(embedding.harmonics, max([2 * embedding.output_harmonic + 3, *given]))
    coarse = Embedding(embedding.card, embedding.frequency, few, embedding.output_harmonic, embedding.ambient)
    rough, exact = (_Search(each, power, given, max_temperature) for each in (coarse, embedding))
    starts = _best_first(list(rough.starts(idlers)))
    # An idler's resonance makes several maxima.
    tried = starts[: 2 if embedding.output_harmonic <= 3 else 4]
    proven: list[_Design] = []
    to_beat = 0.0
    for design in _best_first([rough.improve(start, *_CARE[0], 1e-4) for start in tried]) + starts:
        if design.efficiency < to_beat:
            continue
        refined = design
        for points, margin in _CARE:
            refined = exact.settle(refined, points, margin)
            if exact.is_reached(refined):
                proven.append(refined)
                to_beat = 1.005 * max(design.efficiency, refined.efficiency)
                break
        else:
            proven += [each] if (each := exact.matched(design.loads)) and exact.is_reached(each) else []
    if not proven:
        raise ConvergenceError("the search for the best impedances failed; try more harmonics, or less power")
    best = _best_first(proven)[0]
    doubts = [] if best.settled else ["the search stopped before it settled, so better impedances may exist"]
    return Optimum(exact.impedances(best), list(best.binding), doubts)


def _best_first(designs: list[_Design]) -> list[_Design]:
    return sorted(designs, key=lambda design: -design.efficiency)


def _share(mismatch: complex) -> float:
    """Of the available power, what the device absorbs."""
    return math.cosh(abs(mismatch)) ** -2


def _source(mismatch: complex, seen: complex) -> complex:
    reflection = cmath.rect(math.tanh(abs(mismatch)), cmath.phase(mismatch))
    return (seen.conjugate() + reflection * seen) / (1 - reflection)


def _needed(absorbed: np.ndarray, seen: np.ndarray, source: complex) -> np.ndarray:
    """The available power at which a device of impedance `seen` absorbs so much."""
    return absorbed * np.abs(source + seen) ** 2 / (4 * source.real * np.maximum(seen.real, 1e-9 * np.abs(seen)))


class _Search:
    def __init__(
        self, embedding: Embedding, power: float, given: Mapping[int, complex], max_temperature: float | None
    ) -> None:
        self._embedding, self._power, self._max_temperature = embedding, power, max_temperature
        balance = embedding.balance({1: 1.0})
        self._rest = balance.from_dc(embedding.rest)
        if not (linear := balance.linearise(self._rest, 0)):
            raise ConvergenceError("harmonic balance has no solution at zero drive")
        self._small_signal = Pumped(embedding, balance, self._rest - linear[1](balance.pump)).input_impedance
        self._given = {**given, 1: complex(abs(self._small_signal))}  # any source traces the same curve
        at_rest = Pumped(embedding, balance, self._rest)
        self._cold = at_rest.temperature or embedding.ambient
        if max_temperature is not None and max_temperature <= self._cold:
            cause = f"the device is at {self._cold:g} K with no pump, so it cannot stay below {max_temperature:g} K"
            raise InputError(cause, "raise --max-temperature, which is in K unless it ends in C")
        # No impedance mends a limit that is passed at rest. The result's warnings tell of it.
        self._limits = [name for name, use in at_rest.limits.limit_usage.items() if use < 1 - 2 * _INSIDE]
        self._swept = lru_cache(16)(self._sweep)

    def impedances(self, design: _Design) -> dict[int, complex]:
        return {**self._given, **design.loads, 1: _source(design.mismatch, design.seen)}

    def _usage(self, state: Pumped) -> dict[str, float]:
        usage = {name.partition(".")[2]: state.limits.limit_usage[name] for name in self._limits}
        if self._max_temperature is not None:
            usage[MAX_TEMPERATURE] = ((state.temperature or self._cold) - self._cold) / (
                self._max_temperature - self._cold
            )
        return usage

    def _sweep(self, *loads: tuple[int, complex]) -> _Sweep:
        """Up to the whole power, or the first limit."""
        balance, used = self._embedding.balance(self._given | dict(loads)), dict[bytes, float]()

        def usage(vector: np.ndarray) -> float:
            if (key := vector.tobytes()) not in used:
                state = Pumped(self._embedding, balance, vector)
                used[key] = max([state.absorbed_power / self._power, *self._usage(state).values()])
            return used[key]

        far = 100 * math.sqrt(8 * self._given[1].real * self._power)
        path = trace(balance, self._rest, far, lambda vector: usage(vector) >= 1)
        states = [Pumped(self._embedding, balance, vector) for vector, _ in path]
        if len(path) < 2:
            raise ConvergenceError("harmonic balance did not converge while optimising")
        return _Sweep(path, states, np.array([usage(vector) for vector, _ in path]))

    def _along(self, sweep: _Sweep) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The absorbed power, the output power and the device's impedance, at fine steps within the limits."""
        seen = [self._small_signal, *(state.input_impedance for state in sweep.states[1:])]
        roots = np.sqrt(np.maximum(np.array([sweep.powers, [state.output_power for state in sweep.states]]), 0))
        knots = np.arange(len(seen))
        end = knots[-2] + np.interp(1 - _INSIDE, np.sqrt(sweep.usage[-2:]), [0, 1])
        steps = np.linspace(0, end, 8 * len(seen))[1:]
        absorbed, output = (np.interp(steps, knots, root) ** 2 for root in roots)
        return np.minimum(absorbed, self._power), output, np.interp(steps, knots, np.array(seen))

    def starts(self, idlers: bool) -> Iterator[_Design]:
        """Loads that resonate with the device as it is at several drives, each with its best pump."""
        output = self._embedding.output_harmonic

        def resonant(size: float, harmonics: list[int], resistance: float = 0.5) -> dict[int, complex]:
            loads = {n: complex(self._given.get(n, 0).real, size / n) for n in harmonics}
            return loads | {output: complex(resistance, 1.2) * size / output}

        probe = self._swept(*resonant(abs(self._small_signal), [], 1.0).items())
        currents = np.abs(probe.states[-1].current)
        if not currents[output] > 1e-13 * currents[1]:
            hint = "raise --power, or choose another --output-harmonic: a symmetric device makes only odd ones"
            raise InputError(f"{self._embedding.card.device.name} gives no power at harmonic {output}", hint)
        free = [n for n in range(2, output) if idlers and currents[n] > 1e-13 * currents[1]]
        if idlers and not free:
            cause = f"no harmonic between the pump and harmonic {output} carries current, so there is no idler"
            raise InputError(cause, "use --optimize, or a higher --output-harmonic")
        absorbed, _, seen = self._along(probe)
        for share, resistance in zip(_OWN_IMPEDANCE_AT, (0.3, 0.6, 0.3, 0.6), strict=True):
            size = abs(seen[np.argmax(absorbed >= share * absorbed.max())])
            if design := self.matched(resonant(size, free, resistance)):
                yield design

    def matched(self, loads: dict[int, complex]) -> _Design | None:
        """The best of a grid of pumps for these loads."""
        try:
            absorbed, output, seen = self._along(self._swept(*loads.items()))
        except ConvergenceError:
            return None
        for index in np.argsort(-output):
            if not (output[index] > 0 and absorbed[index] > 0 and seen[index].real > 0):
                continue
            size = math.acosh(math.sqrt(self._power / absorbed[index]))
            for degrees in (0, 15, -15, 30, -30, 60, -60, 90, -90):
                mismatch = cmath.rect(size, math.radians(degrees))
                if (_needed(absorbed[:index], seen[:index], _source(mismatch, seen[index])) < self._power).all():
                    return _Design(output[index] / self._power, mismatch, loads, complex(seen[index]))
        return None

    def is_reached(self, design: _Design) -> bool:
        impedances = self.impedances(design)
        if not impedances[1].real > 0:
            return False
        balance = self._embedding.balance(impedances)
        level = math.sqrt(8 * impedances[1].real * self._power)
        path = trace(balance, self._rest, level)
        if any(max(after, level * math.sqrt(1 - _LEAST_MARGIN)) < at for (_, at), (_, after) in pairwise(path)):
            return False
        if vectors := crossings(balance, path, [level])[0]:
            state = Pumped(self._embedding, balance, vectors[0])
            within = all(use <= 1 for use in self._usage(state).values())
            return within and state.output_power > 0.95 * design.efficiency * self._power
        return False

    def _amplitudes(self, sweep: _Sweep, top: float, points: int) -> np.ndarray:
        """From 0 to 1 of the amplitude that absorbs `top`, and closest where the device's impedance turns fastest."""
        absorbed, _, seen = self._along(sweep)
        even, amplitudes = np.linspace(0, 1, points + 1), np.sqrt(np.clip(np.maximum.accumulate(absorbed) / top, 0, 1))
        if points <= _CARE[0][0] or not amplitudes[-1] > 0:
            return even**0.8
        resistance = np.maximum(seen.real, 1e-3 * np.abs(seen))
        turns = np.abs(np.diff(seen)) / resistance[1:] * (amplitudes[:-1] < 1) * amplitudes[1:]
        length = np.r_[0, np.cumsum(turns + np.diff(amplitudes))]
        inner = np.interp(even[1:-1] * length[-1], length, amplitudes / amplitudes[-1])
        return 0.8 * np.r_[0, inner, 1] + 0.2 * even

    def settle(self, start: _Design, points: int, margin: float) -> _Design:
        """The search can stall, as where two peaks of a waveform meet a limit, so restart it until it gains nothing."""
        design = self.improve(start, points, margin, 1e-6)
        for _ in range(_RESTARTS):
            if design.settled:
                break
            again = self.improve(design, points, margin, 1e-4)
            if again.efficiency < 1.001 * design.efficiency:
                return replace(design, settled=again.settled)
            design = again
        return design

    def improve(self, start: _Design, points: int, margin: float, tolerance: float) -> _Design:
        """A local search, which follows `points` states up to the design's own. Gives the best design that it met."""
        free, output = list(start.loads), self._embedding.output_harmonic
        curve = DriveCurve(self._embedding, self._given, free)
        try:
            sweep = self._swept(*start.loads.items())
        except ConvergenceError:
            return replace(start, settled=False)
        amplitudes = self._amplitudes(sweep, self._power * _share(start.mismatch), points)
        below = np.interp(np.arange(2, 5 * points) / 5, np.arange(points + 1), amplitudes)
        between, margins = (
            CubicSpline(amplitudes, np.eye(points + 1))(below),
            margin * np.minimum((1 - below) / 0.05, 1),
        )
        steadies: list[Steady] = []
        met: list[_Design] = []
        followed: list[bool] = []

        def unscaled(x: np.ndarray) -> tuple[complex, dict[int, complex], list[np.ndarray]]:
            """x is the mismatch, the logarithm of the output's resistance, and each reactance."""
            mismatch = complex(x[0], x[1])
            loads = {
                n: complex(z.real * (math.exp(x[2]) if n == output else 1), z.imag + _STEP * abs(start.seen) / n * step)
                for (n, z), step in zip(start.loads.items(), x[3:], strict=True)
            }
            parts = [part for z in loads.values() for part in (z.real, z.imag)]
            powers = self._power * _share(mismatch) * amplitudes[1:] ** 2
            return mismatch, loads, [np.array([math.log(power), *parts]) for power in powers]

        def judge(x: np.ndarray) -> tuple[np.ndarray, _Design]:
            """The cost, and then the room that each constraint leaves."""
            mismatch, loads, settings = unscaled(x)
            states = [curve.pumped(steady, setting) for steady, setting in zip(steadies, settings, strict=True)]
            seen, top = np.array([self._small_signal, *(state.input_impedance for state in states)]), states[-1]
            needed = _needed(_share(mismatch) * below**2, between @ seen, _source(mismatch, seen[-1]))
            room = {name: 1 - _INSIDE - use for name, use in self._usage(top).items()}
            before_fold, efficiency = -np.log(needed) - margins, max(top.output_power / self._power, 1e-300)
            binding = [name for name, left in (room | {FOLD: before_fold.min()}).items() if left < _BINDING]
            binding += [PUMP_POWER] if _share(mismatch) > 0.99 else [] if binding else [SATURATION]
            # Where power is turned away, any angle would do. That of 0 makes the source's resistance large.
            cost = -math.log(efficiency) + 1e-3 * mismatch.imag**2
            design = _Design(efficiency, mismatch, loads, complex(seen[-1]), tuple(binding))
            return np.r_[cost, list(room.values()), before_fold], design

        @lru_cache(1)
        def figures(*x: float) -> np.ndarray:
            steadies[:] = map(curve.moved, list(steadies), unscaled(np.array(x))[2])
            values, design = judge(np.array(x))
            if values[1:].min() > -_INSIDE / 2:
                met.append(design)
            return values

        @lru_cache(1)
        def tried(*x: float) -> np.ndarray:
            """A step too long to follow counts as a bad one, so that the search shortens it."""
            try:
                values = figures(*x)
            except ConvergenceError:
                followed.append(False)
                if followed.count(False) > _LOST_STEPS:
                    raise
                return np.r_[at_first[0] + 10, at_first[1:]]
            followed.append(True)
            return values

        @lru_cache(1)
        def slopes(*x: float) -> np.ndarray:
            here = figures(*x)
            return np.column_stack([(judge(x + 1e-6 * unit)[0] - here) / 1e-6 for unit in np.eye(len(x))])

        # A perfect match is a stationary point of the absorbed power, so start beside it.
        mismatch, settled = start.mismatch if abs(start.mismatch) > 0.02 else 0.02 + 0j, False
        first, reach = np.r_[mismatch.real, mismatch.imag, np.zeros(1 + len(free))], [2, 2, 3, *[8] * len(free)]
        with suppress(ConvergenceError), np.errstate(all="ignore"):
            steadies[:] = (curve.on_path(sweep.path, sweep.powers, setting) for setting in unscaled(first)[2])
            at_first = figures(*first)
            settled = minimize(
                lambda x: tried(*x)[0],
                first,
                jac=lambda x: slopes(*x)[0].copy(),
                method="SLSQP",
                bounds=list(zip(first - reach, first + reach, strict=True)),
                constraints={"type": "ineq", "fun": lambda x: tried(*x)[1:], "jac": lambda x: slopes(*x)[1:]},
                options={"ftol": tolerance, "maxiter": 40},
            ).success and all(followed[-3:])
        return replace(_best_first(met)[0], settled=bool(settled)) if met else replace(start, settled=False)
