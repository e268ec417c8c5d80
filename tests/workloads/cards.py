"""Transistors that the simulators' built-in BJT can also be. Every value is assumed."""

import random

from modelgen.core.card import Card
from modelgen.models.catalog import load

_SMALL_SIGNAL = {
    "is": 7e-15, "bf": 300, "vaf": 75, "ikf": 0.07, "ise": 7e-15, "ne": 1.3, "br": 0.8, "rb": 10, "rc": 1,
    "cje": 4.5e-12, "mje": 0.26, "cjc": 3.6e-12, "mjc": 0.31, "tf": 3e-10, "xtf": 2, "vtf": 4, "itf": 0.4,
    "tr": 2.4e-7, "xtb": 1.5,
}  # fmt: skip
_RADIO = {
    "is": 4e-16, "bf": 110, "nf": 0.99, "vaf": 45, "var": 4, "ikf": 0.15, "ikr": 0.01, "ise": 5e-14, "ne": 2,
    "isc": 8e-16, "nc": 1.2, "br": 12, "rb": 12, "rbm": 4, "irb": 1e-4, "re": 0.7, "rc": 3, "cje": 1.2e-12,
    "vje": 0.8, "mje": 0.35, "cjc": 6e-13, "vjc": 0.6, "mjc": 0.25, "xcjc": 0.4, "fc": 0.8, "tf": 2e-11,
    "xtf": 10, "vtf": 3, "itf": 0.2, "tr": 1e-9, "xtb": 1.2,
}  # fmt: skip
# An analog process. The base resistances fall with current, and the lateral PNP is in high injection from 30 uA.
_VERTICAL_NPN = {
    "is": 1e-16, "bf": 200, "vaf": 100, "var": 5, "ikf": 1e-2, "ikr": 1e-3, "rb": 200, "rbm": 10, "rc": 200, "re": 2,
}  # fmt: skip
_LATERAL_PNP = {
    "type": -1, "is": 1e-15, "bf": 100, "br": 5, "vaf": 25, "var": 20, "ikf": 3e-5, "ikr": 1e-5, "rb": 500, "rbm": 10,
    "rc": 100, "re": 5,
}  # fmt: skip
_CHARGES = {"cje": 5e-13, "cjc": 8e-13, "tf": 2e-9, "xtb": 1.5}
PROCESSES = 4


def analog_process(number: int, seed: int = 0) -> tuple[Card, Card]:
    """An NPN and a lateral PNP. From process 1 on, the PNP's rbm is near 0; from 2 on, every value is scattered."""
    npn, pnp = _VERTICAL_NPN, _LATERAL_PNP
    if number:
        npn, pnp = npn | _CHARGES, pnp | _CHARGES | {"rb": 600, "rbm": 0.01, "vaf": 60, "ise": 5e-15}
    if number > 1:
        rng = random.Random(f"{seed} {number}")
        npn, pnp = (
            {name: value if name == "type" else value * 2 ** rng.uniform(-1, 1) for name, value in card.items()}
            for card in (npn, pnp)
        )
    if number == 3:
        npn["irb"] = 1e-4
    return load("gummel_poon", set=npn), load("gummel_poon", set=pnp)


def transistors() -> dict[str, Card]:
    """Isothermal, with no delay or avalanche."""
    return {
        "small-signal": load("gummel_poon", set=_SMALL_SIGNAL),
        "radio": load("gummel_poon", set=_RADIO),
        "gaas": load("gummel_poon", "gaas_hbt", {"rth": 0, "cth": 0, "alpha_th": 0, "td": 0, "bvcbo": 0}),
    }


def spice_parameters(card: Card) -> dict[str, float]:
    """What the card sets, less what only modelgen has."""
    own = {"type", "rth", "cth", "alpha_th", "td", "bvcbo", "nbvcbo", "dtemp", "m", "area"}
    return {name: card.values[name] for name in card.entries if name not in own}


def built_in_subcircuit(card: Card, name: str = "builtin", sink_pin: bool = False) -> str:
    """ngspice's own transistor behind the exported subcircuit's pins."""
    values = " ".join(f"{key}={value!r}" for key, value in spice_parameters(card).items())
    kind = "npn" if card.values["type"] > 0 else "pnp"
    pins = "c b e s dt sink" if sink_pin else "c b e s dt"
    return f".subckt {name} {pins} m=1\nQ1 c b e s q_{name} m={{m}}\n.ends\n.model q_{name} {kind} {values}\n"


def vbic_subcircuit(card: Card, name: str) -> str:
    """ngspice's self-heated VBIC, as near to an NPN's card as its equations come."""
    v = card.values
    same = ("is", "nf", "nr", "ikf", "ikr", "re", "cje", "cjc", "fc", "tf", "xtf", "vtf", "itf", "tr", "rth", "cth")
    renamed = {
        "nei": "nf", "nci": "nr", "iben": "ise", "nen": "ne", "ibcn": "isc", "ncn": "nc", "vef": "vaf", "ver": "var",
        "rbx": "rbm", "rcx": "rc", "pe": "vje", "me": "mje", "pc": "vjc", "mc": "mjc", "ea": "eg", "eaie": "eg",
        "eaic": "eg",
    }  # fmt: skip
    values = {key: v[key] for key in same} | {key: v[own] for key, own in renamed.items()}
    values |= {"ibei": v["is"] / v["bf"], "ibci": v["is"] / v["br"], "rbi": v["rb"] - v["rbm"]}
    listing = " ".join(f"{key}={value!r}" for key, value in values.items() if value)
    model = f".model q_{name} npn level=4 selft=1 {listing}"
    return f".subckt {name} c b e s dt\nQ1 c b e s dt q_{name}\n.ends\n{model}\n"
