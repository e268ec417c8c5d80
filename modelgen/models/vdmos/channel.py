"""The channel, the resistances that lead to it, and the gate's charges."""

import math
from types import SimpleNamespace

from sympy import Abs, And, Eq, Ne, Or, atan, exp, tanh

from modelgen.core.constants import BOLTZMANN
from modelgen.frontends.symbolic.functions import (
    Term,
    flicker,
    given,
    log1p,
    logcosh,
    maximum,
    minimum,
    power,
    softplus,
    where,
    white,
)
from modelgen.frontends.symbolic.model import Model

_OXIDE_CAPACITANCE = 3.9 * 8.854214871e-12 / 100e-9  # F/m^2: SPICE's default, which scales kf
_LEAST_FACTOR = 0.01  # a straight-line law, taken far enough, would change the sign of what it scales


def drifted(p: SimpleNamespace, t: SimpleNamespace, name: str) -> Term:
    """A parameter at the device's temperature, by its two coefficients."""
    value, first, second = (vars(p)[each] for each in (name, f"t{name}1", f"t{name}2"))
    factor = maximum(1 + (first + second * t.rise) * t.rise, _LEAST_FACTOR)
    return value * where(Or(Ne(first, 0), Ne(second, 0)), factor, 1)


def add_channel(model: Model, pins: tuple[Term, ...], p: SimpleNamespace, t: SimpleNamespace) -> None:
    """`p` holds the parameters, and `t` the device's temperature in its several forms."""
    d, g, s = pins
    di, gi, si = map(model.node, ("di", "gi", "si"))
    define, sign = model.define, p.type
    vgs = define("vgs", sign * (gi - si), "V", "Inner gate-source voltage")
    vds = define("vds", sign * (di - si), "V", "Inner drain-source voltage")

    threshold = define("von", sign * p.vto - p.tcvth * t.rise, "V", "Threshold at temperature", output=True)
    width = define("ksubthres_t", drifted(p, t, "ksubthres"), "V", "ksubthres at temperature")
    kp = define("kp_t", p.kp * exp(p.mu * t.log_ratio), "A/V^2", "kp at temperature")
    # In reverse, the drain acts as the source.
    drive = (vgs - minimum(vds, 0) - threshold - p.subshift) / width
    drive = define("x_gate", drive, "", "Gate voltage above the threshold, over ksubthres")
    overdrive = define("v_over", width * softplus(drive), "V", "Gate voltage above the threshold")
    drop = maximum(minimum(p.mtriode * vds, overdrive), -overdrive)
    drop = define("v_channel", drop, "V", "Voltage along the channel, up to pinch-off")
    modulation = where(vars(p)["lambda"] > 0, maximum(1 + vars(p)["lambda"] * vds, _LEAST_FACTOR), 1)
    slowing = where(p.theta > 0, maximum(1 + p.theta * vgs, _LEAST_FACTOR), 1)
    gain = define("gain", kp * modulation / slowing, "A/V^2", "kp at this bias")
    ids = define("ids", gain * drop * (overdrive - Abs(drop) / 2), "A", "Channel current", output=True, flow=True)
    by_overdrive = gain * drop * (1 + tanh(drive / 2)) / 2
    gm = define("gm", by_overdrive - ids * p.theta / slowing, "S", "Transconductance of the channel", output=True)
    model.current(di, si, sign * ids)
    model.noise(di, si, white(8 / 3 * BOLTZMANN * t.kelvin * Abs(gm)), "channel")
    model.noise(di, si, flicker(where(p.kf > 0, p.kf / _OXIDE_CAPACITANCE**2 * power(Abs(ids), p.af), 0)), "flicker")

    forward = maximum(sign * (d - s), 0)
    crowding = p.rq * exp(p.texp1 * t.log_ratio) * forward / (forward + Abs(p.vq))
    rd = where(given(p.texp0), p.rd * exp(p.texp0 * t.log_ratio), drifted(p, t, "rd"))
    rd = define("rd_t", rd + where(And(p.rq > 0, Ne(p.vq, 0)), crowding, 0), "Ohm", "Drain resistance")
    rs, rg = (define(f"{name}_t", drifted(p, t, name), "Ohm", f"{name} at temperature") for name in ("rs", "rg"))
    model.resistor(d, di, rd, shorted=Eq(p.rd, 0))
    model.resistor(s, si, rs, shorted=Eq(p.rs, 0))
    model.resistor(g, gi, rg, shorted=Eq(p.rg, 0))
    model.current(d, s, where(p.rds > 0, (d - s) / p.rds, 0))

    model.charge(gi, si, p.cgs * (gi - si))
    model.charge(gi, di, sign * _gate_drain_charge(model, p, sign * (gi - di)))
    model.accept_jumps(drive, overdrive, drop, gain, gm, width, rd, rs, rg)
    model.readings(output_current=ids)


def _gate_drain_charge(model: Model, p: SimpleNamespace, vgd: Term) -> Term:
    """The integral of a capacitance that rises to cgdmax as a tanh, and falls to cgdmin as an arctangent."""
    swing = model.define("cgd_swing", (p.cgdmax - p.cgdmin) / (1 + math.pi / 2), "F", "cgdmax less C_GD at 0 V")
    x = model.define("x_gd", p.a * vgd, "", "V_GD, scaled by a")
    curved = where(x > 0, logcosh(x), x * atan(x) - log1p(x**2) / 2)
    return model.define("q_gd", ((p.cgdmax - swing) * x + swing * curved) / p.a, "C", "Gate-drain charge")
