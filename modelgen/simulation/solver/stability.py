"""Thermal stability of a DC solution, with the electrical part taken as instant."""

import numpy as np

from modelgen.core.errors import ConvergenceError
from modelgen.simulation.solver.newton import Batch, newton
from modelgen.simulation.solver.system import System

_NUDGE = 0.5  # K
_MAX_STEPS = 400


def weakest_mode(system: System, x: np.ndarray) -> tuple[float, np.ndarray]:
    """The least net cooling in W/K of any pattern of temperatures, and that pattern. Below 0, it grows by itself."""
    jacobian, hot = system.evaluate_dc(x[None]).df[0], system.thermal
    following = np.linalg.solve(jacobian[np.ix_(~hot, ~hot)], jacobian[np.ix_(~hot, hot)])
    rates, patterns = np.linalg.eig(jacobian[np.ix_(hot, hot)] - jacobian[np.ix_(hot, ~hot)] @ following)
    weakest = rates.real.argmin()
    pattern = np.zeros(system.size)
    pattern[hot] = patterns[:, weakest].real
    # Of two mirror images, always take the one that heats the earlier node.
    leading = np.flatnonzero(np.abs(pattern) > 0.99 * np.abs(pattern).max())[0]
    return float(rates.real[weakest]), pattern / pattern[leading]


def settle(system: System, batch: Batch, start: np.ndarray) -> np.ndarray:
    """The stable solution that the temperatures drift to from `start`, for a batch of one point.

    Newton's method is as happy with an unstable solution, so while a pattern grows, follow it in time.
    """
    x, caution = start, 0.0
    scale = np.abs(np.diag(system.evaluate_dc(x[None]).df[0])[system.thermal]).max()
    for _ in range(_MAX_STEPS):
        rate, pattern = weakest_mode(system, x)
        tie = max(-1.5 * rate, caution)
        (trial,), (converged,) = newton(system, batch, x[None], 30, tie * system.thermal[None])
        if not converged or (np.abs(trial - x)[system.thermal].max() > 50 and tie < 100 * scale):
            caution = max(4 * tie, 0.05 * scale)
            continue
        if not tie and weakest_mode(system, trial)[0] > 0:
            return trial
        stuck = rate < 0 and np.abs(trial - x)[system.thermal].max() < _NUDGE / 10
        x, caution = trial + stuck * _NUDGE * pattern, caution / 3 if caution > 0.01 * scale else 0.0
    raise ConvergenceError("the reference solver found no thermally stable solution")
