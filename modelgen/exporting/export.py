"""`export`: a card as files for a simulator."""

import os
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from modelgen.backends.names import legal_name, refuse_illegal_names
from modelgen.backends.ngspice import write_osdi_wrapper, write_subcircuit
from modelgen.backends.render import SIGNATURE
from modelgen.backends.veriloga import write_module
from modelgen.cards.card import Card
from modelgen.compiler.lower import lower
from modelgen.compiler.program import ExportOptions, Program
from modelgen.errors import InputError, suggest
from modelgen.simulators.openvaf import compile_osdi
from modelgen.text.files import STANDARD_OUTPUT, PathLike, refuse_overwrite, write_file

SUFFIXES = {"veriloga": (".va",), "ngspice": (".lib",), "osdi": (".osdi", "_osdi.lib")}
DEFAULT_TARGETS = ("veriloga", "ngspice")


def export_name(card: Card, name: str | None = None) -> str:
    return legal_name(name or card.name or card.model.name)


def program_for(card: Card, target: str, options: ExportOptions) -> Program:
    refuse_illegal_names(card.model.equations(options.sink_pin))
    return lower(card, export_name(card, options.name), options, general=target != "ngspice")


def generate(card: Card, target: str, options: ExportOptions) -> dict[str, bytes]:
    """The content of each of the target's files, by its name."""
    program = program_for(card, target, options)
    if target == "osdi":
        # A wrapper cannot pass on that a parameter is not given, so such parameters are not settable through it.
        with_values = tuple(p for p in program.equations.parameters if p.default)
        wrapped = replace(program, equations=replace(program.equations, parameters=with_values))
        contents = [compile_osdi(write_module(program)), write_osdi_wrapper(wrapped).encode()]
    else:
        contents = [(write_module if target == "veriloga" else write_subcircuit)(program).encode()]
    return {program.name + suffix: content for suffix, content in zip(SUFFIXES[target], contents, strict=True)}


def export(
    card: Card,
    directory: PathLike,
    *,
    to: Sequence[str] = DEFAULT_TARGETS,
    name: str | None = None,
    freeze: bool = False,
    keep: Sequence[str] = (),
    sink_pin: bool = False,
    force: bool = False,
) -> list[Path]:
    """Write the card's files into `directory`, and return their paths. The options are the command line's."""
    targets = list(dict.fromkeys([to] if isinstance(to, str) else to))
    for target in targets:
        if target not in SUFFIXES:
            raise InputError(f"there is no target {target!r}", suggest(target, SUFFIXES, f"use {', '.join(SUFFIXES)}"))
    options = ExportOptions(name, freeze, (keep,) if isinstance(keep, str) else tuple(keep), sink_pin)
    files = {file: content for target in targets for file, content in generate(card, target, options).items()}
    if os.fspath(directory) == STANDARD_OUTPUT:
        if len(files) != 1:
            raise InputError("standard output can hold only one file", "add --to veriloga or --to ngspice")
        write_file(directory, *files.values())
        return []
    paths = [Path(directory, file) for file in files]
    for path in paths:
        # A compiled library has no header, so it counts as ours if the wrapper beside it exists, which is then checked.
        compiled = path.suffix == ".osdi" and path.with_name(f"{path.stem}_osdi.lib").exists()
        refuse_overwrite(path, is_generated, card.inputs, force or compiled)
    for path, content in zip(paths, files.values(), strict=True):
        write_file(path, content)
    return paths


def is_generated(head: bytes) -> bool:
    return SIGNATURE.encode() in head.partition(b"\n")[0]
