"""One case's temperatures, peaks, margin and largest heat sinks."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from modelgen.core.constants import ZERO_CELSIUS
from modelgen.core.errors import InputError, SimulationError
from modelgen.core.units import engineering
from modelgen.frontends.symbolic.thermal_node import HIGHEST
from modelgen.studies.circuit.deck.dissipators import PART, Dissipator
from modelgen.studies.circuit.heat.branch import (
    UNBOUNDED,
    BranchEnd,
    Ending,
    HeatedState,
    LearnedLoad,
    ThermalBranch,
)
from modelgen.studies.circuit.heat.heat_paths import HeatPaths
from modelgen.studies.circuit.heat.held_circuit import HeldCircuit
from modelgen.studies.circuit.heat.request import HeatPlan
from modelgen.studies.circuit.heat.results import CaseHeat, DeviceHeat, SinkHeat, Trace
from modelgen.studies.circuit.heat.sensors import Definitions, is_addressable
from modelgen.studies.circuit.heat.steady_load import Load, SteadyLoad
from modelgen.studies.circuit.heat.transient_load import NotSettledError, TransientLoad

LARGEST_FACTOR = 100.0
_MOST_SURVEYED, _CYCLE_POINTS = 300, 1000


def accuracy(rise: np.ndarray) -> np.ndarray:
    """In K: what a temperature is promised to."""
    return 1 + 0.03 * np.abs(rise)


def solve_case(circuit: HeldCircuit, plan: HeatPlan, limit: float | None, ltspice: bool) -> Iterator[CaseHeat]:
    """A sweep gives one result for each point at which a part is hottest."""
    paths = HeatPaths(plan.own, plan.sinks, circuit.ambient)
    if circuit.case.kind == "tran":
        yield _Case(circuit, plan, paths, TransientLoad(circuit, partial(_weigh, paths), ltspice)).solved(limit)
        return
    for focus in SteadyLoad(circuit, paths).focuses() if circuit.case.kind == "dc" else [0]:
        yield _Case(circuit, plan, paths, SteadyLoad(circuit, paths, focus)).solved(limit)


def _weigh(paths: HeatPaths, change: np.ndarray, powers: np.ndarray) -> float:
    """A quarter of the accuracy goes to each cause of error. A power is also good to 2 % of the highest."""
    heating = paths.impedance(powers) @ np.abs(change) / (accuracy(paths.rises(powers)) / 4)
    return float(max(heating.max(), np.abs(change).max() / (0.02 * np.abs(powers).max() + 1e-6)))


class _Case:
    def __init__(self, circuit: HeldCircuit, plan: HeatPlan, paths: HeatPaths, load: Load) -> None:
        self.circuit, self.plan, self.paths, self.load = circuit, plan, paths, load
        self.names = [each.path for each in plan.parts]
        sinks = [SinkHeat([self.names[n] for n in sink.members], sink.resistance) for sink in plan.sinks]
        self.result = CaseHeat(circuit.case.label, circuit.ambient, list(map(DeviceHeat, self.names)), sinks)
        self.swing = np.zeros(len(self.names))  # each peak over its mean
        self.nominal: HeatedState | None = None

    def solved(self, limit: float | None) -> CaseHeat:
        try:
            self._settle()
            self._trace_branch()
            if limit:
                for number in range(len(self.plan.sinks)):
                    self._size_sink(number, limit)
        except SimulationError as error:
            self.result.failures.append(f"{self.result.label}: {error}")
        return self.result

    def _settle(self) -> None:
        everyone, ceiling = range(len(self.names)), HIGHEST - self.circuit.surroundings.max()
        self.learned = LearnedLoad(self.load, len(everyone))
        self.branch = branch = ThermalBranch(self.learned, self.paths.scaled, everyone, np.zeros(len(everyone)))
        if not self.paths.impedance(self.learned.cold).any():  # nothing warms, so there is no branch to follow
            self.nominal = branch.states[0]
            return self._report(self._survey(self.nominal))
        for _ in range(3):
            end = branch.follow(1.0, ceiling, exact=True)
            if end.why is not Ending.REACHED:
                return self._runs_away(end if end.failure else branch.before_hogging(end))
            powers = self._survey(end.state)
            if _weigh(self.paths, powers - end.state.powers, powers) < 1.5:
                break
            # When warm, it settles later than it did cold. The load now runs that long, so start again from here.
            branch.states = branch.states[:1]
            branch.add(end.state.rises, powers)
        else:
            raise NotSettledError("not settled: the power differs from one run to the next")
        if (gain := branch.hogging(end.state)) >= 1:
            return self._runs_away(branch.before_hogging(end, gain))
        self.nominal = end.state
        self._report(powers)
        self._find_peaks(end.state)
        last = branch.follow_warily(end.state, gain, LARGEST_FACTOR, ceiling)
        if last.why is not Ending.REACHED:
            self.result.margin, self.result.margin_cause = max(last.factor, 1.0), _cause(last)
        return None

    def _trace_branch(self) -> None:
        states, margin = self.branch.states, self.result.margin or LARGEST_FACTOR
        factors = np.array([each.factor for each in states])
        rising = (factors >= np.maximum.accumulate(factors)) & (factors <= 1.01 * margin)
        kelvin = self.circuit.surroundings + np.array([each.rises for each in states])
        self.result.branch = Trace(self.result.label, factors[rising], kelvin[rising])

    def _runs_away(self, end: BranchEnd) -> None:
        hottest = int((end.state.rises if end.state.top else self.paths.rises(end.state.powers)).argmax())
        if end.failure:
            celsius = self.circuit.surroundings[hottest] + end.state.top - ZERO_CELSIUS
            raise SimulationError(f"with {self.names[hottest]} above {celsius:.0f} C and still warming, {end.failure}")
        self.result.margin, self.result.margin_cause = end.factor, _cause(end)
        self.result.runaway.append(f"{self.result.label}: {_cause(end)}, with {self.names[hottest]} hottest")

    def _survey(self, state: HeatedState) -> np.ndarray:
        """The heated parts' powers, from a run that also measures the others, unless that is too much for ngspice."""
        others, count = self._others(), len(self.names)
        try:
            powers = self.load.survey(state.rises, others)
        except NotSettledError:
            raise
        except SimulationError as error:
            self.result.warnings.append(f"the devices that are not heated could not be measured: {error}")
            return self.load.survey(state.rises, ())
        self.result.unheated = dict(zip((each.path for each in others), powers[count:].tolist(), strict=True))
        return powers[:count]

    def _others(self) -> list[Dissipator]:
        """Semiconductors and the outermost first, as far as the limit."""
        heated, definitions = set(self.names), Definitions(self.circuit.deck)
        wholes = [each for each in self.plan.parts if each.letter == PART]
        others = [
            each
            for each in self.circuit.known
            if each.flat_name and each.path not in heated and not any(whole.holds(each) for whole in wholes)
            if is_addressable(each) and not each.has_thermal_pins and definitions.of(each.path)
        ]
        if len(others) > _MOST_SURVEYED:
            self.result.notes.append(f"only {_MOST_SURVEYED} of the {len(others):,} unheated devices were measured")
        return sorted(others, key=lambda each: (not each.model, each.path.count(".")))[:_MOST_SURVEYED]

    def _report(self, powers: np.ndarray) -> None:
        result, load = self.result, self.load
        temperatures = self.circuit.surroundings + self.paths.rises(powers)
        for device, power, kelvin in zip(result.devices, powers.tolist(), temperatures.tolist(), strict=True):
            known = None if device.name in self.plan.unknown else kelvin
            if isinstance(load, TransientLoad):
                device.signal_power, device.signal_temperature = power, known
            else:
                device.power, device.temperature = power, known
        for found, sink in zip(result.sinks, self.plan.sinks, strict=True):
            found.temperature = self.paths.ambient + float(sink.rises(powers, self.paths.ambient).max())
        if isinstance(load, TransientLoad):
            result.trace, result.window, result.step = load.trace, load.trace.window, load.step
            if steps := [each.name for each in load.stimuli if each.start and not each.period]:
                result.notes.append(f"a source that does not repeat keeps its last level: {', '.join(steps[:8])}")
        elif isinstance(load, SteadyLoad) and self.circuit.case.kind == "dc":
            result.label += f", {self.circuit.analysis[1]}={load.swept:.4g}"

    def _find_peaks(self, state: HeatedState) -> None:
        if not (isinstance(self.load, TransientLoad) and self.paths.has_capacity.any()):
            return
        waveform, duration = self.load.waveform
        ripple = self.paths.ripple(waveform, duration)
        self.swing = ripple.max(axis=1)
        if (np.ptp(ripple, axis=1) > 1).any():
            self._refuse_wide_swing(state, waveform, ripple, duration)
        means, every = self.circuit.surroundings + self.paths.rises(state.powers), -(-ripple.shape[1] // _CYCLE_POINTS)
        time = np.linspace(0, duration, ripple.shape[1] + 1)[1:]
        self.result.cycle = Trace(self.result.label, time[::every], means + ripple.T[::every])
        for device, swing, fast in zip(self.result.devices, self.swing, self.paths.has_capacity, strict=True):
            if fast and device.signal_temperature:
                device.peak_temperature = device.signal_temperature + float(swing)

    def _refuse_wide_swing(self, state: HeatedState, waveform: np.ndarray, ripple: np.ndarray, duration: float) -> None:
        """One run with the parts at their peaks shows how far the power would have followed the swing."""
        warmer = self.load.powers(state.rises + self.swing)
        growth = np.log(np.maximum(warmer, 1e-12) / np.maximum(state.powers, 1e-12)) / np.maximum(self.swing, 1e-3)
        followed = waveform * np.exp(np.clip(growth[:, None] * ripple, -20, 20))
        peaks = self.paths.rises(waveform.mean(axis=1)) + self.swing
        moved = self.paths.rises(followed.mean(axis=1)) + self.paths.ripple(followed, duration).max(axis=1) - peaks
        missed = np.abs(moved) / np.clip(1 - growth * state.rises, 0.1, 1) / accuracy(peaks)
        if missed.max() > 0.6:
            name, swing = self.names[missed.argmax()], np.ptp(ripple[missed.argmax()])
            raise InputError(
                f"{name} swings by {swing:.3g} K within {engineering(duration, 's')}, and its power follows that, so "
                f"no held temperature gives the answer ({self.result.label})",
                "`modelgen convert` with the same options writes a deck that heats itself: run that in ngspice",
                str(self.circuit.deck.path),
            )

    def _size_sink(self, number: int, limit: float) -> None:
        sink, offsets = self.plan.sinks[number], self.circuit.surroundings - self.paths.ambient + self.swing
        branch = ThermalBranch(self.learned, partial(self.paths.with_sink_scaled, number), sink.members, offsets)
        if self.nominal:
            branch.add(self.nominal.rises, self.nominal.powers)
        end = branch.follow(UNBOUNDED, limit - self.paths.ambient, exact=False)
        is_stable = self.nominal and end.factor < (self.result.margin or LARGEST_FACTOR)
        if not end.failure and 0 < end.factor < UNBOUNDED and not is_stable:
            try:
                end = branch.before_hogging(end)
            except SimulationError as error:
                end = BranchEnd(end.state, 0.0, Ending.FAILURE, error)
        if end.failure:
            self.result.warnings.append(f"a larger heat sink's resistance could not be tried: {end.failure}")
            if end.factor <= 0:  # which would say that no sink is enough
                return
        if end.why is not Ending.REACHED and end.factor < UNBOUNDED:
            self.result.sinks[number] = replace(
                self.result.sinks[number], largest_resistance=max(end.factor, 0.0) * sink.resistance
            )


def _cause(end: BranchEnd) -> str:
    return f"past {HIGHEST:g} K" if end.why is Ending.CEILING else end.why.value
