"""Harmonic balance of one carrier for a batch of drives and terminations, which change without any rebuilding.

A problem's unknowns are an array of a row for each circuit unknown: the real parts of its phasors, then the imaginary.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy import fft

from modelgen.simulation.solver.harmonic import OVERSAMPLING, packed, unpacked
from modelgen.simulation.solver.matrices import chunks, solve_each
from modelgen.simulation.solver.memory import require_memory
from modelgen.simulation.solver.newton import damping
from modelgen.simulation.solver.system import State, System

_SETTLED, _ROUGHLY = 1e-6, 2e-3  # a last step, against its waveform's size; the error left is about its square
_FIRST_DRIVE = 0.1  # V: a junction is still nearly linear
_SHORTEST_RAMP, _PATIENCE = 1e-3, 60
_SHORTEST_WARMING, _FIRST_WARMING = 10.0, 60.0  # K


@dataclass(frozen=True)
class Ports:
    """For each problem, port and harmonic: the impedance that ends the port, and the voltage behind it."""

    impedances: np.ndarray
    voltages: np.ndarray
    frozen_heat: bool = False  # the mean temperatures stay at their starting values

    def __getitem__(self, chosen: np.ndarray | slice) -> "Ports":
        return replace(self, impedances=self.impedances[chosen], voltages=self.voltages[chosen])

    def at(self, levels: np.ndarray) -> "Ports":
        """With this share of each problem's drive, and all of its bias."""
        voltages = self.voltages.copy()
        voltages[:, :, 1:] *= levels[:, None, None]
        return replace(self, voltages=voltages)


def _product_matrices(factors: np.ndarray) -> np.ndarray:
    """What multiplying each harmonic by its factor does to a packed row."""
    unit = unpacked(np.eye(2 * factors.shape[-1] - 1))
    return packed(factors[..., None, :] * unit).swapaxes(-1, -2)


class Carriers:
    """The circuit's impedance elements, which must be of 0 ohms, are its ports."""

    def __init__(self, system: System, frequency: float, harmonics: int) -> None:
        system.require_periodic()
        self.system, self.frequency, self.harmonics = system, frequency, harmonics
        self.port_rows, self.width = [row for row, _ in system.impedances], 2 * harmonics + 1
        self.footprint = 2 * (system.size * self.width) ** 2
        require_memory(16.0 * self.footprint, f"{harmonics} harmonics of {system.size} unknowns", "use fewer harmonics")
        orders, count = np.arange(harmonics + 1), 2 * fft.next_fast_len(OVERSAMPLING * harmonics + 1)
        turns = np.exp(-2j * np.pi * np.outer(np.arange(count), orders) / count)
        self._to_samples = packed(turns)
        self._to_phasors = packed(turns * np.where(orders, 2, 1) / count)
        self._turn = _product_matrices(2j * np.pi * frequency * orders)
        static = self._to_phasors[:, :, None] * self._to_samples[:, None, :]
        self._blocks = np.concatenate([static, self._turn @ static]).reshape(2 * count, -1)

    def from_dc(self, x: np.ndarray, count: int) -> np.ndarray:
        return np.tile(np.outer(x, np.arange(self.width) == 0), (count, 1, 1))

    def waveforms(self, x: np.ndarray) -> np.ndarray:
        """A row for each time sample of each problem."""
        return (self._to_samples @ x.swapaxes(1, 2)).reshape(-1, x.shape[1])

    def evaluate(self, x: np.ndarray) -> State:
        with np.errstate(all="ignore"):
            return self.system.evaluate(self.waveforms(x))

    def spectra(self, samples: np.ndarray) -> np.ndarray:
        """The inverse of `waveforms`. Taking the first sample out keeps a large constant out of the harmonics."""
        each = samples.reshape(-1, len(self._to_phasors), samples.shape[1]).swapaxes(1, 2)
        spectra = (each - each[..., :1]) @ self._to_phasors
        spectra[..., 0] += each[..., 0]
        return spectra

    def residual(self, x: np.ndarray, state: State, ports: Ports) -> np.ndarray:
        residual = self.spectra(state.f) + self.spectra(state.q) @ self._turn.T
        residual[:, self.port_rows] -= packed(ports.impedances * unpacked(x[:, self.port_rows]) + ports.voltages)
        return residual

    def jacobians(self, state: State, ports: Ports) -> np.ndarray:
        """Indexed by problem, then by the residual's row and column, then by the unknowns'."""
        count, layout, width = len(ports.voltages), self.system.layout, self.width
        slopes = [part.reshape(count, -1, layout.count) for part in (state.conductances, state.capacitances)]
        blocks = np.concatenate(slopes, axis=1).transpose(2, 0, 1).reshape(layout.count * count, -1) @ self._blocks
        jacobians = np.zeros((count, layout.size, width, layout.size, width))
        jacobians[:, layout.rows, :, layout.columns] = blocks.reshape(-1, count, width, width)
        for port, row in enumerate(self.port_rows):
            jacobians[:, row, :, row] -= _product_matrices(ports.impedances[:, port])
        return jacobians

    def step_sizes(self, x: np.ndarray, step: np.ndarray) -> np.ndarray:
        """Against each node's waveform. Branch currents only follow."""
        nodes = slice(self.system.node_count)
        sizes = np.abs(x[:, nodes]).max(axis=2) + np.where(self.system.thermal[nodes], 10, 0.1)
        return (np.abs(step[:, nodes]).max(axis=2) / sizes).max(axis=1)

    def safe_shares(self, x: np.ndarray, step: np.ndarray, hints: np.ndarray) -> np.ndarray:
        """Of each step, so that no junction's current, temperature or waveform leaps."""
        shares = damping(self.system, self.waveforms(x), self.waveforms(step), hints).reshape(len(x), -1).min(axis=1)
        return np.minimum(shares, 1 / np.maximum(self.step_sizes(x, step) / 10, 1))

    def toward(self, x: np.ndarray, guess: np.ndarray) -> np.ndarray:
        """As far from solutions towards guesses as is safe. A junction that starts to clip spoils a straight line."""
        means = self.system.evaluate(x[:, :, 0]).hints
        hints = np.repeat(means, len(self._to_samples), axis=1)
        return x + (guess - x) * self.safe_shares(x, guess - x, hints)[:, None, None]

    def newton(
        self, start: np.ndarray, ports: Ports, iterations: int = 20, within: float = _SETTLED
    ) -> tuple[np.ndarray, np.ndarray]:
        """The solutions, and which converged."""
        x, converged = start.copy(), np.zeros(len(start), dtype=bool)
        for part in chunks(len(x), self.footprint // 8):
            active = np.arange(len(x))[part]
            for _ in range(iterations):
                with np.errstate(all="ignore"):
                    here, state = x[active], self.evaluate(x[active])
                    step = self._step(here, state, ports[active])
                    x[active] = here + step * self.safe_shares(here, step, state.hints)[:, None, None]
                    sizes = self.step_sizes(here, step)
                converged[active] = sizes < within
                if not len(active := active[~converged[active] & np.isfinite(sizes)]):
                    break
        return x, converged

    def _step(self, x: np.ndarray, state: State, ports: Ports) -> np.ndarray:
        residual, jacobians = self.residual(x, state, ports), self.jacobians(state, ports)
        if ports.frozen_heat:
            for row in np.flatnonzero(self.system.thermal):
                residual[:, row, 0], jacobians[:, row, 0] = 0, 0
                jacobians[:, row, 0, row, 0] = 1
        size = x[0].size
        return solve_each(jacobians.reshape(-1, size, size), -residual.reshape(-1, size, 1)).reshape(x.shape)

    def ramp(self, rest: np.ndarray, ports: Ports) -> tuple[np.ndarray, np.ndarray]:
        """Raises each drive from 0, which keeps to the solution that an amplifier reaches. `rest` is the DC one."""
        count = len(ports.voltages)
        x, slopes, levels = self.from_dc(rest, count), self.from_dc(0 * rest, count), np.zeros(count)
        drives = np.abs(ports.voltages[:, :, 1:]).max(axis=(1, 2))
        lengths, active = np.clip(_FIRST_DRIVE / (drives + 1e-30), 1 / 16, 1), np.arange(count)
        while len(active):
            goals = np.minimum(levels[active] + lengths[active], 1)
            advance = (goals - levels[active])[:, None, None]
            guesses = self.toward(x[active], x[active] + advance * slopes[active])
            found, good = self.newton(guesses, ports[active].at(goals))
            moved = active[good]
            slopes[moved], x[moved], levels[moved] = ((found - x[active]) / advance)[good], found[good], goals[good]
            lengths[active] = advance[:, 0, 0] * np.where(good, 2, 1 / 4)
            active = active[(levels[active] < 1) & (lengths[active] > _SHORTEST_RAMP)]
        return x, levels == 1

    def warm_up(self, rest: np.ndarray, start: np.ndarray, ports: Ports) -> tuple[np.ndarray, np.ndarray]:
        """Follows the mean temperatures to where heating and cooling meet, which leads past a fold into runaway."""
        hot, held = np.flatnonzero(self.system.thermal), replace(ports, frozen_heat=True)
        cooling = self.system.evaluate(rest[None], heat=False).df[:, hot[:, None], hot]
        x, good = self.newton(start, held, within=_ROUGHLY)
        active, met = np.flatnonzero(good), np.zeros(len(x), dtype=bool)
        before, lengths = np.zeros((len(x), len(hot))), np.full(len(x), _FIRST_WARMING)
        for _ in range(_PATIENCE):
            if not len(active):
                break
            # Where the present dissipation would take them. Under positive feedback, that never overshoots.
            surplus = self.residual(x[active], self.evaluate(x[active]), ports[active])[:, hot, :1]
            drift = -solve_each(cooling, surplus)[..., 0]
            size = np.abs(drift).max(axis=1)
            met[active] = ((drift * before[active]).sum(axis=1) < 0) | (size < _SHORTEST_WARMING / 100)
            before[active], length = drift, np.minimum(np.maximum(size, _SHORTEST_WARMING), lengths[active])
            trial = x[active]
            trial[:, hot, 0] += drift * (length / (size + 1e-30))[:, None]
            trial, length, active = (each[~met[active]] for each in (trial, length, active))
            trial, good = self.newton(trial, held[active], 12, _ROUGHLY)
            x[active[good]], lengths[active] = trial[good], length * np.where(good, 2.5, 1 / 4)
            active = active[lengths[active] > 1]
        x[met], met[met] = self.newton(x[met], ports[met])
        return x, met

    def solve(self, rest: np.ndarray, ports: Ports, start: np.ndarray | None = None) -> tuple[np.ndarray, np.ndarray]:
        """From `start`; failing that by warming up, by a ramp, from a lower order, and by a leap past a fold."""
        x, converged = self.from_dc(rest, len(ports.voltages)), np.zeros(len(ports.voltages), dtype=bool)
        heats = self.system.thermal.any() and not ports.frozen_heat
        if start is not None:
            x, converged = self.newton(start, ports)
            if len(failed := np.flatnonzero(~converged)) and heats:
                x[failed], converged[failed] = self.warm_up(rest, start[failed], ports[failed])
        if len(failed := np.flatnonzero(~converged)):
            x[failed], converged[failed] = self.ramp(rest, ports[failed])
        if len(failed := np.flatnonzero(~converged)) and heats:
            found, good = self.warm_up(rest, x[failed], ports[failed])
            x[failed[good]], converged[failed] = found[good], good
        if len(failed := np.flatnonzero(~converged)) and self.harmonics > 1:
            found, good = self.newton(self._from_lower_order(rest, ports[failed]), ports[failed], _PATIENCE)
            x[failed[good]], converged[failed] = found[good], good
        if len(failed := np.flatnonzero(~converged)):
            x[failed], converged[failed] = self.newton(x[failed], ports[failed], _PATIENCE)
        x[~converged] = np.nan
        return x, converged

    def _from_lower_order(self, rest: np.ndarray, ports: Ports) -> np.ndarray:
        kept = self.harmonics // 2 + 1
        fewer = replace(ports, impedances=ports.impedances[..., :kept], voltages=ports.voltages[..., :kept])
        x = Carriers(self.system, self.frequency, kept - 1).solve(rest, fewer)[0]
        return packed(np.pad(unpacked(x), ((0, 0), (0, 0), (0, self.harmonics + 1 - kept))))
