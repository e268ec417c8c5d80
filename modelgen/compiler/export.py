"""`export`: a card as files for a simulator."""

import os
import warnings
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path

from modelgen.compiler.backends.legal_names import legal_name, refuse_illegal_names
from modelgen.compiler.backends.target import BeyondTargetError, Target
from modelgen.compiler.lower import LOWERING, as_written
from modelgen.compiler.namesakes import refuse_another_card
from modelgen.compiler.passes.pipeline import run_passes
from modelgen.compiler.pins import choose_pins, is_absolute
from modelgen.compiler.program import ExportOptions, Program
from modelgen.compiler.subcircuit_trial import MODES, needs_trial, refuse_if_too_large, require_solving
from modelgen.compiler.targets import DEFAULT_TARGETS, TARGETS, find_target
from modelgen.core.card import Card
from modelgen.core.errors import InputError
from modelgen.core.files import STANDARD_OUTPUT, PathLike, refuse_overwrite, write_file
from modelgen.core.ir.evaluate import evaluate
from modelgen.core.signature import is_generated
from modelgen.models.own_network import Network, with_thermal_network
from modelgen.models.veriloga_file import source_files


def export_name(card: Card, name: str | None = None) -> str:
    return legal_name(name or card.name or card.device.name)


def program_as_written(card: Card, target: Target, options: ExportOptions) -> Program:
    refuse_illegal_names(card.device.equations(options.sink_pin), TARGETS.values())
    if is_absolute(card.device, options.pins) and not target.has_absolute_pins:
        raise InputError(
            f"the target {target.name} has no pins in °C", "add --to spice, or write dt and sink for tj and tcase"
        )
    options = replace(options, freeze=True) if target.frozen else options
    return as_written(card, export_name(card, options.name), options, target.general)


def generate(card: Card, target: str, options: ExportOptions, sources: bool = True) -> dict[str, bytes]:
    """The content of each of the target's files, by its name. Without `sources`, only those that a simulator loads."""
    chosen = find_target(target)
    program = run_passes(program_as_written(card, chosen, options), (*LOWERING, *chosen.passes))
    return {
        program.name + suffix: content.encode() if isinstance(content, str) else content
        for suffix, content in zip(chosen.suffixes + chosen.sources * sources, chosen.write(program), strict=sources)
    }


def generate_usable(card: Card, target: str, options: ExportOptions, sources: bool = True) -> dict[str, bytes]:
    """`generate`, but a foreign module's subcircuit is refused unless ngspice solves it."""
    if card.device.guides_newton or target not in MODES:
        return generate(card, target, options, sources)
    program = run_passes(program_as_written(card, find_target(target), options), LOWERING)
    refuse_if_too_large(program)
    files = generate(card, target, options, sources)
    if needs_trial(program):
        own_pins = replace(options, pins=(), sink_pin=False)
        file = program.name + TARGETS[target].suffixes[0]
        tried = files if own_pins == options else generate(card, target, own_pins)
        require_solving(program, target, {file: tried[file]})
    return files


def export(
    card: Card,
    directory: PathLike,
    *,
    to: str | Sequence[str] | None = None,
    name: str | None = None,
    freeze: bool = False,
    keep: str | Sequence[str] = (),
    sink_pin: bool = False,
    force: bool = False,
    fixed_ambient: float | None = None,
    noise: bool = True,
    pins: str | Sequence[str] | None = None,
    thermal: Network | None = None,
    warn: Callable[[str], None] = warnings.warn,
) -> list[Path]:
    """Write a card's files for simulators.

    Args:
        card: The model with its values.
        directory: Where the files go, or "-" for standard output.
        to: One or more of "veriloga", "ngspice", "osdi", "spice" and "card". By default, the first two.
        name: Of the files, the module and the subcircuit. By default, the card's.
        freeze: Fold the card's values in.
        keep: Parameters that stay settable.
        sink_pin: End `rth` on a pin `sink`.
        force: Replace inputs, and files that modelgen did not write.
        fixed_ambient: The only ambient of the subcircuit, in K.
        noise: False leaves the subcircuit's noise out.
        pins: Their order and choice, as "c,b,e".
        thermal: A Cauer or Foster network, or its file, in place of `rth` and `cth`.
        warn: Hears why, if no `to` was given and a subcircuit that cannot hold the model is left out.

    Returns:
        The paths written.

    Raises:
        InputError: If a target cannot hold the model, or a file may not be replaced.
        MissingSimulatorError: If "osdi" finds no C compiler.

    Example:
        print(mg.export(mg.load("diode", "rectifier_1a"), "out", to="ngspice", pins="a,k"))
    """
    asked = DEFAULT_TARGETS if to is None else [to] if isinstance(to, str) else to
    targets = [find_target(target).name for target in dict.fromkeys(asked)]
    if fixed_ambient is not None and not 1 <= fixed_ambient <= 2000:
        raise InputError(f"a fixed ambient of {fixed_ambient:g} K is outside 1 to 2000 K", "write it as 27C or 300K")
    kept, kelvin = (keep,) if isinstance(keep, str) else tuple(keep), _only_ambient(card, fixed_ambient)
    card = card if thermal is None else with_thermal_network(card, thermal)
    chosen, sink_pin = ((), sink_pin) if pins is None else choose_pins(card.device, pins, sink_pin)
    options = ExportOptions(name, freeze, kept, sink_pin, kelvin, noise, chosen)
    files: dict[str, bytes] = {}
    for target in targets:
        try:
            files |= generate_usable(card, target, options)
        except BeyondTargetError as error:
            if to is not None or target not in MODES:
                raise
            stale = Path(directory, export_name(card, name) + TARGETS[target].suffixes[0])
            left = f" ({stale} is from an earlier export)" if os.path.isfile(stale) else ""
            warn(f"no subcircuit is written{left}: {error}")
    if os.fspath(directory) == STANDARD_OUTPUT:
        if len(files) != 1:
            raise InputError("standard output can hold only one file", "add --to veriloga or --to ngspice")
        write_file(directory, *files.values())
        return []
    paths = [Path(directory, file) for file in files]
    for path in paths:
        _refuse_own_source(path, card)
        # A compiled library has no header, so it counts as ours if the wrapper beside it exists, which is then checked.
        compiled = path.suffix == ".osdi" and path.with_name(f"{path.stem}_osdi.lib").exists()
        refuse_overwrite(path, is_generated, card.inputs, force or compiled)
    if not (force or name):
        for path, content in zip(paths, files.values(), strict=True):
            refuse_another_card(path, content, card)
    for path, content in zip(paths, files.values(), strict=True):
        write_file(path, content)
    return paths


def _only_ambient(card: Card, asked: float | None) -> float | None:
    """A card whose values stand for one ambient is exported for that one, so that any other fails in the simulator."""
    if asked is not None:
        card.require_ambient(asked)
        return float(asked)
    return float(evaluate([held.kelvin], card.read)[held.kelvin]) if (held := card.held_ambient) else None


def _refuse_own_source(path: Path, card: Card) -> None:
    """Not even with --force: a module's export has its name, so the slip is easy, and it loses the author's text."""
    if os.path.isfile(path) and any(each.exists() and path.samefile(each) for each in source_files(card.device)):
        hint = "write to another folder, give the export another --name, or leave the file out with --to ngspice"
        raise InputError("this file is the model's source, and would be overwritten", hint, str(path))
