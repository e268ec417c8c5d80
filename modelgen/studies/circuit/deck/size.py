"""Refuses a deck that would flatten to more than ngspice can be asked to hold."""

import re
from collections import Counter, defaultdict

from modelgen.core.arithmetic import MAX_NESTING
from modelgen.core.errors import InputError
from modelgen.studies.circuit.deck.deck_lines import DeckLine
from modelgen.studies.circuit.deck.staging import StagedDeck

MAX_INSTANCES = 100_000


def call_of(line: DeckLine) -> tuple[list[str], str]:
    """An X line's nodes, and the subcircuit that it calls."""
    positional = re.split(r"(?i)\sparams:|\s[^\s=]+\s*=", line.code, maxsplit=1)[0]
    _, *nodes, name = [*line.rewritten(positional).words, *[""] * (len(positional.split()) < 2)]
    return nodes, name.lower()


def refuse_huge(deck: StagedDeck) -> None:
    calls: dict[str, Counter[str]] = defaultdict(Counter)
    for line in deck.lines():
        if line.keyword[0] == "x" and (called := call_of(line)[1]):
            calls[line.subcircuit][called] += 1
    counted: dict[str, int] = {}

    def instances(name: str, depth: int) -> int:
        if depth > MAX_NESTING:
            cause = f"subcircuits call themselves, or nest past the limit of {MAX_NESTING}"
            raise InputError(cause, f"look at {name}", str(deck.path))
        if name not in counted:
            counted[name] = sum(n * (1 + instances(called, depth + 1)) for called, n in calls[name].items())
        return counted[name]

    if (count := instances("", 0)) > MAX_INSTANCES:
        cause = f"the deck has {count:,} subcircuit instances, over the limit of {MAX_INSTANCES:,}"
        raise InputError(cause, "take a part of the circuit", str(deck.path))
