"""Puts a simulator's vectors on the axis that the analysis asked for, and refuses any that do not cover it."""

import numpy as np

from modelgen.core.errors import SimulationError
from modelgen.simulation.circuits.analyses import HarmonicBalance

Vectors = dict[str, np.ndarray]
TIME_STEPS = 5000  # the least that a simulator takes in a transient, so that interpolating it loses nothing
STEPS_PER_PERIOD = 400


def pick(raw: Vectors, names: dict[str, str]) -> Vectors:
    for probe, name in names.items():
        if name not in raw:
            raise SimulationError(f"the simulator's result has no {probe}")
    return {probe: raw[name] for probe, name in names.items()}


def on_same_points(found: np.ndarray, wanted: np.ndarray, vectors: Vectors) -> Vectors:
    if len(found) != len(wanted):
        raise SimulationError(f"the simulator gave {len(found)} points of {len(wanted)}")
    if not np.allclose(found.real, wanted, rtol=1e-8, atol=1e-6 * np.abs(np.diff(wanted)).min()):
        raise SimulationError("the simulator's points are not those asked for")
    return vectors


def at_times(found: np.ndarray, wanted: np.ndarray, vectors: Vectors) -> Vectors:
    if found[-1] < wanted[-1] * (1 - 1e-9):
        raise SimulationError(f"the transient stopped at {found[-1]:.4g} s of {wanted[-1]:.4g} s")
    if not all(np.isfinite(values).all() for values in vectors.values()):
        raise SimulationError("the transient holds a NaN")
    return {name: np.interp(wanted, found, values) for name, values in vectors.items()}


def last_period(found: np.ndarray, analysis: HarmonicBalance, vectors: Vectors) -> Vectors:
    """The phasors of a transient's last period."""
    count = 8 * STEPS_PER_PERIOD
    times = (analysis.settling_periods - 1 + np.arange(count + 1) / count) / analysis.frequency
    weights = np.where(np.arange(analysis.harmonics + 1), 2, 1) / count
    sampled = at_times(found, times, vectors)
    return {name: weights * np.fft.rfft(values[:-1])[: len(weights)] for name, values in sampled.items()}
