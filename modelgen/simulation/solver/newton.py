"""Damped Newton iteration over a batch of DC points."""

from dataclasses import dataclass, replace

import numpy as np

from modelgen.simulation.solver.system import System

RELATIVE_STEP, ABSOLUTE_STEP = 1e-10, 1e-12
LARGEST_POTENTIAL = 1e7  # V
_PATIENCE, _ROUND_OFF = 30, 30.0  # after so many iterations, steps this much larger are round-off going to and fro
_THERMAL_STEP = 40.0  # K
_FAR_BEYOND_ANY_MODEL = 1000.0  # K; above it nothing depends on temperature any more, so steps may be long


@dataclass(frozen=True)
class Batch:
    """The points to solve: the sources' contribution B u, and the ambient temperature, for each."""

    drive: np.ndarray
    ambient: np.ndarray
    heat: bool = True

    def __getitem__(self, chosen: np.ndarray | slice) -> "Batch":
        return replace(self, drive=self.drive[chosen], ambient=self.ambient[chosen])


def damping(system: System, x: np.ndarray, step: np.ndarray, hints: np.ndarray) -> np.ndarray:
    """The share of each step to take, so that no junction current or temperature leaps."""
    slope, critical = hints
    with np.errstate(all="ignore"):
        rise = step @ system.junctions.T
        free = np.maximum(critical - x @ system.junctions.T, 0)
        allowed = free + slope * np.log1p(np.maximum(rise - free, 0) / slope)
        junctions = np.where(rise > free + slope, allowed / rise, 1).min(axis=1, initial=1)
        reach = _THERMAL_STEP + 4 * np.maximum(np.abs(x[:, system.thermal]) - _FAR_BEYOND_ANY_MODEL, 0)
        return np.minimum(junctions, (reach / np.abs(step[:, system.thermal])).min(axis=1, initial=1))


def is_negligible(system: System, x: np.ndarray, step: np.ndarray, looser: float = 1.0) -> np.ndarray:
    """Branch currents enter the equations linearly, so they are exact once the potentials are."""
    nodes = slice(system.node_count)
    allowed = RELATIVE_STEP * np.abs(x[:, nodes]) + ABSOLUTE_STEP * np.where(system.thermal[nodes], 1000, 1)
    # Far out, a relative step is small although the equations are nowhere near solved.
    allowed = np.where((np.abs(x[:, nodes]) > LARGEST_POTENTIAL) & ~system.thermal[nodes], -1, allowed)
    return (np.abs(step[:, nodes]) <= looser * allowed).all(axis=1) & np.isfinite(step).all(axis=1)


def newton(
    system: System, batch: Batch, start: np.ndarray, iterations: int = 150, shunt: np.ndarray | None = None
) -> tuple[np.ndarray, np.ndarray]:
    """The solutions, and which converged. `shunt` ties each unknown to its start through that conductance."""
    x, converged = start.copy(), np.zeros(len(start), dtype=bool)
    active, layout = np.arange(len(start)), system.layout
    with np.errstate(all="ignore"):
        for count in range(iterations):
            if not active.size:
                break
            here = x[active]
            state = system.evaluate_dc(here, batch.ambient[active], batch.heat)
            residual = state.f + batch.drive[active]
            if shunt is not None:
                residual += shunt[active] * (here - start[active])
                state.conductances[:, layout.diagonal] += shunt[active]
            step = layout.solve(state.conductances, -residual)
            done = is_negligible(system, here, step, 1 if count < _PATIENCE else _ROUND_OFF)
            x[active] = here + step * damping(system, here, step, state.hints)[:, None]
            converged[active[done]] = True
            active = active[~done & np.isfinite(step).all(axis=1)]
    return x, converged
