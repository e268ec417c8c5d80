"""Whole parts against their vendors' subcircuits, and a large deck: `python -m benchmarks.parts FOLDER`."""

import re
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np

import modelgen as mg
from modelgen.core.files import read_text
from modelgen.formats.spice.library import Library
from modelgen.simulation.drivers.ngspice import run_deck

TOLERANCE = 1e-3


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


def large_deck(lines: int = 10_000, cards: int = 20) -> str:
    text = [
        "A large deck",
        "vcc vcc 0 5",
        *(f".model q{n}x npn is=1e-15 bf={100 + n} rb=10 cje=1p xtb=1.5" for n in range(cards)),
    ]
    for n in range((lines - len(text)) // 3):
        text += [f"rb{n} vcc b{n} 1meg", f"rc{n} vcc c{n} 2k", f"q{n} c{n} b{n} 0 q{n % cards}x"]
    return "\n".join([*text, ".op", ".end\n"])


def main(folder: Path) -> int:
    parts = parts_in(folder)
    with ProcessPoolExecutor(2) as pool:
        results = dict(zip(parts, pool.map(compare, *zip(*parts, strict=True)), strict=True))
    counted = {part: result for part, result in results.items() if not re.match("left out", str(result))}
    matched = {part: result for part, result in counted.items() if isinstance(result, float) and result < TOLERANCE}
    for (file, name), result in results.items():
        if (file, name) not in matched:
            print(f"{file.name}:{name}: {result}")
    print(f"{len(matched)} of {len(counted)} parts match within {TOLERANCE:g}, at worst {max(matched.values()):.1e}")
    with tempfile.TemporaryDirectory() as scratch:
        Path(scratch, "large.cir").write_text(large_deck())
        start = time.perf_counter()
        target = mg.convert(Path(scratch, "large.cir"), Path(scratch, "hot"), heat="all", set={"rth": 100}).target
        print(f"A deck of 10,000 lines and 20 cards converts to {target} in {time.perf_counter() - start:.1f} s")
    return int(len(matched) < 0.95 * len(counted))


if __name__ == "__main__":
    sys.exit(main(Path(sys.argv[1])))
