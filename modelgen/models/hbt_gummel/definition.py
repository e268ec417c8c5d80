"""The HBT Gummel-plot model of Ihn and Kim, Microwave Opt. Technol. Lett. 16, 38-41, 1997."""

from sympy import exp, log, tanh

from modelgen.frontends.symbolic.functions import Term, limited_exp, maximum, shot, thermal_voltage, where
from modelgen.frontends.symbolic.model import Model

RESISTANCE_ORDER, SHIFT_ORDER = 4, 2
TURN_ON = 0.04  # V: the currents vanish over this voltage, and are the paper's within 1e-7 from 0.65 V

model = Model("hbt_gummel", "HBT Gummel-plot model, for DC and thermal design only: it has no charges")
c, b, e = model.pins("c b e")
parameter, define = model.parameter, model.define

polarity = parameter("type", 1, "", "1 for NPN, -1 for PNP", choices=(-1, 1))
ib0 = parameter("ib0", 4.3e-21, "A", "Base saturation current at t0", gt=0)
ibscr0 = parameter("ibscr0", 1.3e-14, "A", "Space-charge saturation current at t0", ge=0)
ic0 = parameter("ic0", 4.7e-23, "A", "Collector saturation current at t0", gt=0)
eta_b = parameter("eta_b", 1.4, "", "Base ideality", gt=0)
eta_scr = parameter("eta_scr", 2.9, "", "Space-charge ideality", gt=0)
eta_c = parameter("eta_c", 1.15, "", "Collector ideality", gt=0)
t0 = parameter("t0", 300, "K", "Reference temperature", gt=0, typical=(70, 600))
vbe_min = parameter("vbe_min", 0, "V", "Lowest V_BE at which the polynomials hold")
vbe_max = parameter("vbe_max", 2, "V", "Highest V_BE at which the polynomials hold")
t_min = parameter("t_min", 200, "K", "Lowest temperature at which the polynomials hold", gt=0, typical=(70, 900))
t_max = parameter("t_max", 700, "K", "Highest temperature at which the polynomials hold", gt=0, typical=(150, 900))
T = model.self_heating()


def held_within(x: Term, low: Term, high: Term, margin: float) -> Term:
    """x between low and high; outside, it levels off smoothly within `margin`."""
    return where(x > high, high + margin * tanh((x - high) / margin),
                 where(x < low, low + margin * tanh((x - low) / margin), x))  # fmt: skip


vbe = define("vbe", polarity * (b - e), "V", "Base-emitter voltage")
vt = define("vth", thermal_voltage(T), "V", "Thermal voltage")
v_poly = define("v_poly", held_within(vbe, vbe_min, vbe_max, 0.002), "V", "V_BE as the polynomials see it")
t_poly = define("t_poly", held_within(T, t_min, t_max, 2.0), "K", "Temperature as the polynomials see it")


def polynomial(letter: str, current: str, order: int, unit: str, meaning: str, constant: float = 0) -> Term:
    """The polynomial in temperature whose coefficients are the parameters <letter><power>_<current>."""
    value: Term = 0
    coefficients = [
        parameter(
            f"{letter}{n}_{current}", 0 if n else constant, unit + ("" if n == 0 else f"/K^{n}"), f"{meaning}, T^{n}"
        )
        for n in range(order + 1)
    ]
    for coefficient in reversed(coefficients):
        value = value * t_poly + coefficient
    return define(f"{letter}_{current}", value, unit, meaning)


def resistance(current: str, default: float) -> Term:
    name = f"R_{current.upper()}"
    constant = polynomial("a", current, RESISTANCE_ORDER, "Ohm", f"{name}: constant term", default)
    linear = polynomial("b", current, RESISTANCE_ORDER, "Ohm/V", f"{name}: term in V_BE")
    square = polynomial("c", current, RESISTANCE_ORDER, "Ohm/V^2", f"{name}: term in V_BE^2")
    value = maximum(constant + (linear + square * v_poly) * v_poly, 0)
    return define(f"r_{current}", value, "Ohm", f"Effective resistance {name}", output=True)


def shift(current: str, default: float) -> Term:
    delta = polynomial("d", current, SHIFT_ORDER, "V/K", f"Thermal shift of I_{current.upper()}", default)
    return define(f"shift_{current}", delta * (T - t0), "V", f"Thermal shift of I_{current.upper()} along V_BE")


def diode(saturation_current: Term, voltage: Term, ideality: Term) -> Term:
    return limited_exp(voltage / (ideality * vt) + log(saturation_current))


r_b, r_c = resistance("b", 170), resistance("c", 5)
shift_b, shift_scr, shift_c = shift("b", 5.75e-3), shift("scr", 5.5e-3), shift("c", 5.5e-3)

# Each current is implicit. Its unknown is V_BE less the drop across that current's own resistance.
inner_b, inner_c = model.unknown("inner_b"), model.unknown("inner_c")
vj_b = model.junction_voltage("vj_b", inner_b, 0, ib0, eta_b)
vj_c = model.junction_voltage("vj_c", inner_c, 0, ic0, eta_c)
i_scr = define(
    "i_scr", where(ibscr0 > 0, diode(ibscr0, vbe + shift_scr, eta_scr), 0), "A", "Space-charge current", flow=True
)
i_base = define("i_base", diode(ib0, vj_b + shift_b, eta_b) + i_scr, "A", "The paper's base current", flow=True)
i_collector = define("i_collector", diode(ic0, vj_c + shift_c, eta_c), "A", "The paper's collector current", flow=True)
model.constraint(inner_b, inner_b + r_b * i_base - vbe)
model.constraint(inner_c, inner_c + r_c * i_collector - vbe)

# The paper's currents never reverse. These factors keep the device passive.
ib = define("ib", i_base * tanh(vbe / TURN_ON), "A", "Base current", output=True, flow=True)
x_ce = define("x_ce", polarity * (c - e) / TURN_ON, "", "V_CE over the turn-on voltage")
ic = define("ic", i_collector * where(x_ce > 0, 1 - exp(-x_ce), x_ce), "A", "Collector current", output=True, flow=True)
model.current(b, e, polarity * ib, noise=shot(ib))
model.current(c, e, polarity * ic, noise=shot(ic))
model.leakage(b, e)
model.leakage(c, e)

model.accept_jumps(r_b, r_c)  # held at 0 where a polynomial would go negative
model.terminals(output=c, input=b, common=e, polarity=polarity)
model.readings(output_current=ic)
