"""A value for each parameter that may be off, so that a check can switch it on in any card."""

from modelgen.core.card import Card

from .benches import ratings
from .parameters import COEFFICIENT_STEMS


def trial_values(card: Card) -> dict[str, float]:
    """All assumed. Each is large enough to show at the benches' working point, and leaves a working transistor."""
    p, amperes = card.values, min(0.02, ratings(card).current)
    ohms, seconds = 0.02 / amperes, p["tf"] or 1e-10
    farads = p["cje"] or p["cjc"] or seconds * amperes
    values = {
        **{"ibe": 1.3 * p["is"], "ibc": 0.8 * p["is"], "ir_factor": 1.7, "vaf": 60, "var": 20},
        **{"ikf": 8 * amperes, "ikr": 2 * amperes, "irb": amperes / 50, "itf": 3 * amperes},
        **{"ise": _leakage(p["is"], p["ne"]), "isc": _leakage(p["is"], p["nc"]), "iss": min(3 * p["is"], 1e-5)},
        **{"rb": 20 * ohms, "rbm": 0.4 * (p["rb"] or 20 * ohms), "re": ohms / 2, "rc": 2 * ohms},
        **{"rco": 8 * ohms, "gamma": 1e-11, "qco": farads / 100},
        **{"cje": farads, "cjc": farads / 2, "cjs": farads / 3, "mje": 0.35, "mjc": 0.3, "mjs": 0.25},
        **{"xcjc": 0.6, "fc": 0.5, "nkf": 0.45, "tf": seconds, "xtf": 2, "vtf": 4, "tr": 20 * seconds},
        **{"ptf": 20, "td": seconds / 4, "bvcbo": 60 * (1 + p["bf"]) ** (1 / p["nbvcbo"]), "kf": 1e-12, "af": 1.2},
        **{"eg": 1.11, "xti": 3, "xtb": 1.2, "vg": 1.2, "cn": 2.4, "d": 0.8, "tnom": 25},
    }
    stems = [*COEFFICIENT_STEMS.values(), "tbf", "tbr", "tis", "tise", "tisc", "tiss"]
    for index, stem in enumerate(stems):  # each its own, so that one cannot stand in for another
        values |= {f"{stem}1": 1e-5 * (10 + index), f"{stem}2": 1e-8 * (10 + index)}
    for index, letter in enumerate("ecs"):
        values |= {f"ct{letter}": 1e-4 * (5 + index), f"tvj{letter}": 1e-4 * (8 + index)}
    return {name: float(f"{value:.3g}") for name, value in values.items()}


def trial_corrections(values: dict[str, float]) -> dict[str, float]:
    """With tlev = 1, xtb is no exponent but a share for each kelvin."""
    return {"xtb": 0.003} if values["tlev"] == 1 and abs(values["xtb"]) > 0.01 else {}


def _leakage(saturation: float, ideality: float) -> float:
    """Carries 1 uA where the transport current is 1 mA."""
    return float(min(1e-6 * (saturation / 1e-3) ** (1 / ideality), 1e-5))
