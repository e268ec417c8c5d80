"""The parameters at the device's own temperature, scaled by its area."""

from types import SimpleNamespace

from sympy import And, Eq, Ne, Or, exp, log

from modelgen.core.constants import ROOM_TEMPERATURE, ZERO_CELSIUS
from modelgen.frontends.symbolic.building_blocks import above_floor, potential_shift
from modelgen.frontends.symbolic.functions import Term, given, minimum, power, thermal_voltage, where
from modelgen.frontends.symbolic.model import Model

from .parameters import COEFFICIENT_STEMS


def apply_temperature(model: Model, p: SimpleNamespace, T: Term) -> SimpleNamespace:
    """Saturation currents are held as logarithms, which puts every junction's knee at one current."""
    t, value_of = SimpleNamespace(), vars(p)

    def define(name: str, value: Term, unit: str = "", meaning: str = "") -> Term:
        setattr(t, name, model.define(f"{name}_t", value, unit, f"{meaning or name} at temperature"))
        return getattr(t, name)

    def drift(stem: str) -> Term:
        first, second = value_of[f"{stem}1"], value_of[f"{stem}2"]
        return where(Or(Ne(first, 0), Ne(second, 0)), 1 + (first + second * rise) * rise, 1)

    t.nominal = t_nom = model.define("t_nom", p.tnom + ZERO_CELSIUS, "K", "Temperature at which the parameters hold")
    rise = model.define("t_rise", T - t_nom, "K", "Rise above the nominal temperature")
    log_ratio = model.define("log_t_ratio", log(T / t_nom))
    t.vt = model.define("vth", thermal_voltage(T), "V", "Thermal voltage")
    t.per_vt = model.define("per_vth", 1 / t.vt, "1/V")
    gap_term = 1 / thermal_voltage(t_nom) - t.per_vt
    growth = model.define("log_is_ratio", p.eg * gap_term + p.xti * log_ratio, "", "Growth of the saturation current")

    for name, stem in COEFFICIENT_STEMS.items():
        scale = p.area if name in ("ikf", "ikr", "irb", "itf") else 1 / p.area if name[0] == "r" else 1
        value = value_of[name] * scale * drift(stem)
        define(name, minimum(value, 0.999) if name.startswith("mj") else value)

    log_gain = model.define(
        "log_beta_ratio", where(Eq(p.tlev, 0), p.xtb * log_ratio, where(Eq(p.tlev, 1), log(1 + p.xtb * rise), 0))
    )
    for name in ("bf", "br"):
        has_own_law = Or(given(value_of[f"t{name}1"]), given(value_of[f"t{name}2"]))
        define(
            f"per_{name}", where(has_own_law, 1 / drift(f"t{name}"), exp(-log_gain)) / value_of[name], "", f"1 / {name}"
        )

    def saturation(name: str, current: Term, log_factor: Term, stem: str, extra: Term = 0) -> None:
        at_temperature = where(Eq(p.tlev, 3), log(current) * drift(stem), log(current) + log_factor)
        define(f"log_{name}", at_temperature + log(p.area) + extra, "", f"Logarithm of {name}")

    transport, separate = value_of["is"], And(p.ibe > 0, p.ibc > 0)
    reverse_growth = where(separate, growth / p.nr, growth)
    saturation("ibe", where(separate, p.ibe, transport), where(separate, growth / p.nf, growth), "tis")
    log_factor = where(p.ir_factor > 0, log(p.ir_factor), 0)
    saturation("ibc", where(separate, p.ibc, transport), reverse_growth, "tis", log_factor)
    saturation("ise", where(p.ise > 1e-4, p.ise * transport, p.ise), growth / p.ne - log_gain, "tise")
    saturation("isc", where(p.isc > 1e-4, p.isc * transport, p.isc), growth / p.nc - log_gain, "tisc")
    saturation("iss", p.iss, reverse_growth, "tiss")

    follows = Eq(p.quasimod, 1)
    define("rco", p.rco / p.area * where(follows, power(T / t_nom, p.cn), 1), "Ohm")
    define("vo", p.vo * where(follows, power(T / t_nom, p.d), 1), "V")
    define("log_gamma", log(p.gamma) + where(follows, p.xti * log_ratio + p.vg * gap_term, 0))

    log_nominal = log(t_nom / ROOM_TEMPERATURE)
    shift = model.define(
        "vj_shift", potential_shift(T, log_nominal + log_ratio), "V", "Band gap's part of a built-in potential"
    )
    nominal_shift = model.define(
        "vj_shift_nom", potential_shift(t_nom, log_nominal), "V", "Band gap's part of a built-in potential, at tnom"
    )
    for letter in "ecs":
        cj, vj, grading = value_of[f"cj{letter}"], value_of[f"vj{letter}"], getattr(t, f"mj{letter}")
        at_room = model.define(
            f"vj{letter}_room", (vj - nominal_shift) * ROOM_TEMPERATURE / t_nom, "V", f"vj{letter} at 27 C"
        )
        linear = Eq(p.tlevc, 1)
        potential = model.define(
            f"vj{letter}_law",
            where(linear, vj - value_of[f"tvj{letter}"] * rise, at_room * T / ROOM_TEMPERATURE + shift),
            "V",
            f"vj{letter} by SPICE's law, which may fall below 0",
        )
        now, nominal = (
            1 + grading * (4e-4 * (kelvin - ROOM_TEMPERATURE) + 1 - built_in / at_room)
            for kelvin, built_in in ((T, potential), (t_nom, vj))
        )
        define(
            f"cj{letter}",
            cj * p.area * where(linear, 1 + value_of[f"ct{letter}"] * rise, now / nominal),
            "F",
            f"Capacitance cj{letter}",
        )
        define(f"vj{letter}", above_floor(potential), "V")
    return t
