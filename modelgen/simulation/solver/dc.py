"""DC solutions: first cold, then warmed up, so that the answer is the one a device reaches when switched on."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from modelgen.core.errors import ConvergenceError
from modelgen.simulation.solver.matrices import chunks
from modelgen.simulation.solver.newton import Batch, newton
from modelgen.simulation.solver.ramp import ramp
from modelgen.simulation.solver.system import System

_COARSE_FROM, _COARSE_STRIDE = 2000, 50
_RELAXATION_STEPS = 150


def operating_point(system: System) -> np.ndarray:
    x, converged = _solve_unguarded(
        system, Batch((system.incidence @ system.dc)[None], np.array([system.circuit.temperature]))
    )
    if not converged[0]:
        raise ConvergenceError("the reference solver found no operating point; look for a node with no DC path")
    system.require_ended_loops(x)
    return x[0]


def solve_sweep(
    system: System, batch: Batch, progress: Callable[[int], None] = lambda count: None
) -> tuple[np.ndarray, np.ndarray]:
    """Like `solve_points`, for neighbouring points: a long sweep starts from a coarse one.

    `progress` hears how many points are solved. It is left to `Result` to refuse a loop that has not ended.
    """
    count = len(batch.ambient)
    if count < _COARSE_FROM:
        return _solve_unguarded(system, batch)
    coarse = np.unique(np.r_[np.arange(0, count, _COARSE_STRIDE), count - 1])
    known, solved = solve_sweep(system, batch[coarse])
    if not solved.any():
        return _solve_unguarded(system, batch)
    x = np.column_stack([np.interp(np.arange(count), coarse[solved], column) for column in known[solved].T])
    converged = np.zeros(count, dtype=bool)
    for part in _chunks(system, count):
        x[part], converged[part] = newton(system, batch[part], x[part], iterations=3)
        missed = part.start + np.flatnonzero(~converged[part])
        x[missed], converged[missed] = _solve_unguarded(system, batch[missed])
        progress(part.stop)
    return x, converged


def solve_points(system: System, batch: Batch) -> tuple[np.ndarray, np.ndarray]:
    """The solutions, and which converged. The others are NaN, as are those at which a loop has not ended."""
    x, converged = _solve_unguarded(system, batch)
    converged &= ~system.has_unended_loop(x)
    x[~converged] = np.nan
    return x, converged


def _solve_unguarded(system: System, batch: Batch) -> tuple[np.ndarray, np.ndarray]:
    x, converged = np.zeros(batch.drive.shape), np.zeros(len(batch.drive), dtype=bool)
    for part in _chunks(system, len(x)):
        x[part], converged[part] = _switch_on(system, batch[part])
    x[~converged] = np.nan
    return x, converged


def _chunks(system: System, count: int) -> list[slice]:
    return chunks(count, 2 * system.layout.footprint)


def _switch_on(system: System, batch: Batch) -> tuple[np.ndarray, np.ndarray]:
    unheated, nodes = replace(batch, heat=False), np.arange(system.size) < system.node_count
    zero = np.zeros(batch.drive.shape)
    cold, solved = _from_rest(system, unheated)
    # A model may be undefined at zero bias, so try again from the potentials that the sources alone set.
    if not solved.all():
        linear = np.tile(system.linear_conductances, ((~solved).sum(), 1))
        linear[:, system.layout.diagonal] += nodes
        driven = system.layout.solve(linear, -batch.drive[~solved])
        cold[~solved], solved[~solved] = newton(system, unheated[~solved], driven)
    cold[~solved], solved[~solved] = relax(system, unheated[~solved], zero[~solved], nodes)
    if not system.thermal.any():
        return cold, solved
    cold[~solved] = 0
    x, converged = newton(system, batch, cold, iterations=60)
    doubtful = ~converged | (solved & is_thermally_unstable(system, batch, np.nan_to_num(x)))
    for tied in (system.thermal, nodes):
        chosen = np.flatnonzero(doubtful)
        warmed, settled = relax(system, batch[chosen], cold[chosen], tied)
        x[chosen[settled]], converged[chosen[settled]], doubtful[chosen[settled]] = warmed[settled], True, False
    return x, converged


def _from_rest(system: System, batch: Batch) -> tuple[np.ndarray, np.ndarray]:
    """Nothing limits Newton's steps in someone else's module, and a long one can land on an unphysical solution."""
    x, solved = np.zeros(batch.drive.shape), np.zeros(len(batch.drive), dtype=bool)
    if not all(device.card.device.guides_newton for device in system.circuit.devices):
        near, arrived = ramp(system, batch)
        x[arrived], solved[arrived] = newton(system, batch[arrived], near[arrived])
    x[~solved], solved[~solved] = newton(system, batch[~solved], np.zeros_like(x[~solved]))
    return x, solved


def is_thermally_unstable(system: System, batch: Batch, x: np.ndarray, shunt: np.ndarray | None = None) -> np.ndarray:
    """Whether the heating flips the sign of the Jacobian's determinant, as it does past a thermal fold."""
    if not len(x) or not batch.heat:
        return np.zeros(len(x), dtype=bool)

    def signs(heat: bool) -> np.ndarray:
        with np.errstate(all="ignore"):
            entries = system.evaluate_dc(x, batch.ambient, heat).conductances
        entries[:, system.layout.diagonal] += 0 if shunt is None else shunt
        return system.layout.signs(entries)

    return signs(True) != signs(False)


def relax(
    system: System, batch: Batch, start: np.ndarray, tied: np.ndarray, conductance: float = 1e-2
) -> tuple[np.ndarray, np.ndarray]:
    """Implicit time steps of growing length, with a unit capacitance on each `tied` node, until nothing moves."""
    x, converged = start.copy(), np.zeros(len(start), dtype=bool)
    active, shunts = np.arange(len(start)), np.full(len(start), conductance)
    for _ in range(_RELAXATION_STEPS):
        if not active.size:
            break
        shunt = np.where(shunts[active, None] < 1e-14, 0, shunts[active, None] * tied)
        trial, good = newton(system, batch[active], x[active], 40, shunt)
        if (tied == system.thermal).all():
            good[good] = ~is_thermally_unstable(system, batch[active[good]], trial[good], shunt[good])
        x[active[good]] = trial[good]
        converged[active[good & ~shunt.any(axis=1)]] = True
        shunts[active] *= np.where(good, 1 / 4, 3)
        active = active[~converged[active] & (shunts[active] < 1e9)]
    return x, converged
