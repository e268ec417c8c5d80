"""A pumped device's steady states against the power that it absorbs, followed as its loads change.

The source acts at the pump's frequency alone, so this curve is the same behind every source. And where the response to
the available power folds, that to the absorbed power seldom does.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from modelgen.core.errors import ConvergenceError
from modelgen.simulation.solver.continuation import Point
from modelgen.simulation.solver.harmonic import Balance
from modelgen.studies.multiplier.embedding import Embedding, Pumped, port_rows

_HALVINGS = 2
_FRESH = 0.03  # of each waveform: how near the solution a Jacobian must have been taken to give its slopes


@dataclass(frozen=True)
class Steady:
    """`setting` is the logarithm of the absorbed power, and then each free load's resistance and reactance.

    `state` is the balance's vector followed by the drive level, and `slopes` has a column for each setting.
    """

    setting: np.ndarray
    state: np.ndarray
    slopes: np.ndarray

    def predict(self, setting: np.ndarray) -> np.ndarray:
        return self.state + self.slopes @ (setting - self.setting)


class DriveCurve:
    def __init__(self, embedding: Embedding, fixed: Mapping[int, complex], free: Sequence[int]) -> None:
        self.embedding, self._free = embedding, free
        self._balances = lru_cache(8)(
            lambda *loads: embedding.balance({**fixed, **dict(zip(free, loads, strict=True))})
        )

    def balance(self, setting: np.ndarray) -> Balance:
        return self._balances(*(setting[1::2] + 1j * setting[2::2]).tolist())

    def on_path(self, path: Sequence[Point], powers: np.ndarray, setting: np.ndarray) -> Steady:
        """Where a traced path, which absorbs `powers`, first absorbs the setting's."""
        wanted = np.exp(setting[0])
        after = int(np.argmax(powers >= min(wanted, powers.max())))
        low, high = np.sqrt(np.maximum(powers[after - 1 : after + 1], 0))
        before, beyond = (np.r_[vector, level] for vector, level in path[after - 1 : after + 1])
        return self.near(before + (beyond - before) * (np.sqrt(wanted) - low) / (high - low), setting)

    def moved(self, start: Steady, setting: np.ndarray, halvings: int = _HALVINGS) -> Steady:
        try:
            return self.near(start.predict(setting), setting)
        except ConvergenceError:
            if not halvings:
                raise
        return self.moved(self.moved(start, (start.setting + setting) / 2, halvings - 1), setting, halvings - 1)

    def near(self, guess: np.ndarray, setting: np.ndarray) -> Steady:
        """Newton's method, with the drive level as one more unknown."""
        balance, state, wanted = self.balance(setting), guess, np.exp(setting[0])
        scales, rows = balance.scales(guess[:-1]), port_rows(balance)
        for _ in range(6):
            if not (linear := balance.linearise(state[:-1], state[-1])):
                break
            (residual, solve), linearised, last = linear, state, np.inf
            by_level = np.r_[-solve(balance.pump), 1]
            while True:
                port = balance.unpack(state[:-1])[rows]
                gradient = np.r_[_at(balance, rows, 1, port[::-1, 1] / 2), 0]
                step = np.r_[-solve(residual), 0]
                step += by_level * (wanted - gradient @ (state / 2 + step)) / (gradient @ by_level)
                if not (size := np.abs(step[:-1] / scales).max()) < 0.3 * last:
                    break
                state, last = state + step, size
                if not np.abs((state - guess)[:-1] / scales).max() < 1:
                    raise ConvergenceError("harmonic balance left its branch while optimising")
                if np.abs((state - linearised)[:-1] / scales).max() > _FRESH:
                    break
                if size < 1e-6:
                    drops = (_at(balance, rows[1], n, part * port[1, n]) for n in self._free for part in (1, 1j))
                    slopes = np.column_stack([np.zeros(len(state)), *(np.r_[solve(drop), 0] for drop in drops)])
                    missing = wanted * (np.arange(len(setting)) == 0) - gradient @ slopes
                    return Steady(setting, state, slopes + np.outer(by_level, missing / (gradient @ by_level)))
                residual = balance.residual(state[:-1], state[-1])
        raise ConvergenceError("harmonic balance did not converge while optimising")

    def pumped(self, steady: Steady, setting: np.ndarray) -> Pumped:
        """To first order, at a setting near the steady state's own."""
        return Pumped(self.embedding, self.balance(steady.setting), steady.predict(setting)[:-1])


def _at(balance: Balance, rows: int | list[int], harmonic: int, values: complex | np.ndarray) -> np.ndarray:
    """A vector that is 0 but for one harmonic of some rows."""
    phasors = np.zeros((balance.system.size, len(balance.orders)), dtype=complex)
    phasors[rows, harmonic] = values
    return balance.pack(phasors)
