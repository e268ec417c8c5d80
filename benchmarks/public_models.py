"""`python -m benchmarks.public_models FOLDER [NAME]...` runs the models of github.com/dwarning/VA-Models.

FOLDER is a copy of that repository. A NAME picks the files whose path holds it, and `main` picks the five that must
match. Each model runs in a process of its own, with a time limit.
"""

import sys
import tempfile
import time
from pathlib import Path
from subprocess import DEVNULL, Popen

from benchmarks.timing import peak_megabytes
from tests.workloads.veriloga_trials import (
    COLUMNS,
    Public,
    row,
)

EXPORT_SECONDS, EXPORT_MEGABYTES = 10, 500


_HICUM = {"flsh": 1, "rth": 300, "cth": 1e-9}
_HICUM0 = "hicum0/Modelcards/model-card-hicumL0V1p11_mod_X.lib:hicum0"
_HICUM2 = "hicum2/Modelcards/examples_va.lib:hicumL2va"
_ANGELOV = {"selft": 1, "rth": 150, "cth": 1e-6}
MAIN = (
    Public("vbic/vbic_1p3.va", "vbic/Modelcards/vbic_va.mod:M_BFP780", {"rth": 300, "cth": 1e-9}),
    Public("hicum0/hicumL0_v2p1p0.va", _HICUM0, _HICUM),
    Public("fbh_hbt/fbh_hbt-2_3.va", values={"rth": 300}),
    Public("angelov/angelov_gan.va", values=_ANGELOV),
    Public(
        "r3_cmc/r3_cmc.va", "r3_cmc/Modelcards/poly_87OhmPerSquare.par:poly_87OhmPerSquare", {"w": 2e-6, "l": 10e-6}
    ),
)
OTHERS = (
    Public(
        "vbic/vbic_4T_et_cf.va", values=dict.fromkeys(("rcx", "rci", "rbx", "rbi", "re", "rs", "rbp"), 5) | {"rth": 300}
    ),
    Public("hicum0/hicumL0_v2p0p0.va", _HICUM0, _HICUM),
    Public("hicum0/HICUML0-2.va", values=_HICUM),
    *(Public(f"hicum2/hicumL2{version}.va", _HICUM2, _HICUM) for version in ("V2p4p0", "V3p0p0", "_v310")),
    Public("bsimimg/bsimimg.va"),
    Public("hisim2/hisim2.va"),
    *(Public(f"mextram/{name}.va") for name in ("bjt505", "bjt505t", "bjtd505", "bjtd505t")),
    Public("fbh_hbt/fbh_hbt-2_1.va", values={"rth": 300, "fb": 1e3}),
    Public("IGBT/igbt3.va"),
    Public("angelov/angelov.va", values=_ANGELOV),
    Public("ASMHEMT/asmhemt101_0.va"),
    Public("ASMHEMT/asmhemt.va"),
    Public("EPFL-HEMT/epfl_hemt.va"),
    *(Public(f"mvsg/mvsg_cmc_{version}.va") for version in ("1.1.1", "2.1.0", "3.2.0")),
    Public("diode_cmc/diode_cmc.va"),
    Public("psp104/juncap200.va"),
    Public("ekv/ekv26.va", "ekv/Modelcards/ekv26_0u5.par:NCH"),
    Public("ekv3/ekv3.va"),
)


def export_is_cheap(model: Public, folder: Path, target: str) -> bool:
    with tempfile.TemporaryDirectory(prefix="modelgen-") as out:
        command = [sys.executable, "-m", "modelgen", "export", str(model.path(folder)), "--to", target, "-o", out]
        start = time.perf_counter()
        process = Popen([*command, "--card", f"{folder / 'examples'}/{model.card}"], stdout=DEVNULL, stderr=DEVNULL)
        megabytes, seconds = peak_megabytes(process), time.perf_counter() - start
    print(f"{model.file} to {target}: {seconds:.1f} s, {megabytes:.0f} MB" + ", failed" * bool(process.returncode))
    return not process.returncode and seconds < EXPORT_SECONDS and megabytes < EXPORT_MEGABYTES


def main(folder: Path, names: list[str]) -> bool:
    """Returns whether the five main models met every target."""
    chosen = [
        model
        for model in (*MAIN, *OTHERS)
        if not names or any(name in model.file or (name == "main" and model in MAIN) for name in names)
    ]
    print(f"| Model | {' | '.join(COLUMNS)} |\n{'|---' * (len(COLUMNS) + 1)}|", flush=True)
    met = []
    for model in chosen:
        found = row(model, folder)
        print(f"| `{model.file}` | {' | '.join(cell.replace('|', '/') for cell in found)} |", flush=True)
        met.append(model not in MAIN or not any("**no**" in cell for cell in found))
    if MAIN[0] in chosen:
        print()
        met += [export_is_cheap(MAIN[0], folder, target) for target in ("ngspice", "veriloga")]
    return all(met)


if __name__ == "__main__":
    if len(sys.argv) < 2 or not Path(sys.argv[1], "code").is_dir():
        sys.exit(__doc__)
    sys.exit(not main(Path(sys.argv[1]).absolute(), sys.argv[2:]))
