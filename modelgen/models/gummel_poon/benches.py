"""Where a card is tested and swept: below its knee and its breakdown."""

import math
from collections.abc import Iterator

from modelgen.core.card import Card
from modelgen.core.ir.device import Span
from modelgen.simulation.benches.bipolar import WIDE_GAP_CURRENT, Ratings, bipolar_benches, gummel_span
from modelgen.simulation.circuits.bench import Bench


def ratings(card: Card) -> Ratings:
    p = card.values
    return Ratings(
        size=p["area"],
        current=min(p["ikf"] / 3 or math.inf, 0.3 / (p["re"] + p["rc"] + p["rco"] + 1e-9)),
        breakdown=p["bvcbo"] / (1 + p["bf"]) ** (1 / p["nbvcbo"]),
        delay=p["tf"] + p["td"],
        capacitance=p["cje"] + 2 * p["cjc"],
        conducts_in_reverse=True,
        steps_at_zero_bias=p["rco"] * p["qco"] > 0,
    )


def benches(card: Card) -> Iterator[Bench]:
    return bipolar_benches(card, ratings(card))


def source_of_power(card: Card) -> str:
    nf, nr = card.values["nf"], card.values["nr"]
    return f"with nf = {nf:g} and nr = {nr:g}, a current flows at V_CE = 0, as in any SPICE" if nf != nr else ""


def sweep_spans(card: Card) -> dict[str, Span]:
    return {"gummel": gummel_span(card, wide_gap=card.values["is"] < WIDE_GAP_CURRENT)}


def turn_on(card: Card) -> float:
    return 1.3 if card.values["is"] < WIDE_GAP_CURRENT else 0.75
