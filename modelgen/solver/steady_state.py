"""A harmonic-balance solution as a Result."""

import numpy as np

from modelgen.circuits.analyses import HarmonicBalance
from modelgen.errors import ConvergenceError
from modelgen.solver.continuation import solutions
from modelgen.solver.harmonic import NEGLIGIBLE_TAIL, Balance
from modelgen.solver.result import Result
from modelgen.solver.system import System

FOLD_SEARCH = 1.5  # times the drive's amplitude: how far the curve is followed to see whether it folds back


def find_steady_state(system: System, analysis: HarmonicBalance, x: np.ndarray) -> Result:
    balance = Balance(system, analysis)
    found = solutions(balance, x, [1.0], FOLD_SEARCH)[0]
    if not found:
        raise ConvergenceError("harmonic balance found no steady state; try more harmonics, or less drive")
    return steady_state(balance, found[0], len(found))


def steady_state(balance: Balance, vector: np.ndarray, solution_count: int = 1) -> Result:
    def to_phasors(samples: np.ndarray) -> np.ndarray:
        return balance.phasors(samples[:, None])[0]

    waves = balance.waveforms(vector)
    result = Result(balance.system, balance.frequencies, balance.unpack(vector).T, waves, convert=to_phasors)
    if (tail := balance.tail(vector)) > NEGLIGIBLE_TAIL:
        result.warnings.append(f"the highest harmonics are {tail:.2%} of a waveform, which is not negligible; use more")
    if solution_count > 1:
        result.warnings.append(f"{solution_count} solutions exist here; this is the one reached as the drive rises")
    return result
