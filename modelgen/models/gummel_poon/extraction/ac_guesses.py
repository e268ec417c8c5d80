"""First guesses of the capacitances, the base resistance, the transit time and the delay."""

import numpy as np

from modelgen.frontends.symbolic.fit_recipe import Guess

from .ac_readings import depletion_samples, two_ports
from .dc_guesses import OFF, around
from .survey import Survey


def _junction(survey: Survey, letter: str, voltage: np.ndarray, capacitance: np.ndarray) -> dict[str, Guess]:
    gap = max(survey.band_gap, float(voltage.max()) if letter != "s" else 0)
    potential, grading = 0.75 * gap, 0.33
    depth = np.log(1 - np.minimum(voltage / potential, 0.5))
    if swept := np.ptp(depth) > 0.1:
        grading = float(np.clip(-np.polyfit(depth, np.log(capacitance), 1)[0], 0.03, 0.8))
    at_zero = float(np.median(capacitance * np.exp(grading * depth)))
    guesses = {f"cj{letter}": around(at_zero, 100, OFF if letter == "s" else None)}
    if swept:
        guesses[f"vj{letter}"] = Guess(potential, 0.15 * gap, 2 * gap, spread=0.4)
        guesses[f"mj{letter}"] = Guess(grading, 0.0, 0.95, spread=grading / 2)
    return guesses


def capacitances(survey: Survey) -> dict[str, Guess]:
    samples = depletion_samples(survey.curves, survey.polarity)
    measured_cold = bool(samples) and any((~port.amplifies).any() for port in two_ports(survey.curves, survey.polarity))
    for port in survey.amplifiers:
        # With no cold data, the weakest bias is nearest to it.
        usable = port.amplifies & (port.capacitances["c"] > 0) & (port.transit > 0)
        if usable.any() and not measured_cold:
            weakest = np.flatnonzero(usable)[[np.argmin(port.gm[usable])]]
            cbc, total = port.capacitances["c"][weakest], (port.transit * port.gm)[weakest]
            vbe, vbc, vsc = (np.nan_to_num(v[weakest]) for v in (port.points.vbe, port.points.vbc, port.points.vsc))
            samples.setdefault("e", (vbe, np.maximum(total - cbc, cbc) / 2))
            samples.setdefault("c", (vbc, cbc))
            samples.setdefault("s", (vsc, cbc / 10))
    if {"c", "s"} <= samples.keys() and np.median(samples["s"][1]) < 0.03 * np.median(samples["c"][1]):
        del samples["s"]  # no more than the error of the other
    guesses = {name: g for letter, found in samples.items() for name, g in _junction(survey, letter, *found).items()}
    if survey.amplifiers:
        gap = survey.band_gap
        for letter in "ec":
            guesses.setdefault(f"vj{letter}", Guess(0.75 * gap, 0.15 * gap, 2 * gap, spread=0.4))
            guesses.setdefault(f"mj{letter}", Guess(0.33, 0.0, 0.95, spread=0.15))
    if survey.amplifiers or any(v.max() > 0.4 * survey.band_gap for v, _ in samples.values()):
        guesses["fc"] = Guess(0.5, 0.0, 0.98, spread=0.2)  # from a higher start it may have no slope at all
    return guesses


def base_resistance(survey: Survey) -> dict[str, Guess]:
    ports = survey.amplifiers or two_ports(survey.curves, survey.polarity)
    seen = np.concatenate([np.zeros(0), *(port.input_resistance for port in ports)])
    if not (seen > 0).any():
        return {}
    start = 0.7 * float(np.quantile(seen[seen > 0], 0.3))
    guesses = {"rb": around(start, 100), "xcjc": Guess(0.5, 0.0, 1.0, spread=0.2)}
    return guesses | ({"rbm": around(0.6 * start, 100, spread=0.7)} if survey.amplifiers else {})


def transit(survey: Survey) -> dict[str, Guess]:
    if not survey.amplifiers:
        return {}
    times = np.concatenate([port.transit[port.amplifies] for port in survey.amplifiers])
    tf = 0.6 * float(times[times > 0].min())
    guesses = {"tf": around(tf, 100), "td": Guess(0.3 * tf, 0.0, 20 * tf, OFF)}
    if survey.conducts:
        guesses["xtf"] = Guess(3.0, 1e-3, 1e4, OFF, spread=1.5)
        guesses["itf"] = around(2 * survey.largest_current, 300, spread=1.5)
        vbc = np.concatenate([port.points.vbc[port.amplifies] for port in survey.amplifiers])
        if np.isfinite(vbc).any() and np.nanmax(vbc) - np.nanmin(vbc) > 0.1:
            guesses["vtf"] = around(3 * max(float(np.nanmax(np.abs(vbc))), survey.turn_on), 100, OFF)
        if any((port.points.vbc > 0.8 * survey.turn_on).any() for port in survey.amplifiers):
            guesses["tr"] = around(30 * tf, 1e3, OFF)
    return guesses


def ac_guesses(survey: Survey) -> dict[str, Guess]:
    return capacitances(survey) | base_resistance(survey) | transit(survey)
