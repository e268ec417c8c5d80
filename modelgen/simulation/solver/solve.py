"""`solve`: any analysis of any circuit in the reference solver.

Sensitivities come from a kernel of the flows' and Jacobians' changes: by the implicit function theorem in DC, and by
the adjoint for Y. Amplifier sweeps are dense batches of drives and terminations. Each drive is ramped from 0, and a
failure is retried from half the harmonics.
"""

from collections.abc import Callable

import numpy as np

from modelgen.core.errors import ConvergenceError, InputError, suggest
from modelgen.simulation.circuits.analyses import (
    AC,
    TEMPERATURE,
    Analysis,
    HarmonicBalance,
    Noise,
    OperatingPoint,
    Sweep,
)
from modelgen.simulation.circuits.circuit import Circuit
from modelgen.simulation.solver.dc import operating_point, solve_sweep
from modelgen.simulation.solver.memory import require_memory
from modelgen.simulation.solver.newton import Batch, newton
from modelgen.simulation.solver.result import Result
from modelgen.simulation.solver.small_signal import ac_response, output_noise
from modelgen.simulation.solver.system import System
from modelgen.simulation.solver.transient import integrate


def solve(circuit: Circuit, analysis: Analysis | None = None) -> Result:
    """Run an analysis in the reference solver. Of several DC solutions, it seeks the one that is reached from cold.

    Args:
        circuit: Of up to 100,000 unknowns.
        analysis: By default, the operating point.

    Returns:
        A `Result`, in V, A and K. Harmonic balance gives peak phasors. In AC and noise, a device's quantities are those
            of the operating point.

    Raises:
        ConvergenceError: Unless every point converged.
        InputError: If the analysis would not fit in memory.

    Example:
        circuit = mg.Circuit(300).current("i", "0", "a", 1e-3).device("d", mg.load("diode"), "a 0 dt")
        print(mg.solve(circuit)["v(a)"])
    """
    system, analysis = System(circuit), analysis or OperatingPoint()
    if isinstance(analysis, Sweep):
        return sweep(system, analysis.source, analysis.axis)
    axis = analysis.axis
    _require_room(system, len(axis))
    x = operating_point(system)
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
        from modelgen.simulation.solver.steady_state import (
            find_steady_state,  # SciPy is slow to import, and only this needs it
        )

        return find_steady_state(system, analysis, x)
    return Result(system, axis, integrate(system, x, axis))


def _require_room(system: System, points: int) -> None:
    """An analysis holds about four numbers for each unknown at each point."""
    require_memory(
        32.0 * points * system.size, f"{points:,} points of {system.size:,} unknowns", "ask for fewer points"
    )


def _sweep_batch(system: System, swept: str, values: np.ndarray) -> Batch:
    sources, ambient = np.tile(system.dc, (len(values), 1)), np.full(len(values), system.circuit.temperature)
    if swept == TEMPERATURE:
        ambient = values
    else:
        sources[:, system.sources.index(system.circuit.source(swept))] = values
    return Batch(sources @ system.incidence.T, ambient)


def follow_sweep(circuit: Circuit, analysis: Sweep) -> Result:
    """As a simulator sweeps: each point starts from the last. Where a circuit is bistable, `solve` may differ."""
    system = System(circuit)
    batch = _sweep_batch(system, analysis.source, analysis.axis)
    x = solve_sweep(system, batch)[0]
    for n in range(1, len(x)):
        (followed,), (converged,) = newton(system, batch[n : n + 1], x[n - 1 : n])
        x[n] = followed if converged else x[n]
    return Result(system, analysis.axis, x, ambient=batch.ambient)


def sweep(
    system: System, swept: str, values: np.ndarray, progress: Callable[[int], None] = lambda count: None
) -> Result:
    _require_room(system, len(values))
    batch = _sweep_batch(system, swept, values)
    x, converged = solve_sweep(system, batch, progress)
    if not converged.all():
        failed = values[~converged]
        raise ConvergenceError(
            f"the reference solver did not converge at {len(failed)} of {len(values)} points, "
            f"first at {swept} = {failed[0]:g}"
        )
    return Result(system, values, x, ambient=batch.ambient)
