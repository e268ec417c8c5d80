"""A circuit's mean powers under its own transient: once it has settled, over whole periods, at a fine enough step."""

import math
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from modelgen.core.errors import SimulationError, TimeLimitError
from modelgen.core.units import engineering
from modelgen.formats.spice.assignments import read_number
from modelgen.studies.circuit.deck.dissipators import Dissipator
from modelgen.studies.circuit.deck.stimuli import common_period, stimuli
from modelgen.studies.circuit.heat.held_circuit import HeldCircuit
from modelgen.studies.circuit.heat.recording import RecordedPowers
from modelgen.studies.circuit.heat.steady_load import Effort

_BLOCKS = 4  # of whole periods, whose means show whether the circuit has settled
_UNWATCHED = 0.2  # of a run: its start, which is not recorded
_STILL_TO_COME = 20  # times a block's change, where that does not die down
_MOST_LENGTHENINGS, _FINEST_LEVEL, _TIGHTEST_LEVEL = 14, 12, 4
_TRACE_BINS, _WAVEFORM_NUMBERS = 2000, 2**21
# Takes a change in the powers, and the powers. Gives the size of that change, where 1 is the most that does not matter.
Weigh = Callable[[np.ndarray, np.ndarray], float]


class NotSettledError(SimulationError):
    """The mean power still moves with the length of the run, or with its step."""


@dataclass(frozen=True)
class PowerTrace:
    """Each part's power in W, between the `edges` in time. Its mean was taken over `window`."""

    edges: np.ndarray
    powers: np.ndarray
    window: tuple[float, float]


class TransientLoad:
    effort = Effort(kelvin=0.2, share=4e-3, roughly=0.02, resolution=0.015, nudge=0.04, patterns=3, rounds=10)

    def __init__(self, circuit: HeldCircuit, weigh: Weigh, ltspice: bool) -> None:
        self._circuit, self._weigh = circuit, weigh
        times = [number.value for word in circuit.analysis[1:] if (number := read_number(word))]
        self._print_step, self.deck_stop, start, longest_step = [*times, 0.0, 0.0][:4]
        self._saved, self._uic = self.deck_stop - start, "uic" in circuit.analysis
        self.stimuli = stimuli(circuit.flat, circuit.case.commands, self._print_step, self.deck_stop, ltspice)
        self._quiet = max((each.start for each in self.stimuli), default=0.0)
        periods = [each.period for each in self.stimuli if each.period]
        self._period = common_period(periods, self.deck_stop) or 0.0
        least = _BLOCKS * self._period
        self.stop = max(self.deck_stop, self._quiet + least, least / (1 - _UNWATCHED), 1.25 * self._quiet)
        self._step = min([longest_step or min(self._print_step, self._saved / 50), *(each / 20 for each in periods)])
        stated = re.findall(
            r"reltol\s*=\s*(\S+)", " ".join([*(s for s in circuit.flat if s[0] == "."), *circuit.case.commands])
        )
        self._reltol = min([1e-3, *(number.value for text in stated if (number := read_number(text)))])
        self._level, self._oscillates = 0, False
        self._shortcut: tuple[float, float] | None = None  # a window that is as good as the last, and comes sooner
        self._first: np.ndarray | None = None

    @property
    def step(self) -> float:
        return self._step / 2.0**self._level

    def powers(self, rises: np.ndarray) -> np.ndarray:
        if self._first is None:
            self._first = self._converged(rises)
            return self._first
        return self._quickly(rises)

    def _quickly(self, rises: np.ndarray) -> np.ndarray:
        begin, end = self._shortcut or ((self._watched_from + 3 * self.stop) / 4, self.stop)
        recording = self._record(rises, min(begin, end - self._period), end)
        return recording.means(self._whole_cycles(recording, begin, end, 1))[:, 0]

    def survey(self, rises: np.ndarray, others: Sequence[Dissipator]) -> np.ndarray:
        """A run of the full length, which leaves `trace` and `waveform`. Later runs are as long as it had to be."""
        powers, recording, window = self._settled(rises, others, watch_drift=False)
        count = len(rises)
        recording = recording.of_first(count)
        edges = np.linspace(recording.begin, recording.end, _TRACE_BINS + 1)
        self.trace = PowerTrace(edges, recording.means(edges), (float(window[0]), float(window[1])))
        self.waveform = self._last_periods(recording, window, count)
        return powers

    def _last_periods(self, recording: RecordedPowers, window: np.ndarray, count: int) -> tuple[np.ndarray, float]:
        """The powers in even bins, and the time that those span. One period does, if the window only repeats it."""
        begin, end = window
        if self._period and end - begin > 1.5 * self._period:
            each = recording.means(self._whole_cycles(recording, begin, end, 0)[-50:])
            if self._weigh(np.ptp(each, axis=1), each.mean(axis=1)) < 1:
                begin = end - self._period
        bins = 2 ** int(math.log2(min(2**17, _WAVEFORM_NUMBERS / count)))
        return recording.means(np.linspace(begin, end, bins + 1)), float(end - begin)

    @property
    def _watched_from(self) -> float:
        return max(self._quiet, _UNWATCHED * self.stop)

    def _record(self, rises: np.ndarray, begin: float, end: float, others: Sequence[Dissipator] = ()) -> RecordedPowers:
        times = self._print_step, end, max(begin - 2 * self.step, 0.0), self.step
        line = " ".join([".tran", *(f"{time:.15g}" for time in times), *["uic"] * self._uic])
        recording = self._run(rises, line, others, min(self._level, _TIGHTEST_LEVEL))
        if recording.end < end * (1 - 1e-6):
            raise SimulationError(f"ngspice ended the transient at {engineering(recording.end, 's')}")
        return recording

    def _run(self, rises: np.ndarray, line: str, others: Sequence[Dissipator], tightness: int) -> RecordedPowers:
        """ngspice's own control of the step decides how an edge is resolved, so it is tightened as far as it runs."""
        tighter = f"option reltol={self._reltol / 3**tightness:.3g} trtol={max(7 / 3**tightness, 1):.3g}"
        commands = [*(each.command for each in self.stimuli if each.command), *[tighter] * bool(tightness)]
        try:
            return self._circuit.run(rises, line, commands, others)
        except SimulationError as error:
            if isinstance(error, TimeLimitError) or not tightness:
                raise
            return self._run(rises, line, others, tightness - 1)

    def _whole_cycles(self, recording: RecordedPowers, begin: float, end: float, blocks: int) -> np.ndarray:
        """The edges of so many blocks of equally many cycles, counted back from the end. With 0, of every cycle."""
        if self._period:
            cycles = end - self._period * np.arange(max(int((end - begin) / self._period + 1e-6), 1) + 1)[::-1]
        else:
            cycles = recording.cycles(begin)
            self._oscillates |= len(cycles) > 2
        if len(cycles) <= max(blocks, 1):
            return np.linspace(begin, end, max(blocks, 1) + 1)
        each = (len(cycles) - 1) // blocks if blocks else 1
        return cycles[::-each][: blocks + 1 if blocks else None][::-1]

    def _converged(self, rises: np.ndarray) -> np.ndarray:
        powers = self._settled(rises)[0]
        while self._level < _FINEST_LEVEL:
            self._level += 1
            try:
                # Most decks need no finer step, and a short run shows that.
                finer = self._quickly(rises) if self._level == 1 else self._settled(rises)[0]
            except TimeLimitError:
                break
            if self._weigh(finer - powers, finer) < 1:
                self._level -= 1
                return powers
            powers = finer
        step = engineering(2 * self.step, "s")
        raise NotSettledError(f"not settled: the power still moves with the time step, at {step}; raise --time-limit")

    def _settled(
        self, rises: np.ndarray, others: Sequence[Dissipator] = (), watch_drift: bool = True
    ) -> tuple[np.ndarray, RecordedPowers, np.ndarray]:
        """The mean powers, the run and their window, after running as much longer as it takes."""
        count, limit = len(rises), self._circuit.runner.time_limit
        for _ in range(_MOST_LENGTHENINGS):
            recording = self._record(rises, self._watched_from, self.stop, others)
            edges = self._whole_cycles(recording, self._watched_from, self.stop, _BLOCKS)
            means = recording.means(edges, with_voltages=True)
            powers, voltages = means[:count], means[count + len(others) :]
            left = _still_to_come(powers) if watch_drift else np.diff(powers)[:, -1]
            creeping = watch_drift and (_drift(voltages) > 1e-3 * np.abs(voltages).max(initial=1)).any()
            if self._weigh(left, powers[:, -1]) < 1 and not creeping:
                self._find_shortcut(edges, powers)
                return self._in_saved_span(recording, edges, means[: count + len(others), -1], count)
            lively = self._period or self._oscillates
            if lively and 2.2 * self._circuit.seconds > limit:
                break
            self.stop, self._step = 2 * self.stop, self._step * (1 if lively else 2)
        hint = "raise --time-limit, or start the circuit nearer to where it settles with .ic"
        raise NotSettledError(f"not settled: the power still moves after {engineering(recording.end, 's')}; {hint}")

    def _find_shortcut(self, edges: np.ndarray, powers: np.ndarray) -> None:
        unlike = [n for n in range(_BLOCKS) if self._weigh(powers[:, n] - powers[:, -1], powers[:, -1]) > 0.4]
        block = max(unlike, default=-1) + 1
        self._shortcut = (edges[block], edges[block + 1]) if block < _BLOCKS - 1 else None

    def _in_saved_span(
        self, recording: RecordedPowers, edges: np.ndarray, powers: np.ndarray, count: int
    ) -> tuple[np.ndarray, RecordedPowers, np.ndarray]:
        """The last block, or the part of it that the deck saves, unless that is too short to stand for it."""
        if self.stop - self._saved > edges[-2]:
            window = self._whole_cycles(recording, self.stop - self._saved, self.stop, 1)
            saved = recording.means(window)[:, 0]
            if self._weigh((saved - powers)[:count], powers[:count]) < 1:
                return saved, recording, window
        return powers, recording, edges[-2:]


def _ratios(means: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each row's last change, and each of its changes over the one before."""
    changes = np.diff(means)
    return np.abs(changes[:, -1]), np.divide(
        changes[:, 1:], changes[:, :-1], np.zeros_like(changes[:, 1:]), where=changes[:, :-1] != 0
    )


def _drift(means: np.ndarray) -> np.ndarray:
    """The last change of each row whose changes go one way and do not die down; else 0."""
    last, ratios = _ratios(means)
    return last * ((ratios > 0.75) & (np.abs(ratios - ratios[:, :1]) < 0.25 * ratios)).all(axis=1)


def _still_to_come(means: np.ndarray) -> np.ndarray:
    last, ratios = _ratios(means)
    dying = np.clip(ratios.min(axis=1), 0, 0.75)
    return np.maximum(last / (1 - dying), _STILL_TO_COME * _drift(means))
