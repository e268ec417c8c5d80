"""What LTspice's netlists say in a way that ngspice refuses or misreads."""

import re
from dataclasses import replace
from itertools import combinations

from modelgen.formats.spice.assignments import read_number
from modelgen.studies.circuit.deck.deck_lines import DeckLine
from modelgen.studies.circuit.deck.staging import StagedDeck

MODE = "set ngbehavior=ltpsa"
_PARASITIC = re.compile(r"(?i)\s(rser|rpar|cpar|lser|ipk|irms|v|mfg|pn|type|tol|pwr)\s*=\s*(\{[^}]*\}|\"[^\"]*\"|\S+)")
_STANDARD_LIBRARY = re.compile(r"(?i)(?:^|[\\/])standard\.(?:bjt|dio|mos|jft):\d+$")
_PWL = re.compile(r"(?i)\bpwl\s*(repeat\s+forever\s*)?\(([^()]*)\)(?(1)\s*endrepeat)")
_MOST_WINDINGS = 100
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


def translated(deck: StagedDeck) -> StagedDeck:
    return _without_unused_cards(deck).edited(for_ngspice)


def for_ngspice(line: DeckLine) -> DeckLine:
    if line.keyword in (".param", ".params"):
        return _with_braces(line)
    return _in_pairs(line) if line.keyword[0] == "k" else _with_plain_values(_with_plain_pwl(line))


def _with_braces(line: DeckLine) -> DeckLine:
    """A parameter's expression may have spaces and no braces."""
    head, *pairs = re.split(r"(?<=[\s,])(\w+)\s*=(?!=)", line.code)
    values = [value.strip(" ,") for value in pairs[1::2]]
    braced = [f"{{{value}}}" if " " in value and not re.search(r"[{'\"]", value) else value for value in values]
    if braced == values:
        return line
    return line.rewritten(head + " ".join(f"{name}={value}" for name, value in zip(pairs[::2], braced, strict=True)))


def _in_pairs(line: DeckLine) -> DeckLine:
    """One K line may couple many inductors."""
    if not 5 <= len(line.words) <= _MOST_WINDINGS + 2:
        return line
    name, *inductors, factor = line.words
    pairs = enumerate(combinations(inductors, 2))
    return line.rewritten(*(f"{name}_{n} {one} {other} {factor}" for n, (one, other) in pairs))


def _without_unused_cards(deck: StagedDeck) -> StagedDeck:
    """LTspice's standard libraries hold cards that ngspice cannot read, and yield to the deck's own."""
    cards = [line for line in deck.lines() if _STANDARD_LIBRARY.search(line.place)]
    standard = set(cards)
    own = [line for line in deck.lines() if line not in standard]
    wanted = {name for line in own for name in _names_in(line)}
    wanted -= {
        name.lower() for line in own if line.keyword == ".model" and not line.subcircuit for name in line.words[1:2]
    }
    by_name = {line.words[1].lower(): line for line in reversed(cards) if line.keyword == ".model" and line.words[1:]}
    kept: set[DeckLine] = set()
    while found := {by_name[name] for name in wanted if name in by_name} - kept:
        kept |= found
        wanted = {name for line in found for name in _names_in(line)}
    unused = standard - kept
    return replace(deck, files={name: [x for x in lines if x not in unused] for name, lines in deck.files.items()})


def _names_in(line: DeckLine) -> list[str]:
    """The words that may name a card."""
    if line.keyword == ".model":
        return re.findall(r"\bako:\s*([^\s(]+)", line.code.lower())
    return [word.lower() for word in line.words[3:]] if line.keyword[0] in "qdmj" else []


def _with_plain_pwl(line: DeckLine) -> DeckLine:
    """A time with + counts from the one before, and REPEAT FOREVER is ngspice's r=."""
    if line.keyword[0] not in "vi" or not (found := _PWL.search(line.code)):
        return line
    words = line.rewritten(found[2] or "0").words
    if not (found[1] or any(time[0] == "+" for time in words[::2])):
        return line
    for n in range(2, len(words), 2):
        if words[n][0] == "+":
            before, later = words[n - 2].strip("+{}"), words[n].strip("+{}")
            first, second = read_number(before), read_number(later)
            words[n] = f"{first.value + second.value:.15g}" if first and second else f"{{{before}+({later})}}"
    wave = f"pwl({' '.join(words)})" + " r=0" * bool(found[1])
    return line.rewritten(line.code[: found.start()] + wave + line.code[found.end() :])


def _with_plain_values(line: DeckLine) -> DeckLine:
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
