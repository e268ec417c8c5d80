"""Any kind of network parameters as S-parameters against one resistance.

Each kind gives the ports' voltages and currents under one drive for each port. Those exist even where Z or Y does not.
"""

import numpy as np

PortStates = tuple[np.ndarray, np.ndarray]  # voltages and currents, by frequency, port and drive
_IS_DRIVEN_BY_CURRENT = {"z": (True, True), "y": (False, False), "h": (True, False), "g": (False, True)}


def states_of_waves(s: np.ndarray, references: np.ndarray, waves: str) -> PortStates:
    """`references` are by frequency and port. The kinds of `waves` differ only where those are complex."""
    z, incident = references[:, :, None], np.eye(s.shape[1])
    if waves == "power":
        return (z.conj() * incident + z * s) / np.sqrt(z.real), (incident - s) / np.sqrt(z.real)
    scale = np.abs(z) / np.sqrt(z.real) if waves == "pseudo" else np.sqrt(z)
    return scale * (incident + s), scale * (incident - s) / z


def states_of_immittances(kind: str, matrices: np.ndarray, normalised_to: float) -> PortStates:
    """`kind` is z, y, h or g. Impedances were divided by `normalised_to`, and admittances multiplied by it."""
    ports = matrices.shape[1]
    by_current, drives = np.array(_IS_DRIVEN_BY_CURRENT[kind][:ports])[:, None], np.eye(ports)
    return normalised_to * np.where(by_current, matrices, drives), np.where(by_current, drives, matrices)


def scattering_of(states: PortStates, resistance: float) -> np.ndarray:
    """NaN at a frequency that has no such matrix."""
    voltages, currents = states
    incident, reflected = voltages + resistance * currents, voltages - resistance * currents
    exists = np.asarray(np.isfinite(incident).all(axis=(1, 2)))
    exists[exists] = np.abs(np.linalg.det(incident[exists])) > 0
    s = np.full(incident.shape, np.nan, dtype=complex)
    s[exists] = reflected[exists] @ np.linalg.inv(incident[exists])
    return s
