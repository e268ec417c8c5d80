"""Puts exports in the place of the built-in transistors of a plain SPICE deck."""

import os
import re
from collections.abc import Iterable, Mapping
from functools import cache
from pathlib import Path

from modelgen.compiler.export import generate
from modelgen.compiler.program import ExportOptions
from modelgen.compiler.routes import NGSPICE, NGSPICE_OSDI, PSPICE_MODE, Route
from modelgen.compiler.targets import TARGETS
from modelgen.core.card import Card
from modelgen.simulation.drivers.openvaf import compile_osdi

ROUTES = {"subcircuit": NGSPICE, "osdi": NGSPICE_OSDI, "portable": PSPICE_MODE}
# Debian's start-up file asks for eight threads, which only fight over so small a circuit.
ONE_THREAD = ".control\nset num_threads=1\n.endc"


def prefer_ngspice(folder: str | None = None) -> None:
    """Puts the ngspice in `folder`, or else in MODELGEN_OSDI_NGSPICE, first on PATH."""
    if folder := folder or os.environ.get("MODELGEN_OSDI_NGSPICE"):
        os.environ["PATH"] = os.path.abspath(folder) + os.pathsep + os.environ["PATH"]


@cache
def exported(card: Card, route: Route, options: ExportOptions) -> dict[str, bytes]:
    """The files that the route's simulator loads."""
    files = generate(card, route.target, options)
    if route.target == "veriloga":
        return {f"{options.name}.osdi": compile_osdi(files[f"{options.name}.va"].decode())}
    return {name: content for name, content in files.items() if not name.endswith(TARGETS[route.target].sources)}


def write_files(folder: Path, files: Mapping[str, bytes]) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    for name, content in files.items():
        (folder / name).write_bytes(content)


def after_title(deck: str, *lines: str) -> str:
    title, _, body = deck.partition("\n")
    return "\n".join([title, *lines, body])


def with_exports(deck: str, models: Iterable[str], files: Iterable[str]) -> str:
    """Each Q line of the `models` becomes an X line of the subcircuit `export_MODEL`, with its thermal pin open."""

    def replaced(found: re.Match[str]) -> str:
        name, nodes, model, rest = found.groups()
        pins = [*nodes.split(), "0"][:4]
        return f"x{name} {' '.join(pins)} heat_{name} export_{model.lower()}{rest}"

    line = rf"(?im)^(q\S*)((?:[ \t]+\S+){{3,4}})[ \t]+({'|'.join(map(re.escape, models))})(?!\S)(.*)"
    loaded = [file for file in files if not file.endswith(".c")]
    loads = [f".control\npre_osdi {file}\n.endc" if file.endswith(".osdi") else f".include {file}" for file in loaded]
    return after_title(re.sub(line, replaced, deck), *loads)
