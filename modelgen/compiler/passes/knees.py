"""Finds where a module's currents turn on, by trying each voltage alone. It guides the size of steps, and no result."""

from collections.abc import Callable

import numpy as np

from modelgen.core.constants import ROOM_TEMPERATURE
from modelgen.core.ir.equations import Current, Equations, Role
from modelgen.core.ir.evaluate import evaluate
from modelgen.core.ir.expr import AMBIENT, Expr, Stage

_VOLTS = np.arange(3, 61) * 0.05  # from where no low power of the voltage doubles in a step
_KNEE_CURRENT = 1e-6  # A


def find_knees(equations: Equations, read_parameter: Callable[[Expr], float], probes: list[Expr]) -> dict[Expr, float]:
    """For each voltage that makes a current grow as a junction's does, the signed value at which that sets in."""
    currents = [each.value for each in equations.select(Current) if equations.node_of(each).role is Role.ELECTRICAL]
    trials = [(probe, sign) for probe in probes for sign in (1, -1)]

    def read(leaf: Expr) -> np.ndarray | float:
        if leaf.op == "voltage":
            return np.outer([sign * (leaf is probe) for probe, sign in trials], _VOLTS)
        return ROOM_TEMPERATURE * (leaf is AMBIENT) if leaf.stage > Stage.PARAMETER else read_parameter(leaf)

    values, knees = evaluate(currents, read), dict[Expr, float]()
    for current in currents:
        sizes = np.abs(np.broadcast_to(values[current], (len(trials), len(_VOLTS))))
        is_steep = sizes[:, 1:] > np.maximum(2 * sizes[:, :-1], _KNEE_CURRENT)
        for (probe, sign), steep in zip(trials, is_steep, strict=True):
            if steep.any() and _VOLTS[steep.argmax()] < abs(knees.get(probe, np.inf)):
                knees[probe] = sign * round(float(_VOLTS[steep.argmax()]), 2)
    return knees
