"""Structure files: a thermal network or a multi-finger device in TOML. docs/guide/thermal.md describes them."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

from modelgen.core.card import Card
from modelgen.core.errors import InputError
from modelgen.core.toml_file import TomlFile
from modelgen.core.units import parse_value
from modelgen.models.multi_finger import Fingers, row_of_fingers
from modelgen.models.thermal_networks import cauer, coupling, foster

STRUCTURE_FORMAT = 1
_COMMON = {"format": int, "structure": str, "name": str}
_FINGER_KEYS = {"model": str, "card": str, "set": dict, "count": int, "matrix": list} | dict.fromkeys(
    ("rth", "mutual", "ballast"), object
)
# Structure: its keys, and those that it cannot do without.
_KEYS: dict[str, tuple[dict[str, type], list[str]]] = {
    "cauer": ({"r": list, "c": list, "alpha_th": object}, ["r", "c"]),
    "foster": ({"r": list, "tau": list}, ["r", "tau"]),
    "coupling": ({"matrix": list}, ["matrix"]),
    "fingers": (_FINGER_KEYS, []),
}
_UNITS = {
    "r": "K/W",
    "c": "J/K",
    "tau": "s",
    "matrix": "K/W",
    "rth": "K/W",
    "mutual": "K/W",
    "ballast": "Ohm",
    "alpha_th": "",
}
# Loads a finger's card from its model, card and values, with paths relative to a folder.
Loader = Callable[[Path, str, str | None, dict[str, Any]], Card]


def read_structure(path: str, load_finger: Loader) -> Card | Fingers:
    file = TomlFile.read(path, "structure file", STRUCTURE_FORMAT)
    kind, name = file.data.get("structure"), file.data.get("name", Path(path).stem)
    if not isinstance(kind, str) or kind not in _KEYS:
        hint = "pass a card with --card" if "parameters" in file.data else f"set structure to one of {', '.join(_KEYS)}"
        raise InputError("this file describes no known structure", hint, file.place("structure"))
    file.check_keys(file.data, _COMMON | _KEYS[kind][0], _KEYS[kind][1])
    values = {key: _numbers(value, key, file) for key, value in file.data.items() if key in _UNITS}
    try:
        if kind != "fingers":
            builders: dict[str, Callable[..., Any]] = {"cauer": cauer, "foster": foster, "coupling": coupling}
            return Card(builders[kind](name=name, **values), name, inputs=(Path(path),))
        data = file.data
        finger = load_finger(Path(path).parent, data.get("model", "hbt_gummel"), data.get("card"), data.get("set", {}))
        if ("matrix" in data) == ("count" in data) or ("matrix" in data and {"rth", "mutual"} & data.keys()):
            raise InputError("give either matrix, or count with rth and mutual")
        own = values.get("rth", finger.thermal_resistance)
        matrix = values["matrix"] if "matrix" in data else row_of_fingers(data["count"], own, values.get("mutual", 0))
        return Fingers(replace(finger, inputs=(*finger.inputs, Path(path))), matrix, values.get("ballast", 0.0), name)
    except InputError as error:
        raise error.at(file.place("matrix")) from None


def _numbers(value: object, key: str, file: TomlFile) -> Any:
    if isinstance(value, list) and key in ("r", "c", "tau", "matrix"):
        return [_numbers(each, key, file) for each in value]
    try:
        return parse_value(str(value), _UNITS[key])
    except InputError as error:
        raise InputError(f"{key}: {error.cause}", error.hint, file.place(key)) from None
