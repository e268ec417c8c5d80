"""Damages exported files at random, and counts what `check` catches: `python -m benchmarks.mutations [COUNT] [SEED]`.

A mutant that passes the check is a miss if it differs from the sound file in any of many random circuits.
"""

import sys
import tempfile
from collections import Counter
from pathlib import Path

from modelgen.compiler.routes import NGSPICE, VACASK
from modelgen.models.catalog import load
from tests.workloads.mutants import CAUGHT, MISSED, Trial, mutants

CARDS = (("gummel_poon", "gaas_hbt"), ("hbv", "inp_141ghz"), ("hbt_gummel", "algaas_3x30"))


def main(count: str = "40", seed: str = "0") -> int:
    total = Counter[str]()
    for model, name in CARDS:
        for route in (VACASK, NGSPICE):
            with tempfile.TemporaryDirectory() as scratch:
                trial, tally = Trial(load(model, name), route, Path(scratch)), Counter[str]()
                for _, mutant in zip(range(int(count)), mutants(trial.text, int(seed)), strict=False):
                    tally[verdict := trial.judge(mutant.text)] += 1
                    if verdict == MISSED:
                        print(f"  missed: {mutant.change}", flush=True)
            print(f"{name}, {route.target}: {dict(tally)}", flush=True)
            total += tally
    share = total[CAUGHT] / (total[CAUGHT] + total[MISSED])
    print(f"{dict(total)}: {share:.1%} of those that change a result are caught")
    return int(share < 0.95)


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
