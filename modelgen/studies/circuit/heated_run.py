"""Proves a conversion, and then finds how hot its transistors get and whether they run away."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field

import numpy as np

from modelgen.core.arguments import Positive
from modelgen.core.constants import ZERO_CELSIUS
from modelgen.core.errors import InputError, SimulationError, TimeLimitError
from modelgen.core.units import engineering
from modelgen.simulation.drivers.process import TIME_LIMIT, require
from modelgen.studies.circuit.heat_readings import RUNAWAY, HeatReadings
from modelgen.studies.circuit.margin import TOO_HOT, HeatedPoint, StableBranch, follow_branch
from modelgen.studies.circuit.netlist import Conversion
from modelgen.studies.circuit.proof import AGREES, DIFFERS, EXPLAINED, MOST_STEPS, Agreement, prove
from modelgen.studies.circuit.signal_heat import settle
from modelgen.studies.circuit.trials import (
    STEADY_OPTIONS,
    TRANSIENT_OPTIONS,
    Trials,
    axis_of,
    kind_of,
    read_tran,
    save_lines,
)

_MOST_HEATED_STEPS = {"osdi": 100_000, "ngspice": 10_000}  # a subcircuit takes over ten times as long for each
_TRACE_POINTS = 2000


@dataclass
class DeviceHeat:
    """In W and K, and None where there is no such state.

    `power` and `temperature` are the operating point's. The `signal_` pair is the steady state under the deck's
    hottest transient, and `peak_temperature` the highest in any analysis.
    """

    name: str
    power: float | None = None
    temperature: float | None = None
    signal_power: float | None = None
    signal_temperature: float | None = None
    peak_temperature: float | None = None


@dataclass(frozen=True)
class Trace:
    """Temperatures in K, with one column for each device."""

    label: str
    axis: np.ndarray
    temperatures: np.ndarray


@dataclass
class HeatedRun:
    """`margin` is the factor on every thermal resistance at which the operating point runs away, for `margin_cause`.

    It is None if that is above 100, or if there is no `branch`: the temperatures along the factor.
    """

    proof: list[Agreement]
    devices: list[DeviceHeat] = field(default_factory=list)
    runaway: list[str] = field(default_factory=list)
    margin: float | None = None
    margin_cause: str = ""
    branch: Trace | None = None
    transients: list[Trace] = field(default_factory=list)
    failures: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    @property
    def proved(self) -> bool:
        statuses = {each.status for each in self.proof}
        return DIFFERS not in statuses and AGREES in statuses

    @property
    def passed(self) -> bool:
        return self.proved and not self.runaway and not self.failures


def run_conversion(conversion: Conversion, *, time_limit: Positive = TIME_LIMIT) -> HeatedRun:
    """Compare the converted deck at rth=0 with the original in ngspice, and run it heated if they agree.

    `time_limit` is in seconds, for each run of ngspice.
    """
    if not 0 < time_limit < 1e9:
        raise InputError(f"{time_limit:g} s is no time limit", "give a number of seconds above 0")
    require("ngspice")
    trials = Trials(conversion, time_limit)
    result = HeatedRun(prove(trials))
    if result.proved:
        _Heating(trials, result).run()
    return result


class _Heating:
    """Fills in a result, one analysis at a time."""

    def __init__(self, trials: Trials, result: HeatedRun) -> None:
        self.trials, self.result, self.readings = trials, result, HeatReadings(trials.conversion)
        self.branch: StableBranch | None = None
        self.quiescent: HeatedPoint | None = None
        result.devices = [DeviceHeat(name) for name in self.readings.names]

    def run(self) -> None:
        if not self.readings.nodes:
            self.result.warnings.append("every rth is 0, so nothing heats")
            return
        for each in self.result.proof:
            kind = kind_of(each.analysis)
            step = {"op": self._operating_point, "dc": self._sweep, "tran": self._transient}.get(kind)
            if step and (each.status in (AGREES, EXPLAINED) or each.difference is not None):
                with self._reporting(each.analysis):
                    step(each.analysis)
            elif step:
                self.result.warnings.append(f"{each.analysis} was not run heated, since it could not be compared")

    @contextmanager
    def _reporting(self, what: str) -> Iterator[None]:
        try:
            yield
        except SimulationError as error:
            self.result.failures.append(f"{what}: {error}")

    def _note_peaks(self, temperatures: np.ndarray, what: str) -> None:
        peaks = temperatures.reshape(len(self.result.devices), -1).max(axis=1)
        for device, peak in zip(self.result.devices, peaks, strict=True):
            device.peak_temperature = max(device.peak_temperature or 0.0, float(peak))
        if peaks.max() > RUNAWAY:
            self.result.runaway.append(f"{what}: {self.result.devices[peaks.argmax()].name} goes {TOO_HOT}")

    def _operating_point(self, analysis: str) -> None:
        result, readings = self.result, self.readings
        self.branch = branch = follow_branch(self.trials, readings)
        along = np.array([readings.temperatures(state.rises) for state in branch.states])
        result.branch = Trace(analysis, np.array([state.factor for state in branch.states]), along)
        result.margin, result.margin_cause, self.quiescent = branch.margin, branch.cause, branch.nominal
        if self.quiescent is None:
            hottest = f", with {readings.names[along[-1].argmax()]} hottest" if branch.states else ""
            result.runaway.append(f"{analysis}: {branch.cause}{hottest}")
            return
        rises, powers = self.quiescent.rises, self.quiescent.powers
        self._check_own_start(rises)
        for device, power, kelvin in zip(result.devices, powers, readings.temperatures(rises), strict=True):
            device.power, device.temperature = float(power), float(kelvin)
        self._note_peaks(readings.temperatures(rises), analysis)

    def _check_own_start(self, rises: np.ndarray) -> None:
        """The written deck starts from the cold point in one leap, and so may land elsewhere."""
        try:
            found = self.readings.rises(self.trials.run([".op"]))[:, 0]
        except TimeLimitError:
            raise
        except SimulationError:
            found = np.full_like(rises, np.inf)
        if np.abs(found - rises).max() > 0.5 + 0.05 * np.abs(rises).max():
            starts = " ".join(f"v({node})={rise:.4g}" for node, rise in zip(self.readings.nodes, rises, strict=True))
            self.result.warnings.append(
                f"run by itself, the converted deck misses the point that it warms up to; add .nodeset {starts}"
            )

    def _sweep(self, analysis: str) -> None:
        words = analysis.split()
        if "temp" in words[2:]:
            self.result.warnings.append(f"{analysis} was not run heated, since its outer sweep is of the ambient")
            return
        try:
            vectors, _ = self.trials.tightest([f".{analysis}"], STEADY_OPTIONS)
        except TimeLimitError:
            raise
        except SimulationError as error:
            self.result.runaway.append(f"{analysis}: no operating point at some step ({error})")
            return
        shift = axis_of(vectors) + ZERO_CELSIUS - self.trials.conversion.ambient if words[1] == "temp" else 0.0
        self._note_peaks(self.readings.temperatures(self.readings.rises(vectors)) + shift, analysis)

    def _transient(self, analysis: str) -> None:
        result, readings = self.result, self.readings
        whole = read_tran(analysis, self.trials)
        tran = whole.cut_to(_MOST_HEATED_STEPS[self.trials.conversion.target])
        if tran != whole:
            result.warnings.append(f"{analysis} was run heated for its first {engineering(tran.stop, 's')} only")
        # A mean power needs more than the 50 points that ngspice settles for.
        tran = tran.refined(max(1.0, 1000 / tran.steps))
        if self.quiescent and not tran.uic:  # with uic, ngspice would take the hints for initial conditions
            self._trace(analysis, [*self.quiescent.nodesets, tran.line], start=False)
        else:
            self._trace(
                f"{analysis}, from cold", [*readings.starting_at(np.zeros(len(readings.nodes))), tran.line], start=True
            )
        if not (self.branch and self.quiescent):
            return
        tran = tran.cut_to(MOST_STEPS)
        if tran.stop < whole.stop:
            result.warnings.append(f"the mean power of {analysis} is that of its first {engineering(tran.stop, 's')}")
        state = settle(self.trials, readings, tran, self.branch, self.quiescent)
        temperatures, repeated = readings.temperatures(state.rises), f"{analysis}, repeated"
        self._note_peaks(temperatures, repeated)
        if state.runaway:
            return
        for device, power, kelvin in zip(result.devices, state.powers, temperatures, strict=True):
            if kelvin > (device.signal_temperature or 0.0):
                device.signal_power, device.signal_temperature = float(power), float(kelvin)
        if not tran.uic:  # which would start the heat sinks cold
            self._trace(
                repeated, [*self.quiescent.nodesets, *readings.starting_at(state.rises), tran.line], start=False
            )

    def _trace(self, label: str, lines: list[str], start: bool) -> None:
        saves = save_lines(f"v({node})" for node in self.readings.nodes)
        vectors, _ = self.trials.tightest([*saves, *lines], TRANSIENT_OPTIONS, start=start)
        time, temperatures = axis_of(vectors), self.readings.temperatures(self.readings.rises(vectors))
        self._note_peaks(temperatures, label)
        every = slice(None, None, -(-len(time) // _TRACE_POINTS))
        self.result.transients.append(Trace(label, time[every], temperatures.T[every]))
