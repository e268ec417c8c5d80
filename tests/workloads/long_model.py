"""A model whose named quantities form one long chain."""

import sympy

import modelgen as mg


def long_model(count: int) -> mg.Model:
    model = mg.Model("long")
    a, b = model.pins("a b")
    older = newer = a - b
    for n in range(count):
        gain = model.parameter(f"gain{n}", 0.5)
        older, newer = newer, model.define(f"q{n}", gain * sympy.tanh(newer) + 0.1 * older * sympy.cos(newer))
    model.current(a, b, newer + (a - b))
    return model
