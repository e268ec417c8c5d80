"""The cards that a check covers when no model is named."""

from pathlib import Path

from modelgen.compiler.export import export_name
from modelgen.core.card import Card
from modelgen.core.errors import InputError
from modelgen.models.catalog import BUILT_IN, load, shipped_cards


def default_cards(exported: str | None) -> list[Card]:
    """With a folder, those whose files are in it, and the models' own defaults too."""
    cards = [load(model, name) for model in BUILT_IN for name in shipped_cards(model)]
    if exported is None:
        return cards
    stored = [each for each in (*cards, *map(load, BUILT_IN)) if any(Path(exported).glob(f"{export_name(each)}.*"))]
    if not stored:
        raise InputError("the folder holds no export of a shipped card", "name the MODEL and its --card", exported)
    return stored
