"""Depletion and diffusion charges."""

from types import SimpleNamespace

from sympy import And, Ne

from modelgen.frontends.symbolic.building_blocks import depletion_shape
from modelgen.frontends.symbolic.functions import Term, limited_exp, maximum, minimum, where
from modelgen.frontends.symbolic.model import Model

_JUNCTIONS = {"be": "B-E", "bc": "Inner B-C", "bx": "Outer B-C", "sub": "Substrate"}


def add_charges(model: Model, p: SimpleNamespace, t: SimpleNamespace, core: SimpleNamespace) -> None:
    define, sign = model.define, p.type
    fc = define(
        "fc_used", minimum(p.fc, 0.9999), "", "Share of the built-in potential at which a capacitance turns straight"
    )

    def depletion(name: str, v: Term, letter: str, share: Term = 1, edge: Term = fc) -> Term:
        cj, vj, grading = (getattr(t, f"{stem}{letter}") for stem in ("cj", "vj", "mj"))
        x = define(f"x_{name}", v / vj, "", "Voltage over the built-in potential")
        present = Ne(getattr(p, f"cj{letter}") * share, 0)
        charge = where(present, share * cj * vj * depletion_shape(x, grading, edge), 0)
        return define(f"qj_{name}", charge, "C", f"{_JUNCTIONS[name]} depletion charge")

    by_voltage = where(Ne(p.vtf, 0), limited_exp(core.vbc / (1.44 * p.vtf), knee=40), 1)
    by_current = where(p.itf > 0, (1 - t.itf / (maximum(core.i_f, 0) + t.itf)) ** 2, 1)
    slowing = 1 + where(p.xtf > 0, p.xtf * by_voltage * by_current, 0)
    forward = define(
        "q_forward", t.tf * where(core.vbe > 0, core.i_tf * slowing, core.i_f), "C", "Forward transit charge"
    )

    drop, inner, outer = core.epi
    modulated = And(p.rco * p.qco > 0, drop > 0)
    q_inner, q_outer = (
        define(name, where(modulated, p.qco * p.area * factor, 0), "C", "Charge of the epitaxial layer")
        for name, factor in (("q_epi_inner", inner), ("q_epi_outer", outer))
    )

    model.charge(core.bi, core.ei, sign * (forward + depletion("be", core.vbe, "e")))
    model.charge(core.bi, core.ci, sign * (t.tr * core.i_r + q_inner + depletion("bc", core.vbc, "c", p.xcjc)))
    model.charge(core.bi, core.cx, sign * q_outer)
    model.charge(core.b, core.ci, sign * depletion("bx", sign * (core.b - core.ci), "c", 1 - p.xcjc))
    substrate = sign * depletion("sub", core.v_sub, "s", edge=0)
    model.charge(core.s, core.ci, where(p.subs > 0, substrate, 0))
    model.charge(core.bi, core.s, where(p.subs > 0, 0, substrate))
    model.accept_jumps(forward, q_inner, q_outer)  # SPICE's own laws switch here
