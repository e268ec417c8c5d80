"""Sources of 0 V at a part's pins, whose currents and voltages give its power."""

import math
import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace

from modelgen.core.errors import InputError
from modelgen.formats.spice.assignments import read_number
from modelgen.studies.circuit.deck.deck_lines import DeckLine
from modelgen.studies.circuit.deck.dissipators import PART, RESISTOR, Dissipator
from modelgen.studies.circuit.deck.size import call_of
from modelgen.studies.circuit.deck.staging import StagedDeck

_THERMAL_PIN = re.compile(r"(?i)t_?(j|c|a|case|amb|top|bottom|junction|sink)\d?|dt")
_COPIES = re.compile(r"(?i)\sm\s*=\s*(\S+)")
_ACTS_IN_A_COMMAND = re.compile(r"[`$<>!;'\"\\&]")


@dataclass(frozen=True)
class Sensor:
    """The vectors to save: each pin's voltage and the current out of it, or else the power itself."""

    pins: tuple[tuple[str, str], ...] = ()
    power: str = ""

    @property
    def vectors(self) -> list[str]:
        return [self.power] if self.power else [name for pair in self.pins for name in pair]


def is_addressable(part: Dissipator) -> bool:
    return not _ACTS_IN_A_COMMAND.search(part.path)


class Definitions:
    """Finds the line that a path stands for. There are several if `.if` chooses between them."""

    def __init__(self, deck: StagedDeck) -> None:
        self._lines: dict[tuple[str, str], list[DeckLine]] = defaultdict(list)
        self.global_nodes = {
            word.lower() for line in deck.lines() if line.keyword == ".global" for word in line.words[1:]
        }
        for line in deck.lines():
            self._lines[line.subcircuit, line.words[0].lower() if line.words else ""].append(line)

    def of(self, path: str) -> list[DeckLine]:
        owners, found = {""}, []
        for name in path.split("."):
            found = [line for owner in owners for line in self._lines[owner, name]]
            owners = {call_of(line)[1] for line in found if name[0] == PART}
        return found

    def with_copies(self, part: Dissipator) -> Dissipator:
        """ngspice lists no m= for an instance, so its lines give that. It is NaN if they hold an expression."""
        if part.letter != PART:
            return part
        names, copies = part.path.split("."), 1.0
        for depth in range(len(names)):
            for line in self.of(".".join(names[: depth + 1]))[:1]:
                headers = self._lines[call_of(line)[1], ".subckt"]
                if (given := _COPIES.search(line.code)) and not any(_COPIES.search(each.code) for each in headers):
                    copies *= number.value if (number := read_number(given[1])) else math.nan
        return replace(part, values={"m": copies})

    def pins_of(self, line: DeckLine) -> list[str]:
        return [word for header in self._lines[call_of(line)[1], ".subckt"] for word in header.words[2:]]


def with_sensors(deck: StagedDeck, parts: Sequence[Dissipator], flat: Sequence[str]) -> tuple[StagedDeck, list[Sensor]]:
    groups = [part.members or (part,) for part in parts]
    sensed, singly = _with_own_sensors(deck, [each for group in groups for each in group], flat)
    remaining = iter(singly)
    shares = ([next(remaining) for _ in group] for group in groups)
    return sensed, [replace(own[0], pins=tuple(pin for each in own for pin in each.pins)) for own in shares]


def _with_own_sensors(
    deck: StagedDeck, parts: Sequence[Dissipator], flat: Sequence[str]
) -> tuple[StagedDeck, list[Sensor]]:
    definitions, edits, tags, sensors = Definitions(deck), dict[DeckLine, DeckLine](), dict[str, int](), []
    for part in parts:
        lines = definitions.of(part.path)
        if not is_addressable(part) or not (lines or part.letter == RESISTOR):
            raise InputError(f"the power of {part.path} cannot be measured", "give it a plainer name", str(deck.path))
        if part.letter == RESISTOR:
            sensors.append(Sensor(power=f"@{part.flat_name}[p]"))
            continue
        count = _count_pins(part, lines, definitions, flat) if part.letter == PART else part.pins
        names = [f"modelgen_{tags.setdefault(part.local_name, len(tags))}_{pin}" for pin in range(count)]
        edits |= {line: _sensed(line, names, part) for line in lines}
        owner = part.path.removesuffix(part.local_name)
        sensors.append(Sensor(tuple((owner + name, f"{owner and 'v.'}{owner}v{name}#branch") for name in names)))
    return deck.edited(lambda line: edits.get(line, line)), sensors


def _count_pins(part: Dissipator, lines: list[DeckLine], definitions: Definitions, flat: Sequence[str]) -> int:
    """Power that enters by another way than an electrical pin would be missed, or miscounted."""
    singly, (nodes, _) = f"heat its devices singly, with {part.path}.*", call_of(lines[0])
    inner = (line.split()[1:3] for line in flat if line.partition(".")[2].startswith(f"{part.path}."))
    fed = definitions.global_nodes.intersection(node for nodes in inner for node in nodes) - {"0", "gnd"}
    own_pins = {pin.lower() for pin in definitions.pins_of(lines[0])}
    if node := min(fed - ({each.lower() for each in nodes} - (fed - own_pins)), default=None):
        raise InputError(f"{part.path} takes power from the global node {node}, past its pins", singly, lines[0].place)
    if pin := next(filter(_THERMAL_PIN.fullmatch, definitions.pins_of(lines[0])[2 : len(nodes)]), None):
        cause = f"{part.path} heats itself, and its pin {pin} carries a temperature"
        raise InputError(cause, "wire its heat sink to its thermal pins, and read them in ngspice", lines[0].place)
    if any(len(call_of(line)[0]) != len(nodes) for line in lines):
        raise InputError(f"{part.path} has other pins in another branch of .if", singly, lines[0].place)
    return len(nodes)


def _sensed(line: DeckLine, names: list[str], part: Dissipator) -> DeckLine:
    words, changes = line.words, dict(enumerate(names, 1))
    if part.has_thermal_pins:  # ngspice's own self-heating would override the temperature that is held
        changes |= {n: "" for n, word in enumerate(words) if n in (4, 5) or word.lower() == "thermal"}
    # PSpice marks a substrate's node with brackets.
    nodes = [word.strip("[]") if re.fullmatch(r"\[.*\]", word) else word for word in words[1:]]
    sources = [f"v{name} {name} {node} 0" for name, node in zip(names, nodes, strict=False)]
    return line.rewritten(line.with_words(changes), *sources)
