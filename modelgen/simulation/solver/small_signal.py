"""AC response and noise about an operating point."""

import numpy as np

from modelgen.core.constants import BOLTZMANN
from modelgen.core.errors import ConvergenceError
from modelgen.core.ir.equations import NoiseSource
from modelgen.simulation.circuits.circuit import Passive
from modelgen.simulation.solver.matrices import chunks, rearranged
from modelgen.simulation.solver.numeric_device import reader, value_at
from modelgen.simulation.solver.system import System


def admittances(system: System, x: np.ndarray, frequencies: np.ndarray) -> np.ndarray:
    """The small-signal matrix's entries at each frequency. `x` is one operating point, or one for each frequency."""
    state = system.evaluate(np.atleast_2d(x))
    entries = state.conductances + 2j * np.pi * frequencies[:, None] * state.capacitances
    for row, part in system.reactive_part(frequencies):
        entries[:, system.layout.diagonal[row]] += part
    return entries


_ROUND_OFF_NOISE = 1e-35  # A²/Hz: the shot noise of far less than an electron a millisecond


def _respond(
    system: System, point: np.ndarray, frequencies: np.ndarray, drive: np.ndarray, adjoint: bool = False
) -> np.ndarray:
    own = system.layout
    layout, arrange = rearranged(own.size, own.columns, own.rows) if adjoint else (own, np.asarray)
    x = np.empty((len(frequencies), system.size), dtype=complex)
    for part in chunks(len(x), 2 * layout.footprint):
        entries = arrange(admittances(system, point, frequencies[part]))
        right = np.broadcast_to(-drive, x[part].shape)
        x[part] = layout.solve(entries, right)
        x[part] += layout.solve(entries, right - layout.times(entries, x[part]))  # recovers small responses
    if not np.isfinite(x).all():
        raise ConvergenceError("the small-signal equations are singular")
    return x


def ac_response(system: System, x: np.ndarray, frequencies: np.ndarray) -> np.ndarray:
    return _respond(system, x, frequencies, system.incidence @ np.array([source.ac for source in system.sources]))


def output_noise(system: System, x: np.ndarray, frequencies: np.ndarray, row: int) -> np.ndarray:
    """V²/Hz at one node. The adjoint solution gives every source's gain at once."""
    gains = np.pad(_respond(system, x, frequencies, 1.0 * (np.arange(system.size) == row), True), ((0, 0), (0, 1)))
    circuit, potentials = system.circuit, np.r_[x, 0]

    def heard(plus: int, minus: int) -> np.ndarray:
        return np.abs(gains[:, plus] - gains[:, minus]) ** 2

    total = np.zeros(len(frequencies))
    for element in circuit.elements.values():
        if isinstance(element, Passive) and element.kind == "resistor":
            total += 4 * BOLTZMANN * circuit.temperature / element.value * heard(*system.rows(element.nodes))
    for device in system.devices:
        read = reader({name: potentials[at] for name, at in device.rows.items()}, circuit.temperature, circuit.gmin)
        for source in device.bound.equations.select(NoiseSource):
            power = device.multiplicity ** device.bound.equations.order_in_m(source) * value_at(source.value, read)
            if power < -_ROUND_OFF_NOISE:
                raise ConvergenceError(f"a noise source of {device.name} has a negative power at this bias")
            power = power / (frequencies ** value_at(source.exponent, read) if source.flicker else 1)
            total += power * heard(device.rows[source.plus], device.rows[source.minus])
    return total
