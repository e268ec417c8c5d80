"""The search for the best values, and for those that the data leave open."""

import math
from collections.abc import Mapping
from dataclasses import replace
from itertools import combinations

import numpy as np

from modelgen.core.card import Card
from modelgen.fitting.estimates import Correlation, Estimate
from modelgen.fitting.optimiser import Minimum, Penalty, Problem, Scaled, loss, minimise, with_values
from modelgen.fitting.residuals import Residuals
from modelgen.fitting.uncertainty import UNDETERMINED, Uncertainty
from modelgen.frontends.symbolic.fit_recipe import Guess

STRONG_CORRELATION = 0.98
_TETHER = 1e-4  # an error for each unit from the first guess: too weak to bias a value, but it stops a drift
_COST_OF_A_SPREAD = 0.01  # the share of the model's own misfit that a value pays for lying one spread away
NEAR_BOUND = 5e-3
_COST_OF_A_DEFAULT = 0.03  # the share by which holding a value at its default may raise the cost
_NEGLIGIBLE_COST = 1e-7


class Search:
    """The card so far, and the parameters that are held, each with why."""

    def __init__(self, card: Card, guesses: Mapping[str, Guess], at_most: Mapping[str, str]) -> None:
        self.card, self._guesses, self._at_most = card, guesses, at_most
        self._held: dict[str, Estimate] = {}
        self._misfit = self._misfit_share = 0.0  # the part of the cost that is not noise
        self._unheld = card  # the best fit before anything was held

    @property
    def free(self) -> list[str]:
        return [name for name in self._guesses if name not in self._held]

    def minimise(
        self, card: Card, names: list[str], residuals: Residuals, evaluations: int, tolerance: float
    ) -> Minimum:
        coordinates = self._coordinates(card, names)
        return minimise(Problem(card, residuals, coordinates, self._penalty(card, coordinates)), evaluations, tolerance)

    def together(self, rough: Residuals) -> Minimum:
        """The spreads hold less as the misfit falls."""
        minimum = self._at(rough)
        for evaluations, tolerance in ((12, 2e-2), (25, 3e-3), (80, 3e-4)):
            costs = rough.weights * loss(minimum.errors**2)[0]
            self._misfit = float(costs @ (1 - 1 / rough.redundancy(minimum.errors)))
            self._misfit_share = self._misfit / (minimum.cost or 1)
            minimum = self.minimise(minimum.card, self.free, rough, evaluations, tolerance)
        return minimum

    def hold_what_is_open(self, minimum: Minimum, rough: Residuals, whole: Residuals) -> None:
        """Whatever is undetermined or on a bound goes to its default, unless the data speak against that."""
        self.card = self._unheld = minimum.card
        for _ in range(3):
            found = self._open(minimum if len(rough) == len(whole) else self._at(whole), whole)
            if not found or len(found) == len(self.free):
                self._held |= found
                return
            cheap = self._cheap_to_default(list(found), minimum, rough)
            self._held |= found
            defaulted = self._try_defaults(cheap, rough, minimum.cost) if cheap else []
            for name in defaulted:
                was, value = found[name], self.card.values[name]
                reason = was.note if was.status == "undetermined" else f"it went to its bound of {was.value:.4g}"
                self._held[name] = replace(was, value=value, note=f"{reason}; held at its default")
            minimum = self.minimise(self.card, self.free, rough, 40, 5e-4)
            self.card = minimum.card

    def finish(
        self, whole: Residuals, tolerances: Mapping[str, float]
    ) -> tuple[list[Estimate], list[Correlation], list[str]]:
        found, correlations, warnings = dict(self._held), [], []
        if names := self.free:
            # Noise alone leaves small uncertainties, so the minimum must be found more closely.
            minimum = self.minimise(self.card, names, whole, 15, max(2e-3 * self._misfit_share**3, 1e-5))
            found |= self._open(minimum, whole, minimum.card)
            self.card, coordinates = minimum.card, self._coordinates(minimum.card, names)
            free = [n for n, name in enumerate(names) if name not in found]
            covariance = Uncertainty(whole, minimum).covariance(free)
            deviations, slopes = np.sqrt(np.abs(np.diag(covariance))), np.diag(coordinates.slopes(minimum.x))
            inherited = self._inherited([names[n] for n in free], found, tolerances, whole)
            for n, deviation in zip(free, np.hypot(deviations, inherited), strict=True):
                found[names[n]] = Estimate(names[n], self.card.values[names[n]], float(deviation * slopes[n]), "fitted")
            for a, b in combinations(range(len(free)), 2):
                if abs(coefficient := covariance[a, b] / (deviations[a] * deviations[b])) >= STRONG_CORRELATION:
                    correlations.append(Correlation(names[free[a]], names[free[b]], float(np.clip(coefficient, -1, 1))))
            if not minimum.settled:
                warnings.append("the search was still improving when it stopped: fit again, with this card as --card")
        for name, limit in self._at_most.items():
            if name in found and self.card.values[name] > (most := self.card.values[limit]):
                self.card = with_values(self.card, {name: most})
                found[name] = Estimate(name, most, None, "on a bound", f"it may not exceed {limit}")
        return [found[name] for name in self._guesses], correlations, warnings

    def _inherited(
        self, free: list[str], held: Mapping[str, Estimate], tolerances: Mapping[str, float], whole: Residuals
    ) -> np.ndarray:
        """The deviations that the free coordinates owe to values that were held, though they are not known."""
        values = self.card.values
        unknown = {name: self._guesses[name] for name, each in held.items() if each.status == "undetermined"}
        unknown = {name: guess for name, guess in unknown.items() if values[name] >= guess.low}
        # An effect that is switched off has no slope, so it counts by what the others moved when it went.
        switched_off = any(values[name] < self._guesses[name].low for name in held)
        moved = (self._coordinates(self.card, free).start - self._coordinates(self._unheld, free).start) * switched_off
        unknown |= {n: Guess(values[n], values[n] - size, values[n] + size) for n, size in tolerances.items()}
        if not (free and unknown):
            return np.abs(moved)
        coordinates = Scaled({name: self._guesses[name] for name in free} | unknown, values)
        numbers = list(range(len(coordinates.names)))
        uncertainty = Uncertainty(whole, minimise(Problem(self.card, whole, coordinates), 1, 1))
        units = dict(zip(coordinates.names, np.diag(coordinates.slopes(coordinates.start)), strict=True))
        sizes = [tolerances[n] / units[n] if n in tolerances else UNDETERMINED for n in unknown]
        shifts = uncertainty.shifts(numbers[: len(free)], numbers[len(free) :]) * sizes
        return np.hypot(moved, np.linalg.norm(shifts, axis=1))

    def _at(self, residuals: Residuals) -> Minimum:
        return self.minimise(self.card, self.free, residuals, 1, 1)

    def _open(self, minimum: Minimum, residuals: Residuals, card: Card | None = None) -> dict[str, Estimate]:
        names, card = self.free, card or self.card
        coordinates, uncertainty = self._coordinates(card, names), Uncertainty(residuals, minimum)
        room = np.minimum(coordinates.start - coordinates.low, coordinates.high - coordinates.start)
        bounded = room < NEAR_BOUND * np.minimum(1, coordinates.high - coordinates.low)
        # One that has no effect may well have drifted to a bound, which then says nothing.
        idle = [n for n in range(len(names)) if uncertainty.undetermined([n])]
        inside = [n for n in range(len(names)) if not bounded[n] and n not in idle]
        found = {
            names[n]: Estimate(names[n], card.values[names[n]], None, "on a bound", "the data would take it further")
            for n in np.flatnonzero(bounded)
        }
        for n in (*idle, *uncertainty.undetermined(inside)):
            note = "it has almost no effect on these data" if n in idle else "the data cannot tell it from others"
            found[names[n]] = Estimate(names[n], card.values[names[n]], None, "undetermined", note)
        return found

    def _default(self, name: str) -> float:
        guess = self._guesses[name]
        return guess.start if guess.default is None else guess.default

    def _cheap_to_default(self, names: list[str], minimum: Minimum, rough: Residuals) -> list[str]:
        """Those that the curvature gives a chance, cheapest first. Switching an effect off is like a move of 1."""
        free, uncertainty = self.free, Uncertainty(rough, minimum)
        moves = self._coordinates(self.card, free).of(np.array([self._default(name) for name in free])) - minimum.x
        others = [n for n, name in enumerate(free) if name not in names]
        costs = {
            name: uncertainty.stiffness(others, n) * (moves[n] ** 2 if np.isfinite(moves[n]) else 1)
            for n, name in enumerate(free)
            if name in names
        }
        allowed = _COST_OF_A_DEFAULT * minimum.cost + _NEGLIGIBLE_COST
        return [name for name in sorted(costs, key=costs.__getitem__) if costs[name] <= allowed]

    def _try_defaults(self, names: list[str], rough: Residuals, cost: float) -> list[str]:
        """Those that could take their defaults. They are tried together, and then in halves."""
        defaults = {name: self._default(name) for name in names}
        minimum = self.minimise(with_values(self.card, defaults), self.free, rough, 8, 1e-2)
        if minimum.cost <= cost * (1 + _COST_OF_A_DEFAULT) + _NEGLIGIBLE_COST:
            self.card = minimum.card
            return names
        halves = (names[: len(names) // 2], names[len(names) // 2 :]) if len(names) > 1 else ()
        return [name for half in halves for name in self._try_defaults(half, rough, cost)]

    def _coordinates(self, card: Card, names: list[str]) -> Scaled:
        return Scaled({name: self._guesses[name] for name in names}, card.values)

    def _penalty(self, card: Card, coordinates: Scaled) -> Penalty:
        names = coordinates.names
        anchor = coordinates.of(np.array([self._guesses[name].start for name in names]))
        spreads = np.array([self._guesses[name].spread for name in names])
        spreads = np.where(coordinates.logarithmic, spreads, coordinates.of(spreads))
        tether = np.hypot(_TETHER, math.sqrt(_COST_OF_A_SPREAD * self._misfit) / spreads)
        pairs = [pair for pair in self._at_most.items() if set(pair) & set(names)]

        def penalty(x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            values = card.values | dict(zip(names, coordinates.values(x), strict=True))
            slopes = dict(zip(names, coordinates.slopes(x), strict=True))
            errors, rows = list(tether * (x - anchor)), list(np.diag(tether))
            for name, limit in pairs:
                size, none = abs(values[name]) + abs(values[limit]) or 1.0, np.zeros(len(x))
                excess = max(values[name] - values[limit], 0) / size
                errors.append(excess)
                rows.append((excess > 0) * (slopes.get(name, none) - slopes.get(limit, none)) / size)
            return np.array(errors), np.array(rows)

        return penalty
