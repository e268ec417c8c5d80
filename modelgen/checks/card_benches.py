"""The benches of a card: its model's own or else the general ones, and those that its author added."""

from modelgen.core.card import Card
from modelgen.core.errors import InputError
from modelgen.models.model_file import authors_mistake
from modelgen.simulation.benches.generic import generic_benches
from modelgen.simulation.circuits.bench import Bench


def benches_for(card: Card) -> list[Bench]:
    recipes = card.device.recipes
    benches = list((recipes.benches or generic_benches)(card))
    for maker in recipes.added_benches:
        place = f"{maker.__code__.co_filename}:{maker.__code__.co_firstlineno}"
        try:
            made = maker(card)
            own = [made] if isinstance(made, Bench) else list(made)
        except Exception as error:
            raise authors_mistake(error, maker.__code__.co_filename).at(place) from None
        for bench in own:
            if not isinstance(bench, Bench) or bench.name in (other.name for other in benches):
                raise InputError("a bench function must return benches with names of their own", place=place)
            benches.append(bench)
    return benches
