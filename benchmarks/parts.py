"""Whole parts against their vendors' subcircuits, and a large deck: `python -m benchmarks.parts FOLDER`."""

import re
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import modelgen as mg
from tests.workloads.vendor_parts import compare, parts_in

TOLERANCE = 1e-3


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
