"""A curve's small-signal readings (S-parameters, f_T and capacitance), or their slopes by the parameters."""

from collections.abc import Mapping

import numpy as np

from modelgen.core.curve import S_MATRIX, TRANSIT_FREQUENCY, USUAL_CV_FREQUENCY, Curve, Reading
from modelgen.simulation.solver.matrices import chunks, solve_dense
from modelgen.simulation.solver.sensitivity import Sensitivity
from modelgen.simulation.solver.system import System

Moves = tuple[Sensitivity, np.ndarray]  # with the slopes of the DC solution


def small_signal_readings(
    system: System, pins: Mapping[str, int], curve: Curve, x: np.ndarray, moves: Moves | None
) -> dict[Reading, np.ndarray]:
    """`pins` has each pin's row. With `moves` the results are slopes, with a last axis for the parameters."""
    frequencies = curve.frequencies if len(curve.frequencies) else np.array([USUAL_CV_FREQUENCY])
    metered = [reading.pin for reading in curve.measured if reading.quantity == "capacitance"]
    ports = list(dict.fromkeys([*curve.ports, *metered, *filter(None, [curve.low_pin])]))
    held = [row for pin, row in pins.items() if pin in ports or not curve.is_fed(pin)]
    inner = [row for row in range(system.node_count) if row not in held]
    outer, found = [pins[port] for port in ports], []
    for part in chunks(len(x), 8 * len(frequencies) * system.layout.footprint):
        moved = moves and (moves[0], moves[1][part])
        with np.errstate(all="ignore"):
            y, slopes = _admittances(system, x[part], curve.ambient, frequencies, outer, inner, moved)
            found.append(_readings(curve, frequencies, ports, y, slopes))
    return {reading: np.concatenate([each[reading] for each in found]) for reading in found[0]}


def _admittances(
    system: System,
    x: np.ndarray,
    ambient: float,
    frequencies: np.ndarray,
    outer: list[int],
    inner: list[int],
    moves: Moves | None,
) -> tuple[np.ndarray, np.ndarray | None]:
    """Y at the outer nodes is L A R, where R gives the potentials that follow 1 V on each port, and L is its adjoint.

    So its slope is L dA R, and needs no further solve for each parameter.
    """
    state, layout, s = system.evaluate(x, ambient), system.layout, 2j * np.pi * frequencies[:, None, None]
    matrix = state.df[:, None] + s * state.dq[:, None]
    right = _following(matrix, outer, inner)
    y = matrix[:, :, outer] @ right
    if moves is None:
        return y, None
    left = _following(matrix.swapaxes(2, 3), outer, inner)
    weights = np.einsum("bfei,bfej->bfije", left[:, :, layout.rows], right[:, :, layout.columns])
    conductances, capacitances = (
        (weights.reshape(len(x), -1, layout.count) @ entries).reshape(*y.shape, -1)
        for entries in moves[0].of_matrices(x, np.full(len(x), ambient), moves[1])
    )
    return y, conductances + s[..., None] * capacitances


def _following(matrix: np.ndarray, outer: list[int], inner: list[int]) -> np.ndarray:
    potentials = np.zeros((*matrix.shape[:3], len(outer)), dtype=complex)
    potentials[:, :, outer] = np.eye(len(outer))
    if inner:
        rows = matrix[:, :, inner]
        rows = rows / np.abs(rows).max(axis=3, keepdims=True)
        potentials[:, :, inner] = solve_dense(rows[..., inner], -rows[..., outer])
    return potentials


def _readings(
    curve: Curve, frequencies: np.ndarray, ports: list[str], y: np.ndarray, slopes: np.ndarray | None
) -> dict[Reading, np.ndarray]:
    found = {}
    for reading in curve.measured:
        if reading == S_MATRIX:
            unit = np.broadcast_to(np.eye(len(ports)), y.shape)
            half = solve_dense(unit + curve.z0 * y, unit)  # S = 2 half - 1
            if slopes is None:
                found[reading] = 2 * half - unit
            else:
                through = np.einsum("bfik,bflj->bfijkl", half, half).reshape(*y.shape[:2], len(ports) ** 2, -1)
                flat = slopes.reshape(*through.shape[:3], -1)
                found[reading] = -2 * curve.z0 * (through @ flat).reshape(slopes.shape)
        elif reading == TRANSIT_FREQUENCY:
            at = np.abs(frequencies - curve.ft_frequency).argmin()
            y11, y21 = y[:, at, 0, 0, None], y[:, at, 1, 0, None]
            ft = frequencies[at] / (y11 / y21).imag
            if slopes is None:
                found[reading] = ft[:, 0]
            else:
                ratio = (slopes[:, at, 0, 0] - y11 / y21 * slopes[:, at, 1, 0]) / y21
                found[reading] = -(ft**2) / frequencies[at] * ratio.imag
        elif reading.quantity == "capacitance":
            row, sign = (curve.low_pin, -1) if curve.low_pin else (reading.pin, 1)
            admittance = (y if slopes is None else slopes)[:, 0, ports.index(row), ports.index(reading.pin)]
            found[reading] = sign * admittance.imag / (2 * np.pi * frequencies[0])
    return found
