"""How a varactor is fitted: the charge from C-V, then conduction, heating and series resistance.

C-V holds three numbers: `nb`, (tb/eps_b + 2*ts/eps_d)/area, and eps_d*nd*area^2. So three parameters are fitted to it,
and the rest of the structure is given or assumed.
"""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from modelgen.core.card import Card
from modelgen.core.constants import BOLTZMANN, VACUUM_PERMITTIVITY
from modelgen.core.curve import Curve, Reading
from modelgen.core.errors import InputError
from modelgen.frontends.symbolic.fit_recipe import Extraction, Guess, Region, Step

from .first_guesses import (
    BARRIERS,
    K_OVER_Q,
    Conduction,
    Shape,
    VaractorPoints,
    capacitances,
    currents,
    match_capacitance,
    match_current,
    resistances,
    unspoilt,
)

_USUAL = {"area": 100e-12, "nd": 1e23, "tb": 15e-9}
_LIMITS = {
    "area": (1e-14, 1e-5),
    "nd": (1e20, 1e26),
    "tb": (2e-10, 1e-6),
    "nb": (0.5, 200),
    "phi_b": (5e-3, 2),
    "t0_inp": (10, 1e4),
}
_STRUCTURE = ("area", "nb", "tb", "nd")
_GAAS, _INP = ("a_gaas", "e0", "phi_b"), ("a_inp", "v0_inp", "t0_inp")
_SERIES = ("rs0", "rs1", "t_active", "t_contact", "t_spread")
_FEWEST_POINTS = 4
_TEMPERATURE_SPAN = 10.0  # K: less does not show a temperature law
_TIME_CONSTANT = 1e-5  # s


class _Draft:
    """What has been decided so far. A value from a card may be fitted again; one that was set may not."""

    def __init__(self, card: Card) -> None:
        self.card = card
        self.held = {name for name, entry in card.entries.items() if entry.source == "set"}
        self.values = dict(card.values)
        self.guesses: dict[str, Guess] = {}
        self.assumed: dict[str, float] = {}
        self.warnings: list[str] = []

    def given(self, *names: str) -> bool:
        return any(name in self.card.entries for name in names)

    def assume(self, name: str, value: float | None = None) -> None:
        if not self.given(name):
            self.assumed[name] = self.values[name] = self.values[name] if value is None else value

    def fit(self, name: str, start: float, limits: tuple[float, float] | None = None) -> None:
        if name not in self.held:
            low, high = limits or _LIMITS[name]
            self.values[name] = min(max(start, low), high)
            self.assumed.pop(name, None)
            self.guesses[name] = Guess(self.values[name], low, high)

    def fit_if_it_shows(self, name: str, start: float, high: float) -> None:
        """It is otherwise off, or as the card has it."""
        if name not in self.held:
            default = self.card.values[name] if self.given(name) else 0.0
            self.assumed.pop(name, None)
            self.guesses[name] = Guess(min(start, high / 2), 1e-7 * high, max(high, 2 * default), default)

    def unit_of_charge(self) -> float:
        values = self.values
        return 2 * values["area"] * math.sqrt(values["eps_d"] * VACUUM_PERMITTIVITY * values["nd"] * BOLTZMANN * 300)

    def unit_of_gap(self) -> float:
        return 4 * K_OVER_Q * 300 * VACUUM_PERMITTIVITY * self.values["area"] / self.unit_of_charge()

    def gap(self) -> float:
        values = self.values
        return (values["tb"] / values["eps_b"] + 2 * values["ts"] / values["eps_d"]) / self.unit_of_gap()


def extraction(card: Card, curves: Sequence[Curve]) -> Extraction:
    draft = _Draft(card)
    charge, current, resistance = capacitances(curves), currents(curves), resistances(curves)
    conducts = len(np.unique(current.volts)) >= _FEWEST_POINTS
    if not conducts and not len(charge.volts):
        raise InputError(
            "the files hold no positive capacitance, and too few currents that flow with the voltage",
            "give a C-V curve, an I-V curve or S-parameters, with the current counted into the pin p",
        )
    # The model's own series resistance and heating are those of one particular device.
    for name, value in (_USUAL | dict.fromkeys(("ts", "eps_b", "eps_d")) | {"rs0": 0, "rs1": 0, "rth": 0}).items():
        draft.assume(name, value)
    if len(charge.volts):
        _structure(draft, charge)
    if conducts:
        _conduction(draft, current, knows_charge=len(charge.volts) > 0 or draft.given("nb"))
    elif not draft.given("a_gaas", "a_inp"):
        draft.assume("a_gaas", 0)
        draft.warnings.append("no conduction current was measured, so the card has none: add an I-V curve")
    if not len(charge.volts):
        draft.assume("nb")
        if not all(draft.given(name) for name in _STRUCTURE):
            draft.warnings.append(
                "no capacitance was measured, so the card's is a guess, and it is no use for a multiplier: "
                "add a C-V curve, or --set area, nb, tb and nd"
            )
    _series_resistance(draft, resistance, current if conducts else None)
    if "rth" in draft.guesses or draft.values["rth"] > 0:
        _thermal_lag(draft, shows=conducts and len(charge.volts) > 0)
    if not draft.given("rth"):
        draft.warnings.append(
            "rth shows only where the conduction current heats the device. If it is not fitted it is 0, "
            "and a multiplier stays cold: --set rth"
        )
    steps = _steps(draft, with_charge=len(charge.volts) > 0)
    plan = Extraction(draft.guesses, steps, assumed=draft.assumed, warnings=draft.warnings)
    spoilt = sum(int((~unspoilt(curve, reading)).sum()) for curve in curves for reading in curve.measured)
    if conducts or not spoilt:
        return plan
    why = "where it falls faster than depletion explains. Heat from a leakage current does that: add the I-V curve"
    return replace(plan, region=unspoilt, left_out=f"the capacitance at the {spoilt} highest biases, {why}")


def _structure(draft: _Draft, points: VaractorPoints) -> None:
    values = draft.values
    if len(np.unique(points.volts)) < _FEWEST_POINTS:
        draft.assume("nb")
        shape, unit = match_capacitance(points, [Shape(values["nb"], draft.gap())])
        draft.fit("area", values["area"] * unit / draft.unit_of_charge())
        draft.warnings.append("so few biases give only the capacitance's size; its fall with voltage is assumed")
        return
    counts = [values["nb"]] if "nb" in draft.held else BARRIERS
    shape, unit = match_capacitance(points, (Shape(nb, gap) for nb in counts for gap in np.geomspace(0.1, 20, 40)))
    draft.fit("nb", shape.barriers)
    if "tb" in draft.held and not {"area", "nd"} & draft.held:
        draft.fit("nd", values["nd"] * (shape.gap / draft.gap()) ** 2)
    if "area" not in draft.held and (not draft.given("area") or {"nd", "tb"} & draft.held):
        draft.fit("area", values["area"] * unit / draft.unit_of_charge())
    else:
        draft.fit("nd", values["nd"] * (unit / draft.unit_of_charge()) ** 2)
    if "tb" not in draft.held:
        gap = shape.gap * draft.unit_of_gap()
        draft.assume("ts", min(values["ts"], float(f"{gap * values['eps_d'] / 8:.1g}")))  # leaves room for a barrier
        # Not by its logarithm: a thin barrier would count as undetermined, and holding it would flatter the others.
        whole = values["eps_b"] * gap
        draft.fit("tb", max(whole - 2 * values["ts"] * values["eps_b"] / values["eps_d"], whole / 10), (0, 10 * whole))
    if unknown := [name for name in ("nd", "tb", "ts", "eps_b", "eps_d") if name in draft.assumed]:
        resting = " and ".join(name for name in ("area", "nd", "tb") if name in draft.guesses)
        remedy = "them" if draft.given("area") else "area, and any others that you know"
        if resting:
            draft.warnings.append(
                f"C-V cannot tell area, doping and thicknesses apart. The curves hold, but the values of {resting} "
                f"rest on the assumed {', '.join(unknown)}: --set {remedy}"
            )


def _conduction(draft: _Draft, points: VaractorPoints, knows_charge: bool) -> None:
    """By whichever law fits better, unless the user's values choose one."""
    values, several = draft.values, np.ptp(points.kelvin) >= _TEMPERATURE_SPAN
    density = np.log(points.value / values["area"])

    def gaas(shape: Shape) -> Conduction:
        charge = shape.at(points)[0] * draft.unit_of_charge()
        field = charge / (values["eps_b"] * VACUUM_PERMITTIVITY * values["area"])
        slope = None if several and "phi_b" not in draft.held else values["phi_b"]
        return match_current(points, field, density - 2 * np.log(points.kelvin), -1 / (K_OVER_Q * points.kelvin), slope)

    counts = [values["nb"]] if knows_charge else BARRIERS
    thicker = (1.0,) if knows_charge or draft.given("tb") else (0.7, 0.85, 1.0, 1.2, 1.5)
    shapes = {Shape(count, factor * draft.gap()): factor for count in counts for factor in thicker}
    trials = {shape: gaas(shape) for shape in shapes}
    shape = min(trials, key=lambda each: trials[each].misfit)
    slope = None if several and "t0_inp" not in draft.held else 1 / values["t0_inp"]
    laws = {_GAAS: trials[shape], _INP: match_current(points, points.volts, density, points.kelvin, slope)}
    off = [names for names in laws if names[0] in draft.held and values[names[0]] == 0]
    named = [names for names in laws if names not in off and draft.held & {*names}]
    if len(off) == len(laws):
        return
    handicap = {_GAAS: 1.0 if knows_charge else 1.1, _INP: 1.0}  # with a free shape, the first can mimic the second
    names = min(named or [n for n in laws if n not in off], key=lambda n: laws[n].misfit * handicap[n])
    law, (prefactor, scale, temperature) = laws[names], names
    other = (_INP if names == _GAAS else _GAAS)[0]
    if other not in draft.held and values[other]:
        draft.assumed[other] = 0
    start = math.exp(min(max(law.offset, -200), 200))
    draft.fit(prefactor, start, (start * 1e-12, start * 1e12))
    draft.fit(scale, law.scale, (law.scale / 100, law.scale * 100))
    if several:
        draft.fit(temperature, law.slope if names == _GAAS else 1 / max(law.slope, 1e-9))
    else:
        draft.assume(temperature)
        if not draft.given(temperature):
            draft.warnings.append(f"at one temperature {temperature} is assumed, and {prefactor} rests on it")
    if names == _GAAS and not knows_charge:
        draft.assume("nb", shape.barriers)  # one of many that would serve, with a barrier to match
        if not draft.given("tb"):
            draft.fit("tb", values["tb"] * shapes[shape])
    kelvin = float(points.kelvin.mean())
    per_kelvin = (2 + values["phi_b"] / (K_OVER_Q * kelvin)) / kelvin if names == _GAAS else 1 / values["t0_inp"]
    draft.fit_if_it_shows("rth", min(max(law.per_watt / per_kelvin, 100), 1e4), 1e5)


def _series_resistance(draft: _Draft, resistance: VaractorPoints, current: VaractorPoints | None) -> None:
    if len(resistance.volts):
        ohms, alone = float(np.median(resistance.value)), not draft.given(*_SERIES)
        warms = alone and np.ptp(resistance.kelvin) >= _TEMPERATURE_SPAN
        start = (ohms / 2 if warms else ohms) if alone else draft.values["rs0"] or ohms / 10
        draft.fit_if_it_shows("rs0", start, 100 * ohms)
        if warms:
            draft.fit_if_it_shows("rs1", start, 100 * ohms)
    elif not draft.given(*_SERIES):
        if current:
            ohms = float((current.volts / current.value).min())
            draft.fit_if_it_shows("rs0", min(ohms / 100, 10), ohms)
        draft.warnings.append(
            "without S-parameters the series resistance shows only at high current. If it is not fitted it is 0, "
            "and a multiplier's efficiency comes out too high: --set rs0"
        )


def _thermal_lag(draft: _Draft, shows: bool) -> None:
    """The temperature lags a capacitance meter's signal, so a hot leakage current reads as less capacitance."""
    rth = draft.guesses["rth"].start if "rth" in draft.guesses else draft.values["rth"]
    draft.assume("cth", float(f"{_TIME_CONSTANT / rth:.1g}"))
    if shows:
        draft.fit("cth", draft.values["cth"], (1e-12, 1e-3))


def _steps(draft: _Draft, with_charge: bool) -> list[Step]:
    def direct(curve: Curve, reading: Reading) -> float:
        return reading.quantity in ("current", "voltage")

    def alternating(curve: Curve, reading: Reading) -> float:
        return not direct(curve, reading)

    def cool(curve: Curve, reading: Reading) -> np.ndarray:
        return unspoilt(curve, reading) * alternating(curve, reading)

    conduction = (*_GAAS, *_INP)
    plan: list[tuple[str, Sequence[str], Region]] = [("conduction", (*conduction, "rth"), direct)]
    if with_charge:
        plan = [("charge", _STRUCTURE, cool), *plan, ("losses", (*_STRUCTURE, "rs0", "rs1", "cth"), alternating)]
    steps = [Step(name, [each for each in names if each in draft.guesses], region) for name, names, region in plan]
    return [step for step in steps if step.parameters]
