"""The subcircuit around a card: the transistor that uses it, and what else is there."""

from collections.abc import Callable, Collection

from modelgen.formats.spice.assignments import Pair, instance_values, positional_words
from modelgen.formats.spice.scope import Scope
from modelgen.formats.spice.statements import Statement

CARRIED = ("area", "m", "dtemp")


def transistors_of(card_name: str, part: Scope) -> list[tuple[Statement, dict[str, Pair]]]:
    """Each line in the subcircuit that uses the card, with its values."""
    found = []
    for line in part.elements:
        words = positional_words(line)
        # Spectre's instances may start with any letter, and end with the card.
        places = range(4, len(words)) if line.keyword[0] == "q" else range(max(len(words) - 1, 4), len(words))
        if at := next((n for n in places if words[n][0].lower() == card_name.lower()), None):
            found.append((line, instance_values(line, words[at:])))
    return found


def left_behind(card_name: str, part: Scope, carried: Callable[[dict[str, Pair]], Collection[str]]) -> list[str]:
    """What the card lacks of the subcircuit. `carried` picks the values of its transistor that it has."""
    own, values = next(iter(transistors_of(card_name, part)), (None, {}))
    left = [line.text.split()[0] for line in part.elements if line is not own]
    extras = [
        f"{name}={pair.text}" if pair.text else name for name, pair in values.items() if name not in carried(values)
    ]
    return [*left, f"{' '.join(extras)} on {own.text.split()[0]}"] if own and extras else left
