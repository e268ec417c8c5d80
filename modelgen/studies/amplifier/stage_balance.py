"""An amplifier under a carrier: for a batch of drives and terminations, or for one period of a modulation."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import fft

from modelgen.core.errors import InputError
from modelgen.core.units import engineering
from modelgen.simulation.circuits.circuit import Circuit
from modelgen.simulation.solver.carriers import Carriers, Ports
from modelgen.simulation.solver.dc import solve_points
from modelgen.simulation.solver.harmonic import packed, unpacked
from modelgen.simulation.solver.matrices import chunks
from modelgen.simulation.solver.modulated import REACH, Modulation, offsets, solve_envelope
from modelgen.simulation.solver.newton import Batch
from modelgen.simulation.solver.result import Result
from modelgen.simulation.solver.system import System
from modelgen.studies.amplifier.stage import Amplifier

MOST_HARMONICS = 64
_FAST = 0.05  # of the carrier: beyond it the harmonics' sidebands begin to meet, and memory is no longer slight
_NEGLIGIBLE_POWER = 1e-6  # of the output


@dataclass(frozen=True)
class StageReadings:
    """A row for each solution. Voltages and currents into the device are peak phasors of cosines, by harmonic.

    The temperature and the dissipated power are means over a cycle. `flags` marks rows beyond the model's limits.
    """

    input_voltage: np.ndarray
    input_current: np.ndarray
    output_voltage: np.ndarray
    output_current: np.ndarray
    temperature: np.ndarray
    dissipation: np.ndarray
    flags: dict[str, np.ndarray]


class StageBalance:
    """Phasors are indexed by problem, by the system's unknown, and by harmonic."""

    def __init__(self, amplifier: Amplifier, harmonics: int, bias: float | None = None) -> None:
        """`bias` is the amplifier's `input_bias`, if that is already known."""
        if not 1 <= harmonics <= MOST_HARMONICS:
            raise InputError(f"{harmonics} harmonics is outside the limit of 1 to {MOST_HARMONICS}")
        self.amplifier, self.harmonics = amplifier, harmonics
        self.bias = amplifier.input_bias() if bias is None else bias
        self.warnings = amplifier.termination_warnings(harmonics)
        self.impedances = self._impedances(np.zeros(1))[0]
        self._feeds = amplifier.card.polarity * np.array([self.bias, amplifier.supply])
        self.system = self._system(np.zeros(2))
        self._carriers = Carriers(self.system, amplifier.frequency, harmonics)
        drive = np.zeros((1, self.system.size))
        drive[0, self._carriers.port_rows] = -self._feeds
        biased = self._system(self.impedances[:, 0].real)
        self.rest = solve_points(biased, Batch(drive, np.array([amplifier.ambient])))[0][0]

    def amplitude(self, watts: Any) -> Any:
        return self.amplifier.amplitude(watts)

    def solve(
        self, amplitudes: np.ndarray, impedances: np.ndarray | None = None, start: np.ndarray | None = None
    ) -> tuple[np.ndarray, np.ndarray]:
        """The phasors, which are NaN if there is no solution, and which problems converged."""
        ports = self._ports(np.atleast_1d(amplitudes), impedances)
        x, converged = self._carriers.solve(self.rest, ports, None if start is None else packed(start))
        return unpacked(x), converged

    def toward(self, solutions: np.ndarray, guesses: np.ndarray) -> np.ndarray:
        """A start for `solve`: the guesses, held back where they would drive a junction far beyond the solutions."""
        return unpacked(self._carriers.toward(packed(solutions), packed(guesses)))

    def modulate(self, samples: np.ndarray, period: float) -> tuple[np.ndarray, dict[str, str]]:
        """The phasors at each sample of the source's complex amplitude, and the warnings by their kind."""
        frequencies, carrier = offsets(len(samples), period), self.amplifier.frequency
        if _share(samples, np.abs(frequencies) >= carrier / 2) > 0.01:
            cause = f"the modulation is no slower than its carrier of {engineering(carrier, 'Hz')}"
            raise InputError(cause, "check the time's unit, or run a transient of the exported model")
        memory = self._impedances(np.clip(frequencies, -REACH * carrier, REACH * carrier)) - self.impedances
        x = solve_envelope(self._carriers, self.rest, Modulation(self._ports(samples), period, memory))
        phasors = unpacked(x)
        return phasors, _speed_warnings(samples, phasors[:, self.system.index["v(c)"]], frequencies, carrier)

    def readings(self, phasors: np.ndarray) -> StageReadings:
        index, port, count = self.system.index, self.amplifier.card.device.thermal, len(phasors)
        temperature, dissipation = np.full(count, float(self.amplifier.ambient)), np.zeros(count)
        flags: dict[str, np.ndarray] = {}
        for part in chunks(count, 100 * self.harmonics):
            waves, taken = self._carriers.waveforms(packed(phasors[part])), len(phasors[part])
            result = Result(self.system, np.zeros(len(waves)), waves)
            for name, beyond in result.flags.items():
                flags.setdefault(name, np.zeros(count, dtype=bool))[part] = beyond.reshape(taken, -1).any(axis=1)
            if port:
                for means, name in ((temperature, port.temperature), (dissipation, port.power)):
                    means[part] = result.samples(f"q.{name}").reshape(taken, -1).mean(axis=1)
        temperature[np.isnan(phasors[:, 0, 0])] = np.nan
        voltages = [phasors[:, index[f"v({node})"]] for node in "bc"]
        currents = [-phasors[:, row] for row in self._carriers.port_rows]
        return StageReadings(voltages[0], currents[0], voltages[1], currents[1], temperature, dissipation, flags)

    def _system(self, ohms: np.ndarray) -> System:
        circuit = Circuit(self.amplifier.ambient)
        circuit.impedance("source", "b", "0", lambda _: ohms[0]).impedance("load", "c", "0", lambda _: ohms[1])
        return System(self.amplifier.with_transistor(circuit))

    def _impedances(self, frequencies: np.ndarray) -> np.ndarray:
        """By the offset from each harmonic, the port, and the harmonic."""
        grid = frequencies[:, None] + self.amplifier.frequency * np.arange(self.harmonics + 1)
        return np.stack([each.over(grid) for each in self.amplifier.terminations], axis=1)

    def _ports(self, amplitudes: np.ndarray, impedances: np.ndarray | None = None) -> Ports:
        voltages = np.zeros((len(amplitudes), *self.impedances.shape), dtype=complex)
        voltages[:, :, 0], voltages[:, 0, 1] = self._feeds, amplitudes
        return Ports(np.broadcast_to(self.impedances if impedances is None else impedances, voltages.shape), voltages)


def _share(samples: np.ndarray, chosen: np.ndarray) -> float:
    """Of the power, at these frequencies."""
    spectrum = np.abs(fft.fft(samples)) ** 2
    return float(spectrum[chosen].sum() / (spectrum.sum() or 1))


def _speed_warnings(source: np.ndarray, output: np.ndarray, frequencies: np.ndarray, carrier: float) -> dict[str, str]:
    def share(samples: np.ndarray, beyond: float) -> float:
        return _share(samples, np.abs(frequencies) > beyond)

    found, edge = {}, 0.8 * np.abs(frequencies).max()
    if share(output[:, 1], _FAST * carrier) > _NEGLIGIBLE_POWER:
        found["fast"] = (
            f"the modulation is too fast for an envelope analysis: the output reaches beyond {_FAST:.0%} of the "
            "carrier from it; check the result against a transient of the exported model"
        )
    # A sharp pulse reaches the edge by itself, which does no harm unless the stage adds to it or a feed rings.
    aliased = max(share(output[:, 1], edge) - 4 * share(source, edge), share(output[:, 0], edge) - share(source, edge))
    if aliased > 100 * _NEGLIGIBLE_POWER:
        found["aliased"] = (
            f"the modulation is too fast for its samples: {10 * np.log10(aliased):.0f} dB of the output lies at the "
            "edge of the sampled band, and may be aliased; use more samples, or slower edges"
        )
    return found
