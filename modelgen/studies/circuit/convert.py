"""`convert`: a netlist with chosen transistors that heat themselves."""

import os
import re
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

from modelgen.compiler.routes import ngspice_loads_osdi
from modelgen.core.card import Value
from modelgen.core.errors import FallbackError, InputError, SimulationError, TimeLimitError
from modelgen.core.files import STANDARD_OUTPUT, PathLike, read_bytes, refuse_overwrite, write_file
from modelgen.core.signature import SIGNATURE
from modelgen.formats.spice.library import Library
from modelgen.simulation.drivers.process import locate
from modelgen.studies.circuit import commands
from modelgen.studies.circuit.deck_runs import INIT_FILE, run_trial
from modelgen.studies.circuit.heat.request import HeatRequest
from modelgen.studies.circuit.hierarchy import Hierarchy, Instance
from modelgen.studies.circuit.lines import initial_conditions
from modelgen.studies.circuit.netlist import Conversion
from modelgen.studies.circuit.replacements import ModelFiles, Replacement, distinct, replacements, subcircuit_names
from modelgen.studies.circuit.thermal_request import read_request

ROUTES = ("ngspice", "osdi")
_START_TIME_LIMIT = 20.0  # seconds
_LTSPICE_MODE = b"set ngbehavior=ltpsa\n"


def convert(
    deck: PathLike,
    directory: PathLike,
    *,
    heat: Sequence[str] | str,
    set: Mapping[str, Value] | None = None,
    to: str | None = None,
    sinks: Sequence[str] = (),
    thermal: Sequence[PathLike] = (),
    force: bool = False,
) -> Conversion:
    """Write the converted deck into `directory`, with all that it loads. The arguments are the command line's."""
    library = Library(deck, deck=True)
    hierarchy = Hierarchy(library)
    top = hierarchy.tree(library.root)
    transistors = list(top.all_transistors())
    if not transistors:
        hint = "for a subcircuit in a library, use --part NAME"
        raise next(iter(library.missing_files), InputError("the deck has no bipolar transistor", hint, os.fspath(deck)))
    request = read_request(transistors, heat, set or {}, _listed(sinks), _listed(thermal))
    target, reason = _choose_route(to)
    exports = ModelFiles(target, "", subcircuit_names(library), sink_pin=bool(request.sinks))
    warnings = [f"{error.place}: {error.cause}" for error in library.missing_files]
    ambient = commands.temperatures(library)[0] if commands.has_one_temperature(library) else None
    heated = replacements(library, request, exports, ambient, warnings)
    _refuse_taken_names(top, heated)
    uic = commands.uses_uic(library)
    added = list(initial_conditions(library, heated, hierarchy.global_nodes, warnings)) if uic else []
    warnings += [*commands.disturbances(library, heated, target), *commands.known_differences(library, heated)]
    warnings += _thermal_advice(heated, [each for each in request.values if "rth" in request.values[each]], library)

    conversion = Conversion(hierarchy, top, heated, exports, added, [reason], warnings)
    conversion.original = library.path
    conversion.request = HeatRequest(_listed(heat), set or {}, _listed(sinks), _listed(thermal))
    init_file = library.path.parent / INIT_FILE
    conversion.init_file = read_bytes(init_file) if init_file.is_file() else b""
    if not uic:  # with uic, ngspice would take the hints for initial conditions
        _find_start(conversion)
    for each in (new.transistor for new in heated if "off" in new.transistor.options and not conversion.start):
        warnings.append(f"{each.statement.place()}: OFF is not carried over; tip the circuit with .nodeset or .ic")
    conversion.warnings = distinct(warnings)
    networks = [*request.networks.values(), *(sink.network for sink in request.sinks.values() if sink.network)]
    inputs = [*library.paths, *(path for network in networks for path in network.inputs)]
    conversion.paths = write_folder(directory, conversion.files(), library.path.name, inputs, force)
    return conversion


def _listed(values: Sequence[PathLike] | PathLike) -> list[str]:
    return [os.fspath(each) for each in ([values] if isinstance(values, str | os.PathLike) else values)]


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
            (top, new.sink.nodes if new.sink else []),
        ):
            if owner.definition not in words:
                text = " ".join(element.text for element in owner.definition.elements)
                words[owner.definition] = {*re.findall(r"[^\s(),=]+", text.lower())}
            if name := min(words[owner.definition].intersection(wanted), default=None):
                cause = f"the deck already uses the name {name}, which {each.name} needs"
                raise InputError(cause, "rename it in the deck", each.statement.place())


def _thermal_advice(heated: Sequence[Replacement], given_rth: Sequence[object], library: Library) -> Iterable[str]:
    def some(found: list[Replacement]) -> str:
        return ", ".join(new.transistor.path for new in found[:5]) + (" and more" if found[5:] else "")

    stated = {*given_rth}
    if cold := [new for new in heated if not new.rth and new.transistor not in stated]:
        yield f"{some(cold)} will not heat: give --set rth=K/W, --thermal or --sink"
    massless = [new for new in heated if new.rth and not (new.cth or new.network)]
    if massless and any(commands.verb(each) == "tran" for each in commands.analyses(library)):
        yield f"the temperature of {some(massless)} will follow every edge of the transient: give --set cth=J/K"
    if flat := [new for new in heated if new.rth and not (new.card.values["xtb"] or new.card.values["tbf1"])]:
        yield f"the cards of {some(flat)} have no xtb, so beta does not follow temperature; about 1.5 suits silicon"


def _find_start(conversion: Conversion) -> None:
    if not locate("ngspice"):
        conversion.notes.append("ngspice is not installed, so the deck does not start from the original's solution")
        return
    in_time = [text.lower().startswith("tran") for _, text in conversion.analyses][:1] == [True]
    failure, own = "", conversion.init_file
    for conversion.init_file in [own] if own else [own, _LTSPICE_MODE]:
        try:
            files = conversion.trial([".tran 1e-15 1e-15" if in_time else ".op"], original=True)
            vectors, _ = run_trial(files, _START_TIME_LIMIT)
        except SimulationError as error:
            failure = failure or str(error)
            if isinstance(error, TimeLimitError | FallbackError):
                break
            continue
        nodes = ((re.fullmatch(r"v\(([^#()]+)\)", name), values) for name, values in vectors.items())
        conversion.start = {node[1]: float(values[0]) for node, values in nodes if node}
        conversion.notes.append("the deck starts from the original's operating point")
        if conversion.init_file != own:
            conversion.notes.append(
                f"the original runs only in ngspice's LTspice and PSpice mode, which {INIT_FILE} sets"
            )
        return
    conversion.init_file = own
    conversion.warnings.append(f"the original gave no operating point to start from: {failure}")


def write_folder(
    directory: PathLike, files: Mapping[str, bytes], main: str, inputs: Sequence[Path], force: bool
) -> list[Path]:
    """Copies and compiled files bear no signature, so an earlier conversion's `main` file vouches for them."""
    if os.fspath(directory) == STANDARD_OUTPUT:
        raise InputError("a conversion is several files", "give a folder with -o")
    paths = {Path(directory, name): content for name, content in files.items()}
    for path in (path for path in paths if path.is_file()):
        if any(source.exists() and path.samefile(source) for source in inputs):
            raise InputError("this file is an input, and would be overwritten", "write to another folder", str(path))
    deck = Path(directory, main)
    refuse_overwrite(deck, lambda head: SIGNATURE.encode() in head, (), force)
    for path, content in paths.items():
        if not deck.is_file() and path.is_file() and read_bytes(path) != content:
            compiled = path.suffix == ".osdi" and path.with_name(f"{path.stem}_osdi.lib").exists()
            refuse_overwrite(path, lambda head: SIGNATURE.encode() in head, (), force or compiled)
    for path in sorted(paths, key=lambda path: path == deck):
        write_file(path, paths[path])
    return sorted(paths, key=lambda path: path != deck)
