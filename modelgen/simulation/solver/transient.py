"""Adaptive transient by the three-stage Radau IIA method, on the charges, so that charge is conserved."""

from collections.abc import Callable

import numpy as np

from modelgen.core.errors import ConvergenceError, InputError
from modelgen.simulation.solver.matrices import Layout, rearranged
from modelgen.simulation.solver.newton import damping, is_negligible
from modelgen.simulation.solver.system import State, System

TOLERANCE = 1e-5  # of each node's largest potential so far, on an estimate two orders below the method's own
_SMALLEST_POTENTIAL, _SMALLEST_INTEGRAL = 1e-5, 1e-12  # an integral may be a gap in metres, or a charge
MAX_STEPS = 2_000_000
StageSolver = Callable[[State, np.ndarray, float], np.ndarray]

_ROOT6 = np.sqrt(6)
_STAGES = np.array([(4 - _ROOT6) / 10, (4 + _ROOT6) / 10, 1])
_POWERS = np.arange(1, 4)
_TO_POLYNOMIAL = np.linalg.inv(_STAGES[:, None] ** _POWERS)
_SLOPES = (_POWERS * _STAGES[:, None] ** (_POWERS - 1)) @ _TO_POLYNOMIAL  # stage increments to stage derivatives
# The embedded error estimate of Hairer and Wanner, Solving Ordinary Differential Equations II, section IV.8.
_ERROR_WEIGHTS = np.array([-13 - 7 * _ROOT6, -13 + 7 * _ROOT6, -1]) / 3
_REAL_EIGENVALUE = 3 + 3 ** (2 / 3) - 3 ** (1 / 3)


def integrate(system: System, start: np.ndarray, times: np.ndarray) -> np.ndarray:
    """The solution at `times`, from the DC solution `start`. Steps land on each of them, so nothing is interpolated."""
    if system.impedances:
        raise InputError("an impedance given by frequency has no transient form", "build it from R, L and C")
    if len(times) > MAX_STEPS:
        raise InputError(f"a transient takes at most {MAX_STEPS:,} points", "ask for fewer")
    solve_step = _stage_solver(system.layout)
    corners = [source.wave.corners(times[-1]) for source in system.sources if source.wave]
    stops = np.unique(np.concatenate([times, *corners]))
    shortest = times[-1] * 1e-13
    x, time, length = start, 0.0, times[1] * 1e-3
    now = system.evaluate(x[None])
    charge, rate = now.q[0], np.where(system.integrals, -now.f[0], 0)
    increments, last_length, peak = np.zeros((3, system.size)), length, np.abs(start)
    found, steps = {0.0: start}, 0
    for stop in stops[(stops > 0) & (stops <= times[-1])]:
        while stop - time > shortest:
            h = (stop - time) / np.ceil((stop - time) / length)
            reach = 1 + _STAGES * min(h / last_length, 2)
            guess = x + (reach[:, None] ** _POWERS - 1) @ _TO_POLYNOMIAL @ increments
            solved = _solve_stages(system, solve_step, guess, charge, _drive(system, time + h * _STAGES), h)
            if solved:
                system.require_ended_loops(solved[0])
            error = _error(system, *solved, charge, rate, h, peak) if solved else np.inf
            if solved and (error <= 1 or h <= 100 * shortest):
                stages, state = solved
                increments, last_length, rate = stages - x, h, _SLOPES[2] @ (state.q - charge) / h
                x, charge, time, peak = stages[2], state.q[2], time + h, np.maximum(peak, np.abs(stages[2]))
            elif not solved:
                increments = np.zeros_like(increments)
            length = max(
                h * np.clip(0.8 * max(error, 1e-12) ** -0.25, 0.2, 5), 0 if error > 1 else min(length, 1e4 * h)
            )
            steps += 1
            if length < shortest or steps > MAX_STEPS:
                raise ConvergenceError(f"the reference solver's transient stalled at {time:.6g} s")
        found[stop] = x
    return np.array([found[time] for time in times])


def _drive(system: System, times: np.ndarray) -> np.ndarray:
    values = np.tile(system.dc, (len(times), 1))
    for column, source in enumerate(system.sources):
        if source.wave:
            values[:, column] += source.wave.at(times)
    return (system.incidence @ values.T).T


def _stage_solver(layout: Layout) -> StageSolver:
    """The three stages are one system, of 3 by 3 blocks that each have the circuit's layout."""
    n, each = layout.size, np.arange(3)
    rows, columns = np.broadcast_arrays(n * each[:, None, None] + layout.rows, n * each[:, None] + layout.columns)
    coupled, arrange = rearranged(3 * n, rows.ravel(), columns.ravel())

    def solve(state: State, residual: np.ndarray, h: float) -> np.ndarray:
        blocks = _SLOPES[:, :, None] / h * state.capacitances
        blocks[each, each] += state.conductances
        return coupled.solve(arrange(blocks.reshape(1, -1)), -residual.reshape(1, -1)).reshape(3, n)

    return solve


def _solve_stages(
    system: System, solve_step: StageSolver, stages: np.ndarray, charge: np.ndarray, drive: np.ndarray, h: float
) -> tuple[np.ndarray, State] | None:
    with np.errstate(all="ignore"):
        for _ in range(15):
            state = system.evaluate(stages)
            residual = state.f + drive + _SLOPES @ (state.q - charge) / h
            step = solve_step(state, residual, h)
            if not np.isfinite(step).all():
                return None
            if is_negligible(system, stages, step, looser=1e4).all():
                state.q += system.layout.times(state.capacitances, step)
                return stages + step, state
            stages = stages + step * damping(system, stages, step, state.hints).min()
    return None


def _error(
    system: System, stages: np.ndarray, state: State, charge: np.ndarray, rate: np.ndarray, h: float, peak: np.ndarray
) -> float:
    defect = rate + _ERROR_WEIGHTS @ (state.q - charge) / h
    error = system.layout.solve(_REAL_EIGENVALUE / h * state.capacitances[:1] + state.conductances[:1], defect[None])[0]
    smallest = np.where(system.integrals, _SMALLEST_INTEGRAL, _SMALLEST_POTENTIAL)
    allowed = TOLERANCE * np.maximum(np.maximum(peak, np.abs(stages[2])), smallest)
    return float(np.nan_to_num(np.abs(error / allowed)[: system.node_count], nan=np.inf).max())
