"""How far one run's voltages and currents are from another's."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from modelgen.core.errors import SimulationError
from modelgen.simulation.drivers.sampling import Vectors
from modelgen.studies.circuit.conversion.trials import axis_of, time_mean

# What is too small to judge by its own size: as a share of the largest of its kind, and in V or A.
_STEADY_FLOORS = {"v": (1e-3, 1e-3), "i": (1e-5, 1e-7)}
_AC_FLOORS = {"v": (1e-6, 1e-30), "i": (1e-6, 1e-30)}
_SWING_FLOORS = {"v": (1e-3, 1e-6), "i": (1e-3, 1e-9)}


class Difference(NamedTuple):
    size: float
    where: str


def _floors(sizes: dict[str, float], floors: dict[str, tuple[float, float]]) -> dict[str, float]:
    largest = {kind: max((size for name, size in sizes.items() if name[0] == kind), default=0.0) for kind in floors}
    return {kind: max(share * largest[kind], least) for kind, (share, least) in floors.items()}


def _worst(errors: dict[str, float]) -> Difference:
    return max(Difference(float(np.nan_to_num(error, nan=np.inf)), name) for name, error in errors.items())


def _require_same_points(ours: Vectors, theirs: Vectors) -> None:
    if len(axis_of(ours)) != len(axis_of(theirs)):
        raise SimulationError(f"it gave {len(axis_of(ours))} points, and the original {len(axis_of(theirs))}")


def steady_difference(ours: Vectors, theirs: Vectors, names: Sequence[str]) -> Difference:
    """At a bias point or over a sweep, as a share of each vector's largest value."""
    _require_same_points(ours, theirs)
    sizes = {name: float(np.abs(theirs[name]).max()) for name in names}
    floors = _floors(sizes, _STEADY_FLOORS)
    return _worst({n: np.abs(ours[n] - theirs[n]).max() / max(sizes[n], floors[n[0]]) for n in names})


def ac_difference(ours: Vectors, theirs: Vectors, names: Sequence[str]) -> Difference:
    """As a share of the value at each frequency, down to 60 dB below the vector's peak."""
    _require_same_points(ours, theirs)
    sizes = {name: float(np.abs(theirs[name]).max()) for name in names}
    floors = _floors(sizes, _AC_FLOORS)
    scales = {name: np.maximum(np.abs(theirs[name]), max(1e-3 * sizes[name], floors[name[0]])) for name in names}
    return _worst({name: (np.abs(ours[name] - theirs[name]) / scales[name]).max() for name in names})


def _swings(vectors: Vectors, names: Sequence[str]) -> dict[str, float]:
    swings = {name: float(np.ptp(vectors[name])) for name in names}
    floors = _floors(swings, _SWING_FLOORS)
    # A level that hardly moves is held to DC's accuracy, and not to a share of its ripple.
    levels = {name: float(np.abs(vectors[name]).max()) for name in names}
    still = _floors(levels, _STEADY_FLOORS)
    return {n: max(swings[n], floors[n[0]], 0.02 * max(levels[n], still[n[0]])) for n in names}


def waveform_difference(ours: Vectors, theirs: Vectors, names: Sequence[str]) -> Difference:
    """The mean distance, as a share of each vector's swing."""
    our_time, their_time = axis_of(ours), axis_of(theirs)
    time, swings = np.union1d(our_time, their_time), _swings(theirs, names)

    def distance(name: str) -> float:
        apart = np.interp(time, our_time, ours[name]) - np.interp(time, their_time, theirs[name])
        return time_mean(time, np.abs(apart))

    return _worst({name: distance(name) / swings[name] for name in names})


def _cycles(vectors: Vectors, name: str) -> np.ndarray | None:
    """When each cycle of the run's last third begins, if the vector repeats evenly there."""
    time = axis_of(vectors)
    late = time >= time[0] + (time[-1] - time[0]) * 2 / 3
    time, values = time[late], vectors[name][late]
    middle, swing = (values.max() + values.min()) / 2, np.ptp(values)
    rising = np.flatnonzero((values[:-1] < middle) & (values[1:] >= middle))
    lows = np.cumsum(values < middle - swing / 4)[rising]
    rising = rising[np.diff(lows, prepend=0) > 0]  # ringing about the middle is no new cycle
    if len(rising) < 3:
        return None
    share = (middle - values[rising]) / (values[rising + 1] - values[rising])
    starts = time[rising] + share * (time[rising + 1] - time[rising])
    return starts if np.ptp(np.diff(starts)) < 0.1 * np.diff(starts).mean() else None


def oscillation_difference(ours: Vectors, theirs: Vectors, names: Sequence[str]) -> Difference | None:
    """In the period, and in each node's amplitude and mean. None if `theirs` does not oscillate."""
    nodes = [name for name in names if name[0] == "v"]
    swings = _swings(theirs, nodes)
    half = len(axis_of(theirs)) // 2
    by_swing = sorted(nodes, key=lambda name: -np.ptp(theirs[name][half:]))
    clock = next((name for name in by_swing[:5] if _cycles(theirs, name) is not None), None)
    if clock is None:
        return None
    periods, shapes = [], []
    for vectors in (ours, theirs):
        starts, time = _cycles(vectors, clock), axis_of(vectors)
        if starts is None:
            return Difference(1.0, f"the period of {clock}")
        whole = np.concatenate([starts[:1], time[(time > starts[0]) & (time < starts[-1])], starts[-1:]])
        waves = (np.interp(whole, time, vectors[name]) for name in nodes)
        periods.append(np.diff(starts).mean())
        shapes.append(np.array([(np.ptp(wave), time_mean(whole, wave)) for wave in waves]))
    errors = {f"the period of {clock}": abs(periods[0] / periods[1] - 1)}
    for name, (amplitude, mean) in zip(nodes, np.abs(shapes[0] - shapes[1]), strict=True):
        errors |= {f"the amplitude of {name}": amplitude / swings[name], f"the mean of {name}": mean / swings[name]}
    return _worst(errors)
