"""The transistor inside its resistances, outer capacitance and substrate junction."""

from collections.abc import Callable

from modelgen.core.card import Card


def intrinsic_transistor(card: Card, quantity: Callable[[str], float]) -> tuple[Card, float, float]:
    """Its card, and its V_BE and V_CE where the whole transistor has these quantities."""
    stripped = dict.fromkeys(("rb", "rbm", "re", "rc", "rco", "cjs", "iss", "rth", "dtemp"), 0.0)
    inner = card.set(stripped, cjc=card.values["cjc"] * card.values["xcjc"], xcjc=1)
    vbe, vbc = (card.polarity * quantity(name) for name in ("vbe", "vbc"))
    return inner, vbe, vbe - vbc
