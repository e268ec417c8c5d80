"""Compares a converted part with its vendor's subcircuit."""

import tempfile
from pathlib import Path

import numpy as np

import modelgen as mg
from modelgen.core.files import read_text
from modelgen.formats.spice.library import Library
from modelgen.simulation.drivers.ngspice import run_deck


def parts_in(folder: Path) -> list[tuple[Path, str]]:
    return [(file, name) for file in sorted(folder.iterdir()) for name in Library(file).root.subcircuits]


def _curves(folder: Path, library: str, name: str, pins: list[str], sign: int) -> np.ndarray:
    """Output curves from saturation up, at two base currents. A pin after the third is a second emitter lead."""
    nodes = " ".join(["c", "b", *["0"] * (len(pins) - 2)])
    sweep = f".dc vc {0.2 * sign} {4.3 * sign} {0.5 * sign} ib {1e-4 * sign} {1.1e-3 * sign} {9e-4 * sign}"
    lines = ["part", library, f"x1 {nodes} {name}", "vc c 0 0", "ib 0 b 0", ".options reltol=1e-6 itl1=300 itl2=200"]
    vectors, _ = run_deck(folder, "\n".join([*lines, sweep, ".end\n"]), 20, "ltpsa")
    return np.r_[vectors["i(vc)"], vectors["v(b)"]]


def compare(file: Path, name: str) -> float | str:
    """The largest relative difference at rth = 0, or why there is none."""
    vendor = Library(file)
    scope = vendor.root.subcircuits[name][0]
    pins = scope.definitions[0].text.split()[2:]
    sign = -1 if any(model.scope is scope and model.kind == "pnp" for model in vendor.models) else 1
    own = read_text(file).split("\n")[scope.definitions[0].line - 1 : scope.end.line if scope.end else None]
    options = [line.text for line in vendor.commands if line.keyword.startswith(".opt")]
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        try:
            expected = _curves(folder, "\n".join([*options, *own]), name, pins, sign)
        except mg.SimulationError as error:
            return f"left out, since ngspice does not solve the vendor's: {error}"
        try:
            part = mg.convert_part(file, name, folder, set={"rth": 0})
            found = _curves(folder, "\n".join([*options, f".include {part.paths[0].name}"]), part.name, part.pins, sign)
        except mg.ModelgenError as error:
            return f"failed: {error}"
    return float((np.abs(found - expected) / (np.abs(expected) + 1e-6)).max())
