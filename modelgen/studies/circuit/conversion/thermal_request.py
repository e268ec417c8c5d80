"""What the user asked for: which transistors heat, their values, and their paths for heat."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache
from itertools import product

from modelgen.core.card import Card, Value
from modelgen.core.errors import InputError, suggest
from modelgen.models.catalog import find_model
from modelgen.studies.circuit.conversion.hierarchy import Transistor
from modelgen.studies.circuit.conversion.kinds import KINDS, must_convert_in_part
from modelgen.studies.circuit.deck.dissipators import path_of
from modelgen.studies.circuit.thermal_options import ALL, listed_names, read_network, split_sink


@dataclass(frozen=True, eq=False)
class Sink:
    """A path for heat that its members share: `resistance` and `capacitance`, or else a network."""

    number: int
    members: Mapping[Transistor, int]  # each with its row of a coupling
    resistance: float = 0.0
    capacitance: float = 0.0
    network: Card | None = None

    @property
    def nodes(self) -> list[str]:
        """One, or one for each member if the network couples them."""
        count = len(self.network.device.pins) - 1 if self.network else 1
        return [f"sink_{self.number}" + (f"_{n + 1}" if count > 1 else "") for n in range(count)]

    def node_of(self, member: Transistor) -> str:
        return self.nodes[self.members[member] if self.nodes[1:] else 0]


@dataclass
class Request:
    transistors: list[Transistor]
    only_by_all: set[Transistor]  # these may stay native if they cannot be converted
    values: dict[Transistor, dict[str, Value]] = field(default_factory=dict)
    networks: dict[Transistor, Card] = field(default_factory=dict)
    sinks: dict[Transistor, Sink] = field(default_factory=dict)
    parts: dict[Transistor, str] = field(default_factory=dict)  # the named instance whose temperature each shares


class Addresses:
    """A transistor answers to its path, its card's name, and the path of each subcircuit instance around it."""

    def __init__(self, transistors: Sequence[Transistor]) -> None:
        self._by_path: dict[str, list[Transistor]] = {}
        self._by_card: dict[str, list[Transistor]] = {ALL: list(transistors)}
        for each in transistors:
            parts = (*each.owner.path, each.name)
            for depth in range(1, len(parts) + 1):
                self._by_path.setdefault(".".join(parts[:depth]), []).append(each)
            if each.model and each.model.name.lower() != ALL:
                self._by_card.setdefault(each.model.name.lower(), []).append(each)

    def find(self, names: Sequence[str] | str) -> list[Transistor]:
        found: list[Transistor] = []
        for name in listed_names(names):
            key = _path_in(name).removesuffix(".*")
            by_path, by_card = self._by_path.get(key, []), self._by_card.get(name.lower(), [])
            if by_path and by_card and by_path != by_card:
                raise InputError(f"{name} names both a device and a card", "rename one of them in the deck")
            if not (by_path or by_card):
                inner = [path for path in self._by_path if path.endswith(f".{key}")][:5]
                hint = (
                    f"give its path: {', '.join(inner)}" if inner else suggest(name, [*self._by_path, *self._by_card])
                )
                raise InputError(f"the deck has no transistor, diode, subcircuit or card named {name[:80]!r}", hint)
            found += by_path or by_card
        return list(dict.fromkeys(found))

    def parts(self, names: Sequence[str]) -> dict[Transistor, str]:
        """For each device inside an instance that is named, that instance's path."""
        wholes = [key for key in map(_path_in, names) if key in self._by_path and self._by_path[key][0].path != key]
        for name, whole in product(names, wholes):
            if _path_in(name).startswith(f"{whole}."):
                raise InputError(f"{name} is inside {whole}, which is one part", "name one or the other")
        return {each: whole for whole in wholes for each in self._by_path[whole]}


def _path_in(name: str) -> str:
    return path_of(name.lower().replace(":", ".").replace("/", "."))


def read_request(
    transistors: Sequence[Transistor],
    heat: Sequence[str] | str,
    values: Mapping[str, Value],
    sinks: Sequence[str],
    thermal: Sequence[str],
) -> Request:
    names = Addresses(transistors)
    words = listed_names([*listed_names(heat), *(text.partition("=")[0] for text in sinks)])
    parts, shared = names.parts(words), dict[Transistor, Sink]()
    for number, text in enumerate(sinks, 1):
        sink = _read_sink(number, text, names, parts)
        for member in sink.members:
            if shared.setdefault(member, sink) is not sink:
                raise InputError(f"{member.path} is on two heat sinks", "name it in one --sink")
    chosen = list(dict.fromkeys([*names.find(heat), *shared]))
    if not chosen:
        raise InputError("no device is named", "give --heat all, or names such as --heat Q7,Q8")
    singly = names.find([word for word in words if word.lower() != ALL and not word.endswith("*")])
    by_name = {each for each in singly if each not in parts or must_convert_in_part(each.name)}
    request = Request(chosen, set(chosen) - by_name, {each: {} for each in chosen}, sinks=shared, parts=parts)

    def heated(name: str, option: str) -> list[Transistor]:
        found = [each for each in names.find(name) if each in request.values] if name else chosen
        if not found:
            raise InputError(f"{option} names {name}, which is not heated", "add it to --heat")
        return found

    for key in sorted(values, key=lambda key: "." in key):  # a value for one transistor overrides one for all
        name, _, parameter = key.rpartition(".")
        named = heated(name, "--set")
        for each in [each for each in named if _has_parameter(each, parameter)] or named:
            request.values[each][parameter.lower()] = values[key]
    for text in sorted(thermal, key=lambda text: "=" in text):
        name, _, file = text.rpartition("=")
        request.networks |= dict.fromkeys(heated(name, "--thermal"), read_network(file, 1))
    paths: dict[str, object] = {}
    for each in (each for each in chosen if each in parts and each.name[0] in KINDS):
        path = request.values[each].get("rth"), request.values[each].get("cth"), request.networks.get(each)
        if paths.setdefault(parts[each], path) != path:
            raise InputError(
                f"{parts[each]} is one part, with one rth and cth", f"name {parts[each]}.* to heat each singly"
            )
    return request


def _has_parameter(each: Transistor, name: str) -> bool:
    return each.name[0] in KINDS and name.lower() in _spellings(each.kind.model)


@cache
def _spellings(model: str) -> Mapping[str, str]:
    return Card(find_model(model)).spellings


def _read_sink(number: int, text: str, names: Addresses, parts: Mapping[Transistor, str]) -> Sink:
    members = names.find(text.partition("=")[0])
    rows = {unit: row for row, unit in enumerate(dict.fromkeys(parts.get(each, each) for each in members))}
    return Sink(number, {each: rows[parts.get(each, each)] for each in members}, *split_sink(text, len(rows)))
