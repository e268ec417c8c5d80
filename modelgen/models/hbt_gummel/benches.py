"""Where a card is tested and swept: inside the range that its polynomials hold for."""

from collections.abc import Iterator

from modelgen.core.card import Card
from modelgen.core.ir.device import Span
from modelgen.simulation.benches.bipolar import WIDE_GAP_CURRENT, Ratings, bipolar_benches, gummel_span
from modelgen.simulation.circuits.bench import Bench

from .definition import RESISTANCE_ORDER, SHIFT_ORDER


def benches(card: Card) -> Iterator[Bench]:
    return bipolar_benches(card, Ratings(highest_vbe=card.values["vbe_max"]))


def sweep_spans(card: Card) -> dict[str, Span]:
    return {"gummel": gummel_span(card, wide_gap=card.values["ic0"] < WIDE_GAP_CURRENT)}


def turn_on(card: Card) -> float:
    return min(card.values["vbe_max"], 1.3)


def trial_values(card: Card) -> dict[str, float]:
    """All assumed. Each term of a resistance's polynomial adds 10 mOhm at 1 V and 300 K."""
    terms = {
        f"{letter}{power}_{current}": 0.01 / 300**power
        for letter in "abc"
        for power in range(RESISTANCE_ORDER + 1)
        for current in "bc"
    }
    shifts = {
        f"d{power}_{current}": 1e-5 / 300**power for power in range(SHIFT_ORDER + 1) for current in ("b", "scr", "c")
    }
    return terms | shifts | {"vbe_min": card.values["vbe_max"] / 3, "ibscr0": 1e-14}
