"""Finds a model and a card from the names that a user types."""

import importlib
import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from modelgen.core.card import Card, Value
from modelgen.core.errors import InputError, suggest
from modelgen.core.files import PathLike, read_text
from modelgen.core.ir.device import Device, DeviceSource
from modelgen.core.ir.parameter import MULTIPLICITY
from modelgen.formats.spice.bipolar_card import BipolarReader
from modelgen.formats.spice.library import Library
from modelgen.formats.spice.spectre import BIPOLAR_MODEL
from modelgen.formats.toml_card import read_card
from modelgen.models.model_file import read_model
from modelgen.models.multi_finger import Fingers
from modelgen.models.structure_file import read_structure
from modelgen.models.veriloga_file import ModuleOptions, Names, is_veriloga, read_veriloga, source_files

BUILT_IN = ("hbt_gummel", "gummel_poon", "hbv", "diode", "vdmos")


def shipped_cards(model_name: str) -> dict[str, Path]:
    """A built-in model's cards, without the wait for its equations."""
    return _cards_in(Path(__file__).parent / model_name / "cards" if model_name in BUILT_IN else None)


def _cards_in(folder: Path | None) -> dict[str, Path]:
    return {file.stem: file for file in sorted(folder.glob("*.toml"))} if folder else {}


def list_cards(library: PathLike | None = None, section: str | None = None) -> list[tuple[str, str, str]]:
    """List the cards of a SPICE library, or the shipped ones.

    Args:
        library: Its file.
        section: The one `.lib` section to read.

    Returns:
        The name, kind and whereabouts of each card.

    Raises:
        InputError: If the file or the section cannot be read.

    Example:
        print(mg.list_cards("examples/parts.lib"))
    """
    if library is None:
        return [(name, model, load(model, name).description) for model in BUILT_IN for name in shipped_cards(model)]
    found = Library(library, section).models
    return [
        (each.name, " ".join(filter(None, (each.kind.upper(), each.base and f"AKO:{each.base}"))), each.where)
        for each in found
    ]


def load(
    model: PathLike | DeviceSource,
    card: PathLike | None = None,
    set: Mapping[str, Value] | None = None,
    section: str | None = None,
    *,
    defines: Mapping[str, Value] | None = None,
    include_folders: Sequence[PathLike] | PathLike = (),
    thermal_node: str | None = None,
    junctions: Sequence[Names] | str = (),
    terminals: Names = (),
    open_pins: Names = (),
    accept: Names = (),
) -> Card:
    """A model with its values.

    Args:
        model: A built-in name, "file.py:name", "file.va:module", a structure file or a `Model`.
        card: A shipped card's name, a TOML file, or "library-file:NAME".
        set: Values that come last: numbers in the parameters' units, text such as "185um2", or formulas.
        section: The library's `.lib` section.
        defines, include_folders: Macros and folders, for a Verilog-A file. So are the rest.
        thermal_node: The node that carries the rise, if it is declared electrical.
        junctions: Pairs of nodes to limit, as "bi,ei".
        terminals: The output, input and common pins, as "c,b,e".
        open_pins: Further pins that studies leave unconnected.
        accept: Parameters whose declared range is lifted.

    Returns:
        A `Card`.

    Raises:
        InputError: If the model or the card cannot be read, or a value is out of range.

    Example:
        print(mg.load("gummel_poon", "examples/parts.lib:2N0001", {"rth": 200}).values["bf"])
    """
    reading = ModuleOptions.of(defines, include_folders, thermal_node, junctions, terminals, open_pins, accept)
    reading.refuse_for(model)
    if isinstance(model, str | os.PathLike) and os.fspath(model).lower().endswith(".toml"):
        if card is not None or section is not None:
            raise InputError("a structure file holds its own values", "change them with --set", os.fspath(model))
        structure = load_structure(model)
        return (structure if isinstance(structure, Card) else structure.card()).set(set)
    found = find_model(os.fspath(model), reading) if isinstance(model, str | os.PathLike) else model.device()
    model_files = source_files(found)
    if isinstance(model, str | os.PathLike) and model not in BUILT_IN and not model_files:
        model_files = (Path(str(model).partition(".py:")[0].removesuffix(".py") + ".py"),)
    if section is not None and (card is None or ":" not in os.fspath(card)):
        raise InputError("a section applies only to a SPICE library", "give the card as FILE:NAME")
    if card is not None and (in_library := _split_library(found, os.fspath(card))):
        read = found.recipes.library_card or BipolarReader.library_card
        loaded = read(found, Library(in_library[0], section), in_library[1], set)
    else:
        loaded = (Card(found) if card is None else _find_card(found, os.fspath(card))).set(set)
    loaded = _with_note_on_m(loaded)
    return replace(loaded, inputs=loaded.inputs + model_files) if model_files else loaded


def _with_note_on_m(card: Card) -> Card:
    """Outside a .model line, m is the multiplicity, even if the module has an m of its own."""
    entry = card.entries.get(MULTIPLICITY.name)
    own = [name for name, written in card.device.source_names.items() if written == MULTIPLICITY.name]
    if not (own and entry and entry.source != "library"):
        return card
    return replace(card, notes=(*card.notes, f"m is the number of devices in parallel; the module's own m is {own[0]}"))


def load_structure(path: PathLike) -> Card | Fingers:
    def load_finger(folder: Path, model: str, card: str | None, values: Mapping[str, Value]) -> Card:
        if model.lower().endswith(".toml"):
            raise InputError("a finger cannot itself be a structure")
        return load_beside(folder, model, card, values)

    return read_structure(os.fspath(path), load_finger)


def load_beside(
    folder: Path, model: str, card: str | None, values: Mapping[str, Value], section: str | None = None, **reading: Any
) -> Card:
    """`load`, for names that a file in `folder` holds: its paths start there."""
    card_text = card if card is None or card in shipped_cards(model) else str(folder / card)
    reading["include_folders"] = [folder / each for each in reading.get("include_folders", ())]
    model_text = model if model in BUILT_IN or "." not in model else str(folder / model)
    return load(model_text, card_text, values, section, **reading)


def _split_library(model: Device, text: str) -> tuple[str, str] | None:
    """The file and the name in LIBRARY-FILE:NAME."""
    if text in _cards_in(model.recipes.cards) or os.path.isfile(text):
        return None
    colons = (index for index, letter in enumerate(text) if letter == ":")
    return next(((text[:at], text[at + 1 :]) for at in colons if os.path.isfile(text[:at])), None)


def _find_card(model: Device, text: str) -> Card:
    shipped = _cards_in(model.recipes.cards)
    if text in shipped:
        return read_card(model, shipped[text])
    if text.lower().endswith(".toml"):
        return read_card(model, text)
    if os.path.exists(text):
        content = read_text(text)
        if ".model" in content.lower() or BIPOLAR_MODEL.search(content):
            raise InputError(
                "this is a SPICE library", f"name a card in it, as {text}:NAME; `modelgen list` shows them", text
            )
        return read_card(model, text)
    if ":" in text:
        raise InputError("cannot read the file: No such file", "check the path", text.rpartition(":")[0])
    if other := next((name for name in BUILT_IN if text in shipped_cards(name) and name != model.name), None):
        raise InputError(f"{text} is a card of {other}, not of {model.name}")
    forms = f"give {' or '.join(shipped) + ', ' if shipped else ''}a .toml file, or LIBRARY-FILE:NAME"
    raise InputError(f"{model.name} has no card {text!r}, and there is no such file", suggest(text, shipped, forms))


def find_model(text: str, reading: ModuleOptions | None = None) -> Device:
    if is_veriloga(text):
        return read_veriloga(text, reading or ModuleOptions())
    if text in BUILT_IN:
        return importlib.import_module(f"modelgen.models.{text}").model.device()  # type: ignore[no-any-return]
    file, _, name = (text, "", "") if text.endswith(".py") else text.rpartition(":")
    if not file.endswith(".py"):
        hint = suggest(text, BUILT_IN, f"use {', '.join(BUILT_IN)}, FILE.va or FILE.py:NAME")
        raise InputError(f"there is no model {text!r}", hint)
    return read_model(file, name).device()
