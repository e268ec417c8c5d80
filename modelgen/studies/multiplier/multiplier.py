"""A varactor frequency multiplier in electrothermal harmonic balance."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from modelgen.core.card import Card
from modelgen.core.errors import InputError
from modelgen.models.behaviour import grounding_warnings
from modelgen.simulation.solver.continuation import crossings, trace
from modelgen.simulation.solver.harmonic import Balance
from modelgen.simulation.solver.steady_state import FOLD_SEARCH, count_warning
from modelgen.simulation.solver.truncation import Shortfall, Truncation, decibels_apart, growing, until_settled, worst
from modelgen.studies.multiplier.embedding import Embedding, Pumped
from modelgen.studies.multiplier.optimum import Optimum, best_impedances

MAX_POWERS = 10_000
_FIRST_HARMONICS, _MOST_HARMONICS = 21, 150
IMPLAUSIBLY_HOT = 500.0  # K


@dataclass(frozen=True)
class MultiplierPoint:
    """Powers in W. `power` is at the input flange, and `available_power` is what is left of it at the diode.

    `efficiency` is the diode's, `output_power / available_power`. A point that did not converge holds None.
    `flags` names the model's limits that it passes, beyond which its figures do not hold.
    """

    power: float
    available_power: float
    converged: bool
    solutions: int = 0
    efficiency: float | None = None
    flange_efficiency: float | None = None
    output_power: float | None = None
    flange_power: float | None = None
    absorbed_power: float | None = None
    dissipated_power: float | None = None
    temperature: float | None = None
    series_resistance: float | None = None
    input_impedance: complex | None = None
    peak_voltage_per_barrier: float | None = None
    other_efficiencies: list[float] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    warning_kinds: list[str] = field(default_factory=list, repr=False)  # one for each warning
    flags: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class MultiplierResult:
    """`limited_by` names what holds an optimised design back. `warnings` holds those that concern no single point."""

    points: list[MultiplierPoint]
    impedances: dict[int, complex]
    limited_by: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    harmonics: int = 0

    @property
    def converged(self) -> bool:
        return all(point.converged for point in self.points)


def multiplier(
    card: Card,
    frequency: float,
    power: float | Sequence[float],
    impedances: Mapping[int, complex] | None = None,
    *,
    harmonics: int | None = None,
    output_harmonic: int = 3,
    input_loss: float = 0.0,
    output_loss: float = 0.0,
    ambient: float = 300.0,
    optimize: bool = False,
    optimize_idler: bool = False,
    max_temperature: float | None = None,
) -> MultiplierResult:
    """Pump a varactor, by electrothermal harmonic balance.

    Args:
        card: A two-terminal model with its values.
        frequency: The pump's, in Hz.
        power: Available, in W. One value, or several.
        impedances: In Ω, by harmonic. The first is the source's, and those left out are shorted.
        harmonics: Their number. By default they are added until the figures have settled.
        output_harmonic: 3 for a tripler.
        input_loss, output_loss: In dB.
        ambient: In K.
        optimize: Choose the pump's and the output's impedances, for the highest power.
        optimize_idler: Do that, and choose the reactances between them.
        max_temperature: That either keeps below, in K.

    Returns:
        `points`, `impedances` and `limited_by`, as in the command's JSON. Look at each point's `converged`.

    Raises:
        ConvergenceError: If the figures do not settle, or no design is found.
        InputError: If the device or an impedance does not suit.

    Example:
        card = mg.load("hbv", "inp_141ghz")
        print(mg.multiplier(card, 47e9, 0.5, {1: 20 + 159j, 3: 42 + 69j}, harmonics=11).points[0].efficiency)
    """
    powers, z = (
        [float(each) for each in np.atleast_1d(power)],
        {n: complex(each) for n, each in (impedances or {}).items()},
    )
    if not 0 < len(powers) <= MAX_POWERS or not all(0 < each < math.inf for each in powers):
        raise InputError(f"give 1 to {MAX_POWERS} powers, each above 0 W")
    if not (0 <= input_loss <= 100 and 0 <= output_loss <= 100):
        raise InputError("a loss is 0 to 100 dB", "write a loss as a positive number")
    if max_temperature is not None and not 0 < max_temperature < math.inf:
        raise InputError("the highest temperature must be above 0 K")
    if max_temperature is not None and not card.device.thermal:
        raise InputError(f"{card.device.name} has no temperature of its own", "leave out --max-temperature")
    optimize, losses = optimize or optimize_idler, (10 ** (-input_loss / 10), 10 ** (-output_loss / 10))
    given = {n: each for n, each in z.items() if n not in (1, output_harmonic)}

    def study(count: int) -> tuple[MultiplierResult, Shortfall | None]:
        embedding = Embedding(card, frequency, count, output_harmonic, ambient)
        embedding.check(z, complete=not optimize)
        warnings, design = card.warnings + grounding_warnings(card), Optimum(z, [], [])
        if optimize:
            warnings += [f"the optimiser replaces the Z{n} that was given" for n in (1, output_harmonic) if n in z]
            design = best_impedances(embedding, losses[0] * max(powers), given, optimize_idler, max_temperature)
        points, doubts, short = _sweep(embedding, design.impedances, powers, losses, max_temperature)
        impedances = dict(sorted(design.impedances.items()))
        return MultiplierResult(
            points, impedances, design.limited_by, warnings + design.warnings + doubts, count
        ), short

    counts = growing(max(_FIRST_HARMONICS, 2 * output_harmonic + 1, *z), _MOST_HARMONICS)
    return until_settled(study, harmonics, counts, "--harmonics")


def _sweep(
    embedding: Embedding,
    z: Mapping[int, complex],
    powers: list[float],
    losses: tuple[float, float],
    max_temperature: float | None,
) -> tuple[list[MultiplierPoint], list[str], Shortfall | None]:
    """`losses` are the shares of the power that get in and out."""
    card, balance, warnings, shortfalls = embedding.card, embedding.balance(z), [], []
    available = [each * losses[0] for each in powers]
    levels, truncation = [math.sqrt(8 * z[1].real * each) for each in available], Truncation(balance)
    path = trace(balance, balance.from_dc(embedding.rest), FOLD_SEARCH * max(levels))
    if (reached := max(level for _, level in path) / max(levels)) < FOLD_SEARCH:
        warnings.append(
            f"the solution could be followed only to {reached**2 * max(powers):.3g} W, so others may be missed"
        )
    points, port, readings = [], card.device.thermal, card.device.readings
    for at_flange, at_diode, level, vectors in zip(
        powers, available, levels, crossings(balance, path, levels), strict=True
    ):
        if not vectors:
            points.append(
                MultiplierPoint(at_flange, at_diode, False, warnings=["did not converge"], warning_kinds=["unsolved"])
            )
            continue
        state, *others = (Pumped(embedding, balance, vector) for vector in vectors)
        doubts = {}
        shortfalls.append(short := truncation.shortfall(vectors[0], level, partial(_moves, embedding, state)))
        if short and (too_few := short.warnings("raise --harmonics")):
            doubts["harmonics"] = too_few[0]
        if too_hot := _too_hot(state.temperature, max_temperature):
            doubts["hot"] = too_hot
        doubts |= state.limits.limit_warnings
        if others:
            doubts["solutions"] = count_warning(len(vectors))
        delivered = state.output_power * losses[1]
        points.append(
            MultiplierPoint(
                at_flange,
                at_diode,
                True,
                len(vectors),
                state.output_power / at_diode,
                delivered / at_flange,
                state.output_power,
                delivered,
                state.absorbed_power,
                state.mean(port.power if port else None, card.multiplicity),
                state.temperature,
                state.mean(readings.series_resistance, 1 / card.multiplicity),
                state.input_impedance,
                state.peak(readings.barrier_voltage),
                [other.output_power / at_diode for other in others],
                list(doubts.values()),
                list(doubts),
                list(state.limits.flags),
            )
        )
    return points, warnings, worst(shortfalls)


def _too_hot(temperature: float | None, highest: float | None) -> str:
    if temperature is None or temperature <= (highest or IMPLAUSIBLY_HOT):
        return ""
    if highest:
        return f"{temperature:.1f} K is above the highest temperature allowed, {highest:g} K"
    return (
        f"{temperature:.0f} K is implausibly hot: few devices last above {IMPLAUSIBLY_HOT:g} K; "
        "check the thermal resistance, or pass --optimize with --max-temperature"
    )


def _moves(embedding: Embedding, state: Pumped, balance: Balance, vector: np.ndarray) -> dict[str, float]:
    """How far the reported figures are from those of another solution, in dB."""
    other, barrier = Pumped(embedding, balance, vector), embedding.card.device.readings.barrier_voltage
    round_off = 1e-20 * abs(state.voltage[1] * state.current[1])

    def powers(one: float, another: float) -> float:
        return decibels_apart(one, another, round_off) / 2

    return {
        "the output power": powers(state.output_power, other.output_power),
        "the absorbed power": powers(state.absorbed_power, other.absorbed_power),
        "the input impedance": decibels_apart(state.input_impedance, other.input_impedance),
        "the temperature": decibels_apart(state.temperature or 0, other.temperature or 0),
        "the peak voltage": decibels_apart(state.peak(barrier) or 0, other.peak(barrier) or 0),
    }
