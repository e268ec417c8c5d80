"""Works out a conversion, which is neither proved nor written yet."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import replace

from modelgen.compiler.routes import ngspice_loads_osdi
from modelgen.core.card import Card
from modelgen.core.errors import InputError, SimulationError
from modelgen.core.files import PathLike
from modelgen.studies.circuit.conversion import commands
from modelgen.studies.circuit.conversion.deck_files import stem_of
from modelgen.studies.circuit.conversion.deck_runs import run_trial
from modelgen.studies.circuit.conversion.hierarchy import Hierarchy, Instance
from modelgen.studies.circuit.conversion.lines import initial_conditions, part_node
from modelgen.studies.circuit.conversion.netlist import Conversion
from modelgen.studies.circuit.conversion.replacements import (
    ModelFiles,
    Replacement,
    distinct,
    replacements,
    subcircuit_names,
)
from modelgen.studies.circuit.conversion.source_deck import read_deck
from modelgen.studies.circuit.conversion.thermal_request import Request, read_request
from modelgen.studies.circuit.heat.request import HeatRequest

ROUTES = ("ngspice", "osdi")
_START_TIME_LIMIT = 20.0  # seconds


def plan_conversion(deck: PathLike, asked: HeatRequest, to: str | None) -> Conversion:
    target, reason = _choose_route(to)
    source = read_deck(deck)
    library, warnings = source.library, list(source.warnings)
    hierarchy = Hierarchy(library, source.flat, plain_only=source.flat is None)
    top = hierarchy.tree(library.root)
    transistors = list(top.all_transistors())
    if lost := min({*(source.flat.devices if source.flat else ())} - {each.path for each in transistors}, default=""):
        raise InputError(f"cannot find the line that ngspice makes {lost} from", "write it plainly", str(deck))
    if not transistors:
        hint = "for a subcircuit in a library, use --part NAME"
        raise InputError("the deck has no transistor or diode", hint, str(deck))
    request = read_request(transistors, asked.heat, asked.values, asked.sinks, asked.thermal)
    prefix, shared = f"{stem_of(library.path)}_", hierarchy.global_nodes
    exports = ModelFiles(target, prefix, subcircuit_names(library), bool(request.sinks), shared)
    ambient = source.flat.ambient if source.flat else commands.plain_ambient(library)
    heated = replacements(
        library, request, exports, ambient if commands.has_one_temperature(library) else None, warnings, in_deck=True
    )
    _refuse_taken_names(top, heated)
    commands.refuse_what_is_lost(library, heated, target)
    if source.flat:
        commands.refuse_changing_cards(library, heated, source.flat)
    uic = commands.uses_uic(library)
    added = list(initial_conditions(hierarchy, heated, warnings)) if uic else []
    warnings += [*hierarchy.notes_on(new.transistor for new in heated), *commands.known_differences(library, heated)]
    warnings += _thermal_advice(
        heated, request, any(commands.verb(each) == "tran" for each in commands.analyses(library))
    )

    conversion = Conversion(source, hierarchy, top, heated, exports, added, [reason, *source.notes], warnings)
    conversion.original, conversion.celsius = library.path, ambient
    conversion.request = replace(asked, only=frozenset(new.transistor.path for new in heated))
    networks = [*request.networks.values(), *(sink.network for sink in request.sinks.values() if sink.network)]
    conversion.inputs = [*source.staged.inputs, *(path for network in networks for path in network.inputs)]
    if source.flat:
        _find_start(conversion)
        conversion.notes += ["the deck starts from the original's operating point"] * bool(conversion.start and not uic)
    for each in (new.transistor for new in heated if "off" in new.transistor.options and not (conversion.start or uic)):
        hint = "install ngspice, or tip the circuit with .nodeset in its place"
        raise InputError("OFF is carried over only by the original's operating point", hint, each.statement.place())
    conversion.warnings = distinct(warnings)
    return conversion


def _choose_route(asked: str | None) -> tuple[str, str]:
    if asked not in (None, *ROUTES):
        raise InputError(f"a netlist cannot be converted to {asked!r}", f"use {' or '.join(ROUTES)}")
    if asked == "osdi" or (asked is None and ngspice_loads_osdi()):
        return "osdi", "the models are compiled (OSDI)" + ("" if asked else ", since this ngspice loads them")
    why = "" if asked else ", which are slower: OSDI needs a compiler and an ngspice that loads it (`modelgen doctor`)"
    return "ngspice", f"the models are subcircuits{why}"


def _refuse_taken_names(top: Instance, heated: Sequence[Replacement]) -> None:
    words: dict[object, set[str]] = {}
    for new in heated:
        each = new.transistor
        for owner, wanted in (
            (each.owner, [f"dt_{each.name}", f"x{each.name}"]),
            (top, [*(new.sink.nodes if new.sink else []), *([part_node(new.part)] if new.part else [])]),
        ):
            if owner.definition not in words:
                text = " ".join(element.text for element in owner.definition.elements)
                words[owner.definition] = {*re.findall(r"[^\s(),=]+", text.lower())}
            if name := min(words[owner.definition].intersection(wanted), default=None):
                cause = f"the deck already uses the name {name}, which {each.name} needs"
                raise InputError(cause, "rename it in the deck", each.statement.place())


def _thermal_advice(heated: Sequence[Replacement], request: Request, in_time: bool) -> Iterable[str]:
    def some(found: list[Replacement]) -> str:
        return ", ".join(new.transistor.path for new in found[:5]) + (" and more" if found[5:] else "")

    stated = {each for each, values in request.values.items() if "rth" in values}
    if cold := [new for new in heated if not new.rth and new.transistor not in stated]:
        yield f"{some(cold)} will not heat: give --set rth=K/W, --thermal or --sink"
    massless = [new for new in heated if new.rth and not (new.cth or new.network)]
    if massless and in_time:
        yield f"the temperature of {some(massless)} will follow every edge of the transient: give --set cth=J/K"
    advice: dict[Card, list[str]] = {}
    concerned: dict[str, list[Replacement]] = {}
    for new in (new for new in heated if new.rth):
        if new.card not in advice:
            advice[new.card] = list(new.transistor.kind.heat_advice(new.card))
        for text in advice[new.card]:
            concerned.setdefault(text, []).append(new)
    yield from (f"{some(found)}: {text}" for text, found in concerned.items())


def _find_start(conversion: Conversion) -> None:
    in_time = [text.lower().startswith("tran") for _, text in conversion.analyses][:1] == [True]
    files = conversion.trial([".tran 1e-15 1e-15" if in_time else ".op"], original=True)
    try:
        vectors, log = run_trial(files, _START_TIME_LIMIT, fallback=True)
    except SimulationError:
        return  # the proof says why
    nodes = ((re.fullmatch(r"v\(([^#()]+)\)", name), values) for name, values in vectors.items())
    conversion.start = {node[1]: float(values[0]) for node, values in nodes if node}
    conversion.original_needs_start = "transient op started" in log.lower()
