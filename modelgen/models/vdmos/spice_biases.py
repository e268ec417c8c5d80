"""SPICE's own VDMOS: how a card is written for it, and the biases at which the two are compared."""

from collections.abc import Mapping

from modelgen.core.card import Card
from modelgen.formats.spice.vdmos_card import BORROWED_DEFAULTS, ngspice_vj
from modelgen.simulation.benches.native import NativeDevice, PlainForm, scaled
from modelgen.simulation.benches.thermal import rounded
from modelgen.simulation.circuits.circuit import Circuit

from .benches import threshold, working_current

# The gate's voltage above the threshold, and the source behind the drain's load.
_BIASES = {"off": (-3, 10), "weak": (-0.3, 5), "active": (0.5, 10), "on": (6, 5), "reverse": (6, -2), "diode": (-5, -3)}
_COMMON = """tnom vto kp lambda theta mtriode ksubthres rd rs rg rds cgs cgdmin cgdmax a is n rb bv ibv nbv cjo vj mj
fc tt kf af mu trd1 trs1 trg1 trb1 tksubthres1 eg xti"""


def native_device(card: Card) -> NativeDevice:
    defaults = "".join(f" {name}={card.values[name]!r}" for name in BORROWED_DEFAULTS if name not in card.entries)
    return NativeDevice(
        "M1 d g s card",
        f"vdmos {'nchan' if card.polarity > 0 else 'pchan'}{defaults}",
        biased,
        lambda: _plain_form(card.values),
        neutral={} if card.values["bv"] else {"bv": 0},  # SPICE would take a 0 at its word
        exact_in_ac={"rq": 0, "rds": 0},
        spellings={"mj": "m"},
    )


def _plain_form(p: Mapping[str, float]) -> PlainForm:
    return PlainForm(
        "vdmos",
        "M1 d g s",
        scaled(p, p["m"], "kp cgs cgdmin cgdmax is ibv cjo", "rd rs rg rds rq rb"),
        ["tnom", *BORROWED_DEFAULTS, "ksubthres", "vj", "mj", "mu", *(("ibv", "nbv") if p["bv"] else ())],
        _COMMON.split(),
        "PSpice has no VDMOS.",
        spellings={"mj": "m", "mu": "bex"},
        flags=("nchan" if p["type"] > 0 else "pchan",),
        fatal_in_name="vdmos",  # ngspice 39 then never ends
        obstacle=f"ngspice lowers so high a vj to {ngspice_vj(p):.3g} V" if ngspice_vj(p) != p["vj"] else "",
    )


def biased(card: Card, circuit: Circuit) -> list[str]:
    sign, bv, probes = card.polarity, card.values["bv"], []
    load = rounded(1 / working_current(card))
    for bias, (gate, drain) in (_BIASES | ({"breakdown": (-3, 1.1 * bv)} if bv else {})).items():
        g, d = f"g_{bias}", f"d_{bias}"
        circuit.voltage(g, f"s{g}", "0", sign * (threshold(card) + gate), ac=1).resistor(f"r{g}", f"s{g}", g, 10)
        circuit.voltage(d, f"s{d}", "0", sign * drain, ac=0.3).resistor(f"r{d}", f"s{d}", d, load)
        circuit.device(bias, card, [d, g, "0", "0"])
        probes += [f"i({g})", f"i({d})"]
    return probes
