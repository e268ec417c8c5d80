"""The body diode: its conduction, its breakdown and its two charges."""

import math
from types import SimpleNamespace

from sympy import Abs, Eq, log

from modelgen.core.constants import ROOM_TEMPERATURE
from modelgen.frontends.symbolic.building_blocks import above_floor, depletion_shape, potential_shift
from modelgen.frontends.symbolic.functions import Term, limited_exp, maximum, power, shot, thermal_voltage, where
from modelgen.frontends.symbolic.model import Model

from .channel import drifted


def add_body_diode(model: Model, s: Term, d: Term, p: SimpleNamespace, t: SimpleNamespace) -> None:
    """It lies between the outer source and drain, behind its own resistance."""
    define, sign, body = model.define, p.type, model.node("body")
    vt = define("vth", thermal_voltage(t.kelvin), "V", "Thermal voltage")
    growth = (p.eg * (1 / thermal_voltage(t.nominal) - 1 / vt) + p.xti * t.log_ratio) / p.n
    log_is = define("log_is_t", log(vars(p)["is"]) + growth, "", "Logarithm of is at temperature")
    saturation = define("is_t", limited_exp(log_is), "A", "is at temperature")
    v = model.junction_voltage("v_body", body, d, saturation, p.n, polarity=sign, starts_on=False)

    # As in SPICE, an ibv below is * bv / vt cannot be met, and breakdown then starts at bv.
    matched = define(
        "ibv_t", saturation + maximum(p.ibv - saturation * p.bv / vt, 0), "A", "ibv less leakage", flow=True
    )
    at_bv = define("log_ibv_t", log(matched + p.nbv * saturation * maximum(log(matched) - log_is, 0)), "", "ln I at bv")
    avalanche = maximum(limited_exp(at_bv - (p.bv + v) / (p.nbv * vt)) - saturation, 0)
    avalanche = define("i_avalanche", where(p.bv > 0, avalanche, 0), "A", "Breakdown current", flow=True)
    x = define("x_body", v / (p.n * vt), "", "The body diode's voltage over n kT/q")
    conduction = where(x >= -3, limited_exp(x + log_is), saturation * (3 / math.e) ** 3 * power(-x, -3)) - saturation
    current = define("idio", conduction - avalanche, "A", "Body diode's current", output=True, flow=True)
    model.current(body, d, sign * current, noise=shot(current))
    rb = define("rb_t", drifted(p, t, "rb"), "Ohm", "rb at temperature")
    model.resistor(s, body, rb, shorted=Eq(p.rb, 0))

    model.charge(body, d, sign * (p.tt * current + _depletion_charge(model, p, t, v)))
    model.accept_jumps(matched, at_bv, avalanche, rb)


def _depletion_charge(model: Model, p: SimpleNamespace, t: SimpleNamespace, v: Term) -> Term:
    define = model.define
    log_nominal = log(t.nominal / ROOM_TEMPERATURE)
    at_room = define("vj_room", (p.vj - potential_shift(t.nominal, log_nominal)) * ROOM_TEMPERATURE / t.nominal, "V")
    law = at_room * t.kelvin / ROOM_TEMPERATURE + potential_shift(t.kelvin, log_nominal + t.log_ratio)
    law = define("vj_law", law, "V", "vj by SPICE's law, which may fall below 0")
    now, nominal = (
        1 + p.mj * (4e-4 * (kelvin - ROOM_TEMPERATURE) + 1 - built_in / at_room)
        for kelvin, built_in in ((t.kelvin, law), (t.nominal, p.vj))
    )
    cj = define("cjo_t", p.cjo * now / nominal, "F", "cjo at temperature")
    vj = define("vj_t", above_floor(law), "V", "vj at temperature")
    x = define("x_depletion", v / vj, "", "Voltage over the built-in potential")
    grading = where(Abs(p.mj - 1) < 1e-5, 1 - 1e-5, p.mj)  # the closed form is 0/0 at 1
    charge = where(p.cjo > 0, cj * vj * depletion_shape(x, grading, p.fc), 0)
    return define("q_depletion", charge, "C", "Body diode's depletion charge")
