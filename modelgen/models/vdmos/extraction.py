"""First guesses from I-V and C-V curves, and the steps that refine them."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from modelgen.core.card import Card
from modelgen.core.constants import ROOM_TEMPERATURE, ZERO_CELSIUS
from modelgen.core.curve import Curve, Kind, Reading
from modelgen.core.errors import InputError
from modelgen.frontends.symbolic.fit_recipe import Extraction, Guess, Step
from modelgen.frontends.symbolic.functions import thermal_voltage

_STATIC = (Kind.TRANSFER, Kind.OUTPUT)
_LEAST_POINTS = 5
_LEAST_SPAN = 20.0  # K between ambients, for a temperature law to show
_DIODE_ON = 0.4  # V


@dataclass(frozen=True)
class _Points:
    """The usable biases of the I-V curves."""

    vgs: np.ndarray
    vds: np.ndarray
    current: np.ndarray
    kelvin: np.ndarray

    def where(self, chosen: np.ndarray, sign: int = 1) -> "_Points":
        return _Points(
            sign * self.vgs[chosen], sign * self.vds[chosen], sign * self.current[chosen], self.kelvin[chosen]
        )


def _bias(curve: Curve) -> tuple[np.ndarray, np.ndarray]:
    return curve.voltage("g") - curve.voltage("s"), curve.voltage("d") - curve.voltage("s")


def _points(curves: Sequence[Curve]) -> _Points:
    rows = [np.zeros((4, 0))]
    for curve in (each for each in curves if each.kind in _STATIC):
        current = np.where(np.isnan(curve.current("d")), -curve.current("s"), curve.current("d"))
        usable = np.abs(current) > 3 * curve.noise_floors.get(Reading("current", "d"), 0)
        rows.append(np.array([*_bias(curve), current, curve.temperatures])[:, usable])
    points = _Points(*np.hstack(rows))
    return points.where(np.isfinite(points.vgs) & (points.vds * points.current > 0))


def extraction(card: Card, curves: Sequence[Curve]) -> Extraction:
    points = _points(curves)
    ambients = sorted({curve.ambient for curve in curves}, key=lambda kelvin: abs(kelvin - ROOM_TEMPERATURE))
    has_channel = "kp" in card.entries and "vto" in card.entries
    sign = card.polarity if "type" in card.entries or has_channel else _polarity(points)
    points = points.where(np.full(len(points.vds), True), sign)
    forward = points.where(points.vds > 0)

    guesses: dict[str, Guess] = {}
    if len(forward.vds) >= _LEAST_POINTS:
        blocking = _is_breaking_down(forward)
        guesses |= _channel_guesses(forward.where(~blocking), sign)
        if blocking.any():
            guesses["bv"] = Guess(float(forward.vds[blocking].min()), 1, 1e5)
            guesses["nbv"] = Guess(5, 0.5, 1e3, default=1)
    elif not has_channel:
        cause = "there are no transfer or output curves, so the channel cannot be fitted"
        raise InputError(cause, "add them, or start from a card with --card")
    if len(forward.vds) and np.ptp(forward.kelvin) >= _LEAST_SPAN:
        guesses |= {"tcvth": Guess(4e-3, -0.02, 0.05, 0), "mu": Guess(-1.5, -4, 2), "texp0": Guess(2, -1, 5, 0)}
        guesses["tksubthres1"] = Guess(1e-3, -4e-3, 0.02, 0)
    channel = list(guesses)

    threshold = sign * (guesses["vto"].start if "vto" in guesses else card.values["vto"])
    diode = _diode_guesses(points.where((points.vds < -_DIODE_ON) & (points.vgs - points.vds < threshold)))
    charges = _capacitance_guesses([curve for curve in curves if curve.kind is Kind.CV])

    def conducting(direction: int) -> Step:
        def region(curve: Curve, reading: Reading) -> np.ndarray:
            return np.asarray((direction * sign * _bias(curve)[1] > 0) & (curve.kind in _STATIC))

        return Step("channel", channel, region) if direction > 0 else Step("body diode", list(diode), region)

    steps = [conducting(1), conducting(-1), Step("capacitances", list(charges), lambda curve, _: curve.kind is Kind.CV)]
    guesses |= diode | charges
    lacking = {
        "cgs": "no curve shows C_GS, so cgs is ngspice's default, that of a 100 V, 30 A part",
        "cgdmax": "no curve shows C_GD, so cgdmin and cgdmax are ngspice's defaults, those of a 100 V, 30 A part",
        "cjo": "no curve shows C_DS, so cjo is ngspice's default, that of a 100 V, 30 A part",
        "is": "no curve shows the body diode conducting, so is, n and rb are defaults",
        "tcvth": "the curves are at one temperature, so vto, rd and rs do not follow it, and heating is understated",
    }
    fixed = {"type": float(sign)} | ({} if has_channel else {"tnom": round(ambients[0] - ZERO_CELSIUS, 6)})
    if "bv" in guesses and "ibv" not in card.entries:
        fixed["ibv"] = 250e-6  # where data sheets state the breakdown voltage
    return Extraction(
        guesses,
        [step for step in steps if step.parameters],
        fixed=fixed,
        warnings=[text for name, text in lacking.items() if name not in guesses and name not in card.entries],
    )


def _polarity(points: _Points) -> int:
    """Whichever way it flows, an n-channel's current grows with V_GS."""
    rising = 0.0
    for vds in np.unique(np.round(points.vds, 2)):
        alike = points.where(np.round(points.vds, 2) == vds)
        rising += float(np.sum((alike.vgs - alike.vgs.mean()) * np.log(np.abs(alike.current))))
    if abs(rising) < 1e-6:
        rising = float(np.sum(points.vgs))
    return -1 if rising < 0 else 1


def _is_breaking_down(points: _Points) -> np.ndarray:
    """With the gate at its lowest, a current that leaps at the highest drain voltages."""
    off = points.vgs <= min(points.vgs.min(), 0) + 0.01
    if not off.any():
        return off
    lower = points.current[off & (points.vds < 0.7 * points.vds[off].max())]
    leakage = max(100 * lower.max(), 1e-6) if lower.size else 1e-6 if np.ptp(points.vds[off]) else np.inf
    return np.asarray(off & (points.current > leakage) & (points.vds > 10))


def _channel_guesses(points: _Points, sign: int) -> dict[str, Guess]:
    """The threshold at which a square law behind a resistance comes closest, over the top four decades of current."""
    points = points.where(points.current > 1e-4 * points.current.max())
    ohms = float(np.min(points.vds / points.current))
    thresholds = np.linspace(points.vgs.min() - 3, points.vgs.max(), 300)[:, None]
    overdrive = 0.1 * np.logaddexp(0, np.maximum((points.vgs - thresholds) / 0.1, -100))
    drop = np.minimum(points.vds - 0.5 * ohms * points.current, overdrive)
    log_kp = np.log(points.current / (drop * (overdrive - drop / 2)))
    best = int(np.argmin(np.std(log_kp, axis=1)))
    kp = float(np.exp(np.median(log_kp[best])))
    return {
        "vto": Guess(sign * float(thresholds[best, 0])),
        "kp": Guess(kp, kp / 1e3, kp * 1e3),
        "ksubthres": Guess(0.1, 0.01, 2),
        "rd": Guess(0.4 * ohms, 1e-5 * ohms, 2 * ohms),
        "rs": Guess(0.1 * ohms, 1e-5 * ohms, 2 * ohms),
        "lambda": Guess(0.005, 0, 1, default=0),
        "mtriode": Guess(1, 0.1, 10),
    }


def _diode_guesses(points: _Points) -> dict[str, Guess]:
    if len(points.vds) < _LEAST_POINTS:
        return {}
    volts, amperes, ideality = -points.vds, -points.current, 1.2
    saturation = float(np.max(amperes * np.exp(-np.minimum(volts / thermal_voltage(points.kelvin) / ideality, 60))))
    ohms = float(np.min(volts / amperes))
    guesses = {"is": Guess(saturation, 1e-40, 1e-3), "n": Guess(ideality, 0.5, 10)}
    guesses["rb"] = Guess(0.1 * ohms, 1e-6 * ohms, ohms)
    return guesses | ({"eg": Guess(1.11, 0.3, 4)} if np.ptp(points.kelvin) >= _LEAST_SPAN else {})


def _capacitance_guesses(curves: Sequence[Curve]) -> dict[str, Guess]:
    """A capacitance is between two pins, or from one to both of the others, as C_iss and C_oss are."""
    found: dict[str, list[float]] = {}
    for curve in curves:
        for reading, farads in curve.measured.items():
            if reading.quantity == "capacitance" and (farads > 0).any():
                found.setdefault("".join(sorted(reading.pin + curve.low_pin)), []).extend(farads[farads > 0])

    def near(farads: float) -> Guess:
        return Guess(float(farads), farads / 1e3, farads * 1e3)

    guesses = {}
    if gate := found.get("gs") or found.get("g"):
        guesses["cgs"] = near(min(gate))
    if miller := found.get("dg"):
        guesses |= {"cgdmin": near(0.8 * min(miller)), "cgdmax": near(1.5 * max(miller))}
    elif total := found.get("g"):
        guesses |= {"cgdmin": near(0.02 * min(total)), "cgdmax": near(max(total) - 0.9 * min(total))}
    if "cgdmax" in guesses:
        guesses["a"] = Guess(0.5, 0.01, 20, default=1)
    if body := found.get("ds") or found.get("d"):
        guesses |= {"cjo": near(max(body)), "vj": Guess(0.8, 0.2, 5), "mj": Guess(0.5, 0.05, 4)}
    return guesses
