"""Fitting the transistor to measurements, with every starting value, bound and region scaled from the data."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from modelgen.core.card import Card
from modelgen.core.constants import ZERO_CELSIUS
from modelgen.core.curve import S_MATRIX, Curve
from modelgen.core.errors import InputError
from modelgen.frontends.symbolic.fit_recipe import Extraction, Guess

from .ac_guesses import ac_guesses
from .dc_guesses import CONDUCTIVITY_EXPONENT, dc_guesses
from .regions import LEFT_OUT, Regions
from .steps import steps
from .survey import Survey

_WITH_AREA = ("is", "ise", "isc", "iss", "ikf", "ikr", "itf", "cje", "cjc", "cjs")
_TEMPERATURE_LAWS = {"eg": 0.05, "xti": 1.0, "alpha_th": 0.5}  # how well they are known where they are not fitted
_AGAINST_AREA = ("rb", "rbm", "re", "rc")


def extraction(card: Card, curves: Sequence[Curve]) -> Extraction:
    survey = Survey(card, curves)
    with np.errstate(divide="ignore", invalid="ignore"):  # what was not measured is NaN
        found, regions = dc_guesses(survey) | ac_guesses(survey), Regions(survey)
    if not found:
        raise InputError(
            "these measurements show neither a transistor that conducts nor a junction's capacitance",
            "give a Gummel plot, output curves, C-V curves or S-parameters",
        )
    guesses = {name: _from_card(card, name, guess) for name, guess in found.items()}
    if "rb" in guesses and "rbm" not in guesses and card.values["rbm"] != card.values["rb"]:
        guesses["rbm"] = _from_card(card, "rbm", found["rb"])
    fixed = {"type": survey.polarity, "tnom": round(survey.nominal - ZERO_CELSIUS, 6)}
    assumed = _assumed(survey, guesses)
    return Extraction(
        guesses,
        steps(regions, guesses),
        regions.describable,
        LEFT_OUT,
        fixed={name: value for name, value in fixed.items() if name not in card.entries},
        assumed={name: value for name, value in assumed.items() if name not in card.entries.keys() | guesses.keys()},
        at_most={"rbm": "rb"} if "rbm" in guesses else {},
        warnings=_warnings(survey, guesses),
        tolerances=_TEMPERATURE_LAWS if "rth" in guesses or survey.temperatures > 1 else {},
        cautioned=["rth"] if _is_rth_unproven(survey, guesses) else [],
    )


def _from_card(card: Card, name: str, guess: Guess) -> Guess:
    """The guess for one unit of the card's area, or the card's own value where it has one."""
    size = card.values["area"] * card.multiplicity
    scale = 1 / size if name in _WITH_AREA else size if name in _AGAINST_AREA else 1
    scale *= card.multiplicity if name == "rth" else 1
    guess = replace(guess, start=scale * guess.start, low=scale * guess.low, high=scale * guess.high)
    if name not in card.entries:
        return guess
    value = card.values[name]
    if (guess.low > 0 and value <= 0) or (name in ("ise", "isc") and value > 1e-4):  # off, or not a current
        return replace(guess, default=value)
    low, high = min(guess.low, value - abs(value) / 2), max(guess.high, value + abs(value))
    return Guess(value, low, high, spread=guess.spread)


def _assumed(survey: Survey, guesses: Mapping[str, Guess]) -> dict[str, float | str]:
    assumed: dict[str, float | str] = {}
    if survey.conducts:
        assumed |= {"eg": survey.band_gap, "nr": "nf"}  # unlike idealities would let the transistor deliver power
    if {"iss", "cjs"} & guesses.keys():
        assumed["subs"] = 1
    if "rth" in guesses:
        assumed["alpha_th"] = CONDUCTIVITY_EXPONENT
        assumed["cth"] = _thermal_capacitance(survey, 5 * guesses["rth"].start)  # such a rise is the usual one
    return assumed


def _thermal_capacitance(survey: Survey, rth: float) -> float:
    """A time constant of 1 us at 1,000 K/W, longer for larger devices, and too long for the S-parameters to see."""
    seconds = min(1e-6 * (1000 / rth) ** 2, 1e-2)
    measured = [f for curve in survey.curves if S_MATRIX in curve.measured for f in curve.frequencies if f > 0]
    return float(f"{max(seconds, 100 / min(measured, default=math.inf)) / rth:.1g}")


def _is_rth_unproven(survey: Survey, guesses: Mapping[str, Guess]) -> bool:
    given = survey.card.entries.get("rth")
    return "rth" in guesses and survey.temperatures == 1 and not (given and given.source == "set")


def _warnings(survey: Survey, guesses: Mapping[str, Guess]) -> list[str]:
    given, found = survey.card.entries.get("rth"), []
    if survey.conducts and not survey.shows_transport and "is" not in survey.card.entries:
        found.append("the data has no V_BE, so `is` is assumed and the card's V_BE is a guess: add a Gummel plot")
    if _is_rth_unproven(survey, guesses):
        found.append(
            f"all of the data is at one temperature, so rth rests on assumed temperature laws (eg = "
            f"{survey.band_gap:g} eV, xti = {survey.card.values['xti']:g}); measure at a second one to check them"
        )
    if survey.conducts and "rth" not in guesses and not given:
        found.append("the data has one collector bias, so self-heating is not fitted and any of it hides in re and ikf")
    return found
