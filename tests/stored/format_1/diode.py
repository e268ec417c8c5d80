"""A junction diode with self-heating."""

from sympy import exp

from modelgen import Model, junction, power, shot, thermal_voltage, where

model = Model("diode", "Junction diode with self-heating")
a, c = model.pins("a c")
inner = model.node("inner")
T = model.self_heating()

isat = model.parameter("isat", 1e-14, "A", "Saturation current at 300 K", gt=0)
n = model.parameter("n", 1.0, "", "Ideality", gt=0)
eg = model.parameter("eg", 1.11, "eV", "Band gap", gt=0)
rs = model.parameter("rs", 2.0, "Ohm", "Series resistance", ge=0)
tt = model.parameter("tt", 1e-9, "s", "Transit time", ge=0)
cj = model.parameter("cj", 1e-12, "F", "Capacitance at zero bias", ge=0)
vj = model.parameter("vj", 0.7, "V", "Built-in potential", gt=0)

vt = model.define("vth", n * thermal_voltage(T), "V", "Slope of the junction law")
isat_t = model.define("isat_t", isat * power(T / 300, 3 / n) * exp(eg * (T / 300 - 1) / vt), "A")
v = model.junction_voltage("vd", inner, c, isat_t, n)
i = model.define("id", junction(isat_t, v / vt), "A", "Junction current", output=True)
depletion = where(v < 0, 2 * vj * (1 - power(1 - v / vj, 0.5)), v + v**2 / (4 * vj))

model.resistor(a, inner, rs)  # collapses at rs = 0
model.current(inner, c, i, noise=shot(i))
model.charge(inner, c, tt * i + cj * depletion)
model.bias_range(a, -2, 0.9)
