"""What ngspice says that a deck means: which lines count, and their devices, cards and temperatures."""

import re
import tempfile
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from modelgen.core.errors import InputError, SimulationError, TimeLimitError
from modelgen.formats.spice.library import line_key
from modelgen.simulation.drivers.process import TIME_LIMIT
from modelgen.studies.circuit.conversion.kinds import KINDS
from modelgen.studies.circuit.deck.deck_lines import DeckLine
from modelgen.studies.circuit.deck.dissipators import SEMICONDUCTORS, flat_words, path_of
from modelgen.studies.circuit.deck.session import converse, listing
from modelgen.studies.circuit.deck.staging import StagedDeck

# What every version and mode of ngspice reads alike. 1k2, 0.1A and 1mil are not among them.
PLAIN_NUMBER = re.compile(r"(?i)[-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+|(?:meg|[tgkmunpf])[fsv]?|v)?")
_MARKER = re.compile(r"(?:i\.(\S+)\.)?imodelgen_line_(\d+)\s")
_SETTING = re.compile(r"(\w+)=([^\s,()]+)")


@dataclass(frozen=True)
class FlatDeck:
    """`deck` is the one that was listed. It has a marker after each line that may or may not count."""

    deck: StagedDeck
    taken: set[tuple[str, str]]  # an instance's path, and a line that counts in it
    devices: dict[str, str]  # each semiconductor's line, by its path
    cards: dict[str, str]  # each .model line, by its name
    initial_voltages: dict[str, str]  # of the .ic lines, by node
    ambient: float = 27.0  # °C
    tnom: float = 27.0
    readings: tuple[tuple[str, str, str, float], ...] = ()  # a card, a parameter, its doubtful text and its value

    def card_at(self, path: str) -> tuple[int, str]:
        """Which word of the device's line names its card, and that name. 0 if none does."""
        words = self.devices[path].split()
        first = 1 + (KINDS[words[0][0]].least_nodes if words[0][0] in KINDS else 2)
        return next(((n, word) for n, word in enumerate(words) if n >= first and word in self.cards), (0, ""))


def flatten(deck: StagedDeck) -> FlatDeck:
    places: list[str] = []

    def marked(line: DeckLine) -> DeckLine:
        if line.keyword[0] not in f"x{SEMICONDUCTORS}" and line.keyword != ".subckt":
            return line
        places.append(line_key(line.place))
        return replace(line, text=f"{line.text}\nimodelgen_line_{len(places) - 1} 0 0 0")

    deck = deck.edited(marked)
    lines = _listed(deck)
    taken = {(path_of(found[1] or ""), places[int(found[2])]) for line in lines if (found := _MARKER.match(line))}
    starts = " ".join(line for line in lines if line.startswith(".ic "))
    return FlatDeck(deck, taken, *_devices_and_cards(lines), dict(re.findall(r"v\(\s*(\S+?)\s*\)=(\S+)", starts)))


def after(flat: FlatDeck, commands: Sequence[str]) -> FlatDeck:
    """The deck as it is read again after these commands."""
    devices, cards = _devices_and_cards(_listed(flat.deck, [*commands, "reset"]))
    return replace(flat, devices=devices, cards=cards)


def _listed(deck: StagedDeck, before: Sequence[str] = ()) -> list[str]:
    with tempfile.TemporaryDirectory(prefix="modelgen-") as scratch:
        return [" ".join(flat_words(line)) for line in listing(deck, Path(scratch), TIME_LIMIT, before)]


def _devices_and_cards(lines: Sequence[str]) -> tuple[dict[str, str], dict[str, str]]:
    devices = {path_of(line.split()[0]): line for line in lines if line[0] in SEMICONDUCTORS}
    # Of two cards with one name, ngspice takes the first.
    return devices, {line.split()[1]: line for line in reversed(lines) if line.startswith(".model ")}


def _shown(name: str, answer: str) -> re.Match[str] | None:
    return re.search(rf"(?m)^\s*{name}\s+([-+]?\d\S*)\s*$", answer)


def with_values(flat: FlatDeck) -> FlatDeck:
    """Adds what the listing does not say: the temperatures, defaults, and how a card's doubtful numbers are read."""
    users = {flat.card_at(path)[1]: line.split()[0] for path, line in flat.devices.items() if line[0] in KINDS}
    doubtful = [
        (card, name, text)
        for card in filter(None, users)
        for name, text in dict(_SETTING.findall(flat.cards[card])).items()
        if not PLAIN_NUMBER.fullmatch(text) and text[0] in "+-.0123456789"
    ]
    asked = [f"echo modelgen_value {n}\nshowmod {users[card]} : {name}" for n, (card, name, _) in enumerate(doubtful)]
    unstated = [
        (card, name)
        for card in filter(None, users)
        if flat.cards[card].split()[2].startswith(KINDS[users[card][0]].card_type)
        for name in KINDS[users[card][0]].defaults_to_ask
        if name not in dict(_SETTING.findall(flat.cards[card].replace("vth0=", "vto=")))
    ]
    # An analysis fills in the defaults.
    then = [f"echo modelgen_default {n}\nshowmod {users[card]} : {name}" for n, (card, name) in enumerate(unstated)]
    with tempfile.TemporaryDirectory(prefix="modelgen-") as scratch:
        try:  # only the analysis's first words are needed, so it is given no way to search
            log = converse(flat.deck, Path(scratch), [*asked, "optran 1 0 0 0 0 0", "op", *then], TIME_LIMIT)
        except TimeLimitError:
            raise
        except SimulationError as error:
            raise InputError(str(error), "make the deck run in ngspice first", str(flat.deck.path)) from None
    if not (found := re.search(r"analysis at TEMP = (\S+) and TNOM = (\S+)", log)):
        raise InputError("ngspice starts no analysis of this deck", "make it run there first", str(flat.deck.path))
    cards, readings = dict(flat.cards), []
    for (card, name, text), answer in zip(doubtful, log.split("modelgen_value ")[1:], strict=False):
        if value := _shown(name, answer):
            cards[card] = cards[card].replace(f"{name}={text}", f"{name}={value[1]}")
            readings.append((card, name, text, float(value[1])))
    for (card, name), answer in zip(unstated, log.split("modelgen_default ")[1:], strict=False):
        if value := _shown(name, answer):
            cards[card] += f" {name}={value[1]}"
    return replace(flat, cards=cards, ambient=float(found[1]), tnom=float(found[2]), readings=tuple(readings))
