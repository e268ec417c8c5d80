"""Harmonic balance: the circuit's equations on a spectrum of one or two tones, temperature included."""

from collections.abc import Callable

import numpy as np
from scipy import fft, sparse
from scipy.sparse.linalg import splu

from modelgen.core.errors import InputError
from modelgen.simulation.circuits.analyses import HarmonicBalance
from modelgen.simulation.circuits.waves import Sine
from modelgen.simulation.solver.memory import require_memory
from modelgen.simulation.solver.system import State, System

OVERSAMPLING = 2
_BYTES_PER_ENTRY = 100  # of the Jacobian, while it is built and factored
Solver = Callable[[np.ndarray], np.ndarray]


def packed(phasors: np.ndarray) -> np.ndarray:
    """Along the last axis: the real parts, and then the imaginary parts of all but DC."""
    return np.concatenate([phasors.real, phasors.imag[..., 1:]], axis=-1)


def unpacked(x: np.ndarray) -> np.ndarray:
    count = (x.shape[-1] + 1) // 2
    phasors = x[..., :count].astype(complex)
    phasors[..., 1:] += 1j * x[..., count:]
    return phasors


class Balance:
    """The unknown vector holds, for each circuit unknown, the real parts of its phasors and then the imaginary."""

    def __init__(self, system: System, analysis: HarmonicBalance) -> None:
        system.require_periodic()
        self.system, self.orders, self.frequencies = system, analysis.orders, analysis.axis
        self.analysis = analysis
        self.width = 2 * len(self.orders) - 1
        size = _BYTES_PER_ENTRY * system.layout.count * self.width**2
        require_memory(
            size, f"{len(self.orders)} frequencies of {system.size} unknowns", "lower the order or harmonics"
        )
        # An even count, so that odd harmonics cannot alias into even ones.
        samples = 2 * fft.next_fast_len(OVERSAMPLING * analysis.harmonics + 1)
        self._grid = (samples,) * len(analysis.tones)
        self._own = self._bins(self.orders)
        self._differences = self._bins(self.orders[:, None] - self.orders)
        self._sums = self._bins(self.orders[:, None] + self.orders)
        self._weights = np.where(np.arange(len(self.orders)) == 0, 0.5, 1)
        self._entries = system.layout.rows, system.layout.columns
        self._reactive = system.reactive_part(self.frequencies)
        self.bias = self.pack(np.outer(system.incidence @ system.dc, self._weights == 0.5))
        self.pump = self.pack(system.incidence @ self._source_phasors(analysis))

    def _bins(self, orders: np.ndarray) -> np.ndarray:
        return np.ravel_multi_index(tuple(np.moveaxis(orders, -1, 0)), self._grid, mode="wrap")

    def _source_phasors(self, analysis: HarmonicBalance) -> np.ndarray:
        phasors = np.zeros((len(self.system.sources), len(self.orders)), dtype=complex)
        lowest_order_first = np.argsort(np.abs(self.orders).sum(axis=1), kind="stable")
        for row, source in zip(phasors, self.system.sources, strict=True):
            if source.wave is None:
                continue
            frequency = source.wave.frequency if isinstance(source.wave, Sine) else np.nan
            matches = [k for k in lowest_order_first if abs(self.frequencies[k] - frequency) <= 1e-14 * frequency]
            if not (matches and isinstance(source.wave, Sine)):
                raise InputError(f"the source {source.name} is not a sine at a harmonic of {analysis.tones} Hz")
            row[matches[0]] = -1j * source.wave.amplitude
        return phasors

    @staticmethod
    def pack(phasors: np.ndarray) -> np.ndarray:
        return packed(phasors).ravel()

    def unpack(self, vector: np.ndarray) -> np.ndarray:
        return unpacked(vector.reshape(-1, self.width))

    def from_dc(self, x: np.ndarray) -> np.ndarray:
        return self.pack(np.outer(x, self._weights == 0.5))

    def from_other(self, other: "Balance", vector: np.ndarray) -> np.ndarray:
        """A vector of the same circuit with more or fewer harmonics, cut or padded with zeros."""
        columns = {tuple(order): column for column, order in enumerate(other.orders.tolist())}
        padded = np.pad(other.unpack(vector), ((0, 0), (0, 1)))
        return self.pack(padded[:, [columns.get(tuple(order), -1) for order in self.orders.tolist()]])

    def waveforms(self, vector: np.ndarray) -> np.ndarray:
        """One row for each time sample."""
        phasors = self.unpack(vector)
        spectrum = np.zeros((len(phasors), int(np.prod(self._grid))), dtype=complex)
        spectrum[:, self._own] = phasors
        axes = range(1, len(self._grid) + 1)
        return fft.ifftn(spectrum.reshape(-1, *self._grid), axes=axes, norm="forward").real.reshape(len(phasors), -1).T

    def _spectrum(self, samples: np.ndarray) -> np.ndarray:
        # Taking the first sample out makes the harmonics of a constant exactly 0, which keeps the Jacobian sparse.
        varying = (samples - samples[0]).T.reshape(-1, *self._grid)
        spectrum = fft.fftn(varying, axes=range(1, len(self._grid) + 1), norm="forward").reshape(len(varying), -1)
        spectrum[:, 0] += samples[0]
        return spectrum

    def phasors(self, samples: np.ndarray) -> np.ndarray:
        return 2 * self._weights * self._spectrum(samples)[:, self._own]

    def residual(self, vector: np.ndarray, level: float, state: State | None = None) -> np.ndarray:
        """With the sines at `level` times their amplitude."""
        state = state or self.system.evaluate(self.waveforms(vector))
        with np.errstate(all="ignore"):
            residual = self.phasors(state.f) + 2j * np.pi * self.frequencies * self.phasors(state.q)
        for row, part in self._reactive:
            residual[row] += part * self.unpack(vector)[row]
        return self.pack(residual) + self.bias + level * self.pump

    def linearise(self, vector: np.ndarray, level: float) -> tuple[np.ndarray, Solver] | None:
        """The residual, and a solver for its Jacobian."""
        state = self.system.evaluate(self.waveforms(vector))
        rows, columns = self._entries
        slopes = state.conductances, state.capacitances
        if not all(np.isfinite(part).all() for part in (state.f, state.q, *slopes)):
            return None
        turn = 2j * np.pi * self.frequencies
        static, dynamic = map(self._spectrum, slopes)
        direct, conjugate = (
            self._weights[:, None] * (static[:, bins] + turn[:, None] * dynamic[:, bins])
            for bins in (self._differences, self._sums)
        )
        for row, part in self._reactive:
            direct[(rows == row) & (columns == row)] += np.diag(np.r_[0, part[1:]])
        by_parts = np.concatenate([direct + conjugate, 1j * (direct - conjugate)[:, :, 1:]], axis=2)
        blocks = np.concatenate([by_parts.real, by_parts.imag[:, 1:]], axis=1)
        entry, down, across = np.nonzero(blocks)
        values, down, across = (
            blocks[entry, down, across],
            rows[entry] * self.width + down,
            columns[entry] * self.width + across,
        )
        scale = 1 / np.maximum(np.bincount(down, np.abs(values), len(vector)), 1e-300)
        try:
            factors = splu(sparse.csc_array((values * scale[down], (down, across)), (len(vector),) * 2))
        except RuntimeError:
            return None
        return self.residual(vector, level, state), lambda right: factors.solve(right * scale)

    def scales(self, vector: np.ndarray) -> np.ndarray:
        """A size for each entry to measure steps against: that of its node's waveform. Branch currents only follow."""
        sizes = np.abs(vector.reshape(-1, self.width)).max(axis=1) + np.where(self.system.thermal, 10, 0.1)
        sizes[self.system.node_count :] = np.inf
        return np.repeat(sizes, self.width)

    def swings(self, vector: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The rows of the electrical nodes, and the largest harmonic of each. A nearly still node counts as larger."""
        system = self.system
        nodes = np.flatnonzero(~(system.thermal | system.implicit)[: system.node_count])
        sizes = np.abs(self.unpack(vector)[nodes, 1:]).max(axis=1)
        return nodes, sizes + 1e-3 * sizes.max(initial=0) + 1e-12

    def tail(self, vector: np.ndarray) -> tuple[float, str]:
        """The largest share that the two highest orders take of any electrical node's swing, and that node."""
        (nodes, swings), order = self.swings(vector), np.abs(self.orders).sum(axis=1)
        highest = np.abs(self.unpack(vector)[nodes][:, order >= max(order.max() - 1, min(order.max(), 2))])
        shares = zip((highest.max(axis=1) / swings).tolist(), (self.system.names[row] for row in nodes), strict=True)
        return max(shares, default=(0.0, ""))
