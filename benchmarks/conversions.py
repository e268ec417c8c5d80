"""`python -m benchmarks.conversions [osdi] [ngspice] [DECK...]` converts the corpus's circuits whole, and the example.

Each is proved at rth=0, run heated, and timed beside its original.
"""

import os
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path

import modelgen as mg
from benchmarks.timing import run_once
from modelgen.studies.circuit.conversion.convert import ROUTES
from modelgen.studies.circuit.conversion.heated_run import HeatedRun
from modelgen.studies.circuit.conversion.netlist import Conversion
from modelgen.studies.circuit.conversion.proof import MOST_STEPS
from modelgen.studies.circuit.conversion.trials import Trials, kind_of, read_tran
from tests.workloads.netlists import prefer_ngspice, write_files
from tests.workloads.public_circuits import public_decks
from tests.workloads.whole_circuits import EXAMPLE, convert_heated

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
    conversion = convert_heated(path, route, folder)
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
