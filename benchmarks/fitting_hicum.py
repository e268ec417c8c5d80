"""`python -m benchmarks.fitting_hicum HICUM-L0.va FOLDER` fits HICUM/L0 and gummel_poon to the same readings.

FOLDER holds IHP's measurements of the npn13G2.
"""

import sys
import time
from pathlib import Path

import modelgen as mg

FILES = ("fg_vcb0_RF.mdm", "fg_vce_RF.mdm", "fo_vb_RF.mdm", "spar_vb.mdm", "spar_vc.mdm", "spar_vcb025.mdm")
RANGES = (
    "f[go]_*=vbe=0.65:0.96",
    "f[go]_*=vce=0.4:1.3",  # between saturation and avalanche
    "spar_vcb025.mdm=vbe=0.76:0.96",
    "spar_v[bc].mdm=vbc=-1:0.3",
    "f=20G:26G",
)
DROP = ("spar_*=ib,ic", "fo_vb_RF.mdm=ib")
# All assumed: the sizes that such a transistor has.
HELD = {"flsh": 1, "cth": 1e-9, "flnqs": 1, "vgb": 1.05, "ibcs": 1e-18}
START = {"is": 1e-16, "mcf": 1.02, "ver": 5, "iqf": 0.05, "ibes": 2e-19, "mbe": 1.02, "re": 3, "rbx": 10, "rcx": 5}
START |= {"rth": 1500, "cje0": 2e-14, "ze": 0.2, "cjci0": 5e-15, "cbcpar": 5e-15, "cjs0": 5e-15}
START |= {"t0": 3e-13, "tef0": 1e-13, "gte": 2, "rci0": 15}
BOUNDS = {"rth": (500, 3000), "mcf": (0.95, 1.2), "mbe": (0.95, 1.3), "rcx": (1, 20), "gte": (1, 8)}


def main(source: str, folder: str) -> int:
    files = [Path(folder, name) for name in FILES]
    models = {
        "HICUM/L0": {"model": mg.load(source).set(HELD | START), "free": list(START), "bounds": BOUNDS},
        "`gummel_poon`": {"model": "gummel_poon"},
    }
    poor = False
    for number, (name, options) in enumerate(models.items()):
        start = time.process_time()
        result = mg.fit(files, ranges=RANGES, drop=DROP, **options)
        totals = sorted((row for row in result.errors if row.file is None), key=lambda row: row.reading)
        if not number:
            print(f"| Model | {' | '.join(f'{r.reading}, {r.all_points} points' for r in totals)} | Seconds of CPU |")
            print("|---" * (len(totals) + 2) + "|")
        errors = " | ".join(f"{row.all_mean:.1%}" for row in totals)
        print(f"| {name} | {errors} | {time.process_time() - start:.0f} |", flush=True)
        values = ", ".join(f"{each.name} = {each.value:.3g} ({each.status})" for each in result.estimates)
        print(values, *result.warnings, sep="\n", file=sys.stderr)
        poor |= result.poor
    return int(poor)


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
