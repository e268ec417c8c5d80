"""The benches of a card: those that suit its kind of device, those of its thermal node, and its author's."""

from modelgen.cards.card import Card
from modelgen.checks.benches.bipolar import bipolar_benches
from modelgen.checks.benches.generic import generic_benches
from modelgen.checks.benches.varactor import varactor_benches
from modelgen.circuits.bench import Bench
from modelgen.errors import InputError
from modelgen.models.catalog import authors_mistake, is_built_in

_BY_MODEL = {"hbt_gummel": bipolar_benches, "gummel_poon": bipolar_benches, "hbv": varactor_benches}


def benches_for(card: Card) -> list[Bench]:
    model = card.model
    benches = list((_BY_MODEL[model.name] if is_built_in(model) else generic_benches)(card))
    for maker in model.bench_makers:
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
