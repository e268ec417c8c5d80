"""The parameters, with ngspice's names, aliases and defaults."""

from types import SimpleNamespace
from typing import Any

from modelgen.frontends.symbolic.functions import Term
from modelgen.frontends.symbolic.model import Model


def declare_parameters(model: Model) -> SimpleNamespace:
    p = SimpleNamespace()

    def add(name: str, default: Term, unit: str, description: str, **limits: Any) -> None:
        setattr(p, name, model.parameter(name, default, unit, description, **limits))

    add("area", 1, "", "Area factor", gt=0, instance=True)
    add("pj", 0, "", "Perimeter factor", ge=0, instance=True)
    add("tnom", 27, "degC", "Temperature at which the parameters hold", gt=-273.15, typical=(-100, 200), aliases="tref")

    add("is", 1e-14, "A", "Saturation current", gt=0, typical=(1e-40, 1e-2), aliases="js")
    add("n", 1, "", "Ideality", gt=0)
    add("rs", 0, "Ohm", "Series resistance", ge=0)
    add("isr", 0, "A", "Recombination current", ge=0)
    add("nr", 2, "", "Recombination ideality", gt=0)
    add("ikf", 0, "A", "Forward knee current; 0 is infinite", ge=0, aliases="ik")
    add("ikr", 0, "A", "Reverse knee current; 0 is infinite", ge=0)
    add("jsw", 0, "A", "Sidewall saturation current, for each unit of pj", ge=0)
    add("ns", None, "", "Sidewall ideality; without it, n, and 1 in the temperature law", gt=0)

    add("bv", 0, "V", "Breakdown voltage; 0 is none", ge=0)
    add("ibv", 1e-3, "A", "Current at bv, whatever the area", ge=0, aliases="ib")
    add("nbv", p.n, "", "Breakdown ideality", gt=0)
    add("ibvl", 0, "A", "Low-level breakdown current at bv", ge=0)
    add("nbvl", 1, "", "Low-level breakdown ideality", gt=0)

    add("cjo", 0, "F", "Capacitance at zero bias", ge=0, typical=(0, 1e-6), aliases="cj0 cj")
    add("vj", 1, "V", "Built-in potential", gt=0, aliases="pb")
    add("mj", 0.5, "", "Grading, which a .model line calls m", ge=0)
    add("fc", 0.5, "", "Share of vj above which the capacitance is linear", lt=1)
    add("cjp", 0, "F", "Sidewall capacitance, for each unit of pj", ge=0, aliases="cjsw")
    add("php", 1, "V", "Sidewall built-in potential", gt=0)
    add("mjsw", 0.33, "", "Sidewall grading", ge=0)
    add("fcs", 0.5, "", "Share of php above which the sidewall capacitance is linear", lt=1)
    add("tt", 0, "s", "Transit time", ge=0, typical=(0, 1e-3))
    add("kf", 0, "", "Flicker noise coefficient", ge=0)
    add("af", 1, "", "Flicker noise exponent", ge=0)

    add("eg", 1.11, "eV", "Band gap, or a Schottky's barrier", ge=0)
    add("xti", 3, "", "Temperature exponent of is")
    add("tlev", 0, "", "1 makes tcv a share of bv", choices=(0, 1))
    add("tcv", 0, "V/K", "Fall of bv with temperature")
    add("tikf", 0, "1/K", "Temperature coefficient of ikf")
    for stem, name in (("trs", "rs"), ("tbv", "bv"), ("ttt", "tt"), ("tm", "mj")):
        old_name = stem if name == "rs" else ""
        add(f"{stem}1", 0, "1/K", f"First-order temperature coefficient of {name}", aliases=old_name)
        add(f"{stem}2", 0, "1/K^2", f"Second-order temperature coefficient of {name}")
    add("tlevc", 0, "", "Temperature law of the capacitances", choices=(0, 1))
    add("cta", 0, "1/K", "Temperature coefficient of cjo, for tlevc = 1", aliases="ctc")
    add("ctp", 0, "1/K", "Temperature coefficient of cjp, for tlevc = 1")
    add("tpb", 0, "V/K", "Fall of vj with temperature, for tlevc = 1", aliases="tvj")
    add("tphp", 0, "V/K", "Fall of php with temperature, for tlevc = 1")
    return p
