"""The steady state under a periodic modulation, after Rizzoli, Mastri, Neri and Lipparini, IEEE MTT-S Digest 1997.

Each sample of the modulation is one harmonic balance, in which d/dt is j k omega plus the slope of the phasor itself.
That slope, and the terminations' memory, are taken in the modulation's Fourier series, so nothing has to warm up.
Each Newton step eliminates the carrier's harmonics sample by sample, and then solves for the baseband of all samples.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy import fft
from scipy.sparse.linalg import LinearOperator, gmres

from modelgen.core.errors import ConvergenceError
from modelgen.simulation.solver.carriers import Carriers, Ports
from modelgen.simulation.solver.harmonic import packed, unpacked
from modelgen.simulation.solver.matrices import chunks, solve_each
from modelgen.simulation.solver.memory import require_memory

REACH = 0.25  # of the carrier: further from a harmonic, its sidebands are taken to see what they see here
_TABLE = 25  # amplitudes, from which the first guess is interpolated
_SETTLED, _ITERATIONS = 1e-7, 25
_DIVERGING = 30  # times the shortest step so far
_SHORTEST_DEPTH = 0.05


@dataclass(frozen=True)
class Modulation:
    """`ports` has a problem for each sample. `memory` is, for each of `offsets`, what it adds to their impedances."""

    ports: Ports
    period: float
    memory: np.ndarray


def offsets(count: int, period: float) -> np.ndarray:
    """The frequencies of a Fourier series of the samples, in Hz from each harmonic."""
    return fft.fftfreq(count, period / count)


def solve_envelope(carriers: Carriers, rest: np.ndarray, modulation: Modulation) -> np.ndarray:
    """A row of unknowns for each sample. If the first guess is too far off, the modulation is deepened in steps."""
    count, size = len(modulation.ports.voltages), carriers.system.size
    require_memory(10.0 * count * size * carriers.width * (size + 8), f"{count:,} samples", "use fewer samples")
    solver, x = _Envelope(carriers, modulation), None
    steady = _steady(carriers, rest, modulation.ports)
    depth, length = 0.0, 1.0
    while depth < 1:
        goal = min(depth + length, 1)
        ports = _with_depth(modulation.ports, goal)
        found = solver.newton(_tabulated(carriers, steady, ports) if x is None else x, ports)
        if found is not None:
            x, depth, length = found, goal, 1.5 * length
        elif (length := length / 3) < _SHORTEST_DEPTH:
            raise ConvergenceError(
                f"the envelope analysis converged only up to {depth:.0%} of the modulation's depth: the stage may run "
                "away or oscillate, or the model switch too sharply, as a trap can; try less power or a slower signal"
            )
    assert x is not None
    return x


def _carrier(ports: Ports) -> np.ndarray:
    return ports.voltages[:, 0, 1]


def _with_carrier(ports: Ports, carrier: np.ndarray) -> Ports:
    like = ports[np.zeros(len(carrier), dtype=int)]
    like.voltages[:, 0, 1] = carrier
    return like


def _with_depth(ports: Ports, depth: float) -> Ports:
    size = np.abs(_carrier(ports))
    mean = np.sqrt(np.mean(size**2))
    return _with_carrier(ports, (mean + depth * (size - mean)) * np.exp(1j * np.angle(_carrier(ports))))


def _steady(carriers: Carriers, rest: np.ndarray, ports: Ports) -> np.ndarray:
    """The DC values under an unmodulated carrier of the same power, or else with none."""
    (x,), (converged,) = carriers.solve(rest, _with_carrier(ports, np.abs(_carrier(_with_depth(ports, 0))[:1])))
    return np.where(carriers.system.thermal, x[:, 0], rest) if converged else rest


def _tabulated(carriers: Carriers, steady: np.ndarray, ports: Ports) -> np.ndarray:
    """Each sample as if it had no memory, at a steady temperature: a function of its amplitude, turned by its phase."""
    size = np.abs(_carrier(ports))
    amplitudes = np.unique(np.linspace(size.min(), size.max(), _TABLE).astype(np.float32)).astype(float)
    table, known = carriers.solve(steady, replace(_with_carrier(ports, amplitudes), frozen_heat=True))
    if not known.any():
        return carriers.from_dc(steady, len(size))
    columns = [np.interp(size, amplitudes[known], column) for column in table[known].reshape(known.sum(), -1).T]
    phasors = unpacked(np.column_stack(columns).reshape(-1, *table.shape[1:]))
    turns = np.exp(1j * np.outer(np.angle(_carrier(ports)), np.arange(carriers.harmonics + 1)))
    return packed(phasors * turns[:, None])


class _Envelope:
    def __init__(self, carriers: Carriers, modulation: Modulation) -> None:
        self._carriers, self._memory = carriers, modulation.memory.copy()
        count = len(self._memory)
        self._rates = 2j * np.pi * offsets(count, modulation.period)
        if count % 2 == 0:
            # The highest term of a real series has no phase. By its size, a capacitor or a choke still holds it down.
            self._rates[count // 2] = abs(self._rates[count // 2])
            self._memory[count // 2, :, 0] = np.abs(self._memory[count // 2, :, 0])
        reach = 2 * np.pi * REACH * carriers.frequency
        near = self._rates * reach / np.maximum(np.abs(self._rates), reach)
        self._slopes = np.where(np.arange(carriers.width) == 0, self._rates[:, None], near[:, None])[:, None]
        self._parts = chunks(count, carriers.footprint // 8)

    def newton(self, x: np.ndarray, ports: Ports) -> np.ndarray | None:
        carriers, least = self._carriers, np.inf
        with np.errstate(all="ignore"):
            for _ in range(_ITERATIONS):
                residual, hints = self._residual(x, ports)
                step = self._step(x, ports, residual)
                size = carriers.step_sizes(x, step).max()
                if not size < _DIVERGING * least:
                    return None
                shares = [carriers.safe_shares(x[p], step[p], h).min() for p, h in zip(self._parts, hints, strict=True)]
                x, least = x + min(shares) * step, min(size, least)
                if size < _SETTLED:
                    return x
        return None

    def _residual(self, x: np.ndarray, ports: Ports) -> tuple[np.ndarray, list[np.ndarray]]:
        carriers, residual, charges, hints = self._carriers, np.empty(x.shape), np.empty(x.shape), []
        for part in self._parts:
            state = carriers.evaluate(x[part])
            residual[part], charges[part] = carriers.residual(x[part], state, ports[part]), carriers.spectra(state.q)
            hints.append(state.hints)
        residual += _filtered(self._slopes, charges - charges.mean(axis=0)).real
        residual[:, carriers.port_rows] -= packed(_filtered(self._memory, unpacked(x[:, carriers.port_rows])))
        return residual, hints

    def _step(self, x: np.ndarray, ports: Ports, residual: np.ndarray) -> np.ndarray:
        """The harmonics' own memory is slight, so it is left out of the Jacobian, and only slows the convergence."""
        carriers, (count, size, width) = self._carriers, x.shape
        baseband = np.arange(size * width) % width == 0
        following = np.empty((count, size * (width - 1), size + 1))  # by each baseband value, and for the residual
        reduced, capacitances = np.empty((count, size, size + 1)), np.empty((count, size, size))
        for part in self._parts:
            state = carriers.evaluate(x[part])
            jacobians = carriers.jacobians(state, ports[part])
            taken, right = len(jacobians), residual[part].reshape(-1, size * width, 1)
            columns = np.concatenate([jacobians[..., 0].reshape(taken, -1, size), right], axis=2)
            inner = jacobians[:, :, 1:, :, 1:].reshape(taken, following.shape[1], -1)
            following[part] = -solve_each(inner, columns[:, ~baseband])
            reduced[part] = columns[:, baseband] + jacobians[:, :, 0, :, 1:].reshape(taken, size, -1) @ following[part]
            mean = state.capacitances.reshape(taken, -1, state.layout.count).mean(axis=1)
            capacitances[part] = state.layout.dense(mean)
        slow = self._baseband_step(reduced[..., :-1], capacitances, -reduced[..., -1])
        fast = following @ np.pad(slow, ((0, 0), (0, 1)), constant_values=1)[..., None]
        return np.concatenate([slow[..., None], fast.reshape(count, size, -1)], axis=2)

    def _baseband_step(self, conductances: np.ndarray, capacitances: np.ndarray, right: np.ndarray) -> np.ndarray:
        """Solves G x + d(C x)/dt + the feeds' memory = right.

        The unknown is what the memory takes of `right`. With mean G and C it would be a division in the Fourier series,
        which so makes a good preconditioner. A share of C is put with G, which may be singular for an instant.
        """
        (count, size), rows = right.shape, self._carriers.port_rows
        share = abs(self._rates[1 % count])
        inverses = solve_each(conductances + share * capacitances, np.broadcast_to(np.eye(size), conductances.shape))
        if not np.isfinite(inverses).all() or not np.isfinite(right).all():
            return np.full(right.shape, np.nan)
        stored = capacitances @ inverses
        stored[:, rows] = inverses[:, rows]
        factors = np.tile(self._rates[:, None] - share, (1, size))
        factors[:, rows] = -self._memory[:, :, 0]
        approximate = solve_each(
            np.eye(size) + factors[..., None] * stored.mean(axis=0), np.broadcast_to(np.eye(size), stored.shape)
        )

        def spectrum_taken(values: np.ndarray) -> np.ndarray:
            return factors * fft.fft(np.einsum("tij,tj->ti", stored, values), axis=0)

        def preconditioned(spectrum: np.ndarray) -> np.ndarray:
            return fft.ifft(np.einsum("fij,fj->fi", approximate, spectrum), axis=0).real.ravel()

        def times(taken: np.ndarray) -> np.ndarray:
            values = taken.reshape(count, size)
            return preconditioned(fft.fft(values, axis=0) + spectrum_taken(values))

        operator = LinearOperator((right.size,) * 2, times, dtype=float)
        goal = preconditioned(spectrum_taken(right))
        taken = gmres(operator, goal, goal, rtol=1e-11, atol=0, restart=40, maxiter=3)[0]
        return np.einsum("tij,tj->ti", inverses, right - taken.reshape(count, size))


def _filtered(factors: np.ndarray, samples: np.ndarray) -> np.ndarray:
    return fft.ifft(factors * fft.fft(samples, axis=0), axis=0)
