"""A two-terminal device behind a source whose impedance is chosen at each harmonic."""

import cmath
from collections.abc import Mapping
from functools import cached_property

import numpy as np

from modelgen.core.card import Card
from modelgen.core.errors import InputError
from modelgen.simulation.circuits.analyses import HarmonicBalance
from modelgen.simulation.circuits.circuit import Circuit
from modelgen.simulation.circuits.waves import Sine
from modelgen.simulation.circuits.wiring import in_pin_order, terminals_of
from modelgen.simulation.solver.dc import operating_point
from modelgen.simulation.solver.harmonic import Balance
from modelgen.simulation.solver.result import Result
from modelgen.simulation.solver.steady_state import steady_state
from modelgen.simulation.solver.system import System

_FINE = 1024  # samples in a period


class Embedding:
    """The source is 1 V, so a drive level is its amplitude."""

    def __init__(self, card: Card, frequency: float, harmonics: int, output_harmonic: int, ambient: float) -> None:
        card.require_ambient(ambient)
        self.card, self.frequency, self.output_harmonic, self.ambient = card, frequency, output_harmonic, ambient
        self.harmonics = harmonics
        self._analysis = HarmonicBalance(frequency, harmonics)
        device, terminals = card.device, card.device.terminals
        has_two_named = terminals and not terminals.declared and terminals.common and not terminals.input
        if len(device.electrical_pins) != 2 and not has_two_named:
            hint = "name two pins with --terminals, and the others are grounded" if device.is_foreign else "use hbv"
            raise InputError(f"{device.name} is not a two-terminal device", hint)
        if not 2 <= output_harmonic <= harmonics:
            raise InputError(f"the output harmonic must be 2 to {harmonics}", "raise --harmonics, or lower it")

    def check(self, impedances: Mapping[int, complex], complete: bool) -> None:
        for harmonic, z in impedances.items():
            if not 1 <= harmonic <= self._analysis.harmonics:
                raise InputError(
                    f"there is no harmonic {harmonic} among 1 to {self._analysis.harmonics}", "see --harmonics"
                )
            if not cmath.isfinite(z) or z.real < 0:
                raise InputError(
                    f"the impedance at harmonic {harmonic} is not passive", "its real part must be at least 0"
                )
        if not complete:
            return
        for harmonic in (1, self.output_harmonic):
            if impedances.get(harmonic, 0).real <= 0:
                hint = f"give it, as in --z {harmonic}=20+100j, or pass --optimize"
                raise InputError(f"harmonic {harmonic} needs an impedance with a real part above 0", hint)

    def _system(self, impedances: Mapping[int, complex]) -> System:
        circuit = Circuit(self.ambient).voltage("pump", "source", "0", wave=Sine(1, self.frequency))
        circuit.impedance("z", "source", "p", lambda f: impedances.get(round(f / self.frequency), 0j))
        device, terminals = self.card.device, terminals_of(self.card)
        nodes = {terminals.output: "p"} | {pin: f"open{n}" for n, pin in enumerate(terminals.open)}
        ends = [nodes.get(pin, "0") for pin in device.electrical_pins]
        thermal = [f"t{n}" for n in range(len(device.pins) - len(ends))]
        wired = in_pin_order(self.card, ends, "t0") if device.is_foreign else [*ends, *thermal]
        return System(circuit.device("d", self.card, wired))

    def balance(self, impedances: Mapping[int, complex]) -> Balance:
        return Balance(self._system(dict(impedances)), self._analysis)

    @cached_property
    def rest(self) -> np.ndarray:
        return operating_point(self._system({}))


class Pumped:
    """The figures of one steady state."""

    def __init__(self, embedding: Embedding, balance: Balance, vector: np.ndarray) -> None:
        self._card, self._state = embedding.card, (balance, vector)
        self.voltage, self.current = balance.unpack(vector)[port_rows(balance)]
        into_device = (self.voltage * self.current.conj()).real / 2
        self.absorbed_power, self.output_power = float(into_device[1]), float(-into_device[embedding.output_harmonic])

    @property
    def input_impedance(self) -> complex:
        return complex(self.voltage[1] / self.current[1])

    @property
    def temperature(self) -> float | None:
        return self.mean(port.temperature) if (port := self._card.device.thermal) else None

    @cached_property
    def result(self) -> Result:
        return steady_state(*self._state)

    @cached_property
    def limits(self) -> Result:
        """For its flags and `limit_usage`. It is on a fine grid of times, since a peak can hide from the balance's."""
        balance, vector = self._state
        return Result(balance.system, np.zeros(_FINE), _finely(balance.unpack(vector)).T)

    def mean(self, quantity: str | None, factor: float = 1.0) -> float | None:
        return factor * float(self.result.samples(f"d.{quantity}").mean()) if quantity else None

    def peak(self, quantity: str | None) -> float | None:
        if not quantity:
            return None
        return float(np.abs(_finely(self.result[f"d.{quantity}"])).max())


def _finely(phasors: np.ndarray) -> np.ndarray:
    return np.fft.ifft(phasors, _FINE, norm="forward").real


def port_rows(balance: Balance) -> list[int]:
    """Those of the voltage across the device, and of the current into it."""
    return [balance.system.index["v(p)"], balance.system.index["i(z)"]]
