"""The static currents, their noise, and the resistances that lead to them."""

import math
from types import SimpleNamespace

from sympy import Abs, Eq, Ne, Or, log, sqrt, tan

from modelgen.core.ir.operations import LIMEXP_KNEE
from modelgen.frontends.symbolic.functions import (
    Term,
    flicker,
    lagging,
    limited_exp,
    maximum,
    minimum,
    power,
    shot,
    thermal_voltage,
    where,
    within,
)
from modelgen.frontends.symbolic.model import Model

LARGEST_EXACT_GAIN = 100  # avalanche multiplication beyond this continues as a straight line
_HIGHEST_GAIN = 1e9  # that line reaches this at thousands of times bvcbo


def diode(log_saturation: Term, x: Term) -> Term:
    """SPICE's junction law at x = V/(n*Vt), with its cubic approach to the saturation current in reverse."""
    saturation = limited_exp(log_saturation)
    reverse = saturation * (3 / math.e) ** 3 * power(-x, -3)
    return where(x >= -3, limited_exp(x + log_saturation), reverse) - saturation


def add_currents(model: Model, pins: tuple[Term, ...], p: SimpleNamespace, t: SimpleNamespace) -> SimpleNamespace:
    """`p` holds the parameters and `t` their values at temperature. Returns what the charges need."""
    c, b, e, s = pins
    bi, ei, cx, ci = map(model.node, ("bi", "ei", "cx", "ci"))
    define, sign, nominal_current = model.define, p.type, limited_exp(t.log_ibe)
    vbe = model.junction_voltage("vbe", bi, ei, nominal_current, polarity=sign)
    vbc = model.junction_voltage("vbc", bi, ci, nominal_current, polarity=sign, starts_on=False)
    xbe = define("xbe", vbe * t.per_vt, "", "V_BE in thermal voltages")
    xbc = define("xbc", vbc * t.per_vt, "", "V_BC in thermal voltages")

    i_f = define("i_f", diode(t.log_ibe, xbe / t.nf), "A", "Forward diffusion current", flow=True)
    i_r = define("i_r", diode(t.log_ibc, xbc / t.nr), "A", "Reverse diffusion current", flow=True)
    i_be = define(
        "i_be", i_f * t.per_bf + where(p.ise > 0, diode(t.log_ise, xbe / t.ne), 0), "A", "B-E current", flow=True
    )
    i_bc = define(
        "i_bc", i_r * t.per_br + where(p.isc > 0, diode(t.log_isc, xbc / t.nc), 0), "A", "B-C current", flow=True
    )

    # A junction would carry a megaampere at this voltage, so none reaches it, or -10 kV.
    at_knee = thermal_voltage(t.nominal) * (LIMEXP_KNEE - log(vars(p)["is"]))
    ceiling = define("v_ceiling", maximum(p.nf, p.nr) * maximum(at_knee, p.eg) + 0.3, "V")
    slopes = [where(Ne(at_tnom, 0), 1 / now, 0) for at_tnom, now in ((p.vaf, t.vaf), (p.var, t.var))]
    least, most = (1 - sum(extreme(ceiling * k, -1e4 * k) for k in slopes) for extreme in (maximum, minimum))
    early = within(1 - slopes[0] * vbc - slopes[1] * vbe, least, most)
    injection = maximum(1 + 4 * (where(p.ikf > 0, i_f / t.ikf, 0) + where(p.ikr > 0, i_r / t.ikr, 0)), 1e-12)
    injection = define("injection", injection, "", "1 + 4 q_2: high injection")
    roll_off = where(Eq(p.nkf, 0.5), sqrt(injection), power(injection, minimum(p.nkf, 1)))
    roll_off = define("roll_off", roll_off)
    early = define("early", maximum(early, 1e-9), "", "1 / q_1: the Early effect")
    per_qb = define("per_qb", 2 * early / (1 + roll_off), "", "Inverse of the base charge q_b")

    i_tf = define("i_tf", i_f * per_qb, "A", "Forward transport current", flow=True)
    delayed = model.delay("i_delayed", i_tf, p.td + p.ptf * math.pi / 180 * p.tf)
    i_ce = define("i_ce", delayed - i_r * per_qb, "A", "Transport current", flow=True)
    i_av = define(
        "i_av", where(p.bvcbo > 0, _avalanche(model, p, vbc) * (i_ce - i_bc), 0), "A", "Avalanche current", flow=True
    )
    model.current(bi, ei, sign * i_be)
    model.current(bi, ci, sign * (i_bc - i_av))
    model.current(ci, ei, sign * i_ce)

    ib = define("ib", i_be + i_bc, "A", "Base current, before avalanche", output=True, flow=True)
    ic = define("ic", i_ce - i_bc, "A", "Collector current, before avalanche", output=True, flow=True)
    model.noise(ci, ei, shot(ic), "ic")
    model.noise(bi, ei, shot(ib), "ib")
    model.noise(ci, bi, shot(i_av), "avalanche")
    model.noise(bi, ei, flicker(where(p.kf > 0, p.kf * power(Abs(ib), p.af), 0)), "flicker")

    model.resistor(b, bi, _base_resistance(model, p, t, ib, per_qb, b - bi), shorted=Eq(p.rb, 0))
    model.resistor(e, ei, t.re, shorted=Eq(p.re, 0))
    model.resistor(c, cx, t.rc, shorted=Eq(p.rc, 0))
    epi = _quasi_saturation(model, p, t, xbc, cx, ci)

    # A vertical device's substrate junction is at the collector, and a lateral one's at the base.
    vertical = p.subs > 0
    v_sub = define("v_sub", sign * where(vertical, s - ci, bi - s), "V", "Substrate junction voltage")
    i_sub = define(
        "i_sub", where(p.iss > 0, diode(t.log_iss, v_sub * t.per_vt / t.ns), 0), "A", "Substrate current", flow=True
    )
    model.current(s, ci, where(vertical, sign * i_sub, 0))
    model.current(bi, s, where(vertical, 0, sign * i_sub))
    model.leakage(s, ci, vertical)
    model.leakage(bi, s, ~vertical)

    model.accept_jumps(early, injection, roll_off, per_qb)
    model.readings(output_current=ic)
    return SimpleNamespace(
        b=b, s=s, bi=bi, ei=ei, ci=ci, cx=cx, vbe=vbe, vbc=vbc, v_sub=v_sub, i_f=i_f, i_r=i_r, i_tf=i_tf, epi=epi
    )


def _avalanche(model: Model, p: SimpleNamespace, vbc: Term) -> Term:
    """M - 1 of Miller's law."""
    x_edge = 1 - 1 / LARGEST_EXACT_GAIN
    ratio = -vbc / p.bvcbo
    edge = model.define("miller_edge", power(x_edge, 1 / p.nbvcbo), "", "V_CB / bvcbo at which the gain turns straight")
    x = power(ratio, p.nbvcbo)
    tangent = LARGEST_EXACT_GAIN - 1 + LARGEST_EXACT_GAIN**2 * p.nbvcbo * x_edge * (ratio / edge - 1)
    excess = model.define(
        "excess_gain",
        maximum(within(where(ratio < edge, where(vbc < 0, x / (1 - x), 0), tangent), 0, _HIGHEST_GAIN), 0),
        "",
        "M - 1 of Miller's law",
    )
    model.accept_jumps(excess)  # a kink at V_CB = 0 if nbvcbo is 1
    return excess


def _base_resistance(model: Model, p: SimpleNamespace, t: SimpleNamespace, ib: Term, per_qb: Term, drop: Term) -> Term:
    drive = model.define("ib_ratio", maximum(ib / t.irb, 1e-9), "", "Base current over irb")
    z_squared = model.define("z_squared", 14.59025 / 2.4317**2 * (1 - 2 / (1 + sqrt(1 + 14.59025 * drive))))
    z = model.define("crowding", sqrt(z_squared), "", "Hauser's angle z of current crowding")
    # The closed form cancels to noise for small z.
    series = 1 - z_squared * (4 / 15 + z_squared * (4 / 105 + z_squared * 8 / 1575))
    crowded = minimum(maximum(where(z < 0.05, series, 3 * (tan(z) / z - 1) / tan(z) ** 2), 0), 1)
    crowded = model.define("rb_share", crowded, "", "Share of rb - rbm that crowding leaves")
    varies = Or(Ne(p.rbm - p.rb, 0), Ne(p.trm1 - p.trb1, 0), Ne(p.trm2 - p.trb2, 0))
    modulated = maximum(t.rbm + (t.rb - t.rbm) * where(p.irb > 0, crowded, per_qb), 1e-6 * t.rb)
    resistance = model.define(
        "r_base", where(varies, lagging(modulated, drop), t.rb), "Ohm", "Base resistance", output=True
    )
    model.accept_jumps(drive, crowded, resistance)
    return resistance


def _quasi_saturation(model: Model, p: SimpleNamespace, t: SimpleNamespace, xbc: Term, cx: Term, ci: Term) -> Term:
    """Kull's epitaxial layer, which ngspice applies to forward current only. Returns its drop and charge factors."""
    drop = model.define("v_epi", p.type * (cx - ci), "V", "Drop across the epitaxial layer")
    inner, outer = (
        model.define(
            name,
            sqrt(1 + where(p.gamma > 0, limited_exp(x + t.log_gamma, knee=40), 0)),
            "",
            "Kull's carrier density factor",
        )
        for name, x in (("k_inner", xbc), ("k_outer", xbc - drop * t.per_vt))
    )
    modulation = t.vt * (inner - outer - log((1 + inner) / (1 + outer)))
    driving = where(drop > 0, (drop + modulation) / (1 + drop / t.vo), drop)
    i_epi = model.define(
        "i_epi", where(p.rco > 0, driving / t.rco, 0), "A", "Current in the epitaxial layer", flow=True
    )
    model.current(cx, ci, p.type * i_epi)
    model.short(cx, ci, Eq(p.rco, 0))
    model.accept_jumps(i_epi)
    return drop, inner, outer
