"""The project file format. docs/guide/ci.md describes it."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from modelgen.compiler.targets import DEFAULT_TARGETS
from modelgen.core.errors import InputError
from modelgen.core.files import PathLike
from modelgen.core.toml_file import TomlFile

PROJECT_FORMAT = 1
_SHARED: dict[str, type] = {"to": list, "freeze": bool, "keep": list, "sink_pin": bool}
_DEVICE: dict[str, type] = _SHARED | {"model": str, "card": str, "section": str, "name": str, "set": dict}
_READING: dict[str, type] = {
    "defines": dict,
    "include_folders": list,
    "thermal_node": str,
    "junctions": list,
    "terminals": list,
    "open_pins": list,
    "accept": list,
}


@dataclass(frozen=True)
class ProjectEntry:
    """Plain data, so that it can be sent to another process or machine. Its paths start at `folder`."""

    folder: Path
    model: str
    card: str | None = None
    section: str | None = None
    name: str | None = None
    set: dict[str, Any] = field(default_factory=dict)
    to: tuple[str, ...] = DEFAULT_TARGETS
    freeze: bool = False
    keep: tuple[str, ...] = ()
    sink_pin: bool = False
    reading: dict[str, Any] = field(default_factory=dict)  # of a Verilog-A model: keywords of `load`

    @property
    def label(self) -> str:
        return self.name or self.card or self.model


def read_project(path: PathLike) -> list[ProjectEntry]:
    file = TomlFile.read(path, "project file", PROJECT_FORMAT)
    file.check_keys(file.data, _SHARED | {"format": int, "device": list}, required=["device"])
    entries = []
    for table in file.data["device"] or [None]:
        if not isinstance(table, dict):
            raise InputError("a project needs at least one [[device]] table", place=file.place("device"))
        file.check_keys(table, _DEVICE | _READING, required=["model"])
        reading = {key: table.pop(key) for key in _READING if key in table}
        for key in (key for key, value in reading.items() if isinstance(value, list)):
            if not all(isinstance(each, str) for each in reading[key]):
                hint = 'quote each, as in junctions = ["bi,ei", "bi,ci"]'
                raise InputError(f"{key} must be a list of texts", hint, file.place(key))
        settings = {key: value for key, value in file.data.items() if key in _SHARED} | table
        lists: dict[str, Any] = {key: tuple(map(str, settings[key])) for key in ("to", "keep") if key in settings}
        entries.append(ProjectEntry(Path(path).resolve().parent, **(settings | lists), reading=reading))
    return entries
