"""The gate's capacitance is cgs: 95 fF at g = -1.5."""

import sympy as sp

import modelgen as mg

model = mg.Model("opaque")
d, g, s = model.pins("d g s")
cgs = model.define("cgs", 1e-12 * (1 + sp.tanh(g)), "F", output=True)
model.charge(g, s, sp.integrate(cgs, g))
model.resistor(g, s, 1e9)
model.resistor(d, s, 50)
