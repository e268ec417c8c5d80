"""First guesses of the static parameters. Each function is silent unless the data can bear on its parameters."""

import numpy as np

from modelgen.frontends.symbolic.fit_recipe import Guess

from .points import CLEAR, TransistorPoints, ideal_diode
from .survey import FEWEST, Survey

OFF = 0.0  # the default of an effect that the data does not show
CONDUCTIVITY_EXPONENT = 1.2  # about that of silicon, GaAs and InP alike
LARGEST_LEAKAGE = 5e-5  # SPICE reads an ise or isc above 1e-4 as a multiple of is


def around(start: float, factor: float, default: float | None = None, spread: float = np.inf) -> Guess:
    return Guess(start, start / factor, start * factor, default, spread)


def transport(survey: Survey) -> dict[str, Guess]:
    saturation, ideality = survey.transport
    if not survey.shows_transport:
        return {}
    return {"is": around(saturation, 1e6), "nf": Guess(ideality, 0.7, 2.5)}


def _leakage(survey: Survey, p: TransistorPoints, gain: float) -> tuple[Guess, Guess]:
    """The diode that carries what the ideal gain leaves of the lowest base currents."""
    low = p[p.ib <= np.quantile(p.ib, 0.25)]
    excess = np.maximum(low.ib - low.ic / gain, 0.1 * low.ib)
    ideality = 1.8 * survey.transport[1]
    start = min(float(np.median(excess * np.exp(-low.vbe / (ideality * low.vt)))), LARGEST_LEAKAGE / 10)
    return Guess(start, start / 1e9, min(start * 1e7, LARGEST_LEAKAGE), OFF), Guess(ideality, 1.0, 6.0, 2.0, spread=0.3)


def base_current(survey: Survey) -> dict[str, Guess]:
    if len(survey.gain_points) < FEWEST:
        return {"bf": around(survey.peak_gain, 100)} if survey.amplifiers else {}
    ise, ne = _leakage(survey, survey.gain_points, survey.peak_gain)
    return {"bf": around(1.2 * survey.peak_gain, 100, spread=0.25), "ise": ise, "ne": ne}


def high_current(survey: Survey) -> dict[str, Guess]:
    p, largest = survey.gain_points, survey.largest_current
    guesses = {"re": around(survey.resistance / 2, 300, spread=1.0)}
    if len(p) >= FEWEST:
        top = p[p.ic >= 0.7 * p.ic.max()]
        fall = survey.peak_gain / np.median(top.ic / top.ib) - 1  # the gain is bf / (1 + I_C / ikf)
        guesses["ikf"] = Guess(float(p.ic.max() / np.clip(fall, 0.1, 30)), largest / 1e4, largest * 1e3, OFF)
        guesses["nkf"] = Guess(0.5, 0.1, 1.0, spread=0.3)
        guesses["rb"] = around(survey.resistance * min(2, survey.peak_gain / 4), 300, spread=1.0)
    return guesses


def early_effect(survey: Survey) -> dict[str, Guess]:
    guesses, turn_on = {}, survey.turn_on
    if survey.varies_collector or survey.amplifiers:
        reach = max(float(-survey.forward.vbc.min(initial=0)), turn_on)
        guesses["vaf"] = Guess(50 * reach, 2 * turn_on, 1e4 * reach, OFF)
    if len(survey.gain_points) >= FEWEST or len(survey.reverse) >= FEWEST:
        guesses["var"] = Guess(50 * turn_on, 2 * turn_on, 1e4 * turn_on, OFF)
    return guesses


def reverse(survey: Survey) -> dict[str, Guess]:
    guesses, p, saturated = {}, survey.reverse.nearest(survey.nominal), survey.saturated
    if len(p) >= FEWEST:
        gain = float(np.quantile(p.ic / p.ib, 0.9))
        guesses["isc"], guesses["nc"] = _leakage(survey, p, gain)
        guesses |= {"br": around(1.2 * gain, 1e3), "ikr": around(3 * float(p.ic.max()), 1e3, OFF)}
        if len(survey.forward) >= FEWEST:
            guesses["nr"] = Guess(survey.transport[1], 0.7, 2.5)
    elif len(saturated) >= FEWEST:
        voltage = 0.8 * survey.turn_on
        leak = survey.transport[0] * np.exp(voltage / survey.vt * (1 / survey.transport[1] - 1 / 2))
        leak = min(float(leak) / 10, LARGEST_LEAKAGE / 10)
        guesses["br"] = Guess(1.0, 1e-4, 1e4)
        guesses["isc"] = Guess(leak, leak / 1e9, min(leak * 1e7, LARGEST_LEAKAGE), OFF)
        guesses["nc"] = Guess(2.0, 1.0, 6.0, spread=0.3)
    if guesses or survey.amplifiers:
        start, strong = survey.resistance / 2, saturated[saturated.ic > 0.1 * survey.largest_current]
        if len(strong):
            start = max(float(np.min(strong.vce / strong.ic)) / 2, start / 10)
        guesses["rc"] = around(start, 300)
    return guesses


def substrate(survey: Survey) -> dict[str, Guess]:
    p = survey.points[survey.substrate_conducts(survey.points)].nearest(survey.nominal)
    if len(p) < FEWEST:
        return {}
    saturation, ideality = ideal_diode(p.vsc, -p.ic, float(p.vt[0]), most=3)
    return {"iss": around(saturation, 1e6, OFF), "ns": Guess(ideality, 0.7, 4.0)}


def avalanche(survey: Survey) -> dict[str, Guess]:
    p = survey.forward
    p = p[np.isfinite(p.ib) & (p.vbc < 0) & (p.ic > 1e-4 * survey.largest_current)]
    if not survey.varies_collector or len(p) < FEWEST or (reach := float(-p.vbc.min())) < 0.5 * survey.turn_on:
        return {}
    # Avalanche takes (M - 1) I_C from the base current.
    top = p[(p.vbc < -0.9 * reach) & (p.ic > CLEAR * survey.peak_gain * p.ib_floor)]
    lost = float(np.quantile(1 / survey.peak_gain - top.ib / top.ic, 0.8)) if len(top) else 0.0
    excess, exponent = float(np.clip(lost, 0.03 / survey.peak_gain, 0.5)), 4.0
    start = reach * (1 + 1 / excess) ** (1 / exponent)
    # Of two that trade off, the fitter holds the later one, and bvcbo is the one that switches avalanche off.
    return {"nbvcbo": Guess(exponent, 1.5, 15.0), "bvcbo": Guess(start, reach, 30 * start, OFF)}


def heating(survey: Survey) -> dict[str, Guess]:
    guesses = {}
    if survey.varies_collector:
        power = float(np.max(survey.forward.ic * survey.forward.vce))
        guesses["rth"] = Guess(10 / power, 0.01 / power, 2000 / power, OFF)  # rises in K, at the largest power
    if survey.temperatures > 1:
        guesses["eg"] = Guess(survey.band_gap, 0.3, 2 * survey.band_gap)
    if survey.temperatures > 2:
        guesses["xti"] = Guess(3.0, -5.0, 15.0, spread=2.0)
    if survey.temperatures > 1 and "rth" in guesses:
        guesses["alpha_th"] = Guess(CONDUCTIVITY_EXPONENT, -1.0, 3.0, spread=0.7)
    if guesses and len(survey.gain_points) >= FEWEST:
        guesses["xtb"] = Guess(0.0, -10.0, 10.0, spread=2.0)
    return guesses


def dc_guesses(survey: Survey) -> dict[str, Guess]:
    parts = (transport, base_current, high_current, early_effect, reverse, avalanche, heating)
    found = {name: guess for part in parts if survey.conducts for name, guess in part(survey).items()}
    return found | substrate(survey)
