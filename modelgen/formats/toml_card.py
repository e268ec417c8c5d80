"""The card file format. docs/reference/cards.md describes it."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import tomli_w

from modelgen.core.card import Card, Entry
from modelgen.core.errors import InputError
from modelgen.core.files import PathLike
from modelgen.core.ir.device import Device
from modelgen.core.toml_file import TomlFile

CARD_FORMAT = 1
_KEYS = {"format": int, "model": str, "name": str, "description": str, "parameters": dict, "fit": dict}
_ENTRY_KEYS = {"value": object, "source": str, "note": str}


def read_card(model: Device, path: PathLike) -> Card:
    file = TomlFile.read(path, "card", CARD_FORMAT)
    blank = Card(model)
    for key in file.data:
        if key not in _KEYS and key.lower() in blank.spellings:
            raise InputError(f"{key} is outside the table of parameters", "put it under [parameters]", file.place(key))
    file.check_keys(file.data, _KEYS, required=["parameters"])
    # A copy of a model's folder keeps its cards, whatever the copy is called.
    if file.data.get("model", model.name) != model.name and Path(path).parent != model.recipes.cards:
        cause = f"this card is for the model {file.data['model']!r}, not for {model.name}"
        raise InputError(cause, "name that model, or use another card", file.place("model"))
    entries: dict[str, Entry] = {}
    for key, written in file.data["parameters"].items():
        fields = written if isinstance(written, dict) else {"value": written}
        file.check_keys(fields, _ENTRY_KEYS, required=["value"])
        try:
            name = blank.resolve(key)
            if name in entries:
                raise InputError(f"{name} is set twice, here as {key}", "remove one")
            entry = blank.entry(name, fields["value"])
        except InputError as error:
            raise error.at(file.place(key)) from None
        entries[name] = replace(
            entry, source=fields.get("source", ""), note=fields.get("note", ""), place=file.place(key)
        )
    name, description = file.data.get("name", Path(path).stem), file.data.get("description", "")
    return Card(model, name, entries, description, (Path(path),), fit=file.data.get("fit", {}))


def format_card(card: Card) -> str:
    """The card as TOML, with every digit. It holds no name, so it takes its file's."""
    lines = [tomli_w.dumps({"format": CARD_FORMAT, "model": card.device.name, "description": card.description})]
    lines.append("[parameters]")
    for name, entry in card.entries.items():
        fields: dict[str, Any] = {"value": entry.text or card.values[name], "source": entry.source, "note": entry.note}
        pairs = (tomli_w.dumps({key: value}).strip() for key, value in fields.items() if value != "")
        lines.append(f"{name} = {{ {', '.join(pairs)} }}")
    lines.append("\n" + tomli_w.dumps({"fit": card.fit}) if card.fit else "")
    return "\n".join(lines)
