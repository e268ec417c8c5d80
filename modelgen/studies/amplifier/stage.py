"""`Amplifier`: the one-transistor stage that every amplifier study drives."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from modelgen.core.arguments import Kelvin, checked
from modelgen.core.card import Card
from modelgen.core.constants import ROOM_TEMPERATURE
from modelgen.core.errors import ConvergenceError, InputError, clipped
from modelgen.core.units import engineering
from modelgen.models.behaviour import grounding_warnings
from modelgen.simulation.circuits.analyses import HarmonicBalance
from modelgen.simulation.circuits.circuit import Circuit
from modelgen.simulation.circuits.waves import Sine
from modelgen.simulation.circuits.wiring import in_pin_order, terminals_of, transistor_nodes
from modelgen.simulation.solver.dc import solve_points
from modelgen.simulation.solver.newton import Batch, newton
from modelgen.simulation.solver.system import System
from modelgen.studies.amplifier.terminations import Termination, is_network

_SHORTEST_STEP, _LONGEST_STEP, _FARTHEST_BIAS = 0.1, 0.1, 200.0  # V, a share of the bias, and V


@checked
@dataclass(frozen=True)
class Amplifier:
    """A common-emitter or common-source stage. `current` and `vce` are the quiescent magnitudes.

    `power` is the available power in W: of each of two tones, or the mean of a modulation. `source` and `load` are
    resistors from DC up. `zs` and `zl` replace them: at some harmonics, as {0: 0, 1: 20+5j}, or as a function of
    frequency or a one-port scikit-rf network. Harmonic 0 is the bias feed, to which `input_feed` and `output_feed` add
    a choke and a capacitor to ground, as (henries, farads).
    """

    card: Card
    frequency: float
    current: float
    vce: float
    power: float
    source: float = 50.0
    load: float = 50.0
    ambient: Kelvin = ROOM_TEMPERATURE
    zs: Any = None
    zl: Any = None
    input_feed: tuple[float, float] | None = None
    output_feed: tuple[float, float] | None = None

    def __post_init__(self) -> None:
        self.card.require_ambient(self.ambient)
        if not terminals_of(self.card).input:
            raise InputError(f"{self.card.device.name} is not a transistor")
        if not min(self.frequency, self.current, self.vce, self.power, self.source, self.load) > 0:
            raise InputError(
                "the frequency, bias, power and resistances must all be above 0",
                "give a PNP's bias as magnitudes too" if min(self.current, self.vce) < 0 else "",
            )
        for name, given in (("zs", self.zs), ("zl", self.zl)):
            by_harmonic = isinstance(given, Mapping) and all(isinstance(key, int | np.integer) for key in given)
            if not (given is None or by_harmonic or callable(given) or is_network(given)):
                kinds = "a dict such as {1: 20+5j}, a function of frequency, or a scikit-rf network"
                raise InputError(f"Amplifier: {name} must be {kinds}, and is {clipped(repr(given))}")
        assert self.terminations

    @cached_property
    def terminations(self) -> tuple[Termination, Termination]:
        return (
            Termination("source", self.frequency, self.source, self.zs, self.input_feed),
            Termination("load", self.frequency, self.load, self.zl, self.output_feed),
        )

    def source_impedance(self, frequency: float) -> complex:
        return self.terminations[0].at(frequency)

    def load_impedance(self, frequency: float) -> complex:
        return self.terminations[1].at(frequency)

    @property
    def supply(self) -> float:
        """The magnitude that leaves `vce` at the device when it is quiescent."""
        return self.vce + self.current * self.load_impedance(0.0).real

    def amplitude(self, watts: Any, frequency: float | None = None) -> Any:
        """The source's peak volts that make this much power available."""
        return np.sqrt(8 * self.source_impedance(frequency or self.frequency).real * np.asarray(watts))

    def termination_warnings(self, harmonics: int) -> list[str]:
        found = grounding_warnings(self.card)
        for each in self.terminations:
            if missing := [str(k) for k in range(harmonics + 1) if not each.covers(k * self.frequency)]:
                ohms = engineering(each.resistance, "Ohm")
                found.append(f"the {each.name} has no data at harmonic {', '.join(missing)}, so {ohms} is used")
            if isinstance(each.given, dict) and (unused := [str(k) for k in each.given if k > harmonics]):
                found.append(f"the {each.name} at harmonic {', '.join(unused)} is not used: {harmonics} are solved")
        return found

    def circuit(self, bias: float, tones: Sequence[float] = ()) -> Circuit:
        """`bias` is the input's DC voltage. The output is the node "c"."""
        sign, circuit = self.card.polarity, Circuit(self.ambient)
        waves = [*(Sine(float(self.amplitude(self.power, tone)), tone) for tone in tones), None, None]
        circuit.voltage("lower", "middle", "0", sign * bias, wave=waves[0])
        circuit.voltage("upper", "in", "middle", wave=waves[1])
        for each, ends in zip(self.terminations, (("in", "b"), ("supply", "c")), strict=True):
            if each.given is None and each.feed is None:
                circuit.resistor(each.name, *ends, each.resistance)
            else:
                circuit.impedance(each.name, *ends, each.at)
        circuit.voltage("supply", "supply", "0", sign * self.supply)
        return self.with_transistor(circuit)

    def with_transistor(self, circuit: Circuit) -> Circuit:
        """Adds it as "q", with its input on the node "b" and its output on "c"."""
        nodes = in_pin_order(self.card, transistor_nodes(self.card, "c", "b", "0"), "dt")
        return circuit.device("q", self.card, nodes)

    def input_bias(self) -> float:
        """The magnitude of the DC voltage behind the source that gives the quiescent current."""
        system, circuit, sign = System(self.circuit(1.0)), self.circuit(1.0), self.card.polarity
        ambient, supply, wanted = np.array([self.ambient]), system.index["i(supply)"], -sign * self.current

        def at(bias: float, heat: bool) -> Batch:
            return Batch((system.incidence @ (system.dc * [bias, 1, 1]))[None], ambient, heat)

        # Short steps from 0 V, without heat, find the first bias that is past the current.
        bias, x = 0.0, solve_points(system, at(0.0, False))[0]
        direction = 1 if x[0, supply] / wanted < 1 else -1
        while direction * (x[0, supply] / wanted - 1) < 0 and abs(bias) < _FARTHEST_BIAS:
            bias += direction * max(_SHORTEST_STEP, _LONGEST_STEP * abs(bias))
            x, converged = newton(system, at(bias, False), x)
            x = x if converged[0] else solve_points(system, at(bias, False))[0]
        # With the current held, heating has one solution. It is the stage's only if that bias leads to it from cold.
        circuit.elements["lower"] = replace(circuit.source("lower"), dc=wanted, regulates="supply")
        held = System(circuit)
        for heat in (False, True):
            x, converged = newton(held, Batch((held.incidence @ held.dc)[None], ambient, heat), x)
        point = f"{engineering(self.current, 'A')} at {self.vce:g} V"
        if not converged[0] or not abs(bias := float(sign * x[0, held.index["v(middle)"]])) < _FARTHEST_BIAS:
            raise ConvergenceError(
                f"no stable input bias gives {point}: "
                + ("the device cannot carry it; lower the current" if direction > 0 else "it passes more even when off")
            )
        if not abs(solve_points(system, at(bias, True))[0][0, supply] / wanted - 1) < 1e-3:
            raise ConvergenceError(
                f"no stable input bias gives {point}: the stage runs away thermally; lower them, or raise the source's "
                "resistance at DC (--zs 0=OHMS)"
            )
        return bias

    def analysis(self, spacing: float, order: int) -> HarmonicBalance:
        return HarmonicBalance(self.frequency - spacing / 2, order, self.frequency + spacing / 2)
