"""The bounds that a modeller puts on fitted parameters. They take the place of an extraction's own."""

import math
from collections.abc import Collection, Mapping
from dataclasses import replace

from modelgen.core.card import Card
from modelgen.core.errors import InputError
from modelgen.core.spans import GivenSpan, parse_span
from modelgen.fitting.estimates import Estimate
from modelgen.fitting.optimiser import Scaled
from modelgen.fitting.search import NEAR_BOUND
from modelgen.frontends.symbolic.fit_recipe import Guess

Bounds = Mapping[str, tuple[float, float]]  # an open end is infinite
_FAR_BELOW = 1e-15


def read_bounds(card: Card, given: Mapping[str, GivenSpan]) -> Bounds:
    found: dict[str, tuple[float, float]] = {}
    for key, span in given.items():
        declared = card.parameters[name := card.resolve(key)]
        try:
            low, high = parse_span(span, declared.unit)
        except InputError as error:
            raise InputError(f"the bound of {name}: {error.cause}", error.hint) from None
        if not max(low, declared.range.low) < min(high, declared.range.high):
            raise InputError(f"the bound of {name} leaves it no room within {declared.range}", "widen it")
        if found.setdefault(name, (low, high)) != (low, high):
            raise InputError(f"{name} has two bounds", "keep one")
    return found


def require_fitted(bounds: Bounds, fitted: Collection[str]) -> None:
    if idle := [name for name in bounds if name not in fitted]:
        hint = f"name it with --free, or leave the bound out; this fit varies {', '.join(fitted)}"
        raise InputError(f"{idle[0]} has a bound, and is not fitted", hint)


def bounded(guess: Guess, low: float, high: float) -> Guess:
    """An open end keeps the guess's own, unless that would leave no room."""
    if high == math.inf:
        high = guess.high if guess.high > low else math.inf
    if low in (-math.inf, 0) and guess.low > 0 and high > 0:  # it stays logarithmic
        low = guess.low if guess.low < high else high * _FAR_BELOW
    elif low == -math.inf and guess.low < high:
        low = guess.low
    default = guess.default if guess.default is not None and low <= guess.default <= high else None
    spread = guess.spread if (low > 0) == (guess.low > 0) else math.inf  # a share in one case, a size in the other
    return Guess(min(max(guess.start, low), high), low, high, default, spread)


def judged(estimate: Estimate, guess: Guess, bound: tuple[float, float]) -> tuple[Estimate, list[str]]:
    """The estimate, and a warning if it ended on the modeller's bound."""
    name, value = estimate.name, estimate.value
    if not bound[0] <= value <= bound[1]:
        raise InputError(f"{name} cannot keep to its bound: {estimate.note}", "bound both, or widen it")
    scaled = Scaled({name: guess}, {name: value})
    near = NEAR_BOUND * min(1, scaled.high[0] - scaled.low[0])
    for side, end, room in (
        ("lower", bound[0], scaled.start - scaled.low),
        ("upper", bound[1], scaled.high - scaled.start),
    ):
        if math.isfinite(end) and room[0] < near:
            words = f"on the {side} bound that was given, {end:g}"
            why = "the data would take it further" if estimate.status == "on a bound" else estimate.note
            return replace(estimate, note=f"{words}; {why}".rstrip("; ")), [f"{name} ended {words}"]
    return estimate, []
