"""Angelov GaN HEMT with Jardel-style drain lag and gate lag."""

from sympy import cosh, exp, log, tanh

import modelgen as mg

model = mg.Model("angelov_gan", "Angelov/Chalmers GaN HEMT with trapping")
d, g, s = model.pins("d g s")
T = model.self_heating(rth=14, cth=1e-6)
gi, di, si, gs, gd = (model.node(n) for n in ("gi", "di", "si", "gsi", "gdi"))
P = model.parameter
ipk0 = P("ipk0", 0.4, "A", "Current at peak gm", gt=0)
vpks = P("vpks", -1.6, "V", "Vgs at peak gm")
dvpks = P("dvpks", 0.2, "V", "Shift of vpk at low Vds")
p1 = P("p1", 0.8, "1/V", "psi coefficient")
p2 = P("p2", 0.0, "1/V^2", "psi coefficient")
p3 = P("p3", 0.1, "1/V^3", "psi coefficient")
alphar = P("alphar", 0.1, "1/V", "Knee")
alphas = P("alphas", 0.25, "1/V", "Knee")
lam = P("lambda", 0.002, "1/V", "CLM")
tcipk = P("tcipk0", -0.0015, "1/K", "TC of ipk0")
tcp1 = P("tcp1", -0.001, "1/K", "TC of p1")
tnom = P("tnom", 27, "C", "Nominal temperature")
cgspi = P("cgspi", 0.5e-12, "F", "")
cgs0 = P("cgs0", 0.6e-12, "F", "")
cgdpi = P("cgdpi", 60e-15, "F", "")
cgd0 = P("cgd0", 0.2e-12, "F", "")
cds = P("cds", 0.25e-12, "F", "")
p10 = P("p10", 4.0, "", "")
p11 = P("p11", 1.6, "1/V", "")
p20 = P("p20", 0.0, "", "")
p21 = P("p21", 0.2, "1/V", "")
p30 = P("p30", 0.0, "", "")
p31 = P("p31", 0.1, "1/V", "")
p40 = P("p40", 1.0, "", "")
p41 = P("p41", 0.3, "1/V", "")
ij = P("ij", 1e-9, "A", "Gate diode", gt=0)
ng = P("ng", 2.0, "", "Ideality", gt=0)
rg = P("rg", 1.0, "Ohm", "", ge=0)
rd = P("rd", 0.8, "Ohm", "", ge=0)
rs = P("rs", 0.4, "Ohm", "", ge=0)
ri = P("ri", 0.8, "Ohm", "", ge=0)
rgd = P("rgd", 5, "Ohm", "", ge=0)
tau = P("tau", 2e-12, "s", "Transit delay", ge=0)
ktr = P("ktrap", 0.012, "", "Vgs shift per volt of trap", ge=0)
tcap = P("tcap", 1e-9, "s", "Capture time", gt=0)
tem = P("tem", 1e-4, "s", "Emission time at tnom", gt=0)
ea = P("ea", 0.5, "eV", "Trap activation energy", ge=0)
nf = P("nf", 1, "", "Number of cells", gt=0, instance=True)

Tn = tnom + 273.15
dT = model.define("delta_t", T - Tn, "K")
vgs, vds, vgd = gs - si, di - si, gd - di
vtrap = model.unknown("vtrap")
tau_e = model.define(
    "tau_e", tem * (Tn / T) ** 2 * exp(ea / mg.thermal_voltage(T) - ea / mg.thermal_voltage(Tn)), "s", output=True
)
x = vds - vtrap
step = (1 + tanh(x / 0.1)) / 2
model.constraint(vtrap, -x * (step / tcap + (1 - step) / tau_e), vtrap)

vpk = model.define("vpk", vpks - dvpks + dvpks * tanh(alphas * vds), "V")
vc = model.delay("vgs_d", vgs, tau) - ktr * vtrap


def psi(v):
    u = v - vpk
    return p1 * (1 + tcp1 * dT) * u + p2 * u**2 + p3 * u**3


fp = model.define("fp", 1 + tanh(psi(vc)))
fn = model.define("fn", 1 + tanh(psi(vc - vds)))
ipk = ipk0 * nf * (1 + tcipk * dT)
ids = model.define(
    "ids",
    0.5
    * ipk
    * (
        fp * (1 + tanh((alphar + alphas * fp) * vds)) * (1 + lam * vds)
        - fn * (1 - tanh((alphar + alphas * fn) * vds)) * (1 - lam * vds)
    ),
    "A",
    "Drain current",
    output=True,
)
model.current(di, si, ids, noise=mg.white(4 * 1.380649e-23 * T * 0.7 * ipk * p1 * fp / 2))
vt = ng * mg.thermal_voltage(T)
for name, a, b in (("vjs", gs, si), ("vjd", gd, di)):
    v = model.junction_voltage(name, a, b, ij, ng)
    i = model.define("i" + name, mg.junction(ij * nf, v / vt), "A")
    model.current(a, b, i, noise=mg.shot(i))
qgs = model.define(
    "qgs", nf * (cgspi * vgs + cgs0 * (vgs + log(cosh(p10 + p11 * vgs)) / p11) * (1 + tanh(p20 + p21 * vds))), "C"
)
qgd = model.define(
    "qgd", nf * (cgdpi * vgd + cgd0 * (vgd + log(cosh(p40 + p41 * vgd)) / p41) * (1 + tanh(p30 - p31 * vds))), "C"
)
model.charge(gs, si, qgs)
model.charge(gd, di, qgd)
model.charge(di, si, nf * cds * vds)
for a, b, r in ((g, gi, rg), (d, di, rd), (s, si, rs), (gi, gs, ri), (gi, gd, rgd)):
    model.resistor(a, b, r / nf)
model.bias_range(d, 0, 50)
model.bias_range(g, -5, 0)
