"""The admittance matrix seen at some nodes of a solved circuit."""

from collections.abc import Callable

import numpy as np

from modelgen.core.errors import ConvergenceError
from modelgen.simulation.solver.matrices import Layout, chunks, rearranged
from modelgen.simulation.solver.small_signal import admittances
from modelgen.simulation.solver.system import System


def port_admittances(system: System, x: np.ndarray, frequencies: np.ndarray, ports: list[str]) -> np.ndarray:
    """One matrix for each frequency, without the bias sources. Other nodes that a source holds are grounded.

    `x` is one operating point, or one for each frequency.
    """
    held = {row for source in system.sources if source.kind == "voltage" for row in system.rows(source.nodes)}
    outer = system.rows(tuple(ports))
    inner = [row for row in range(system.node_count) if row not in held and row not in outer]
    reduce = (_sparse_reduction if system.layout.is_sparse else _dense_reduction)(system.layout, inner, outer)
    y = np.empty((len(frequencies), len(ports), len(ports)), dtype=complex)
    with np.errstate(all="ignore"):
        for part in chunks(len(y), 2 * system.layout.footprint):
            y[part] = reduce(admittances(system, x if x.ndim == 1 else x[part], frequencies[part]))
    if not (finite := np.isfinite(y).all(axis=(1, 2))).all():
        raise ConvergenceError(f"the small-signal equations have no solution at {frequencies[~finite][0]:g} Hz")
    return y


def _dense_reduction(layout: Layout, inner: list[int], outer: list[int]) -> Callable[[np.ndarray], np.ndarray]:
    def reduce(entries: np.ndarray) -> np.ndarray:
        y = layout.dense(entries)

        def block(rows: list[int], columns: list[int]) -> np.ndarray:
            return y[:, rows][:, :, columns]

        try:
            return block(outer, outer) - block(outer, inner) @ np.linalg.solve(block(inner, inner), block(inner, outer))
        except np.linalg.LinAlgError:
            raise ConvergenceError("the small-signal equations are singular") from None

    return reduce


def _sparse_reduction(layout: Layout, inner: list[int], outer: list[int]) -> Callable[[np.ndarray], np.ndarray]:
    """Puts 1 V on each port in turn, lets the inner nodes follow, and reads the ports' currents."""
    kept = np.isin(layout.rows, inner) & np.isin(layout.columns, inner)
    core, arrange = rearranged(len(inner), *np.searchsorted(inner, [layout.rows[kept], layout.columns[kept]]))

    def reduce(entries: np.ndarray) -> np.ndarray:
        currents = []
        for port in outer:
            volts = np.zeros((len(entries), layout.size), dtype=complex)
            volts[:, port] = 1
            if inner:
                volts[:, inner] = core.solve(arrange(entries[:, kept]), -layout.times(entries, volts)[:, inner])
            currents.append(layout.times(entries, volts)[:, outer])
        return np.stack(currents, axis=2)

    return reduce
