"""The electrothermal heterostructure barrier varactor of Ingvarson, Vukusic, Olsen, Emadi and Stake, 2005."""

from sympy import log, sqrt

from modelgen.core.constants import BOLTZMANN, ELEMENTARY_CHARGE, VACUUM_PERMITTIVITY
from modelgen.frontends.symbolic.functions import Term, limited_exp, power, shot, thermal_voltage, where
from modelgen.frontends.symbolic.model import Model

q = ELEMENTARY_CHARGE
DOPING, LENGTH = (1e20, 1e27), (1e-10, 1e-4)  # typical values, which catch cm^-3 and nm

model = Model("hbv", "Electrothermal heterostructure barrier varactor")
p, n = model.pins("p n")
parameter, define = model.parameter, model.define

area = parameter("area", 57e-12, "m^2", "Device area", gt=0, typical=(1e-14, 1e-6), instance=True)
nb = parameter("nb", 4, "", "Number of barriers", gt=0)
tb = parameter("tb", 20e-9, "m", "Barrier thickness", gt=0, typical=LENGTH)
ts = parameter("ts", 3.5e-9, "m", "Spacer thickness", ge=0, typical=LENGTH)
nd = parameter("nd", 8e22, "m^-3", "Doping of the modulation layers", gt=0, typical=DOPING)
eps_b = parameter("eps_b", 11.0, "", "Relative permittivity of the barrier", ge=1)
eps_d = parameter("eps_d", 12.9, "", "Relative permittivity of the modulation layers", ge=1)
t_mod = parameter("t_mod", 0, "m", "Modulation layer thickness, to flag punch-through", ge=0, typical=LENGTH)
vbr = parameter("vbr", 0, "V", "Breakdown voltage per barrier, to flag breakdown", ge=0)

a_gaas = parameter("a_gaas", 170, "A/(m^2*K^2)", "GaAs conduction law: prefactor", ge=0)
e0 = parameter("e0", 4.2e6, "V/m", "GaAs conduction law: field scale", gt=0, typical=(1e5, 1e9))
phi_b = parameter("phi_b", 0.17, "eV", "GaAs conduction law: barrier height", ge=0, typical=(1e-3, 3))
a_inp = parameter("a_inp", 0, "A/m^2", "InP conduction law: prefactor", ge=0)
t0_inp = parameter("t0_inp", 100, "K", "InP conduction law: temperature scale", gt=0)
v0_inp = parameter("v0_inp", 5, "V", "InP conduction law: voltage scale", gt=0)

rs0 = parameter("rs0", 200e-12 / area, "Ohm", "Series resistance: constant part", ge=0)
rs1 = parameter("rs1", 4 + 20e-6 / sqrt(area) + 80e-12 * nb / area, "Ohm", "Series resistance: part linear in T", ge=0)
t0 = parameter("t0", 300, "K", "Temperature at which rs1 is stated", gt=0, typical=(70, 600))
mu_max = parameter("mu_max", 0.94, "m^2/(V*s)", "Mobility at low doping and 300 K", gt=0, typical=(1e-3, 50))
mu_min = parameter("mu_min", 0.05, "m^2/(V*s)", "Mobility at high doping", gt=0, typical=(1e-4, 5))
n_ref = parameter("n_ref", 6e22, "m^-3", "Doping that halves the mobility at 300 K", gt=0, typical=DOPING)
mu_lambda = parameter("mu_lambda", 0.394, "", "Mobility: exponent of the doping", gt=0)
theta1 = parameter("theta1", 2.1, "", "Mobility: temperature exponent of mu_max")
theta2 = parameter("theta2", 3.0, "", "Mobility: temperature exponent of n_ref")

T = model.self_heating(rth=15e-3 / sqrt(area), cth=5e-9)
vt = define("vth", thermal_voltage(T), "V", "Thermal voltage")
t_ratio = define("t_ratio", T / 300, "", "Temperature over 300 K")


def layer(name: str, doping: Term) -> tuple[Term, Term]:
    """A layer's resistance and thickness. The mobility is from Sotoodeh et al., J. Appl. Phys. 87, 2890, 2000."""
    thickness = parameter(f"t_{name}", 0, "m", f"Length of the {name} layers; 0 is off", ge=0, typical=(1e-10, 1e-2))
    section = parameter(f"area_{name}", area, "m^2", f"Cross-section of the {name} layers", gt=0, typical=(1e-14, 1e-6))
    density = parameter(f"n_{name}", doping, "m^-3", f"Doping of the {name} layers", gt=0, typical=DOPING)
    scattering = power(density / n_ref, mu_lambda) * power(t_ratio, -theta2 * mu_lambda)
    mobility = define(
        f"mu_{name}",
        mu_min + (mu_max * power(t_ratio, -theta1) - mu_min) / (1 + scattering),
        "m^2/(V*s)",
        f"Mobility of the {name} layers",
    )
    return where(thickness > 0, thickness / (section * q * density * mobility), 0), thickness


layers, thicknesses = zip(layer("active", nd), layer("contact", 1e25), layer("spread", 1e25), strict=True)
rs = define("rs", rs0 + rs1 * T / t0 + sum(layers), "Ohm", "Series resistance", output=True)
inner = model.node("inner")
model.resistor(p, inner, rs, shorted=rs0 + rs1 + sum(thicknesses) <= 0)

# Voltage is a function of charge, so the charge is an unknown: in units of 2*L_D*A*q*nd at 300 K.
q_unit = define(
    "q_unit", 2 * area * sqrt(eps_d * nd * (VACUUM_PERMITTIVITY * BOLTZMANN * 300)), "C", "Unit of the charge unknown"
)
q_scaled = model.unknown("q_scaled")
stored = define("qj", q_unit * q_scaled, "C", "Stored charge", output=True)
field = define("e_barrier", stored / (eps_b * VACUUM_PERMITTIVITY * area), "V/m", "Field in the barrier")
field_d = define("e_spacer", stored / (eps_d * VACUUM_PERMITTIVITY * area), "V/m", "Field in the spacer")

# The sign is taken as a constant, never 0, so that the slope at Q = 0 is the true zero-bias elastance.
side = where(q_scaled < 0, -1, 1)
width = define("width", side * stored / (q * nd * area), "m", "Depleted width")
screening = define(
    "screening",
    4 * vt * side * (1 - limited_exp(-side * q_scaled / sqrt(t_ratio))),
    "V",
    "Voltage across the screening layers",
)
v_barrier = define(
    "v_barrier", field * tb + field_d * (2 * ts + width / 2) + screening, "V", "Voltage per barrier", True
)
model.constraint(q_scaled, nb * v_barrier - (inner - n))
model.charge(inner, n, stored)


def scaled_sinh(log_prefactor: Term, x: Term) -> Term:
    return (limited_exp(log_prefactor + x) - limited_exp(log_prefactor - x)) / 2


log_gaas = define("log_gaas", log(a_gaas * area) + 2 * log(T) - phi_b / vt, "", "Logarithm of the GaAs law's prefactor")
log_inp = define("log_inp", log(a_inp * area) + T / t0_inp, "", "Logarithm of the InP law's prefactor")
conduction = where(a_gaas > 0, scaled_sinh(log_gaas, field / e0), 0) + where(
    a_inp > 0, scaled_sinh(log_inp, (inner - n) / v0_inp), 0
)
i_cond = define("i_cond", conduction, "A", "Conduction current", output=True, flow=True)
model.current(inner, n, i_cond, noise=shot(i_cond))
model.leakage(inner, n)

model.limit("punch-through", width, t_mod, "m")
model.limit("breakdown", side * v_barrier, vbr, "V")
model.terminals(output=p, common=n)
model.readings(series_resistance=rs, barrier_voltage=v_barrier)
