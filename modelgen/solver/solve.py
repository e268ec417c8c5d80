"""`solve`: any analysis of any circuit in the reference solver."""

import numpy as np

from modelgen.circuits.analyses import AC, TEMPERATURE, Analysis, HarmonicBalance, Noise, OperatingPoint, Sweep
from modelgen.circuits.circuit import Circuit
from modelgen.errors import ConvergenceError, InputError, suggest
from modelgen.solver.continuation import solutions
from modelgen.solver.dc import operating_point, solve_sweep
from modelgen.solver.harmonic import NEGLIGIBLE_TAIL, Balance
from modelgen.solver.newton import Batch
from modelgen.solver.result import Result
from modelgen.solver.small_signal import ac_response, output_noise
from modelgen.solver.system import System
from modelgen.solver.transient import integrate

FOLD_SEARCH = 1.5  # times the drive's amplitude: how far the curve is followed to see whether it folds back


def solve(circuit: Circuit, analysis: Analysis | None = None) -> Result:
    """Run an analysis, by default the operating point. Raises ConvergenceError unless every point converged."""
    system, analysis = System(circuit), analysis or OperatingPoint()
    if isinstance(analysis, Sweep):
        return sweep(system, analysis.source, analysis.axis)
    x, axis = operating_point(system), analysis.axis
    if isinstance(analysis, OperatingPoint):
        return Result(system, axis, x[None])
    if isinstance(analysis, AC):
        return Result(system, axis, ac_response(system, x, axis), states=x[None])
    if isinstance(analysis, Noise):
        if f"v({analysis.output})" not in system.names:
            raise InputError(f"the circuit has no node {analysis.output}", suggest(analysis.output, system.names))
        result = Result(system, axis, x[None])
        result.add("noise", output_noise(system, x, axis, system.index[f"v({analysis.output})"]))
        return result
    if isinstance(analysis, HarmonicBalance):
        balance = Balance(system, analysis)
        found = solutions(balance, x, [1.0], FOLD_SEARCH)[0]
        if not found:
            raise ConvergenceError("harmonic balance found no steady state; try more harmonics, or less drive")
        return steady_state(balance, found[0], len(found))
    return Result(system, axis, integrate(system, x, axis))


def sweep(system: System, swept: str, values: np.ndarray) -> Result:
    sources, ambient = np.tile(system.dc, (len(values), 1)), np.full(len(values), system.circuit.temperature)
    if swept == TEMPERATURE:
        ambient = values
    else:
        sources[:, system.sources.index(system.circuit.source(swept))] = values
    x, converged = solve_sweep(system, Batch(sources @ system.incidence.T, ambient))
    if not converged.all():
        failed = values[~converged]
        raise ConvergenceError(
            f"the reference solver did not converge at {len(failed)} of {len(values)} points, "
            f"first at {swept} = {failed[0]:g}"
        )
    return Result(system, values, x, ambient=ambient)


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
