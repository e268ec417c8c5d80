"""What the user asked for: which parts heat, and their paths for heat."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from modelgen.core.card import Card, Value
from modelgen.core.errors import InputError, clipped, suggest
from modelgen.core.units import parse_value
from modelgen.models.thermal_networks import ladder_of, matrix_of
from modelgen.studies.circuit.deck.dissipators import PART, RESISTOR, SEMICONDUCTORS, Dissipator
from modelgen.studies.circuit.heat.heat_paths import Ladder, SharedPath
from modelgen.studies.circuit.thermal_options import ALL, listed_names, read_network, split_sink

MAX_HEATED = 1000
_UNITS = {"rth": "K/W", "cth": "J/K", "alpha_th": ""}


@dataclass(frozen=True)
class HeatRequest:
    heat: Sequence[str]
    values: Mapping[str, Value]
    sinks: Sequence[str]
    thermal: Sequence[str]
    only: frozenset[str] | None = None  # the paths of the devices that may heat, within a part too


@dataclass(frozen=True)
class HeatPlan:
    parts: list[Dissipator]
    own: list[Ladder]
    sinks: list[SharedPath]
    unknown: list[str]  # the parts that were given no path for heat


def find(names: Sequence[str] | str, known: Sequence[Dissipator]) -> list[Dissipator]:
    """A name is a path, a card, `all`, or an instance with `.*`. The last two leave resistors out."""
    found: list[Dissipator] = []
    semiconductors = [each for each in known if each.letter in SEMICONDUCTORS]
    for name in listed_names(names):
        key = name.lower().replace(":", ".").replace("/", ".")
        if key == ALL or key.endswith(".*"):
            matches = [each for each in semiconductors if key == ALL or each.path.startswith(key[:-1])]
        else:
            matches = [each for each in known if key in (each.path, each.flat_name)]
            by_card = [each for each in known if each.model == name.lower()]
            if matches and by_card and matches != by_card:
                raise InputError(f"{name} names both a device and a card", "rename one of them in the deck")
            matches = matches or by_card
        if not matches and key != ALL:
            listing = f"it has {', '.join(each.path for each in (semiconductors or known)[:12]) or 'none'}"
            if key.rpartition(".")[2].startswith(RESISTOR):
                listing += "; a resistor whose value follows a voltage or current is a source to ngspice"
            inner = [each.path for each in known if each.path.endswith(f".{key}") or each.path == f"x{key}"][:5]
            hint = (
                f"give its path: {', '.join(inner)}" if inner else suggest(key, (each.path for each in known), listing)
            )
            raise InputError(f"the deck has no transistor, diode, resistor, subcircuit or card {clipped(name)!r}", hint)
        found += matches
    return list(dict.fromkeys(found))


def plan(request: HeatRequest, known: Sequence[Dissipator]) -> HeatPlan:
    known = known if request.only is None else _restricted(known, request.only)
    parts = _chosen(request, known)
    position = {each: n for n, each in enumerate(parts)}

    def heated(name: str, option: str) -> list[int]:
        if not (
            found := [position[each] for each in find(name, known) if each in position] if name else range(len(parts))
        ):
            raise InputError(f"{option} names {name}, which is not heated", "add it to --heat")
        return list(found)

    values: list[dict[str, float]] = [{} for _ in parts]
    for key in sorted(request.values, key=lambda key: "." in key):  # a value for one part overrides one for all
        name, _, parameter = key.lower().rpartition(".")
        for n in heated(name, "--set"):
            values[n][parameter] = _value(parameter, request.values[key])
    own = [_ladder(each) for each in values]
    given = {n for n, each in enumerate(values) if "rth" in each}
    for text in sorted(request.thermal, key=lambda text: "=" in text):
        name, _, file = text.rpartition("=")
        ladder = _ladder_in(read_network(file, 1))
        for n in heated(name, "--thermal"):
            own[n] = ladder
            given.add(n)
    sinks = [_sink(text, heated(text.partition("=")[0], "--sink")) for text in request.sinks]
    members = [n for sink in sinks for n in sink.members]
    if twice := next((parts[n].path for n in members if members.count(n) > 1), None):
        raise InputError(f"{twice} is on two heat sinks", "name it in one --sink")
    unknown = [each.path for n, each in enumerate(parts) if n not in given and n not in members]
    return HeatPlan(
        parts, [ladder.in_parallel(each.copies) for ladder, each in zip(own, parts, strict=True)], sinks, unknown
    )


def _restricted(known: Sequence[Dissipator], only: frozenset[str]) -> list[Dissipator]:
    devices = [each for each in known if each.path in only]
    wholes = (replace(each, members=tuple(filter(each.holds, devices))) for each in known if each.letter == PART)
    return [*devices, *(each for each in wholes if each.members)]


def _chosen(request: HeatRequest, known: Sequence[Dissipator]) -> list[Dissipator]:
    """Those of --heat and --sink. Without --heat, also those that a value names, or all if none does."""
    names = [*request.heat, *(text.partition("=")[0] for text in request.sinks)]
    if not request.heat:
        names += [key.rpartition(".")[0] for key in request.values] + [t.rpartition("=")[0] for t in request.thermal]
    names = listed_names(names) or [ALL]
    named = find([name for name in names if name.lower() != ALL], known)
    wholes = [each for each in named if each.letter == PART]
    for whole in wholes:
        if inner := next((each for each in named if each != whole and whole.holds(each)), None):
            raise InputError(f"{inner.path} is inside {whole.path}, which is one part", "name one or the other")
    chosen = [each for each in find(names, known) if not any(each != whole and whole.holds(each) for whole in wholes)]
    if not chosen:
        raise InputError("the deck has no transistor or diode", "name its resistors or subcircuits with --heat")
    if uncounted := next((each.path for each in chosen if np.isnan(each.copies)), None):
        raise InputError(f"the m= of {uncounted} is an expression", f"write it as a number, or heat {uncounted}.*")
    if len(chosen) > MAX_HEATED:
        raise InputError(f"{len(chosen):,} parts is over the limit of {MAX_HEATED:,}", "name fewer with --heat")
    return chosen


def _value(parameter: str, given: Value) -> float:
    if parameter not in _UNITS:
        raise InputError(f"--set takes rth, cth and alpha_th here, and not {clipped(parameter)!r}", "edit the deck")
    value = parse_value(str(given), _UNITS[parameter])
    if value < 0 and parameter != "alpha_th":
        raise InputError(f"{parameter} = {value:g} is below 0")
    return value


def _ladder(values: Mapping[str, float]) -> Ladder:
    rth = values.get("rth", 0.0)
    return Ladder((rth,), (values.get("cth", 0.0),), values.get("alpha_th", 0.0)) if rth else Ladder()


def _ladder_in(network: Card) -> Ladder:
    if layers := ladder_of(network):
        return Ladder(tuple(layers[0]), tuple(layers[1]), layers[2])
    return Ladder((float(matrix_of(network)[0, 0]),), (0.0,))


def _sink(text: str, members: list[int]) -> SharedPath:
    resistance, capacitance, network = split_sink(text, len(members))
    path = SharedPath(tuple(members), Ladder((resistance,), (capacitance,)))
    if network and len(network.device.pins) > 2:
        return replace(path, ladder=Ladder(), matrix=np.array(matrix_of(network)))
    return replace(path, ladder=_ladder_in(network)) if network else path
