"""Finds the cards that a name stands for, and those that a card is built on."""

from collections.abc import Collection

from modelgen.core.arithmetic import MAX_NESTING
from modelgen.core.errors import InputError, clipped, suggest
from modelgen.formats.spice import wrapper
from modelgen.formats.spice.assignments import positional_words
from modelgen.formats.spice.library import Library, ModelStatement
from modelgen.formats.spice.scope import Scope


def cards_named(library: Library, name: str, kinds: Collection[str]) -> list[tuple[ModelStatement, Scope | None]]:
    """Each card that the name may mean, with the subcircuit of that name which holds or uses it, if any."""
    wanted = name.lower()
    parts = [part for scope in library.scopes for part in scope.subcircuits.get(wanted, [])]
    used = [(card, part) for part in parts for card in _cards_used_by(part, library)]

    def wrappers(card: ModelStatement) -> list[Scope | None]:
        return (
            [card.scope] if card.scope.subcircuit.lower() == wanted else [part for each, part in used if each is card]
        )

    found = [(card, part) for card in library.models if wanted in _names(card) for part in wrappers(card) or [None]]
    found = found or [
        (card, part) for card in library.models if card.kind in kinds or not card.kind for part in wrappers(card)
    ]
    if found and name:
        return found
    if library.missing_files:
        raise library.missing_files[0]
    names = [each.name for each in library.models[:20_000]]
    hint = suggest(name, names, "`modelgen list FILE` shows its cards" if names else "it holds no .model line")
    raise InputError(f"there is no card named {clipped(name)!r}", hint, str(library.path))


def _names(card: ModelStatement) -> set[str]:
    return {card.name.lower(), card.family}


def _cards_used_by(part: Scope, library: Library) -> list[ModelStatement]:
    names = {word[0].lower() for line in part.elements for word in positional_words(line)[3:]}
    chain = part.chain()
    seen = [each for each in library.models if names & _names(each) and each.scope in chain]
    nearest = {each.name.lower(): each.scope for each in sorted(seen, key=lambda each: -chain.index(each.scope))}
    return [
        each
        for each in seen
        if each.scope is nearest[each.name.lower()] and wrapper.transistors_of(each, part.elements)
    ]


def lineage_of(library: Library, found: ModelStatement) -> list[ModelStatement]:
    """The card, and then each that it is A Kind Of."""
    lineage = [found]
    while (last := lineage[-1]).base:
        place, scopes = last.statement.place(), last.scope.chain()
        bases = [m for m in library.models if m.name.lower() == last.base.lower() and m.scope in scopes]
        bases = [m for m in bases if m is not last] or bases
        if not bases:
            raise InputError(f"{last.name} is AKO:{last.base}, which is not in the library", "include its file", place)
        nearest = min((m.scope for m in bases), key=scopes.index)
        bases = [m for m in bases if m.scope is nearest]
        if len({" ".join(m.statement.text.lower().split()) for m in bases}) > 1:
            where = "; ".join(m.where for m in bases[:5])
            raise InputError(f"different cards are named {last.base}: {where}", "remove all but one", place)
        if any(bases[0] is each for each in lineage):
            cycle = " -> ".join(each.name for each in (*lineage, bases[0]))
            raise InputError(f"these AKO: cards form a cycle: {cycle}", place=place)
        if len(lineage) > MAX_NESTING:
            raise InputError(f"AKO: cards nest past the limit of {MAX_NESTING}", place=place)
        lineage.append(bases[0])
    return lineage
