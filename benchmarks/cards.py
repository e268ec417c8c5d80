"""Three transistors that the simulators' built-in BJT can also be. Every value is assumed."""

from modelgen.cards.card import Card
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


def built_in_subcircuit(card: Card, name: str = "builtin") -> str:
    """ngspice's own transistor behind the exported subcircuit's pins."""
    values = " ".join(f"{key}={value!r}" for key, value in spice_parameters(card).items())
    kind = "npn" if card.values["type"] > 0 else "pnp"
    return f".subckt {name} c b e s dt m=1\nQ1 c b e s q_{name} m={{m}}\n.ends\n.model q_{name} {kind} {values}\n"
