"""What the user asked for: which transistors heat, their values, and their paths for heat."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from modelgen.core.card import Card, Value
from modelgen.core.errors import InputError, suggest
from modelgen.core.units import parse_value
from modelgen.models.catalog import load_structure
from modelgen.studies.circuit.hierarchy import Transistor

ALL = "all"


@dataclass(frozen=True, eq=False)
class Sink:
    """A path for heat that its members share: `resistance` and `capacitance`, or else a network."""

    number: int
    members: tuple[Transistor, ...]
    resistance: float = 0.0
    capacitance: float = 0.0
    network: Card | None = None

    @property
    def nodes(self) -> list[str]:
        """One, or one for each member if the network couples them."""
        count = len(self.network.device.pins) - 1 if self.network else 1
        return [f"sink_{self.number}" + (f"_{n + 1}" if count > 1 else "") for n in range(count)]

    def node_of(self, member: Transistor) -> str:
        return self.nodes[self.members.index(member) if self.nodes[1:] else 0]


@dataclass
class Request:
    transistors: list[Transistor]
    only_by_all: set[Transistor]  # these may stay native if their cards cannot be converted
    values: dict[Transistor, dict[str, Value]] = field(default_factory=dict)
    networks: dict[Transistor, Card] = field(default_factory=dict)
    sinks: dict[Transistor, Sink] = field(default_factory=dict)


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
        for name in filter(None, ",".join([names] if isinstance(names, str) else names).replace(" ", "").split(",")):
            key = name.lower().replace(":", ".").replace("/", ".").removeprefix("q.")
            by_path, by_card = self._by_path.get(key, []), self._by_card.get(name.lower(), [])
            if by_path and by_card and by_path != by_card:
                raise InputError(f"{name} names both a transistor and a card", "rename one of them in the deck")
            if not (by_path or by_card):
                inner = [path for path in self._by_path if path.endswith(f".{key}")][:5]
                hint = (
                    f"give its path: {', '.join(inner)}" if inner else suggest(name, [*self._by_path, *self._by_card])
                )
                raise InputError(f"the deck has no bipolar transistor, subcircuit or card named {name[:80]!r}", hint)
            found += by_path or by_card
        return list(dict.fromkeys(found))


def read_request(
    transistors: Sequence[Transistor],
    heat: Sequence[str] | str,
    values: Mapping[str, Value],
    sinks: Sequence[str],
    thermal: Sequence[str],
) -> Request:
    names = Addresses(transistors)
    shared: dict[Transistor, Sink] = {}
    for number, text in enumerate(sinks, 1):
        sink = _read_sink(number, text, names)
        for member in sink.members:
            if shared.setdefault(member, sink) is not sink:
                raise InputError(f"{member.path} is on two heat sinks", "name it in one --sink")
    chosen = list(dict.fromkeys([*names.find(heat), *shared]))
    if not chosen:
        raise InputError("no transistor is named", "give --heat all, or names such as --heat Q7,Q8")
    words = [word.strip() for word in ",".join([heat] if isinstance(heat, str) else heat).split(",")]
    by_name = {*names.find([word for word in words if word.lower() != ALL]), *shared}
    request = Request(chosen, set(chosen) - by_name, {each: {} for each in chosen}, sinks=shared)

    def heated(name: str, option: str) -> list[Transistor]:
        found = [each for each in names.find(name) if each in request.values] if name else chosen
        if not found:
            raise InputError(f"{option} names {name}, which is not heated", "add it to --heat")
        return found

    for key in sorted(values, key=lambda key: "." in key):  # a value for one transistor overrides one for all
        name, _, parameter = key.rpartition(".")
        for each in heated(name, "--set"):
            request.values[each][parameter.lower()] = values[key]
    for text in sorted(thermal, key=lambda text: "=" in text):
        name, _, file = text.rpartition("=")
        request.networks |= dict.fromkeys(heated(name, "--thermal"), read_network(file, 1))
    return request


def read_network(file: str, most_devices: int) -> Card:
    network = load_structure(file)
    if not isinstance(network, Card):
        raise InputError("this structure is a transistor, and not a thermal network", "use foster or cauer", file)
    if len(network.device.pins) - 1 not in (1, most_devices):
        cause = f"this network couples {len(network.device.pins) - 1} devices, and is given {most_devices}"
        raise InputError(cause, "give it with --sink, and one transistor for each row of its matrix", file)
    return network


def _read_sink(number: int, text: str, names: Addresses) -> Sink:
    listed, _, path = text.partition("=")
    if not (members := tuple(names.find(listed))) or not path:
        raise InputError(
            f"cannot read --sink {text}", "write it as Q7,Q8=2:20 for 2 K/W and 20 J/K, or Q7,Q8=NETWORK.toml"
        )
    if path.lower().endswith(".toml"):
        return Sink(number, members, network=read_network(path, len(members)))
    written, _, stored = path.partition(":")
    resistance, capacitance = parse_value(written, "K/W"), parse_value(stored or "0", "J/K")
    if resistance <= 0 or capacitance < 0:
        raise InputError(f"--sink {text} needs a resistance above 0, and no negative capacitance")
    return Sink(number, members, resistance, capacitance)
