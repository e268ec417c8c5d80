"""The currents, charges and noise, at the device's own temperature."""

import math
from types import SimpleNamespace

from sympy import Abs, And, Eq, Ne, Or, exp, log, sqrt

from modelgen.core.constants import ROOM_TEMPERATURE, ZERO_CELSIUS
from modelgen.frontends.symbolic.building_blocks import above_floor, depletion_shape, potential_shift
from modelgen.frontends.symbolic.functions import (
    Term,
    flicker,
    given,
    limited_exp,
    maximum,
    minimum,
    power,
    shot,
    thermal_voltage,
    where,
)
from modelgen.frontends.symbolic.model import Model

_LEAST_SHARE = 0.01  # of its nominal value, below which no temperature coefficient takes a parameter


def add_equations(model: Model, a: Term, k: Term, p: SimpleNamespace, T: Term) -> None:
    define, inner = model.define, model.node("ai")
    t = _at_temperature(model, p, T)
    v = model.junction_voltage("vd", inner, k, limited_exp(t.log_is), p.n)
    i = _current(model, p, t, v)
    model.resistor(a, inner, define("rs_t", t.drifted(p.rs / p.area, p.trs1, p.trs2), "Ohm"), shorted=Eq(p.rs, 0))
    model.current(inner, k, i)
    model.noise(inner, k, shot(i), "id")
    model.noise(inner, k, flicker(where(p.kf > 0, p.kf * power(Abs(i), p.af), 0)), "flicker")

    def depletion(name: str, nominal: Term, cj: Term, vj: Term, grading: Term, edge: Term) -> Term:
        x = define(f"x_{name}", v / vj, "", "Voltage over the built-in potential")
        return define(f"q_{name}", where(nominal > 0, cj * vj * depletion_shape(x, grading, edge), 0), "C")

    bottom = depletion("bottom", p.cjo, t.cjo, t.vj, t.mj, p.fc)
    sidewall = depletion("sidewall", p.cjp, t.cjp, t.php, t.mjsw, p.fcs)
    model.charge(inner, k, t.drifted(p.tt, p.ttt1, p.ttt2) * i + bottom + sidewall)


def _current(model: Model, p: SimpleNamespace, t: SimpleNamespace, v: Term) -> Term:
    define = model.define
    x = define("xd", v / t.vt, "", "Junction voltage in thermal voltages")
    past_bv = define("x_bv", -x - t.bv / t.vt, "", "How far the reverse voltage is past bv, in thermal voltages")
    breakdown = define(
        "log_breakdown",
        where(p.bv > 0, past_bv / p.nbv + _log_current_at_bv(model, p, t), t.log_is),
        "",
        "Logarithm of the breakdown current",
    )

    def junction(log_saturation: Term, ideality: Term, log_unit: Term = 0) -> Term:
        saturation, exponent = limited_exp(log_saturation), x / ideality
        broken_down = limited_exp(breakdown + (log_saturation - t.log_is))
        leakage = where(p.bv > 0, where(breakdown > t.log_is, broken_down, saturation), saturation)
        reverse = saturation * (3 / math.e) ** 3 * power(-exponent, -3) - leakage
        forward = exp(log_unit) * limited_exp(exponent + log_saturation - log_unit) - saturation
        return where(exponent >= -3, forward, reverse)

    # A small ikf leaves amperes of an ideal current of gigaamperes, so the exponential is limited that much later.
    log_unit = where(p.ikf > 0, maximum(-log(p.ikf), 0), 0)
    width = power((1 - v / t.vj) ** 2 + 0.005, t.mj / 2)
    recombining = (limited_exp(x / p.nr + t.log_isr) - limited_exp(t.log_isr)) * width
    ideal = define(
        "i_ideal",
        junction(t.log_is, p.n, log_unit)
        + where(p.isr > 0, where(x >= -3 * p.n, recombining, 0), 0)
        + where(p.jsw > 0, p.pj * junction(t.log_jsw, where(given(p.ns), p.ns, p.n)), 0),
        "A",
        "Current before high injection",
        flow=True,
    )
    forward, reverse = (
        where(nominal > 0, sqrt(maximum(current, 1e-30) / (p.area * knee)), 0)
        for current, nominal, knee in ((ideal, p.ikf, t.drifted(p.ikf, p.tikf, 0)), (-ideal, p.ikr, p.ikr))
    )
    at_bias, at_zero = (limited_exp(each / p.nbvl + log(p.ibvl * p.area)) for each in (past_bv, -t.bv / t.vt))
    low_level = where(And(p.ibvl > 0, p.bv > 0), at_bias - at_zero, 0)
    i = define("id", ideal / (1 + forward + reverse) - low_level, "A", "Junction current", output=True, flow=True)
    model.accept_jumps(ideal, i)  # SPICE's own laws switch at -3 n Vt, and where breakdown begins
    return i


def _log_current_at_bv(model: Model, p: SimpleNamespace, t: SimpleNamespace) -> Term:
    """SPICE matches breakdown to what ibv has over is * bv / Vt, by an iteration of which this is the first step."""
    saturation = limited_exp(t.log_is)
    excess = maximum(p.ibv - saturation * t.bv / t.vt, 0)
    correction = minimum(saturation * p.nbv * maximum(log(maximum(p.ibv, 1e-300)) - t.log_is, 0), excess)
    matched = model.define("log_ibv_t", log(saturation + excess + correction), "", "Logarithm of the current at bv")
    model.accept_jumps(matched)
    return matched


def _at_temperature(model: Model, p: SimpleNamespace, T: Term) -> SimpleNamespace:
    """Saturation currents are held as logarithms, which puts every junction's knee at one current."""
    t, value_of = SimpleNamespace(), vars(p)

    def define(name: str, value: Term, unit: str = "") -> Term:
        setattr(t, name, model.define(f"{name}_t", value, unit, f"{name} at temperature"))
        return getattr(t, name)

    def drifted(value: Term, first: Term, second: Term) -> Term:
        share = maximum(1 + (first + second * rise) * rise, _LEAST_SHARE)
        return value * where(Or(Ne(first, 0), Ne(second, 0)), share, 1)

    t_nom = model.define("t_nom", p.tnom + ZERO_CELSIUS, "K", "Temperature at which the parameters hold")
    rise = model.define("t_rise", T - t_nom, "K", "Rise above the nominal temperature")
    log_ratio = model.define("log_t_ratio", log(T / t_nom))
    t.drifted, t.vt = drifted, model.define("vth", thermal_voltage(T), "V", "Thermal voltage")
    growth = model.define(
        "log_is_ratio", p.eg * rise / (t_nom * t.vt) + p.xti * log_ratio, "", "Growth of is, at n = 1"
    )
    define("log_is", log(value_of["is"] * p.area) + growth / p.n)
    define("log_isr", log(p.isr * p.area) + growth / p.nr)
    define("log_jsw", log(p.jsw) + growth / where(given(p.ns), p.ns, 1))
    share_of_bv = where(p.bv > 0, p.tcv / where(Eq(p.tlev, 1), 1, p.bv), 0)
    define("bv", drifted(p.bv, p.tbv1 - share_of_bv, p.tbv2), "V")

    log_nominal, linear, above_room = log(t_nom / ROOM_TEMPERATURE), Eq(p.tlevc, 1), T - ROOM_TEMPERATURE
    shift = model.define("vj_shift", potential_shift(T, log_nominal + log_ratio), "V", "Band gap's part of vj")
    nominal_shift = model.define("vj_shift_nom", potential_shift(t_nom, log_nominal), "V", "The same, at tnom")
    for cj, vj, mj, size, cj_drift, vj_fall, grading in (
        ("cjo", "vj", "mj", p.area, p.cta, p.tpb, drifted(_not_one(p.mj), p.tm1, p.tm2)),
        ("cjp", "php", "mjsw", p.pj, p.ctp, p.tphp, _not_one(p.mjsw)),
    ):
        grading = define(mj, grading)
        at_room = model.define(f"{vj}_room", (value_of[vj] - nominal_shift) * ROOM_TEMPERATURE / t_nom, "V")
        by_law = where(linear, value_of[vj] - vj_fall * above_room, at_room * T / ROOM_TEMPERATURE + shift)
        potential = model.define(f"{vj}_law", by_law, "V", f"{vj} by SPICE's law, which may fall below 0")
        now, nominal = (
            1 + grading * (4e-4 * (kelvin - ROOM_TEMPERATURE) + 1 - built_in / at_room)
            for kelvin, built_in in ((T, potential), (t_nom, value_of[vj]))
        )
        define(cj, value_of[cj] * size * where(linear, 1 + cj_drift * above_room, now / nominal), "F")
        define(vj, above_floor(potential), "V")
    return t


def _not_one(grading: Term) -> Term:
    """The charge's closed form is 0/0 at a grading of 1."""
    return where(Abs(grading - 1) < 1e-5, 1 - 1e-5, grading)
