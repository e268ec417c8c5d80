"""Third-order intermodulation against tone spacing, after McIntosh and Snowden, IEEE MTT-S Digest 1997, p. 371."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from modelgen.core.errors import ConvergenceError, InputError
from modelgen.simulation.circuits.analyses import HarmonicBalance
from modelgen.simulation.solver.continuation import polish, solutions
from modelgen.simulation.solver.dc import operating_point
from modelgen.simulation.solver.harmonic import Balance
from modelgen.simulation.solver.steady_state import steady_state
from modelgen.simulation.solver.system import System
from modelgen.simulation.solver.truncation import Shortfall, Truncation, decibels_apart, until_settled, worst
from modelgen.studies.amplifier.stage import Amplifier
from modelgen.studies.amplifier.stage_balance import StageBalance
from modelgen.studies.amplifier.stage_stability import SmallSignal

_ORDERS = (7, 9, 11, 13, 15)
_PATIENCE = 60  # Jacobians
_ROUND_OFF = -200.0  # dBc


@dataclass(frozen=True)
class Intermodulation:
    """For each spacing: IM3 in dB relative to the nearer tone, that tone's output in dBm, and the mean temperature.

    The figures do not hold unless the stage is `stable`, or if `flags` names a limit of the model that is passed.
    """

    spacing: np.ndarray
    lower: np.ndarray
    upper: np.ndarray
    output: np.ndarray
    temperature: np.ndarray
    warnings: list[str]
    order: int
    stable: bool
    flags: list[str]


def product_levels(analysis: HarmonicBalance, phasors: np.ndarray) -> tuple[float, float, float]:
    """The lower and the upper IM3 in dBc, and the lower tone's amplitude."""
    size = {tuple(order): abs(value) for order, value in zip(analysis.orders.tolist(), phasors, strict=True)}
    return (
        20 * math.log10(size[2, -1] / size[1, 0] + 1e-30),
        20 * math.log10(size[-1, 2] / size[0, 1] + 1e-30),
        size[1, 0],
    )


def _load_waves(amplifier: Amplifier, analysis: HarmonicBalance, voltages: np.ndarray) -> np.ndarray:
    """The square root of the power in the load at each frequency. A short takes none."""
    impedances = np.array([amplifier.load_impedance(frequency) or np.inf for frequency in analysis.axis])
    return np.abs(voltages) * np.sqrt(np.maximum((1 / impedances).real, 0) / 2)


def two_tone(amplifier: Amplifier, spacings: Sequence[float], *, order: int | None = None) -> Intermodulation:
    """Sweep the spacing of two equal tones about the stage's frequency.

    Args:
        amplifier: Its `power` is available in each tone, in W.
        spacings: In Hz.
        order: The highest mixing order. By default it is raised until the figures have settled.

    Returns:
        For each `spacing`: the `lower` and `upper` IM3 in dBc, the tone's `output` in dBm, and the `temperature` in K.

    Raises:
        ConvergenceError: If a spacing has no solution.
        InputError: If the stage cannot be used.

    Example:
        stage = mg.Amplifier(mg.load("examples/fet.py"), frequency=1e9, current=0.05, vce=5, power=1e-3)
        print(mg.two_tone(stage, [1e6], order=3).upper)
    """
    first = _ORDERS[0] if order is None else order
    if first < 3 or not len(spacings) or not all(0 < spacing < amplifier.frequency / first for spacing in spacings):
        raise InputError("the order must be at least 3, and each spacing above 0 and below frequency/order")
    orders = [each for each in _ORDERS if max(spacings) < amplifier.frequency / each]
    return until_settled(partial(_sweep, amplifier, spacings), order, orders, "--order")


def _sweep(amplifier: Amplifier, spacings: Sequence[float], order: int) -> tuple[Intermodulation, Shortfall | None]:
    bias, vector, rows, warnings = amplifier.input_bias(), None, [], dict[str, str]()
    flags: set[str] = set()
    # A higher order is costly, so it is tried where it matters most: at the most distortion, and the deepest null.
    suspects: dict[str, tuple[float, Balance, np.ndarray]] = {}
    for spacing in spacings:
        analysis = amplifier.analysis(spacing, order)
        system = System(amplifier.circuit(bias, analysis.tones))
        balance = Balance(system, analysis)
        vector = None if vector is None else polish(balance, vector, 1.0)
        vector = next(iter(solutions(balance, operating_point(system), [1.0])[0]), None) if vector is None else vector
        if vector is None:
            # A sharp rectifier, such as a trap, puts kinks in the curve that stop its tracing but not Newton's method.
            vector = polish(balance, balance.from_dc(operating_point(system)), 1.0, _PATIENCE)
            warnings["direct"] = "the solution could not be followed up from zero power, so another may exist"
        if vector is None:
            raise ConvergenceError(f"harmonic balance did not converge at a spacing of {spacing:g} Hz; try less power")
        result = steady_state(balance, vector)
        lower, upper, tone = product_levels(analysis, _load_waves(amplifier, analysis, result["v(c)"]))
        for kind, score in (("distortion", balance.tail(vector)[0]), ("null", -min(lower, upper))):
            if kind not in suspects or score > suspects[kind][0]:
                suspects[kind] = score, balance, vector
        port = amplifier.card.device.thermal
        temperature = result[f"q.{port.temperature}"][0].real if port else amplifier.ambient
        rows.append((spacing, lower, upper, 10 * math.log10(tone**2 / 1e-3), temperature))
        warnings |= result.limit_warnings
        flags |= result.flags.keys()
    spacing_axis, lowers, uppers, outputs, temperatures = np.array(rows).T
    distinct = {balance: solution for _, balance, solution in suspects.values()}
    short = worst(_order_shortfall(*each) for each in distinct.items())
    doubts = short.warnings("raise --order") if short else []
    unstable = SmallSignal(StageBalance(amplifier, 1, bias)).warnings()
    said = [*doubts, *unstable, *warnings.values(), *amplifier.termination_warnings(order)]
    found = Intermodulation(
        spacing_axis, lowers, uppers, outputs, temperatures, said, order, not unstable, sorted(flags)
    )
    return found, short


def _order_shortfall(balance: Balance, vector: np.ndarray) -> Shortfall | None:
    def levels(each: Balance, solution: np.ndarray) -> tuple[float, float, float]:
        lower, upper, tone = product_levels(each.analysis, each.unpack(solution)[each.system.index["v(c)"]])
        return max(lower, _ROUND_OFF), max(upper, _ROUND_OFF), tone

    def moves(other: Balance, solution: np.ndarray) -> dict[str, float]:
        lower, upper, tone = zip(levels(balance, vector), levels(other, solution), strict=True)
        return {"the lower IM3": np.ptp(lower), "the upper IM3": np.ptp(upper), "the tone": decibels_apart(*tone)}

    return Truncation(balance).shortfall(vector, 1.0, moves)
