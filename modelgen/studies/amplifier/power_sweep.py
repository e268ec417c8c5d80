"""An amplifier's output, gain, efficiency and temperature against its drive."""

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

_RUNG = 3.0  # dB: the step in drive, and so the widest gap that the search for compression leaves
_FIRST_DRIVE = 0.02  # V: a junction is still nearly linear
_LINEAR = 0.3  # dB: a gain this close to the small signal's has no compression below it
_DESCENTS = 10
_EXACT = 1e-5  # dB
_SECANT_STEPS = 30
_TRIED_DRIVES = 12


@dataclass(frozen=True)
class Compression:
    """Where the gain first falls 1 dB below the small-signal gain. `power` is the available power."""

    power: float
    power_dbm: float
    output_power: float
    output_dbm: float
    pae: float
    temperature: float


@dataclass(frozen=True)
class PowerSweep:
    """For each available `power`. Powers are in W, gains in dB, `am_pm` in degrees and `harmonics` in dBc.

    Results are NaN where a point is not `converged`, or is in `runaway`. `compression` is None if it is not reached.
    `flags` names the model's other limits that any point passes.
    """

    power: np.ndarray
    power_dbm: np.ndarray
    output_power: np.ndarray
    output_dbm: np.ndarray
    gain: np.ndarray
    pae: np.ndarray
    efficiency: np.ndarray
    am_pm: np.ndarray
    supply_current: np.ndarray
    temperature: np.ndarray
    input_power: np.ndarray
    dc_power: np.ndarray
    dissipation: np.ndarray
    converged: np.ndarray
    runaway: np.ndarray
    harmonics: dict[int, np.ndarray]
    small_signal_gain: float
    compression: Compression | None
    stable: bool
    warnings: list[str]
    flags: list[str]


def power_sweep(amplifier: Amplifier, powers: Sequence[Positive], *, harmonics: Count | None = None) -> PowerSweep:
    """Drive a stage with one tone at each power.

    Args:
        amplifier: The stage. Its own `power` is not used.
        powers: Available from the source, in W.
        harmonics: Their number. By default they are added until the figures have settled.

    Returns:
        Arrays with the names of the command's JSON, in W, dB, degrees and K, and the point of `compression`. A point
            that did not converge, or ran away, is NaN.

    Raises:
        ConvergenceError: If the bias has no solution.
        InputError: If the stage cannot be used.

    Example:
        stage = mg.Amplifier(mg.load("examples/fet.py"), frequency=1e9, current=0.05, vce=5, power=1e-3)
        print(mg.power_sweep(stage, [1e-4, 1e-3], harmonics=5).gain)
    """
    if not 1 <= len(powers) <= MAX_POINTS:
        raise InputError(f"a sweep takes 1 to {MAX_POINTS} powers, and this has {len(powers)}")
    study = partial(_sweep, amplifier, np.array(powers, dtype=float))
    return until_settled(study, harmonics, TRIED_HARMONICS, "--harmonics")


def _sweep(amplifier: Amplifier, watts: np.ndarray, harmonics: int) -> tuple[PowerSweep, Shortfall | None]:
    balance = biased_stage(amplifier, harmonics)
    small = SmallSignal(balance)
    source, load = balance.impedances[:, 1]
    curve = _GainCurve(balance, small.transfer(source, load))
    if not curve.linear:
        raise InputError("no signal reaches the output at this bias")
    curve.rise(dbm(watts))
    found = curve.solve(dbm(watts))
    compression, doubts = curve.compression()
    unstable, short = small.warnings(), curve.shortfall()
    ratios = found.delivered / found.output_power[:, None]

    def where(mask: np.ndarray) -> str:
        others = f" and {mask.sum() - 1} more" if mask.sum() > 1 else ""
        return f"{dbm(watts[mask].min()):.4g} dBm{others}"

    result = PowerSweep(
        power=watts,
        power_dbm=dbm(watts),
        output_power=found.output_power,
        output_dbm=dbm(found.output_power),
        gain=decibels(found.output_power / watts),
        pae=found.pae,
        efficiency=found.efficiency,
        am_pm=curve.phase(dbm(watts)),
        supply_current=found.supply_current,
        temperature=found.temperature,
        input_power=found.input_power,
        dc_power=found.dc_power,
        dissipation=found.dissipation,
        converged=found.converged,
        runaway=found.runaway,
        harmonics={n: decibels(ratios[:, n - 1]) for n in range(2, harmonics + 1)},
        small_signal_gain=float(decibels(4 * source.real * load.real * abs(curve.linear) ** 2)),
        compression=compression,
        stable=not unstable,
        warnings=[
            *balance.warnings,
            *unstable,
            *point_warnings(found, where, "try less power, or another number of harmonics"),
            *doubts,
            *(short.warnings("raise --harmonics") if short else []),
        ],
        flags=[name for name, beyond in found.limits.items() if beyond.any()],
    )
    return result, short


class _GainCurve:
    """Every point solved so far, by its drive in dBm."""

    def __init__(self, balance: StageBalance, linear: complex) -> None:
        self._balance, self.linear = balance, linear
        self._ratios: dict[float, complex] = {}  # to the small signal's transfer; NaN where there is no result
        self._phasors: dict[float, np.ndarray] = {}
        self._knee: list[float] = []

    def _amplitudes(self, drives: np.ndarray) -> np.ndarray:
        return self._balance.amplitude(1e-3) * 10 ** (drives / 20)

    def _gain(self, drive: float) -> float:
        """In dB above the small signal's."""
        return float(2 * decibels(abs(self._ratios[drive])))

    def _guesses(self, drives: np.ndarray) -> np.ndarray | None:
        """From the solutions about each drive, by a polynomial in the amplitude."""
        if not self._phasors:
            return None
        known = np.array(sorted(self._phasors))
        known = known[np.r_[np.diff(known) > _EXACT, True]]
        rest = np.outer(self._balance.rest, np.arange(self._balance.harmonics + 1) == 0)
        volts, solutions = np.r_[0, self._amplitudes(known)], np.array([rest, *map(self._phasors.get, known)])
        guesses = []
        for amplitude in self._amplitudes(drives):
            above = np.searchsorted(volts, amplitude)
            near = slice(max(above - 2, 0), above + 2)
            gaps = amplitude - volts[near], volts[near, None] - volts[near]
            itself = np.eye(len(gaps[0]), dtype=bool)
            weights = np.where(itself, 1, gaps[0] / (gaps[1] + itself)).prod(axis=1)
            guesses.append(np.tensordot(weights, solutions[near], 1))
        if drives.max() <= known[-1]:
            return np.array(guesses)
        below = np.searchsorted(volts, self._amplitudes(drives)) - 1
        return self._balance.toward(solutions[below], np.array(guesses))

    def solve(self, drives: np.ndarray) -> Performance:
        found = perform(self._balance, self._amplitudes(drives), start=self._guesses(drives))
        self._ratios.update(zip(drives.tolist(), found.transfer / self.linear, strict=True))
        self._phasors.update((drives[row], found.phasors[row]) for row in np.flatnonzero(found.solved))
        return found

    def rise(self, drives: np.ndarray) -> None:
        """Step up from where the stage is linear to the highest of the drives, or until there is no result."""
        drive = min(drives.max(), 20 * np.log10(_FIRST_DRIVE / self._balance.amplitude(1e-3)))
        for _ in range(_DESCENTS):
            self.solve(np.array([drive]))
            if abs(self._gain(drive)) < _LINEAR:
                break
            drive -= 4 * _RUNG
        for rung in np.linspace(drive, drives.max(), math.ceil((drives.max() - drive) / _RUNG) + 1)[1:]:
            if not self.solve(np.array([rung])).solved[0]:
                break

    def phase(self, drives: np.ndarray) -> np.ndarray:
        """In degrees, counted on from the small signal's with no jump at 180."""
        known = sorted(self._phasors)
        phases = dict(zip(known, np.unwrap(np.angle([self._ratios[drive] for drive in known])), strict=True))
        return np.degrees([phases.get(drive, np.nan) for drive in drives.tolist()])

    def compression(self) -> tuple[Compression | None, list[str]]:
        """The 1 dB point, or why it could not be found. There is no reason if the gain just stays above it."""
        known = sorted(self._phasors)
        high = next((drive for drive in known if self._gain(drive) <= -1), None)
        if high is None:
            return None, []
        low = max(drive for drive in self._ratios if drive < high) if high > min(self._ratios) else high
        if low == high or low not in self._phasors:
            return None, [f"the 1 dB compression point is below {high:.4g} dBm, among drives that have no solution"]
        # The secant method, kept inside a bracket.
        tried = [(drive, self._gain(drive) + 1) for drive in (low, high)]
        for _ in range(_SECANT_STEPS):
            (first, one), (second, other) = tried[-2:]
            drive = second - other * (second - first) / (other - one) if other != one else low
            drive = drive if low < drive <= high else (low + high) / 2
            found = self.solve(np.array([drive]))
            if not found.solved[0]:
                break
            tried.append((drive, self._gain(drive) + 1))
            if abs(tried[-1][1]) < _EXACT:
                self._knee, output = [drive], float(found.output_power[0])
                pae, temperature = float(found.pae[0]), float(found.temperature[0])
                return Compression(10 ** (drive / 10 - 3), drive, output, float(dbm(output)), pae, temperature), []
            low, high = (drive, high) if tried[-1][1] > 0 else (low, drive)
        return None, [f"there is no 1 dB compression point: the gain jumps past it near {high:.4g} dBm"]

    def shortfall(self) -> Shortfall | None:
        """Tried along the sweep, at the compression point, and where the highest harmonics are strongest."""
        if not self._phasors:
            return None
        known = sorted(self._phasors)
        ports = np.abs([self._phasors[drive][self._balance.system.rows(("b", "c")), 1:] for drive in known])
        tails = (ports[:, :, -2:].max(axis=2) / (ports.max(axis=2) + 1e-300)).max(axis=1)
        drives = sorted({*known[:: -math.ceil(len(known) / _TRIED_DRIVES)], known[tails.argmax()], *self._knee})
        return harmonics_shortfall(
            self._balance,
            self._amplitudes(np.array(drives)),
            np.array([self._phasors[drive] for drive in drives]),
            [f"at {drive:.4g} dBm" for drive in drives],
            with_harmonics=True,
        )
