"""The parameters, with the names, aliases and defaults of ngspice 44."""

from types import SimpleNamespace
from typing import Any

from modelgen.frontends.symbolic.functions import Term
from modelgen.frontends.symbolic.model import Model

DRIFTING = ("rd", "rs", "rg", "rb", "ksubthres")  # each has the temperature coefficients tNAME1 and tNAME2


def declare_parameters(model: Model) -> SimpleNamespace:
    p = SimpleNamespace()

    def add(name: str, default: Term, unit: str, description: str, **limits: Any) -> None:
        setattr(p, name, model.parameter(name, default, unit, description, **limits))

    add("type", 1, "", "1 for an n-channel, -1 for a p-channel", choices=(-1, 1))
    add("tnom", 27, "degC", "Temperature at which the parameters hold", gt=-273.15, typical=(-100, 200))

    add("vto", 3 * p.type, "V", "Threshold voltage, with its sign", aliases="vth0")
    add("kp", 25 + 10 * p.type, "A/V^2", "Transconductance parameter", gt=0)
    add("lambda", 0, "1/V", "Channel-length modulation", ge=0)
    add("theta", 0, "1/V", "Fall of the mobility with V_GS", ge=0)
    add("mtriode", 1, "", "Factor on V_DS in the triode region", gt=0)
    add("ksubthres", 0.1, "V", "Width of the passage into weak inversion", gt=0)
    add("subshift", 0, "V", "Shift of the threshold, for weak inversion")

    add("rd", 0, "Ohm", "Drain resistance", ge=0)
    add("rs", 0, "Ohm", "Source resistance", ge=0)
    add("rg", 0, "Ohm", "Gate resistance", ge=0)
    add("rds", 0, "Ohm", "Drain-source leakage resistance; 0 is infinite", ge=0)
    add("rq", 0, "Ohm", "Drain resistance added in quasi-saturation; needs rd and vq", ge=0)
    add("vq", 0, "V", "V_DS at which half of rq is added; 0 is no quasi-saturation")

    add("cgs", 1.4e-9, "F", "Gate-source capacitance", ge=0, typical=(0, 1e-6))
    add("cgdmin", 2e-11, "F", "Gate-drain capacitance at a high V_DG", ge=0, typical=(0, 1e-6))
    add("cgdmax", 2e-9, "F", "Gate-drain capacitance at a high V_GD", ge=0, typical=(0, 1e-6))
    add("a", 1, "1/V", "Steepness of the passage from cgdmin to cgdmax", gt=0)

    add("is", 1e-14, "A", "Body diode's saturation current", gt=0, typical=(1e-40, 1e-3))
    add("n", 1, "", "Body diode's ideality", gt=0)
    add("rb", 0, "Ohm", "Body diode's resistance", ge=0)
    add("bv", 0, "V", "Drain-source breakdown voltage; 0 is none", ge=0)
    add("ibv", 1e-10, "A", "Current at bv", gt=0)
    add("nbv", 1, "", "Ideality of the breakdown", gt=0)
    add("cjo", 5e-10, "F", "Body diode's capacitance at zero bias", ge=0, typical=(0, 1e-6))
    add("vj", 0.8, "V", "Body diode's built-in potential", gt=0)
    add("mj", 0.5, "", "Body diode's grading; m on a .model line", ge=0)
    add("fc", 0.5, "", "Share of vj above which the capacitance is linear", ge=0, le=0.95)
    add("tt", 0, "s", "Body diode's transit time", ge=0, typical=(0, 1e-3))

    add("kf", 0, "", "Flicker noise coefficient", ge=0)
    add("af", 1, "", "Flicker noise exponent", ge=0)

    add("tcvth", 0, "V/K", "Fall of the threshold's size with temperature", aliases="vtotc")
    add("mu", -1.5, "", "Temperature exponent of kp", aliases="bex")
    add("texp0", None, "", "Temperature exponent of rd; if given, it replaces trd1 and trd2")
    add("texp1", 0.3, "", "Temperature exponent of rq")
    for name in DRIFTING:
        add(f"t{name}1", 0, "1/K", f"First-order temperature coefficient of {name}")
        add(f"t{name}2", 0, "1/K^2", f"Second-order temperature coefficient of {name}")
    add("eg", 1.11, "eV", "Body diode's band gap", ge=0.1)
    add("xti", 3, "", "Temperature exponent of is")
    return p
