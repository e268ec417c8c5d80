"""The embedding impedances that give a multiplier its highest efficiency."""

import math
from collections.abc import Mapping
from functools import lru_cache

import numpy as np
from scipy.optimize import minimize

from modelgen.errors import ConvergenceError
from modelgen.solver.continuation import polish, solutions
from modelgen.studies.embedding import Embedding, Pumped

_STIFF = 1e3  # times the device's own impedance: a pump that forces its current, and so has no folds
_INSIDE = 1e-3  # how far within each limit to stay


def best_impedances(embedding: Embedding, power: float, fixed: Mapping[int, complex]) -> dict[int, complex]:
    """Search over the pump current and the load, then match the pump to what the device presents.

    The device may absorb at most `power`, and must keep within its model's limits. If a limit binds first, the pump
    is mismatched to turn the rest away.
    """
    harmonic = embedding.output_harmonic
    current, size = _first_guess(embedding, power)
    last: list[np.ndarray] = []

    def load(x: tuple[float, ...]) -> complex:
        return size / harmonic * complex(x[1], x[2])

    @lru_cache(maxsize=64)
    def state(x: tuple[float, ...]) -> Pumped:
        balance = embedding.balance({**fixed, 1: _STIFF * size, harmonic: load(x)})
        level = x[0] * current * _STIFF * size
        vector = polish(balance, last[0], level) if last else None
        found = solutions(balance, embedding.rest, [level])[0] if vector is None else [vector]
        if not found:
            raise ConvergenceError(
                "harmonic balance did not converge while optimising; try more harmonics, or less power"
            )
        last[:] = found[:1]
        return Pumped(embedding, balance, found[0])

    def room(x: np.ndarray) -> list[float]:
        pumped = state(tuple(x))
        return [1 - pumped.absorbed_power / power, *(1 - _INSIDE - use for use in pumped.result.limit_usage.values())]

    outcome = minimize(
        lambda x: -state(tuple(x)).output_power / power,
        [1.0, 0.5, 1.0],
        method="SLSQP",
        bounds=[(0.02, 3), (0.01, 10), (-3, 10)],
        constraints={"type": "ineq", "fun": room},
        options={"ftol": 1e-7, "eps": 1e-5, "maxiter": 60},
    )
    if not outcome.success or min(room(outcome.x)) < -_INSIDE:
        raise ConvergenceError(f"the search for the best impedances failed: {outcome.message}")
    best = state(tuple(outcome.x))
    taken, seen = min(best.absorbed_power / power, 1), best.input_impedance
    reflection = math.sqrt(1 - taken) if taken < 1 - 1e-5 else 0.0
    source = complex(seen.real * (1 + reflection) / (1 - reflection), -seen.imag)
    return {**fixed, 1: source, harmonic: load(tuple(outcome.x))}


def _first_guess(embedding: Embedding, power: float) -> tuple[float, float]:
    """A pump current at which the unloaded device takes half the power, and the size of its impedance there."""
    current, size = 1e-6, 1e3
    for _ in range(4):
        balance = embedding.balance({1: _STIFF * size})
        found = solutions(balance, embedding.rest, [current * _STIFF * size])[0]
        if not found:
            raise ConvergenceError("harmonic balance did not converge while optimising")
        pumped = Pumped(embedding, balance, found[0])
        size = abs(pumped.input_impedance)
        # Rising by steps, since conduction sets in steeply, and a lossless device takes power only once it is loaded.
        resistance = max(pumped.input_impedance.real, 0.05 * size)
        current = (
            math.sqrt(current * math.sqrt(power / resistance))
            if current > 1e-6
            else 0.5 * math.sqrt(power / resistance)
        )
    return current, size
