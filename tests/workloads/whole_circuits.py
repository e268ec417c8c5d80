"""The example amplifier and the public circuits, converted with assumed thermal values."""

import re
from pathlib import Path

import modelgen as mg
from modelgen.studies.circuit.conversion.netlist import Conversion
from tests.workloads.public_circuits import without_thermal_pins

EXAMPLE = Path(__file__).parents[2] / "examples" / "amplifier.cir"
HEAT = {"rth": 50, "cth": 1e-3}  # assumed
# In the place of .pss, and for the decks whose own analyses are not among those compared.
_ADDED = {
    "colpitt_osc_pss.cir": ".tran 10n 50u",
    "hartley_osc_pss.cir": ".tran 0.2m 1 uic",
    "diffpair.cir": ".ac dec 10 1k 1g\n.tran 2n 1u",
    "bipolar-noise.cir": ".ac dec 10 0.5 100meg",
}


def convert_heated(path: Path, route: str, folder: Path) -> Conversion:
    if path == EXAMPLE:
        return mg.convert(path, folder / "hot", heat="Q7,Q8", set={"rth": 1.5, "cth": 0.05}, to=route)
    title, _, body = without_thermal_pins(path.read_text(encoding="utf-8")).partition("\n")
    body = re.sub(r"(?im)^\.(pss|sens)\b.*|^.*noise(_total)?[_.]q.*", "", body)  # what a conversion cannot carry
    (folder / path.name).write_text(f"{title}\n{_ADDED.get(path.name, '*')}\n{body}", encoding="utf-8")
    return mg.convert(folder / path.name, folder / "hot", heat="all", set=HEAT, to=route)
