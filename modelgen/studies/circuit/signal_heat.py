"""The temperatures at which a circuit settles if its transient repeats for ever.

A deck's transient lasts milliseconds, and a heat sink takes minutes. So the thermal nodes are held, the transient gives
each device's mean power, and the nodes are moved until that is the heat which they conduct away.
"""

from dataclasses import dataclass

import numpy as np

from modelgen.core.errors import SimulationError
from modelgen.studies.circuit.heat_readings import INSULATED, RUNAWAY, HeatReadings
from modelgen.studies.circuit.margin import HeatedPoint, StableBranch
from modelgen.studies.circuit.trials import (
    STEADY_OPTIONS,
    TRANSIENT_OPTIONS,
    Tran,
    Trials,
    axis_of,
    time_mean,
)

_MOST_ROUNDS = 60
_LONGEST_MOVE = 60.0  # K


@dataclass(frozen=True)
class SignalState:
    rises: np.ndarray
    powers: np.ndarray
    runaway: bool


def _surplus(
    trials: Trials, readings: HeatReadings, tran: Tran, rises: np.ndarray, near: HeatedPoint
) -> tuple[np.ndarray, np.ndarray]:
    """Each transistor's mean power, and the heat that is left over at each thermal node."""
    still = [*near.nodesets, ".op"]
    made, left = (readings.held_heat(trials, rises, still, STEADY_OPTIONS, scale)[0][:, 0] for scale in (INSULATED, 1))
    lines = [*(readings.starting_at(rises) if tran.uic else near.nodesets), tran.line]
    heat, vectors = readings.held_heat(trials, rises, lines, TRANSIENT_OPTIONS)
    powers = np.array([time_mean(axis_of(vectors), each) for each in heat])
    return powers, powers - (made - left)


def settle(
    trials: Trials, readings: HeatReadings, tran: Tran, branch: StableBranch, quiescent: HeatedPoint
) -> SignalState:
    """Moves only the way that the heat drives, so that it cannot settle on an unstable balance."""
    resistances = branch.states[0].impedance / branch.states[0].factor  # so cool a state has next to no feedback
    rises, stride = quiescent.rises, 1.0
    before: tuple[np.ndarray, np.ndarray] | None = None
    for _ in range(_MOST_ROUNDS):
        powers, surplus = _surplus(trials, readings, tran, rises, quiescent)
        drift = resistances @ surplus
        if before:
            moved = rises - before[0]
            restoring = float((before[1] - drift) @ moved / (moved @ moved))  # 1 less the loop gain
            stride = min(1 / restoring, 4.0) if restoring > 0 else 4.0
        if np.abs(drift).max() * max(stride, 1) < 0.02 + 1e-3 * np.abs(rises).max():
            return SignalState(rises + min(stride, 1) * drift, powers, False)
        before = rises, drift
        rises = rises + drift * min(stride, _LONGEST_MOVE / np.abs(drift).max())
        if readings.temperatures(rises).max() > RUNAWAY:
            if readings.temperatures(before[0]).max() > RUNAWAY - 2:
                return SignalState(rises, powers, True)
            hottest, was = readings.temperatures(rises).max(), readings.temperatures(before[0]).max()
            rises = before[0] + (rises - before[0]) * (RUNAWAY - 1 - was) / (hottest - was)
    raise SimulationError(f"the temperatures had not settled after {_MOST_ROUNDS} runs")
