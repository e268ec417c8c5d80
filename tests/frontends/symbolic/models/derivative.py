"""gm is 0.0762 S at g = 0 and d = 1."""

import sympy as sp

import modelgen as mg

model = mg.Model("opaque")
d, g, s = model.pins("d g s")
ids = model.define("ids", 0.1 * (1 + sp.tanh(g - s)) * sp.tanh(d - s), "A", output=True)
gm = model.define("gm", sp.diff(ids, g), "S", output=True)
model.current(d, s, ids, noise=mg.white(4 * 1.38e-23 * 300 * gm))
model.resistor(g, s, 1e9)
