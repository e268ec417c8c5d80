"""A harmonic-balance solution as a Result."""

import numpy as np

from modelgen.core.errors import ConvergenceError
from modelgen.simulation.circuits.analyses import HarmonicBalance
from modelgen.simulation.solver.continuation import solutions
from modelgen.simulation.solver.harmonic import Balance
from modelgen.simulation.solver.result import Result
from modelgen.simulation.solver.system import System
from modelgen.simulation.solver.truncation import waveform_warnings

FOLD_SEARCH = 1.5  # times the drive's amplitude: how far the curve is followed to see whether it folds back


def find_steady_state(system: System, analysis: HarmonicBalance, x: np.ndarray) -> Result:
    balance = Balance(system, analysis)
    found = solutions(balance, x, [1.0], FOLD_SEARCH)[0]
    if not found:
        loops = "".join(f"\n  or it may be that at {node.place}, {node.description}" for node in system.guards.values())
        raise ConvergenceError(f"harmonic balance found no steady state; try more harmonics, or less drive{loops}")
    result = steady_state(balance, found[0])
    result.warnings += waveform_warnings(balance, found[0])
    if len(found) > 1:
        result.warnings.append(count_warning(len(found)))
    return result


def steady_state(balance: Balance, vector: np.ndarray) -> Result:
    def to_phasors(samples: np.ndarray) -> np.ndarray:
        return balance.phasors(samples[:, None])[0]

    waves = balance.waveforms(vector)
    return Result(balance.system, balance.frequencies, balance.unpack(vector).T, waves, convert=to_phasors)


def count_warning(count: int) -> str:
    return f"{count} solutions exist here; this is the one reached as the drive rises"
