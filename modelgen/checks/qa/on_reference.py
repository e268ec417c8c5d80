"""A QA test on the reference solver, with all of its biases in one batch."""

from dataclasses import replace

import numpy as np

from modelgen.checks.qa.fixture import Fixture
from modelgen.formats.qa.stored_results import Columns
from modelgen.simulation.solver.dc import solve_points
from modelgen.simulation.solver.newton import Batch, newton
from modelgen.simulation.solver.small_signal import ac_response, output_noise
from modelgen.simulation.solver.system import System


def solve_fixture(fixture: Fixture) -> Columns:
    """NaN where there is no solution."""
    fixture = replace(fixture, card=fixture.device.effective_card, instance_values={})
    test, system = fixture.test, System(fixture.circuit(fixture.kelvins[0]))
    sources = np.column_stack([np.broadcast_to(volts, test.shape).ravel() for volts in fixture.voltages.values()])
    ambient = np.repeat(fixture.kelvins, len(sources) // len(fixture.kelvins))
    points = _swept(system, Batch(sources @ system.incidence.T, ambient), test.shape[-1]).reshape(*test.shape, -1)
    rows = {output: system.index[fixture.probe(output)] for output in test.outputs}
    if test.analysis == "dc":
        return {output: fixture.value(output, points[..., row, None]) for output, row in rows.items()}
    probed = {output: fixture.empty() for output in rows}
    for number, kelvin in enumerate(fixture.kelvins):
        for excited in fixture.excited if test.analysis == "ac" else [""]:
            system = System(fixture.circuit(kelvin, excited=excited))
            for bias in np.argwhere(np.isfinite(points[number]).all(axis=-1)):
                at = (number, *bias)
                response = ac_response(system, points[at], fixture.frequencies) if excited else None
                for output, row in rows.items():
                    if response is None:
                        probed[output][at] = output_noise(system, points[at], fixture.frequencies, row)
                    elif output.pins[1] == excited:
                        probed[output][at] = response[:, row]
    return {output: fixture.value(output, values) for output, values in probed.items()}


def _swept(system: System, batch: Batch, length: int) -> np.ndarray:
    """Sweeps of `length` points. One that is not found from cold starts from the one before, as in a simulator."""
    points, solved = solve_points(system, batch)
    for row in np.flatnonzero(~solved):
        if row % length and solved[row - 1]:
            (found,), (solved[row],) = newton(system, batch[row : row + 1], points[row - 1 : row])
            solved[row] &= not system.has_unended_loop(found[None])[0]
            points[row] = found if solved[row] else np.nan
    return points
