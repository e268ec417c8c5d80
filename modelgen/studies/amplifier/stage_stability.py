"""An amplifier stage at small signal: its gain, and whether it oscillates or runs away by itself.

The stage's natural frequencies are the zeros of det(M) det(1 - S G). M is its matrix between the plain source and load
resistors, temperatures included; S is the device's scattering matrix on those resistors; and G holds the reflections of
the real terminations. The turn of that product's phase around the right half plane counts the ones that grow.
"""

from dataclasses import dataclass

import numpy as np

from modelgen.core.units import engineering
from modelgen.simulation.circuits.circuit import Circuit
from modelgen.simulation.solver.system import System
from modelgen.studies.amplifier.stage_balance import StageBalance

_LOWEST, _HIGHEST = 1e-3, 1e12  # Hz
_PER_DECADE = 12
_TURN = 0.4  # the most that the product's logarithm may change between neighbours
_REFLECTION_STEP = 0.2
_JUMP = 1e-4  # a termination that changes within this share of the frequency is crossed in a straight line
_ROUNDS = 40
_MAX_POINTS = 20_000


@dataclass(frozen=True)
class Growth:
    """For each load: how many natural frequencies grow, and roughly where the sharpest is, in Hz."""

    count: np.ndarray
    frequency: np.ndarray


class SmallSignal:
    def __init__(self, balance: StageBalance) -> None:
        self._amplifier = amplifier = balance.amplifier
        circuit = Circuit(amplifier.ambient).resistor("source", "b", "0", amplifier.source)
        self._system = system = System(amplifier.with_transistor(circuit.resistor("load", "c", "0", amplifier.load)))
        self._rest = balance.rest[[balance.system.index[name] for name in system.names]]
        self._ports = system.rows(("b", "c"))
        self._resistances = np.array([amplifier.source, amplifier.load])

    def transfer(self, source: complex, load: complex) -> complex:
        """The current into the output at the carrier, for each volt behind the source."""
        (s,), _ = self._device(self._matrices(True), np.array([2j * np.pi * self._amplifier.frequency]))
        one, ohms = np.eye(2), self._resistances
        voltages, currents = one + s, (one - s) / ohms[:, None]
        incident = np.linalg.solve(voltages + np.array([[source], [load]]) * currents, [1, 0])
        return complex(currents[1] @ incident)

    def warnings(self, load: complex | None = None) -> list[str]:
        loads = None if load is None else np.array([load])
        found = self.growth(loads)
        if not found.count[0]:
            return []
        if not self.growth(loads, heat=False).count[0]:
            return [
                "the stage is not thermally stable at small signal, so it would not stay at this bias; "
                "raise the source's resistance at DC, or lower the dissipation"
            ]
        pitch = engineering(found.frequency[0], "Hz", 3)
        return [
            f"the stage is not stable at small signal: it would oscillate near {pitch}, "
            "and not reach these results; add resistance to the source or the load there"
        ]

    def growth(self, loads: np.ndarray | None = None, heat: bool = True) -> Growth:
        """Each of `loads` stands in turn for the stage's own, from half the carrier to 1.5 times it."""
        matrices, carrier = self._matrices(heat), self._amplifier.frequency
        top = max(_HIGHEST, 100 * carrier)
        decades = np.geomspace(_LOWEST, top, round(_PER_DECADE * np.log10(top / _LOWEST)))
        axis = np.unique(np.r_[0, decades, carrier * np.arange(1, 40) / 4])
        # The path runs up the axis, and then round to the real one, while the terminations fade to the resistors.
        fading = np.linspace(1, 0, 33)[1:]
        path = np.r_[1j * axis, top * np.exp(0.5j * np.pi * fading)]
        ends = self._terminations(axis)
        ends = np.r_[ends, fading[:, None] * ends[-1]]
        pulled = None if loads is None else (loads - self._resistances[1]) / (loads + self._resistances[1])
        logs = self._logarithms(matrices, path, ends, pulled)
        for _ in range(_ROUNDS):
            steep = (np.abs(_steps(logs)) > _TURN).any(axis=1)
            coarse = np.flatnonzero(steep | (np.abs(np.diff(ends, axis=0)).max(axis=1) > _REFLECTION_STEP))
            if not len(coarse) or len(path) > _MAX_POINTS:
                break
            middle, between = (path[coarse] + path[coarse + 1]) / 2, (ends[coarse] + ends[coarse + 1]) / 2
            wide = (middle.real == 0) & (np.abs(path[coarse] - middle) > _JUMP * np.abs(middle))
            between[wide] = self._terminations(middle[wide].imag)
            logs = np.insert(logs, coarse + 1, self._logarithms(matrices, middle, between, pulled), axis=0)
            path, ends = np.insert(path, coarse + 1, middle), np.insert(ends, coarse + 1, between, axis=0)
        turns = _steps(logs).imag
        # A zero on the right turns the phase backwards, and the faster the nearer it is to the axis.
        widths = np.maximum(np.abs(np.diff(path)) / np.abs(path[1:]), 0.02)
        sharpest = np.where(path[1:, None].real == 0, turns / widths[:, None], np.inf).argmin(axis=0)
        return Growth(np.maximum(np.rint(-turns.sum(axis=0) / np.pi), 0).astype(int), path[sharpest + 1].imag)

    def _matrices(self, heat: bool) -> tuple[np.ndarray, np.ndarray]:
        state = self._system.evaluate(self._rest[None], heat=heat)
        return state.df[0], state.dq[0]

    def _device(self, matrices: tuple[np.ndarray, np.ndarray], s: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """S, for waves of voltage, and the logarithm of det(M)."""
        whole = matrices[0] + s[:, None, None] * matrices[1]
        sizes = np.abs(whole).max(axis=2, keepdims=True)
        whole /= sizes
        impedances = np.linalg.solve(whole, np.eye(self._system.size)[:, self._ports] / sizes)[:, self._ports]
        sign, size = np.linalg.slogdet(whole)
        return 2 * impedances / self._resistances - np.eye(2), size + 1j * np.angle(sign)

    def _terminations(self, frequencies: np.ndarray) -> np.ndarray:
        """A row for each frequency: the two reflections, and 1 if it is in the carrier's band."""
        ohms = np.column_stack([list(map(each.at, frequencies.tolist())) for each in self._amplifier.terminations])
        in_band = np.abs(frequencies / self._amplifier.frequency - 1) < 0.5
        return np.column_stack([(ohms - self._resistances) / (ohms + self._resistances), in_band])

    def _logarithms(
        self, matrices: tuple[np.ndarray, np.ndarray], path: np.ndarray, ends: np.ndarray, pulled: np.ndarray | None
    ) -> np.ndarray:
        """Of the product, with a row for each point of the path and a column for each load."""
        s, plain = self._device(matrices, 2 * np.pi * path)
        source, load, band = ends.T[:, :, None]
        if pulled is not None:
            load = load + band * (pulled - load)
        s11, s12, s21, s22 = s.reshape(-1, 4).T[:, :, None]
        return plain[:, None] + np.log((1 - s11 * source) * (1 - s22 * load) - s12 * s21 * source * load + 1e-300)


def _steps(logs: np.ndarray) -> np.ndarray:
    steps = np.diff(logs, axis=0)
    return steps.real + 1j * ((steps.imag + np.pi) % (2 * np.pi) - np.pi)
