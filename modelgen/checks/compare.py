"""The tolerances, and the comparison of a result with the reference's."""

import contextlib
import copy
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from modelgen.checks.outcome import Outcome, Traces
from modelgen.core.errors import ConvergenceError, InputError
from modelgen.simulation.circuits.analyses import (
    AC,
    TEMPERATURE,
    HarmonicBalance,
    Noise,
    OperatingPoint,
    Sweep,
    Transient,
)
from modelgen.simulation.circuits.bench import Bench
from modelgen.simulation.solver.solve import solve

TOLERANCES = {OperatingPoint: 1e-6, Sweep: 1e-6, AC: 1e-6, Noise: 1e-5, Transient: 1e-3, HarmonicBalance: 1e-4}
SETTLED_TRANSIENT_TOLERANCE = 1e-3  # harmonic balance, where a simulator reaches the steady state by a transient
CURRENT_FLOOR, VOLTAGE_FLOOR, NOISE_FLOOR = 1e-13, 1e-9, 1e-36
ROUND_OFF = 1e-14  # times the largest conductance and the largest voltage


@dataclass(frozen=True)
class Reference:
    """The reference solver's answer to a bench, with the absolute floor of each probe."""

    bench: Bench
    values: dict[str, np.ndarray]
    floors: dict[str, np.ndarray | float]
    warnings: list[str]
    round_off: float  # A

    @classmethod
    def solve(cls, bench: Bench) -> "Reference":
        result = solve(bench.circuit, bench.analysis)
        try:
            values = {probe: result[probe] for probe in bench.probes}
        except KeyError as error:
            raise InputError(f"the bench {bench.name}: {error.args[0]}") from None
        current_floor = CURRENT_FLOOR + ROUND_OFF * result.stiffness()
        if isinstance(bench.analysis, HarmonicBalance | Transient):
            current_floor = current_floor.max()
        floors = {p: current_floor if p[0] == "i" else NOISE_FLOOR if p == "noise" else VOLTAGE_FLOOR for p in values}
        # A sweep's stiffest points carry large currents, and must not let the simulator stop early at the others.
        round_off = np.median(current_floor) if isinstance(bench.analysis, Sweep) else np.max(current_floor)
        return cls(bench, values, floors, result.warnings, float(round_off) / 10)

    def compare(
        self,
        found: dict[str, np.ndarray],
        card: str,
        party: str,
        tolerance: float | None = None,
        up_to: float | None = None,
    ) -> Outcome:
        """The error is |found - expected| / (size + floor/tolerance).

        The size is each point's own, or the probe's largest in a transient or a spectrum. Points of the axis
        above `up_to` do not count.
        """
        analysis = self.bench.analysis
        tolerance = tolerance or TOLERANCES[type(analysis)]
        errors = {}
        for probe, expected in self.values.items():
            size = np.abs(expected).max() if isinstance(analysis, Transient | HarmonicBalance) else np.abs(expected)
            error = np.abs(found[probe] - expected) / (size + self.floors[probe] / tolerance)
            counted = error if up_to is None else error * (analysis.axis <= max(up_to, analysis.axis[0]))
            errors[probe] = np.where(np.isfinite(error), counted, np.inf)
        probe = max(errors, key=lambda name: errors[name].max())
        index = int(errors[probe].argmax())
        worst = float(errors[probe][index])
        axis_name, axis_unit = _axis_of(self.bench)
        where = (
            probe if isinstance(analysis, OperatingPoint) else f"{probe} at {axis_name} = {analysis.axis[index]:.4g}"
        )
        notes = [*(["the result holds a NaN"] if np.isinf(worst) else []), *self.warnings]
        return Outcome(
            card,
            self.bench.name,
            party,
            "pass" if worst <= tolerance else "fail",
            worst if np.isfinite(worst) else None,
            tolerance,
            where,
            "; ".join(notes),
            curves=Traces(analysis.axis, axis_name, self.values, found, errors, axis_unit),
        )


def scatter(bench: Bench, results: Callable[[Bench], dict[str, np.ndarray]]) -> dict[str, np.ndarray]:
    """How far round-off can move each result: five times what the temperature's last digits do, at points nearby."""
    values = results(bench)
    moved = {probe: np.zeros(len(each)) for probe, each in values.items()}
    for step in range(1, 6):
        circuit = copy.copy(bench.circuit)
        circuit.temperature *= 1 + step * 1e-12
        with contextlib.suppress(ConvergenceError), np.errstate(invalid="ignore"):
            again = results(replace(bench, circuit=circuit))
            moved = {probe: np.fmax(each, np.abs(again[probe] - values[probe])) for probe, each in moved.items()}
    return {probe: 5 * sliding_window_view(np.pad(each, 2), 5).max(axis=1) for probe, each in moved.items()}


def _axis_of(bench: Bench) -> tuple[str, str]:
    """Its name and unit. A source's unit is its electrical one, also on a thermal node."""
    analysis = bench.analysis
    if not isinstance(analysis, Sweep):
        return ("time", "s") if isinstance(analysis, Transient) else ("frequency", "Hz")
    if analysis.source == TEMPERATURE:
        return analysis.source, "K"
    return analysis.source, "V" if bench.circuit.source(analysis.source).kind == "voltage" else "A"
