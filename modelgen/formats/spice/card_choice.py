"""Chooses the one card that a name means: among namesakes, the sides of an .if, and bins."""

import re
from collections.abc import Callable, Collection

from modelgen.core.card import Card
from modelgen.core.errors import InputError
from modelgen.formats.spice.card_reader import CardReader, NotThisCardError
from modelgen.formats.spice.library import Library, ModelStatement
from modelgen.formats.spice.lookup import cards_named
from modelgen.formats.spice.scope import Scope

_MAX_NAMESAKES = 200
_Candidate = tuple[ModelStatement, Scope | None]


def chosen_card(library: Library, name: str, kinds: Collection[str], reader: Callable[[], CardReader]) -> Card:
    """`name` is a card's, or its subcircuit's. NAME@2 takes the second of several that differ."""
    plain, _, choice = name.rpartition("@") if re.search(r".@[0-9]{1,6}$", name) else (name, "", "")
    candidates = cards_named(library, plain, kinds)

    def read(found: ModelStatement, part: Scope | None) -> Card:
        return reader().card(found, part, f"@{int(choice)}" if choice else "")

    if choice:
        if not 1 <= int(choice) <= len(candidates):
            raise InputError(f"there are {len(candidates)} cards named {plain}, so no {name}", place=str(library.path))
        candidates = [candidates[int(choice) - 1]]
    numbers = {id(each): n for n, each in enumerate(candidates, 1)}
    if len(candidates) > 1:  # reading a lone one tests it anyway
        candidates = _those_that_apply(candidates, reader)
    if len(candidates) == 1:
        return read(*candidates[0])
    outcomes: list[Card | InputError] = []
    for candidate in candidates[:_MAX_NAMESAKES]:
        try:
            outcomes.append(read(*candidate))
        except InputError as error:
            outcomes.append(error)
    distinct = {tuple(each.definitions.items()) if isinstance(each, Card) else each.cause for each in outcomes}
    if len(distinct) > 1 or len(candidates) > _MAX_NAMESAKES:
        listing = "".join(f"\n    {plain}@{numbers[id(each)]}  {each[0].where}" for each in candidates[:20])
        by_section = "with --section, or " if library.sections else ""
        raise InputError(
            f"different cards are named {plain}", f"choose one {by_section}by number:{listing}", str(library.path)
        )
    if isinstance(outcomes[0], InputError):
        raise outcomes[0]
    return outcomes[0]


def _those_that_apply(candidates: list[_Candidate], reader: Callable[[], CardReader]) -> list[_Candidate]:
    """A size on the edge between two bins belongs to the one that starts there."""
    edges, excuses = {}, []
    for index, (found, part) in enumerate(candidates):
        try:
            edges[index] = reader().applies(found, part) if found.is_bin or found.scope.guards or part else 0
        except NotThisCardError as error:
            excuses.append(error)
    if edges:
        least = min(edges.values())
        return [candidates[index] for index, count in edges.items() if count == least]
    if (found := candidates[0][0]).is_bin:
        raise InputError(
            f"none of the bins of {found.family} applies; {excuses[0].cause}", excuses[0].hint, excuses[0].place
        )
    raise excuses[0]
