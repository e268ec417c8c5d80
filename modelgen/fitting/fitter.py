"""The fitter for every model: the declared steps, then everything together, then what the data leave open."""

import math
from collections.abc import Callable, Collection, Sequence
from dataclasses import replace

import numpy as np

from modelgen.core.card import Card, Entry
from modelgen.core.curve import Curve
from modelgen.core.errors import InputError
from modelgen.core.ir.expr import const
from modelgen.core.ir.parameter import Parameter
from modelgen.fitting.bounds import Bounds, bounded, judged, require_fitted
from modelgen.fitting.estimates import CurveComparison, Estimate, Solution
from modelgen.fitting.optimiser import with_values
from modelgen.fitting.prediction import predict
from modelgen.fitting.residuals import Residuals, weights_in
from modelgen.fitting.search import Search
from modelgen.frontends.symbolic.fit_recipe import Extraction, Guess

Progress = Callable[[str, int, int], None]  # a step's name, the steps done, and the steps in all


def fit_curves(
    card: Card,
    curves: Sequence[Curve],
    extraction: Extraction,
    held: Collection[str] = (),
    progress: Progress = lambda name, done, count: None,
    bounds: Bounds | None = None,
) -> Solution:
    """`held` are the parameters that keep the card's value, whatever the extraction says of them."""
    preset = {name: value for name, value in {**extraction.assumed, **extraction.fixed}.items() if name not in held}
    bounds, guesses = bounds or {}, {name: guess for name, guess in extraction.guesses.items() if name not in held}
    require_fitted(bounds, guesses)
    guesses |= {name: bounded(guesses[name], *bound) for name, bound in bounds.items()}
    guesses = {name: _within(guess, card.parameters[name]) for name, guess in guesses.items()}
    if not guesses:
        raise InputError("no parameter is left to fit", "set fewer of them, or name some with --free")
    rough, whole = (Residuals(curves, extraction.region, rough) for rough in (True, False))
    if len(whole) <= len(guesses):
        raise InputError(f"{len(whole)} usable readings cannot determine {len(guesses)} parameters", "give more data")
    search = Search(
        with_values(card.set(preset), {n: g.start for n, g in guesses.items()}), guesses, extraction.at_most
    )

    count = len(extraction.steps) + 3
    for done, step in enumerate(extraction.steps):
        progress(step.name, done, count)
        residuals = Residuals(curves, step.region, rough=True)
        if (names := [name for name in step.parameters if name in guesses]) and len(residuals):
            search.card = search.minimise(search.card, names, residuals, 30, 1e-3).card
    progress("everything together", count - 3, count)
    minimum = search.together(rough)
    progress("what the data determine", count - 2, count)
    search.hold_what_is_open(minimum, rough, whole)
    progress("every point", count - 1, count)
    estimates, correlations, warnings = search.finish(
        whole, {n: t for n, t in extraction.tolerances.items() if n not in {*held, *guesses}}
    )
    progress("done", count, count)
    for n, each in enumerate(estimates):
        if each.name in bounds:
            estimates[n], reached = judged(each, guesses[each.name], bounds[each.name])
            warnings += reached

    estimates += [
        Estimate(n, search.card.values[n], None, "assumed", "not in the data") for n in preset if n not in guesses
    ]
    estimates = [
        replace(e, status="given", note="read off the data") if e.name in extraction.fixed else e for e in estimates
    ]
    estimates += [Estimate(name, search.card.values[name], None, "given", "given for the fit") for name in held]
    fitted = _marked(card, search.card, estimates, extraction.fixed.keys() - set(held))
    comparisons = [
        CurveComparison(curve, model, {r: weights_in(extraction.region, curve, r) > 0 for r in curve.measured})
        for curve, model in zip(curves, predict(fitted, curves), strict=True)
    ]
    notes = [f"left out of the fit: {extraction.left_out}"] if extraction.left_out else []
    warnings = [*extraction.warnings, *warnings, *_unsolved(comparisons)]
    return Solution(fitted, estimates, correlations, comparisons, notes, warnings, extraction.cautioned)


def _within(guess: Guess, declared: Parameter) -> Guess:
    """With its bounds inside the parameter's own range, and its start inside those."""
    allowed, gap = declared.range, 1e-9 * (abs(guess.start) or 1)
    low = guess.low if guess.low in allowed or not math.isfinite(allowed.low) else allowed.low + gap * allowed.low_open
    high = min(guess.high, allowed.high - gap * allowed.high_open)
    if not low < high:
        raise InputError(f"the bounds of {declared.name} leave it no room within {allowed}", "widen them")
    return replace(guess, start=min(max(guess.start, low), high), low=low, high=high)


def _marked(start: Card, card: Card, estimates: list[Estimate], read_off: Collection[str]) -> Card:
    entries = dict(start.entries)
    for each in estimates:
        if each.uncertainty is not None or each.name in read_off:
            note = each.note or f"standard uncertainty {each.uncertainty:.2g}"
            entries[each.name] = Entry(const(each.value), "fitted", note)
        else:
            entry = card.entries.get(each.name) or Entry(const(each.value))
            entries[each.name] = replace(entry, source="assumed", note=each.note)
    return replace(card, entries={name: entries[name] for name in card.parameters if name in entries}, origin=None)


def _unsolved(comparisons: list[CurveComparison]) -> list[str]:
    counts: dict[str, int] = {}
    for each in comparisons:
        missing = [np.isnan(model).reshape(len(model), -1).all(axis=1) for model in each.model.values()]
        counts[each.curve.file] = counts.get(each.curve.file, 0) + int(np.all(missing, axis=0).sum() if missing else 0)
    return [f"{file}: the fitted card has no solution at {count} biases" for file, count in counts.items() if count]
