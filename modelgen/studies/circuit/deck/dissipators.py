"""The devices and subcircuit instances of a flattened deck."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

from modelgen.formats.spice.assignments import read_number

RESISTOR, PART = "r", "x"
SEMICONDUCTORS = "qmjzdn"
_MOST_PINS = {"d": 2, "q": 4, "m": 4, "j": 3, "z": 3}


@dataclass(frozen=True)
class Dissipator:
    """A device, or a subcircuit instance. `path` is what users call it, and `flat_name` what ngspice does."""

    path: str
    flat_name: str = ""
    model: str = ""  # as the deck names it
    pins: int = 0  # the electrical ones
    values: dict[str, float] = field(default_factory=dict, compare=False)
    has_thermal_pins: bool = False
    members: tuple["Dissipator", ...] = ()  # of an instance: the only devices that count, if not all do

    @property
    def local_name(self) -> str:
        return self.path.rpartition(".")[2]

    @property
    def letter(self) -> str:
        return self.local_name[0]

    @property
    def copies(self) -> float:
        return self.values.get("m", 1.0)

    def holds(self, other: "Dissipator") -> bool:
        if self.members:
            return other.path == self.path or other in self.members
        return other.path == self.path or other.path.startswith(f"{self.path}.")


def flat_words(line: str) -> list[str]:
    return re.sub(r"\s*=\s*", "=", line).split()


def dissipators(flat: Sequence[str]) -> list[Dissipator]:
    """Every transistor, diode and resistor, and then every subcircuit instance."""
    cards = {words[1]: words[2] for line in flat if line.startswith(".model") and (words := line.split(None, 3))[2:]}
    models = {*cards, *(name.rpartition(".")[0] for name in cards)}  # a line names its bins by their stem
    devices = [device for line in flat if line[0] != "." and (device := _device(flat_words(line), models, cards))]
    paths = (path_of(line.split(None, 1)[0]).split(".") for line in flat if line[0] != ".")
    instances = dict.fromkeys(".".join(path[:depth]) for path in paths for depth in range(1, len(path)))
    return [*devices, *(Dissipator(path) for path in instances if path.rpartition(".")[2].startswith(PART))]


def path_of(flat_name: str) -> str:
    """ngspice repeats the device's letter where one subcircuit is defined inside another: q.x1.q.x2.q1."""
    return re.sub(r"(?<![^.])[a-wyz]\.(?=x)", "", flat_name)


def _device(words: list[str], models: Iterable[str], cards: dict[str, str]) -> Dissipator | None:
    name, path = words[0], path_of(words[0])
    values = {
        key: number.value for key, _, text in (word.partition("=") for word in words) if (number := read_number(text))
    }
    if name[0] == RESISTOR:
        return Dissipator(path, name, pins=2, values=values)
    if name[0] == "a" and len(words) == 4 and cards.get(words[3], "").startswith("sidiode"):
        # LTspice's ideal diode, which ngspice turns into a code model.
        return Dissipator(re.sub(r"(^|\.)a(?=d[^.]*$)", r"\1", path), name, _local(words[3])[1:], 2)
    at = next((n for n in range(len(words) - 1, 2, -1) if words[n] in models), 0) if name[0] in SEMICONDUCTORS else 0
    if not at:
        return None
    is_vdmos = cards.get(words[at], "").startswith("vdmos")
    pins = min(at - 1, 3 if is_vdmos else _MOST_PINS.get(name[0], at))
    return Dissipator(path, name, _local(words[at]), pins, values, has_thermal_pins="thermal" in words[at:])


def _local(model: str) -> str:
    return model.rpartition(":")[2]
