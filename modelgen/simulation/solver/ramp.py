"""Raises the sources from 0, for a module whose equations may have further solutions that no device would reach."""

import numpy as np

from modelgen.simulation.solver.newton import Batch
from modelgen.simulation.solver.system import System

_ITERATIONS = 200
_SHORTEST_STEP = 0.1  # V: a few times a junction's slope
_ABOVE_JUNCTIONS = 1.5  # V: from here on, steps grow with the voltage
_ON_THE_PATH = 0.2  # of a step: the sources wait while Newton's correction is larger


def ramp(system: System, batch: Batch) -> tuple[np.ndarray, np.ndarray]:
    """Points close to the solutions that the unbiased circuit leads to, and which of the points got there."""
    count, (plus, minus) = len(batch.drive), _sensed_voltages(system)
    x, share, active = np.zeros(batch.drive.shape), np.zeros(count), np.arange(count)
    arrived = np.zeros(count, dtype=bool)

    def across(values: np.ndarray) -> np.ndarray:
        grounded = np.column_stack([values, np.zeros(len(values))])
        return np.abs(grounded[:, plus] - grounded[:, minus])

    with np.errstate(all="ignore"):
        for _ in range(_ITERATIONS):
            if not active.size:
                break
            drive, left = batch.drive[active], 1 - share[active]
            state = system.evaluate_dc(x[active], batch.ambient[active], batch.heat)
            correction = system.layout.solve(state.conductances, -state.f - share[active, None] * drive)
            tangent = system.layout.solve(state.conductances, -drive)
            longest = _SHORTEST_STEP + np.maximum(across(x[active]) - _ABOVE_JUNCTIONS, 0)
            off, speed = ((across(each) / longest).max(axis=1, initial=0) for each in (correction, tangent))
            rise = np.where(off < _ON_THE_PATH, np.minimum(left, 1 / speed), 0)
            x[active] += correction / np.maximum(off, 1)[:, None] + rise[:, None] * tangent
            share[active] = np.where(rise == left, 1, share[active] + rise)
            is_finite = np.isfinite(x[active]).all(axis=1)
            arrived[active] = is_finite & (left == 0) & (off < _ON_THE_PATH)
            active = active[is_finite & ~arrived[active]]
    return x, arrived


def _sensed_voltages(system: System) -> np.ndarray:
    """The two rows of each electrical voltage that a device reads."""
    pairs = np.concatenate([ends.transpose(0, 2, 1).reshape(-1, 2) for _, ends in system.groups])
    is_electrical = np.r_[~(system.thermal | system.implicit), True]
    return pairs[is_electrical[pairs].all(axis=1)].T
