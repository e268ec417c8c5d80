"""`python -m benchmarks.conversions [osdi] [ngspice] [DECK...]` converts the corpus's circuits whole, and the example.

Each is proved at rth=0, run heated, and timed beside its original.
"""

import os
import re
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path

import modelgen as mg
from benchmarks.netlists import prefer_ngspice, write_files
from benchmarks.public_circuits import public_decks, without_thermal_pins
from benchmarks.timing import run_once
from modelgen.studies.circuit.convert import ROUTES
from modelgen.studies.circuit.heated_run import HeatedRun
from modelgen.studies.circuit.netlist import Conversion
from modelgen.studies.circuit.proof import MOST_STEPS
from modelgen.studies.circuit.trials import Trials, kind_of, read_tran

EXAMPLE = Path(__file__).parent.parent / "examples" / "amplifier.cir"
HEAT = {"rth": 50, "cth": 1e-3}  # assumed
# In the place of .pss, and for the decks whose own analyses are not among those compared.
_ADDED = {
    "colpitt_osc_pss.cir": ".tran 10n 50u",
    "hartley_osc_pss.cir": ".tran 0.2m 1 uic",
    "diffpair.cir": ".ac dec 10 1k 1g\n.tran 2n 1u",
    "bipolar-noise.cir": ".ac dec 10 0.5 100meg",
}
_TIMED_STEPS = 500  # at least, so that ngspice's start-up is not all that is timed


@dataclass(frozen=True)
class Row:
    result: HeatedRun
    transistors: int
    time_ratio: float

    def worst(self, *kinds: str) -> str:
        found = [each for each in self.result.proof if kind_of(each.analysis) in kinds]
        remarks = {each.status for each in found} - {"agrees"}
        sizes = [each.difference for each in found if each.difference is not None]
        return " ".join([*([f"{max(sizes):.0e}"] if sizes else []), *sorted(remarks)])


def time_ratio(conversion: Conversion, folder: Path, repeats: int) -> float:
    """Of processor time, heated, at the deck's own tolerances: in its transient, or else at its operating point."""
    line = ".op"
    for _, analysis in conversion.analyses:
        if kind_of(analysis) == "tran":
            tran = read_tran(analysis, Trials(conversion, 60)).cut_to(MOST_STEPS)
            line = tran.refined(max(1, _TIMED_STEPS / tran.steps)).line
    sides = {folder / "converted": False, folder / "original": True}
    for side, original in sides.items():
        write_files(side, conversion.trial([line], original=original))
    rounds = [[run_once(side).processor_seconds for side in sides] for _ in range(repeats)]
    ours, theirs = map(min, zip(*rounds, strict=True))
    return ours / theirs


def measure(path: Path, route: str, folder: Path) -> Row:
    if path == EXAMPLE:
        conversion = mg.convert(path, folder / "hot", heat="Q7,Q8", set={"rth": 1.5, "cth": 0.05}, to=route)
    else:
        title, _, body = without_thermal_pins(path.read_text(encoding="utf-8")).partition("\n")
        body = re.sub(r"(?im)^\.pss\b.*", "", body)
        (folder / path.name).write_text(f"{title}\n{_ADDED.get(path.name, '*')}\n{body}", encoding="utf-8")
        conversion = mg.convert(folder / path.name, folder / "hot", heat="all", set=HEAT, to=route)
    ratio = time_ratio(conversion, folder, 5 if route == "osdi" else 1)
    return Row(mg.run_conversion(conversion, time_limit=600), len(conversion.transistors), ratio)


def print_table(words: list[str]) -> bool:
    corpus = os.environ.get("MODELGEN_CORPUS")
    decks, passed = [EXAMPLE, *(public_decks(Path(corpus)) if corpus else [])], True
    print("| Circuit | Heated | Route | DC | AC | Transient | Heated run | Time ratio |\n" + "|---" * 8 + "|")
    for path in [path for path in decks if path.name in words] or decks:
        for route in [route for route in ROUTES if route in words] or ROUTES:
            with tempfile.TemporaryDirectory() as scratch:
                row = measure(path, route, Path(scratch))
            heated = "runs" if row.result.passed else "; ".join(row.result.runaway + row.result.failures) or "not run"
            cells = path.name, row.transistors, route, row.worst("op", "dc"), row.worst("ac"), row.worst("tran"), heated
            print(f"| {' | '.join(map(str, cells))} | {row.time_ratio:.1f} |", flush=True)
            passed &= row.result.passed
    return passed


if __name__ == "__main__":
    prefer_ngspice()
    sys.exit(not print_table(sys.argv[1:]))
