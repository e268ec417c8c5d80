"""The subcircuit around a card: the transistor that uses it, and what else is there."""

from collections.abc import Callable, Collection, Sequence

from modelgen.core.arithmetic import MAX_NESTING
from modelgen.formats.spice.assignments import Pair, instance_values, positional_words
from modelgen.formats.spice.library import ModelStatement
from modelgen.formats.spice.scope import Scope
from modelgen.formats.spice.statements import Statement

CARRIED = ("area", "pj", "m", "dtemp")


def transistors_of(card: ModelStatement, lines: Sequence[Statement]) -> list[tuple[Statement, dict[str, Pair]]]:
    """Each of the lines that uses the card, with its values."""
    found = []
    for line in lines:
        words = positional_words(line)
        # Spectre's instances may start with any letter, and end with the card.
        places = range({"q": 4, "d": 3}.get(line.keyword[0], max(len(words) - 1, 4)), len(words))
        if at := next((n for n in places if words[n][0].lower() in (card.name.lower(), card.family)), None):
            found.append((line, instance_values(line, words[at:])))
    return found


def transistor_names(part: Scope, lines: Sequence[Statement], letters: str) -> list[str]:
    """Those of its lines that have these letters, or that call a subcircuit which holds one."""
    holds: dict[Scope, bool] = {}

    def is_transistor(line: Statement, scope: Scope, depth: int) -> bool:
        if line.keyword[0] != "x":
            return line.keyword[0] in letters
        called = positional_words(line)[-1:]
        names = [word[0].lower() for word in called]
        inner = next((each.subcircuits[n][0] for each in scope.chain() for n in names if n in each.subcircuits), None)
        if inner is None or depth > MAX_NESTING:
            return False
        if inner not in holds:
            holds[inner] = False  # it may call itself
            holds[inner] = any(is_transistor(each, inner, depth + 1) for each in inner.elements)
        return holds[inner]

    return list({line.keyword: line.text.split()[0] for line in lines if is_transistor(line, part, 0)}.values())


def left_behind(
    card: ModelStatement, lines: Sequence[Statement], carried: Callable[[dict[str, Pair]], Collection[str]]
) -> list[str]:
    """What the card lacks of the subcircuit. `carried` picks the values of its transistor that it has."""
    own, values = next(iter(transistors_of(card, lines)), (None, {}))
    left = [line.text.split()[0] for line in lines if line is not own]
    extras = [
        f"{name}={pair.text}" if pair.text else name for name, pair in values.items() if name not in carried(values)
    ]
    return [*left, f"{' '.join(extras)} on {own.text.split()[0]}"] if own and extras else left
