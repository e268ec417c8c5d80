"""A Verilog-A module as a model: FILE.va or FILE.va:MODULE, and the options for reading it."""

import os
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields, replace
from pathlib import Path
from typing import Any

from modelgen.core.card import Card
from modelgen.core.errors import InputError, clipped, suggest
from modelgen.core.ir.device import Device, Recipes, Terminals
from modelgen.core.ir.expr import parameter
from modelgen.core.ir.parameter import Range
from modelgen.formats.spice.module_card import read_module_card
from modelgen.frontends.veriloga.working_temperature import with_own_temperature
from modelgen.models.behaviour import observed_polarity
from modelgen.simulation.benches.compact import compact_benches

_NAME = re.compile(r"(?is)(.*\.(?:va|vams))(?::([^/\\]*))?")
_MACRO = re.compile(r"[A-Za-z_][A-Za-z0-9_$]*")
_FLAGS = {
    "defines": "-D",
    "include_folders": "-I",
    "thermal_node": "--thermal-node",
    "junctions": "--junction",
    "terminals": "--terminals",
    "open_pins": "--open-pin",
    "accept": "--accept",
}
_KEPT_READINGS = 16

Names = str | Sequence[str]  # "c,b,e", or the names one by one


@dataclass(frozen=True)
class ModuleOptions:
    """What a user says of a module that its source does not."""

    defines: tuple[tuple[str, str], ...] = ()
    include_folders: tuple[str, ...] = ()
    thermal_node: str = ""
    junctions: tuple[tuple[str, str], ...] = ()
    terminals: tuple[str, ...] = ()
    open_pins: tuple[str, ...] = ()
    accept: tuple[str, ...] = ()

    @classmethod
    def of(
        cls,
        defines: Mapping[str, float | str] | None = None,
        include_folders: Sequence[str | os.PathLike[str]] | str | os.PathLike[str] = (),
        thermal_node: str | None = None,
        junctions: Sequence[Names] | str = (),
        terminals: Names = (),
        open_pins: Names = (),
        accept: Names = (),
    ) -> "ModuleOptions":
        if illegal := [name for name in defines or {} if not _MACRO.fullmatch(name)]:
            raise InputError(f"{clipped(illegal[0])!r} cannot name a macro", "write it as -D NAME or -D NAME=VALUE")
        folders = [include_folders] if isinstance(include_folders, str | os.PathLike) else include_folders
        ends = [_names(each) for each in ([junctions] if isinstance(junctions, str) else junctions)]
        if odd := [each for each in ends if len(each) != 2]:
            hint = "write it as --junction ANODE,CATHODE"
            raise InputError(f"the junction {clipped(','.join(odd[0]))!r} is not two nodes", hint)
        return cls(
            tuple((name, str(int(v) if isinstance(v, bool) else v)) for name, v in (defines or {}).items()),
            tuple(os.fspath(folder) for folder in folders),
            thermal_node or "",
            tuple((anode, cathode) for anode, cathode in ends),
            _names(terminals),
            _names(open_pins),
            _names(accept if isinstance(accept, str) else ",".join(accept)),
        )

    @property
    def keywords(self) -> dict[str, Any]:
        """As `load` takes them."""
        return vars(self) | {"defines": dict(self.defines)}

    def refuse_for(self, model: object) -> None:
        """Refuse any of these options unless `model` names a Verilog-A file."""
        given = [each.name for each in fields(self) if getattr(self, each.name)]
        if given and not is_veriloga(model):
            cause = f"{_FLAGS[given[0]]} applies only to a MODEL that is a Verilog-A file"
            raise InputError(cause, "leave it out, or name the model as FILE.va")


def _names(given: Names) -> tuple[str, ...]:
    return tuple(given.replace(",", " ").split() if isinstance(given, str) else given)


def is_veriloga(model: object) -> bool:
    return isinstance(model, str | os.PathLike) and bool(_NAME.fullmatch(os.fspath(model)))


def source_files(device: Device) -> tuple[Path, ...]:
    return tuple(map(Path, device.files))


_read: dict[tuple[str, str, ModuleOptions], tuple[Device, list[bytes | None]]] = {}


def read_veriloga(model: str, reading: ModuleOptions) -> Device:
    """The same Device as last time while its files are unchanged, so that its cards share the solver's kernels."""
    key = (os.getcwd(), model, reading)
    if key not in _read or _read[key][1] != _contents(_read[key][0]):
        device = _device(model, reading)
        if len(_read) >= _KEPT_READINGS:
            del _read[next(iter(_read))]
        _read[key] = device, _contents(device)
    return _read[key][0]


def _contents(device: Device) -> list[bytes | None]:
    return [path.read_bytes() if path.is_file() else None for path in source_files(device)]


def _device(model: str, reading: ModuleOptions) -> Device:
    from modelgen.frontends.veriloga.module_reader import (
        read_module,  # its grammar takes time to load, which other models need not pay
    )

    file, module = _NAME.fullmatch(model).groups("")  # type: ignore[union-attr]
    if absent := [folder for folder in reading.include_folders if not os.path.isdir(folder)]:
        raise InputError("there is no such folder of included files", "check the path after -I", absent[0])
    device = read_module(
        file,
        module,
        defines=dict(reading.defines),
        include_folders=reading.include_folders,
        thermal_node=reading.thermal_node,
        junctions=reading.junctions,
    )
    device = _without_ranges(with_own_temperature(device), reading.accept)
    named, left_open = ([*map(device.pin_named, words)] for words in (reading.terminals, reading.open_pins))
    terminals = _terminals(device, named) if named else device.terminals
    if terminals and left_open:
        _require_pins(device, left_open)
        if pin := next((each for each in left_open if each in (*terminals.ports, terminals.common)), None):
            raise InputError(f"{pin} is one of the terminals, so it cannot be open", "name others with --terminals")
        terminals = replace(terminals, open=tuple(dict.fromkeys(left_open)))
    recipes = replace(device.recipes, library_card=read_module_card, polarity=observed_polarity)
    if terminals:
        terminals, recipes = replace(terminals, declared=False), replace(recipes, benches=compact_benches)
    return replace(device, terminals=terminals, recipes=recipes)


def _without_ranges(device: Device, words: Sequence[str]) -> Device:
    """These parameters take any value. A module's own $error tests still hold."""
    if not words:
        return device
    equations, blank = device.without_sink, Card(replace(device, objections=(), recipes=Recipes()))
    names = {blank.resolve(word) for word in words}
    parameters = tuple(
        replace(each, range=Range(), choices=(), fixed=each.fixed or bool(each.choices)) if each.name in names else each
        for each in equations.parameters
    )
    declarations = {((parameter(name),), blank.parameters[name].place) for name in names}
    objections = tuple(each for each in device.objections if (each.values, each.place) not in declarations)
    return replace(device, without_sink=replace(equations, parameters=parameters), objections=objections)


def _terminals(device: Device, names: Sequence[str]) -> Terminals:
    form = "write --terminals OUTPUT,INPUT,COMMON for a transistor, or two pins for any other device"
    if len(names) not in (2, 3) or len(set(names)) < len(names):
        raise InputError(f"the terminals {clipped(','.join(names))} are not two or three different pins", form)
    _require_pins(device, names)
    return Terminals(names[0], names[-1], names[1] if len(names) == 3 else None)


def _require_pins(device: Device, names: Sequence[str]) -> None:
    pins = device.electrical_pins
    if (name := next((each for each in names if each not in pins), None)) is not None:
        hint = suggest(name, pins, f"its pins are {' '.join(pins)}")
        raise InputError(f"{device.name} has no electrical pin {clipped(name)!r}", hint)
