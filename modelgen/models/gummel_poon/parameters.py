"""The parameters, with ngspice's names, aliases and defaults."""

from types import SimpleNamespace
from typing import Any

from modelgen.frontends.symbolic.functions import Term, where
from modelgen.frontends.symbolic.model import Model

# Parameter: the stem of its first- and second-order temperature coefficients.
COEFFICIENT_STEMS = {
    name: f"t{name}"
    for name in "vaf var ikf ikr irb nf nr ne nc ns itf tf tr mje mjc mjs rb rc re".split()  # noqa: SIM905
} | {"rbm": "trm"}
IDEALITY, GRADING = (0.5, 20.0), (0.0, 1.0)  # vendors' fits often land a little below an ideality of 1


def declare_parameters(model: Model) -> SimpleNamespace:
    p = SimpleNamespace()

    def add(name: str, default: Term, unit: str, description: str, **limits: Any) -> None:
        setattr(p, name, model.parameter(name, default, unit, description, **limits))

    add("type", 1, "", "1 for NPN, -1 for PNP", choices=(-1, 1))
    add("subs", p.type, "", "Substrate: 1 vertical, at the collector; -1 lateral, at the base", choices=(-1, 1))
    add("area", 1, "", "Area factor", gt=0, instance=True)
    add("tnom", 27, "degC", "Temperature at which the parameters hold", gt=-273.15, typical=(-100, 200), aliases="tref")

    add("is", 1e-16, "A", "Transport saturation current", gt=0, typical=(1e-40, 1e-4))
    add("ibe", 0, "A", "Forward saturation current, used if ibc is set too", ge=0)
    add("ibc", 0, "A", "Reverse saturation current, used if ibe is set too", ge=0)
    add("ir_factor", 0, "", "Factor on the reverse saturation current, 0 for none; ngspice's is the area again", ge=0)
    add("bf", 100, "", "Ideal forward current gain", gt=0)
    add("br", 1, "", "Ideal reverse current gain", gt=0)
    add("nf", 1, "", "Forward ideality", gt=0, typical=IDEALITY)
    add("nr", 1, "", "Reverse ideality", gt=0, typical=IDEALITY)
    add("vaf", 0, "V", "Forward Early voltage; 0 is infinite", aliases="va")
    add("var", 0, "V", "Reverse Early voltage; 0 is infinite", aliases="vb")
    add("ikf", 0, "A", "Forward knee current; 0 is infinite", ge=0, aliases="ik")
    add("ikr", 0, "A", "Reverse knee current; 0 is infinite", ge=0)
    add("nkf", 0.5, "", "Exponent of the high-current roll-off; at most 1 is used", ge=0, typical=(0, 1), aliases="nk")
    add("ise", 0, "A", "B-E leakage current; above 1e-4, a multiple of is", ge=0, typical=(0, 1e-4), aliases="c2")
    add("ne", 1.5, "", "B-E leakage ideality", gt=0)
    add("isc", 0, "A", "B-C leakage current; above 1e-4, a multiple of is", ge=0, typical=(0, 1e-4), aliases="c4")
    add("nc", 2, "", "B-C leakage ideality", gt=0)
    add("iss", 0, "A", "Substrate saturation current", ge=0)
    add("ns", 1, "", "Substrate ideality", gt=0)

    add("rb", 0, "Ohm", "Base resistance at zero bias", ge=0)
    add("rbm", p.rb, "Ohm", "Base resistance at high current", ge=0)
    add("irb", 0, "A", "Base current at which the resistance is halfway to rbm; 0 is infinite", ge=0)
    add("re", 0, "Ohm", "Emitter resistance", ge=0)
    add("rc", 0, "Ohm", "Collector resistance", ge=0)

    add("rco", 0, "Ohm", "Resistance of the epitaxial layer; 0 is no quasi-saturation", ge=0)
    add("vo", 10, "V", "Velocity saturation voltage of the epitaxial layer", gt=0)
    add("gamma", 1e-11, "", "Doping factor of the epitaxial layer", ge=0)
    add("qco", 0, "C", "Charge factor of the epitaxial layer", ge=0)
    add("quasimod", 0, "", "1 makes rco, vo and gamma follow temperature", choices=(0, 1))
    add("vg", 1.206, "V", "Band gap at 0 K, for gamma")
    add("cn", where(p.type > 0, 2.42, 2.2), "", "Temperature exponent of rco")
    add("d", where(p.type > 0, 0.87, 0.52), "", "Temperature exponent of vo")

    for letter, junction, grading in (("e", "B-E", 0.33), ("c", "B-C", 0.33), ("s", "Substrate", 0)):
        old_names = "ccs csub" if letter == "s" else ""
        add(f"cj{letter}", 0, "F", f"{junction} capacitance at zero bias", ge=0, typical=(0, 1e-6), aliases=old_names)
        add(f"vj{letter}", 0.75, "V", f"{junction} built-in potential", gt=0, aliases=f"p{letter}")
        add(
            f"mj{letter}",
            grading,
            "",
            f"{junction} grading; at most 0.999 is used",
            typical=GRADING,
            aliases=f"m{letter}",
        )
    add("xcjc", 1, "", "Share of cjc at the inner base", typical=(0, 1))
    add("fc", 0.5, "", "Share of the potential above which a capacitance is linear", ge=0, typical=(0, 0.9999))

    add("tf", 0, "s", "Forward transit time", ge=0, typical=(0, 1e-3))
    add("xtf", 0, "", "Bias dependence of tf", ge=0)
    add("vtf", 0, "V", "V_BC dependence of tf; 0 is infinite")
    add("itf", 0, "A", "Current dependence of tf", ge=0)
    add("ptf", 0, "deg", "Excess phase at 1/(2 pi tf)", ge=0)
    add("td", 0, "s", "Delay of the transport current, added to that of ptf", ge=0, typical=(0, 1e-3))
    add("tr", 0, "s", "Reverse transit time", ge=0, typical=(0, 1e-1))
    add("bvcbo", 0, "V", "Collector-base breakdown voltage; 0 is no avalanche", ge=0)
    add("nbvcbo", 4, "", "Exponent of Miller's law", ge=1)
    add("kf", 0, "", "Flicker noise coefficient", ge=0)
    add("af", 1, "", "Flicker noise exponent", ge=0)

    add("eg", 1.11, "eV", "Band gap", ge=0)
    add("xti", 3, "", "Temperature exponent of is")
    add("xtb", 0, "", "Temperature exponent of the gains")
    add("tlev", 0, "", "Temperature law of the currents and gains", choices=(0, 1, 3))
    add("tlevc", 0, "", "Temperature law of the capacitances", choices=(0, 1))
    stems = COEFFICIENT_STEMS | {name: f"t{name}" for name in ("bf", "br", "is", "ise", "isc", "iss")}
    for name, stem in stems.items():
        default = None if name in ("bf", "br") else 0  # giving either one replaces the xtb law, even as 0
        old_name = stem if name in ("rb", "rc", "re") else ""
        add(f"{stem}1", default, "1/K", f"First-order temperature coefficient of {name}", aliases=old_name)
        add(f"{stem}2", default, "1/K^2", f"Second-order temperature coefficient of {name}")
    for letter in "ecs":
        add(f"ct{letter}", 0, "1/K", f"Temperature coefficient of cj{letter}, for tlevc = 1")
        add(f"tvj{letter}", 0, "V/K", f"Fall of vj{letter} with temperature, for tlevc = 1")
    return p
