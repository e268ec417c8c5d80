"""What should follow the area and the number of barriers, and may be a plain number on a card."""

from collections.abc import Iterator

from modelgen.core.card import Card

_LAYERS = ("active", "contact", "spread")
_SERIES = ("rs0", "rs1", *(f"{size}_{layer}" for layer in _LAYERS for size in ("t", "area")))


def _thermal(card: Card) -> list[float]:
    return [card.thermal_resistance]


def _series(card: Card) -> list[float]:
    values = card.values
    return [values["rs0"], values["rs1"], *(values[f"t_{layer}"] / values[f"area_{layer}"] for layer in _LAYERS)]


def scaling_warnings(card: Card, before: Card) -> Iterator[str]:
    """A user who sets one of a resistance's own parameters has thought of it."""
    for cause, name, terms, own, remedy in (
        ("area", "rth", _thermal, ("rth",), "set rth too: it falls about as 1/sqrt(area)"),
        ("area", "R_s", _series, _SERIES, "set rs0 and rs1 too: they fall about as 1/area"),
        ("nb", "R_s", _series, _SERIES, "set t_active, or rs0 and rs1, too: each barrier adds a modulation layer"),
    ):
        was, now = before.values[cause], card.values[cause]
        untouched = all(card.entries.get(each) is before.entries.get(each) for each in own)
        if was != now and untouched and any(terms(card)) and terms(card) == terms(card.set({cause: was})):
            yield f"{cause} is {now / was:.3g} times the card's, but {name} does not follow it; {remedy}"
