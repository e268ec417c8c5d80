"""Cards that hold for one size of transistor: a kit's bins, and values that follow its wrapper's geometry."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace

from modelgen.core.card import Card
from modelgen.core.errors import InputError
from modelgen.core.ir.algebra import apply
from modelgen.core.ir.device import Objection
from modelgen.core.ir.expr import const, parameter
from modelgen.formats.spice.card_reader import NotThisCardError
from modelgen.formats.spice.library import ModelStatement

SIZE, EDGES = ("l", "w", "nf"), ("lmin", "lmax", "wmin", "wmax")
_ROUNDING = 1e-9


def upper_edges_met(found: ModelStatement, edges: Mapping[str, float], size: Mapping[str, float | None]) -> int:
    """Raises NotThisCardError if the size lies outside the bin. The width is that of one finger."""
    met, place = 0, found.statement.place()
    for word, fingers in (("l", 1.0), ("w", size["nf"] or 1.0)):
        low, high = edges.get(f"{word}min", 0.0), edges.get(f"{word}max", math.inf)
        if (low, high) == (0, math.inf):
            continue
        if (whole := size[word]) is None:
            raise InputError(f"{found.name} is a bin, and the module has no {word} to choose it by", "", place)
        value, named = whole / fingers, word if fingers == 1 else "w/nf"
        if not low * (1 - _ROUNDING) <= value <= high * (1 + _ROUNDING):
            cause = f"{named} = {value:g} lies outside {found.name}, which runs from {low:g} to {high:g}"
            raise NotThisCardError(cause, f"--set l and w within a bin; the name {found.family} chooses it", place)
        met += value >= high * (1 - _ROUNDING)
    return met


def tied_to_size(card: Card, names: Sequence[str], place: str) -> Card:
    """The card's numbers hold at these values alone, so no export or later setting may change them."""
    if not names:
        return card
    device, objections = card.device, []
    for name in (name for name in names if card.definitions[name] is not None):
        value = card.values[name]
        cause = f"the library's card was worked out for {name} = {value:g}, and does not hold at {{}}"
        differs = apply("ne", parameter(name), const(value))
        objections.append(
            Objection(differs, "refusal", cause, place, (parameter(name),), "set it as the card is loaded")
        )
    equations = device.without_sink
    tied = tuple(replace(each, fixed=each.fixed or each.name in names) for each in equations.parameters)
    device = replace(
        device, without_sink=replace(equations, parameters=tied), objections=(*device.objections, *objections)
    )
    return replace(card, model=device)
