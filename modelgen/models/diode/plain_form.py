"""How a card is written for SPICE's own diode."""

from collections.abc import Mapping

from modelgen.formats.spice.diode_card import LEAST_IS
from modelgen.simulation.benches.native import TNOM_IN_PSPICE, PlainForm, scaled

_COMMON = "tnom is n rs isr nr ikf bv ibv nbv cjo vj mj fc tt kf af eg xti trs1 trs2"
_NEEDS = {"isr": "nr vj mj", "bv": "ibv nbv", "cjo": "vj mj"}
LACKS = {
    "tbv1": "a temperature coefficient of bv",
    "tbv2": "a temperature coefficient of bv",
    "tikf": "a temperature coefficient of ikf",
    "ibvl": "low-level breakdown",
}


def plain_form(p: Mapping[str, float]) -> PlainForm:
    sized = scaled(p, p["area"] * p["m"], "is isr ikf ikr cjo", "rs")
    sized |= {"area": 1, "ibv": p["ibv"] * p["m"], "jsw": p["jsw"] * p["m"], "cjp": p["cjp"] * p["m"]}
    return PlainForm(
        "d",
        "D1 a k",
        sized,
        ["tnom", "is", "n", *(name for switch, names in _NEEDS.items() if p[switch] for name in names.split())],
        _COMMON.split(),
        TNOM_IN_PSPICE,
        lacks={name: f"{meaning}, which ngspice ignores" for name, meaning in LACKS.items()},
        idle={"nbvl": 1},
        spellings={"mj": "m"},
        obstacle=f"ngspice raises an is below {LEAST_IS:g} A" if sized["is"] < LEAST_IS else "",
    )
