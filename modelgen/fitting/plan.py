"""What to fit: the extraction that a model declares, or one for the parameters that a user frees."""

import math
from collections.abc import Collection, Sequence
from dataclasses import replace

import numpy as np

from modelgen.core.card import Card
from modelgen.core.curve import Curve
from modelgen.core.errors import InputError
from modelgen.core.ir.expr import parameters_in
from modelgen.core.ir.parameter import MULTIPLICITY, Parameter
from modelgen.fitting.bounds import Bounds, require_fitted
from modelgen.fitting.optimiser import cost_of, with_values
from modelgen.fitting.prediction import Predictor
from modelgen.fitting.residuals import Residuals
from modelgen.frontends.symbolic.fit_recipe import Extraction, Guess

_DECADES = 1e15  # how far a positive value may go from its start
_SURVEY_ROUNDS = 3
_WORTH_MOVING = 0.8  # of the cost


def extraction_for(
    card: Card, curves: Sequence[Curve], free: Sequence[str], held: Collection[str], bounds: Bounds | None = None
) -> Extraction:
    """With `free`, just those are fitted. They start from the card, or from a better value that a survey finds."""
    declare, names = card.device.recipes.extraction, list(dict.fromkeys(map(card.resolve, free)))
    if not names and declare is None:
        some = " ".join(
            f"--free {name}"
            for name in [n for n in card.parameters if not (_why_not(card, n) or card.parameters[n].instance)][:2]
        )
        raise InputError(f"{card.device.name} declares no extraction steps", f"name what to fit, as in {some}")
    for name in names:
        if name in held:
            raise InputError(f"{name} is both set and free", "--set holds a value; give a starting value by --card")
        if reason := _why_not(card, name):
            raise InputError(f"{name} cannot be fitted: {reason}", f"give it with --set {name}=VALUE")
    declared = declare(card, curves) if declare else Extraction({})
    if not isinstance(declared, Extraction):
        raise InputError(f"the extraction of {card.device.name} must return an Extraction")
    steps = [name for step in declared.steps for name in step.parameters]
    for name in (*declared.guesses, *declared.fixed, *declared.assumed, *declared.at_most, *steps):
        if card.resolve(name) != name:
            raise InputError(f"the extraction names {name}", f"write it as {card.resolve(name)}")
    if not names:
        return declared
    bounds = bounds or {}
    require_fitted(bounds, names)

    # What is read off the data, such as tnom, would change the meaning of a starting card's other values.
    fixed = {} if card.entries.keys() - set(held) else {n: v for n, v in declared.fixed.items() if n not in names}
    guesses = {name: declared.guesses[name] for name in names if name in declared.guesses}
    start = with_values(
        card, {n: v for n, v in fixed.items() if n not in held} | {n: g.start for n, g in guesses.items()}
    )
    others = [name for name in names if name not in guesses]
    start = with_values(
        start,
        {n: float(np.clip(start.values[n], *b)) for n, b in bounds.items() if not b[0] <= start.values[n] <= b[1]},
    )
    for name, value in _survey(start, Residuals(curves, declared.region, rough=True), others, bounds).items():
        guesses[name] = _guess(card.parameters[name], value, card.values[name])
    return replace(declared, guesses={n: guesses[n] for n in names}, fixed=fixed, assumed={}, warnings=(), cautioned=())


def _why_not(card: Card, name: str) -> str:
    if name == MULTIPLICITY.name or card.parameters[name].choices:
        return "it is a count or a switch"
    definitions = [value for value in card.definitions.values() if value]
    if name not in parameters_in([*card.device.equations().branch_expressions(), *definitions]):
        return "no current or charge depends on it"
    return ""


def _guess(declared: Parameter, start: float, default: float) -> Guess:
    low, high = declared.range.low, declared.range.high
    if low >= 0 and start > 0:
        return Guess(start, max(low, start / _DECADES), min(high, start * _DECADES), default)
    # A slope at an exact value may be that of a special case, as at an exponent of 1/2.
    return Guess(start * (1 + 1e-9), low, high, default)


def _survey(card: Card, residuals: Residuals, names: list[str], bounds: Bounds) -> dict[str, float]:
    """Tries widely spread values of each in turn, since a start far off, or switched off by 0, has no slope."""
    if not names or not len(residuals):
        return {name: card.values[name] for name in names}
    predictor = Predictor(card, residuals.curves)
    best = predictor.solve(card)
    least = cost_of(residuals, residuals.errors(predictor.readings(best)))
    for _ in range(_SURVEY_ROUNDS):
        before = least
        for name in names:
            here, is_off = best, best.card.values[name] == 0
            # Even a slight gain tells the size of a value that is 0.
            goal = least * (1 - 1e-6 if is_off else _WORTH_MOVING)
            for run in _candidates(
                card.parameters[name], here.card.values[name], bounds.get(name, (-math.inf, math.inf))
            ):
                near = here
                for value in run:
                    try:
                        near = predictor.solve(with_values(here.card, {name: value}), near)
                    except InputError:
                        break
                    cost = cost_of(residuals, residuals.errors(predictor.readings(near)))
                    if cost < goal:
                        best, least, goal = near, cost, cost
                    elif near.failures > here.failures or cost > 1.5 * least:
                        break
        if least > _WORTH_MOVING * before:
            break
    return {name: best.card.values[name] or _barely_on(card.parameters[name]) for name in names}


def _candidates(declared: Parameter, value: float, bound: tuple[float, float]) -> list[list[float]]:
    """Runs of values, each of which leads away from `value`."""
    low, high = declared.range.low, declared.range.high
    if value == 0:
        runs = [sign * np.logspace(-18, 6, 25) for sign in (1, -1)]
        if low >= 0:
            runs.append(runs[0][::-1])  # 0 may stand for infinity
    elif low >= 0:
        runs = [value * 10.0 ** (sign * np.array([0.3, 1, 2, 3, 4, 6, 8, 10])) for sign in (1, -1)]
    else:
        runs = [value + sign * abs(value) * np.array([0.25, 0.5, 0.9, 1.5, 2, 3, 5, 10]) for sign in (1, -1)]
    low, high = max(low, bound[0]), min(high, bound[1])
    if math.isfinite(high - low):
        runs += list(np.linspace(low, high, 7)[1:-1, None])
    return [[float(each) for each in run if declared.allows(each) and low <= each <= high] for run in runs]


def _barely_on(declared: Parameter) -> float:
    return math.sqrt(math.prod(declared.typical)) if declared.typical and declared.typical[0] > 0 else 0.0
