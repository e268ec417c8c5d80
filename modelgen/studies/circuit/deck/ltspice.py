"""What LTspice's netlists say in a way that ngspice refuses or misreads."""

import re

from modelgen.formats.spice.assignments import read_number
from modelgen.studies.circuit.deck.lines import DeckLine
from modelgen.studies.circuit.deck.staging import StagedDeck

MODE = "set ngbehavior=ltpsa"
_PARASITIC = re.compile(r"(?i)\s(rser|rpar|cpar|lser|ipk|irms|v|mfg|pn|type|tol|pwr)\s*=\s*(\{[^}]*\}|\"[^\"]*\"|\S+)")
_MODIFIERS = {"uic", "startup", "steady", "nodiscard", "step"}
_INDUCTOR_RESISTANCE = "1m"  # LTspice's default, without which an inductor across a source has no operating point


def is_from_ltspice(deck: StagedDeck) -> bool:
    return any(
        line.keyword == ".backanno" or (line.keyword == ".tran" and lacks_step(line.words[1:]))
        for line in deck.run_lines
    )


def _times(words: list[str]) -> list[str]:
    return [word for word in words if word.lower() not in _MODIFIERS]


def lacks_step(words: list[str]) -> bool:
    times = _times(words)
    return len(times) == 1 or bool(times and (step := read_number(times[0])) and not step.value)


def transient_words(words: list[str]) -> list[str]:
    """The words after `.tran`, as ngspice takes them. `startup` also starts from rest, as `uic` does."""
    times = _times(words)
    if lacks_step(words):
        stop, *rest = times[1:] or times
        times = [f"{{({stop.strip('{}')})/1000}}", stop, *rest]
    return times + ["uic"] * any(word.lower() in ("uic", "startup") for word in words)


def for_ngspice(line: DeckLine) -> DeckLine:
    """4k7 becomes 4.7k, and an element's parasitics become elements."""
    letter, words = line.keyword[0], line.words
    if letter not in "rlcv" or len(words) < 4:
        return line
    number = read_number(words[3].lower().replace("r", "."))
    infix = number and (number.infix or re.fullmatch(r"(?i)\d+r\d*", words[3]))
    given = {name.lower(): value for name, value in _PARASITIC.findall(line.code)}
    given = ({"rser": _INDUCTOR_RESISTANCE} if letter == "l" and not line.subcircuit else {}) | given
    if not (infix or given):
        return line
    values = {name: value for name, value in given.items() if not (size := read_number(value)) or size.value}
    name, (end, far), added = words[0], words[1:3], []
    added += [f"{kind[0]}{kind}_{name} {end} {far} {values[kind]}" for kind in ("rpar", "cpar") if kind in values]
    for kind in (kind for kind in ("rser", "lser") if kind in values):
        added.append(f"{kind[0]}{kind}_{name} {end} {kind}_{name} {values[kind]}")
        end = f"{kind}_{name}"
    changes = {1: end} | ({3: repr(number.value)} if number and infix else {})
    return line.rewritten(_PARASITIC.sub("", line.with_words(changes)), *added)
