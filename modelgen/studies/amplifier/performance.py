"""What a driven amplifier stage delivers and draws, from its harmonic balance."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from modelgen.core.errors import ConvergenceError
from modelgen.simulation.solver.result import Result
from modelgen.simulation.solver.truncation import Shortfall, decibels_apart, growing, shortfall
from modelgen.studies.amplifier.stage import Amplifier
from modelgen.studies.amplifier.stage_balance import MOST_HARMONICS, StageBalance

HARMONICS = 9
TRIED_HARMONICS = growing(HARMONICS, MOST_HARMONICS)
MAX_POINTS = 10_000
RUNAWAY = "runaway"
NO_POWER = -250  # dBc: a harmonic whose load takes none is below this
_FLOOR = 1e-30
_FAINT = -40.0  # dBc: a harmonic below this need not have settled


def decibels(ratio: np.ndarray | float) -> np.ndarray:
    return 10 * np.log10(np.maximum(ratio, _FLOOR))


def dbm(watts: np.ndarray | float) -> np.ndarray:
    return decibels(watts) + 30


def biased_stage(amplifier: Amplifier, harmonics: int) -> StageBalance:
    """The stage's balance, unless it has no small signal to speak of."""
    balance = StageBalance(amplifier, harmonics)
    if RUNAWAY in Result(balance.system, np.zeros(1), balance.rest[None]).flags:
        raise ConvergenceError(
            "thermal runaway with no drive: the quiescent point passes the model's highest temperature; "
            "lower the bias or the thermal resistance"
        )
    return balance


@dataclass(frozen=True)
class Performance:
    """One row for each point. Powers are in W, and are NaN where there is no solution or the device runs away."""

    phasors: np.ndarray
    converged: np.ndarray
    runaway: np.ndarray
    limits: dict[str, np.ndarray]  # the points beyond each of the model's other limits
    input_power: np.ndarray  # what enters the device at the carrier
    delivered: np.ndarray  # to the load, with a column for each harmonic from the first
    dc_power: np.ndarray
    supply_current: np.ndarray
    transfer: np.ndarray  # the output's current for each volt behind the source
    temperature: np.ndarray
    dissipation: np.ndarray

    @property
    def solved(self) -> np.ndarray:
        return self.converged & ~self.runaway

    @property
    def output_power(self) -> np.ndarray:
        return self.delivered[:, 0]

    @property
    def efficiency(self) -> np.ndarray:
        return self.output_power / self.dc_power

    @property
    def pae(self) -> np.ndarray:
        return (self.output_power - self.input_power) / self.dc_power


def perform(
    balance: StageBalance, amplitudes: np.ndarray, loads: np.ndarray | None = None, start: np.ndarray | None = None
) -> Performance:
    """Solve at each amplitude of the source. `loads` replace the stage's own at the carrier."""
    impedances = np.repeat(balance.impedances[None], len(amplitudes), axis=0)
    if loads is not None:
        impedances[:, 1, 1] = loads
    phasors, converged = balance.solve(amplitudes, impedances, start)
    with np.errstate(all="ignore"):
        read = balance.readings(phasors)
        limits = {name: converged & beyond for name, beyond in read.flags.items()}
        runaway = limits.pop(RUNAWAY, np.zeros_like(converged))
        blank = np.where(converged & ~runaway, 1.0, np.nan)
        v_in, i_in, v_out, i_out = (
            blank[:, None] * each
            for each in (read.input_voltage, read.input_current, read.output_voltage, read.output_current)
        )
        return Performance(
            phasors,
            converged,
            runaway,
            {name: beyond & ~runaway for name, beyond in limits.items()},
            input_power=(v_in[:, 1] * i_in[:, 1].conj()).real / 2,
            delivered=np.abs(i_out[:, 1:]) ** 2 * impedances[:, 1, 1:].real / 2,
            dc_power=(v_in[:, 0] * i_in[:, 0] + v_out[:, 0] * i_out[:, 0]).real,
            supply_current=balance.amplifier.card.polarity * i_out[:, 0].real,
            transfer=i_out[:, 1] / (v_in[:, 1] + impedances[:, 0, 1] * i_in[:, 1]),
            temperature=blank * read.temperature,
            dissipation=blank * read.dissipation,
        )


def point_warnings(found: Performance, where: Callable[[np.ndarray], str], remedy: str) -> list[str]:
    """`where` names the points that a mask picks."""
    kinds = [
        (~found.converged, "harmonic balance did not converge at {}; " + remedy),
        (found.runaway, "thermal runaway at {}: the temperature passes the model's limit"),
        *((beyond, f"the model's limit {name} is passed at {{}}") for name, beyond in found.limits.items()),
    ]
    return [text.format(where(mask)) for mask, text in kinds if mask.any()]


def harmonics_shortfall(
    balance: StageBalance,
    amplitudes: np.ndarray,
    phasors: np.ndarray,
    names: list[str],
    loads: np.ndarray | None = None,
    with_harmonics: bool = False,
) -> Shortfall | None:
    """Solve these points again with more harmonics, and say which result moves the most."""
    own, before = phasors.shape[2] - 1, perform(balance, amplitudes, loads, phasors)

    def moves_with(count: int) -> dict[str, float]:
        start = np.pad(phasors, ((0, 0), (0, 0), (0, count)))[:, :, : count + 1]
        after = perform(StageBalance(balance.amplifier, count, balance.bias), amplitudes, loads, start)
        if not after.solved.all():
            return {f"the solution {names[after.solved.argmin()]}": math.inf}
        moves = {
            "the output power": decibels(after.output_power / before.output_power),
            "the efficiency": decibels(np.abs(after.efficiency / before.efficiency)),
            "the output's phase": np.array(list(map(decibels_apart, after.transfer, before.transfer))),
        }
        if with_harmonics:
            for n in range(2, min(own, 3) + 1):
                old, new = (decibels(each.delivered[:, n - 1] / each.output_power) for each in (before, after))
                moves[f"harmonic {n}"] = np.maximum(new, _FAINT) - np.maximum(old, _FAINT)
        return {f"{name} {names[np.abs(move).argmax()]}": np.abs(move).max() for name, move in moves.items()}

    return shortfall(own, moves_with)
