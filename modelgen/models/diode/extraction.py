"""Fitting the diode to I-V and C-V curves, with every starting value read off the data."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
from scipy.optimize import lsq_linear

from modelgen.core.card import Card
from modelgen.core.constants import BOLTZMANN, ELEMENTARY_CHARGE, ZERO_CELSIUS
from modelgen.core.curve import Curve, Reading
from modelgen.core.errors import InputError
from modelgen.frontends.symbolic.fit_recipe import Extraction, Guess, Step

_WITH_AREA = ("is", "isr", "ikf", "cjo")
_LEAST_SPREAD = 15.0  # K, over which a temperature law shows
_FORWARD = ("is", "n", "rs", "isr", "nr", "ikf")
_BREAKDOWN = ("bv", "nbv")
_DEPLETION = ("cjo", "vj", "mj")


def extraction(card: Card, curves: Sequence[Curve]) -> Extraction:
    static = [curve for curve in curves if _capacitance(curve) is None and not len(curve.frequencies)]
    ambients = [curve.ambient for curve in curves]
    wanted = card.values["tnom"] + ZERO_CELSIUS
    nominal = min([curve.ambient for curve in static] or ambients, key=lambda kelvin: abs(kelvin - wanted))
    vt = BOLTZMANN / ELEMENTARY_CHARGE * nominal
    volts, amperes = _points([curve for curve in static if abs(curve.ambient - nominal) < 2])
    found, knee = _forward_guesses(volts, amperes, vt), _knee(volts, amperes)
    fixed = {"tnom": round(nominal - ZERO_CELSIUS, 6)}
    if knee:
        fixed["ibv"] = float(f"{knee[1]:.3g}")
        found |= {"bv": Guess(knee[0], knee[0] / 2, knee[0] * 2), "nbv": Guess(knee[2] / vt, 0.02, 500)}
    if found and np.ptp([curve.ambient for curve in static]) > _LEAST_SPREAD:
        found |= {"eg": Guess(1.11, 0.2, 6), "trs1": Guess(0.003, -0.01, 0.03, default=0)} if "is" in found else {}
        found |= {"tcv": Guess(0, -knee[0] / 100, knee[0] / 100)} if knee else {}
    found |= _capacitance_guesses(curves, "is" in found)
    if not found:
        raise InputError(
            "these measurements show neither a diode that conducts nor a junction's capacitance",
            "give an I-V or a C-V curve, in which the anode is positive when it conducts",
        )
    guesses = {name: _from_card(card, name, guess) for name, guess in found.items()}

    def described(curve: Curve, reading: Reading) -> np.ndarray:
        if reading.quantity not in ("current", "voltage"):
            return np.ones(len(curve), dtype=bool)
        v, i = _across(curve), _through(curve)
        breaks_down = (v < -knee[0] / 2) & (-i > knee[3]) if knee else False
        return ((v > 0) & (i > 0)) | breaks_down

    def forward(curve: Curve, reading: Reading) -> np.ndarray:
        return described(curve, reading) & (_across(curve) > 0) & (curve in static) & (abs(curve.ambient - nominal) < 2)

    stages = {
        "forward current": (_FORWARD, forward),
        "temperature": (
            ("eg", "trs1"),
            lambda curve, at: described(curve, at) & (_across(curve) > 0) & (curve in static),
        ),
        "breakdown": (
            (*_BREAKDOWN, "tcv"),
            lambda curve, at: described(curve, at) & (_across(curve) < 0) & (curve in static),
        ),
        "capacitance": ((*_DEPLETION, "tt"), lambda curve, _: float(curve not in static)),
    }
    steps = [
        Step(title, present, region)
        for title, (names, region) in stages.items()
        if (present := [name for name in names if name in guesses])
    ]
    return Extraction(
        guesses,
        steps,
        described,
        "the reverse leakage short of breakdown, which SPICE's diode holds at `is`",
        fixed={name: value for name, value in fixed.items() if name not in card.entries},
        warnings=_warnings(card, guesses),
    )


def _across(curve: Curve) -> np.ndarray:
    return curve.voltage("a") - curve.voltage("k")


def _through(curve: Curve) -> np.ndarray:
    return np.where(np.isnan(curve.current("a")), -curve.current("k"), curve.current("a"))


def _capacitance(curve: Curve) -> np.ndarray | None:
    return next((values for reading, values in curve.measured.items() if reading.quantity == "capacitance"), None)


def _points(curves: Sequence[Curve]) -> tuple[np.ndarray, np.ndarray]:
    """In order of rising voltage."""
    volts, amperes = (np.concatenate([np.zeros(0), *map(read, curves)]) for read in (_across, _through))
    order = [n for n in np.argsort(volts) if np.isfinite(volts[n] + amperes[n])]
    return volts[order], amperes[order]


def _forward_guesses(volts: np.ndarray, amperes: np.ndarray, vt: float) -> dict[str, Guess]:
    """V = n Vt ln(I / is) + rs I is linear in its unknowns. It is fitted to the top five decades."""
    conducts = (volts > 2 * vt) & (amperes > 0)
    v, i = volts[conducts], amperes[conducts]
    if len(v) < 4 or i.max() < 10 * i.min():
        return {}
    top = i >= min(i.max() / 1e5, np.sort(i)[-4])
    terms = np.column_stack([np.ones(top.sum()), vt * np.log(i[top]), i[top] / i.max()])
    offset, ideality, drop = lsq_linear(terms, v[top], ([-np.inf, 0.8, 1e-3], [np.inf, 20, np.inf])).x
    saturation, ohms = max(float(np.exp(-offset / (ideality * vt))), 1e-38), drop / i.max()
    recombination = i[0] / np.expm1(v[0] / (2 * ideality * vt)) / 3
    return {
        "is": Guess(saturation, 1e-40, i.max()),
        "n": Guess(ideality, 0.5, 30),
        "rs": Guess(ohms, ohms / 1e3, v.max() / i.max(), default=0),
        "isr": Guess(recombination, recombination / 1e8, recombination * 1e4, default=0),
        "nr": Guess(2 * ideality, 1, 60, default=2),
        "ikf": Guess(3 * i.max(), i.max() / 1e5, i.max() * 1e6, default=0),
    }


def _knee(volts: np.ndarray, amperes: np.ndarray) -> tuple[float, float, float, float] | None:
    """A voltage and a current within breakdown, its volts for a factor of e, and the current at which it starts."""
    blocks = (volts < -0.5) & (amperes < 0)
    v, i = -volts[blocks][::-1], -amperes[blocks][::-1]
    if len(v) < 3:
        return None
    leakage = i[v < 0.7 * v[-1]]
    start = 30 * float(np.median(leakage[-5:])) if len(leakage) else 0.0
    v, i = v[i > start], i[i > start]
    if len(v) < 2 or i[-1] < 3 * i[0] or v[-1] <= v[0]:
        return None
    slope, middle = (v[-1] - v[0]) / np.log(i[-1] / i[0]), len(v) // 2
    return (float(v[middle]), float(i[middle]), float(np.clip(slope, 2e-3, 10)), start) if slope < v[-1] / 10 else None


def _capacitance_guesses(curves: Sequence[Curve], conducts: bool) -> dict[str, Guess]:
    pairs = [(_across(curve), farads) for curve in curves if (farads := _capacitance(curve)) is not None]
    if not pairs:
        return {}
    volts, farads = (np.concatenate(each) for each in zip(*pairs, strict=True))
    usable = np.isfinite(volts) & (farads > 0)
    if not usable.any():
        return {}
    volts, farads = volts[usable], farads[usable]
    nearest = np.abs(volts).argmin()
    at_zero = float(farads[nearest] * (1 - min(volts[nearest], 0) / 0.7) ** 0.4)
    found = {"cjo": Guess(at_zero, at_zero / 100, at_zero * 100), "vj": Guess(0.7, 0.05, 20), "mj": Guess(0.4, 0.01, 5)}
    return found | ({"tt": Guess(1e-9, 1e-14, 1e-3, default=0)} if conducts and volts.max() > 0.3 else {})


def _from_card(card: Card, name: str, guess: Guess) -> Guess:
    """The guess for one unit of the card's area, or the card's own value where it has one."""
    size = card.values["area"] * card.multiplicity
    scale = 1 / size if name in _WITH_AREA else size if name == "rs" else 1
    guess = replace(guess, start=scale * guess.start, low=scale * guess.low, high=scale * guess.high)
    value = card.values[name]
    if name not in card.entries or (guess.low > 0 and value <= 0):
        return guess
    return Guess(value, min(guess.low, value - abs(value) / 2), max(guess.high, value + abs(value)))


def _warnings(card: Card, guesses: Mapping[str, Guess]) -> list[str]:
    found = []
    if "is" in guesses and "eg" not in guesses and "eg" not in card.entries:
        found.append("the data is at one temperature, so eg is silicon's 1.11 eV; give a Schottky's with --set eg=0.69")
    if "is" not in guesses and "is" not in card.entries:
        found.append("the data has no forward current, so `is` is assumed and the card's forward voltage is a guess")
    return found
