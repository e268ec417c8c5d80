"""Foundries' kits: geometry, bins and .if. The module is a square law, so each current is known in closed form."""

import math

import pytest

import modelgen as mg
from tests.support import cli, write

MODULE = """`include "disciplines.vams"
module sq(D, G, S, B);
  inout D, G, S, B; electrical D, G, S, B;
  (* type="instance" *) parameter real w=1e-6 from (0:inf);
  (* type="instance" *) parameter real l=1e-6 from (0:inf);
  parameter real nf=1; parameter real mult=1; parameter real kp=1e-4; parameter real vto=0.5 from [0:2];
  analog begin
    I(D,S) <+ 0.5*mult*kp*w/l*pow(max(V(G,S)-vto, 0), 2)*tanh(20*V(D,S));
    I(B,S) <+ 1e-12*V(B,S);
    $discontinuity(0);
    $bound_step(1);
  end
endmodule
"""
KIT = """
.param corner=0
.subckt fixed d g s b
M1 d g s b plain w=100u l=1u
.ends
.model plain nmos vto={0.5+corner}
.subckt short d g s b w=1u l=1u m=1
N1 d g s b own w={2*w} l=l mult=m
.model own nmos vto={0.54-0.04u/l}
.ends
.model nb.1 nmos lmin=0.1u lmax=0.5u wmin=0.1u wmax=20u vto=0.3
.model nb.2 nmos lmin=0.5u lmax=50u wmin=0.1u wmax=20u vto=0.6
.subckt binned d g s b w=1u l=1u nf=1
M1 d g s b nb w=w l=l nf=nf
.ends
.subckt chosen d g s b rf=0 ng=1
.if (rf == 0)
  .if (floor(ng/2)*2 != ng)
    M1 d g s b plain w=3u l=1u
  .else
    M2 d g s b plain w=4u l=1u
  .endif
.elseif (rf = 1)
  M3 d g s b nb w=5u l=0.2u
.endif
.ends
.if (corner > 0)
.model either nmos vto=0.7
.else
.model either nmos vto=0.2
.endif
.model depleted nmos vto=-1
"""


def load(name, kit=KIT, **values):
    return mg.load(write("sq.va", MODULE), f"{write('kit.lib', kit)}:{name}", values)


def current(card):
    return mg.operating_point(card, {"d": 2, "g": 1.5}).currents["D"]


@pytest.mark.parametrize(
    ("name", "values", "squares", "vto"),
    [
        ("fixed", {}, 100, 0.5),
        ("fixed", {"corner": 0.1, "l": "2u"}, 50, 0.6),
        ("short", {"L": "0.2u"}, 10, 0.34),
        ("short", {"w": "3u", "m": 2}, 12, 0.5),
        ("own", {"l": "0.2u"}, 5, 0.34),
        ("nb", {"l": "2u"}, 0.5, 0.6),
        ("nb", {"l": "0.5u"}, 2, 0.6),
        ("nb.1", {"l": "0.5u"}, 2, 0.3),
        ("binned", {"l": "0.25u", "w": "40u", "nf": 4}, 160, 0.3),
        ("chosen", {}, 3, 0.5),
        ("chosen", {"ng": 2}, 4, 0.5),
        ("chosen", {"rf": 1}, 25, 0.3),
        ("either", {}, 1, 0.2),
        ("either", {"corner": 1}, 1, 0.7),
    ],
)
def test_the_size_and_the_card_are_those_that_an_x_line_would_give(name, values, squares, vto):
    assert current(load(name, **values)) == pytest.approx(0.5e-4 * squares * (1.5 - vto) ** 2 * math.tanh(40))


def test_options_scale_applies_to_an_m_line():
    assert load("binned", KIT + ".options scale=1u", w=2, l=0.25).values["l"] == pytest.approx(
        0.25e-6, rel=1e-12, abs=0
    )


@pytest.mark.parametrize(
    ("name", "values", "cause"),
    [
        ("nb.1", {"l": "2u"}, "lies outside nb.1"),
        ("binned", {"w": "40u"}, "none of the bins of nb"),
        ("chosen", {"rf": 2}, "an .if leaves"),
        ("depleted", {}, "--accept vto"),
        ("plain", {"nothing": 1}, "no parameter 'nothing'"),
    ],
)
def test_what_no_card_holds_is_refused(name, values, cause):
    with pytest.raises(mg.InputError, match=cause):
        load(name, **values)


def test_a_size_that_shaped_the_card_cannot_be_changed_afterwards():
    card = load("short", l="0.2u")
    with pytest.raises(mg.InputError, match="worked out for l = 2e-07"):
        card.set(l="1u")
    module = mg.export(card, "out", to="veriloga")[0].read_text()
    assert " real w " in module and "parameter real l " not in module
    assert mg.check(card, exported="out").passed


def test_a_range_is_lifted_by_name():
    card = mg.load(write("sq.va", MODULE), f"{write('kit.lib', KIT)}:depleted", accept="VTO")
    assert current(card) == pytest.approx(0.5e-4 * 2.5**2)


def test_a_built_in_models_card_follows_a_librarys_parameters():
    library = write(
        "parts.lib",
        ".subckt dev c b e area=1\n.param Nx=1\nQ1 c b e q\n.model q npn is={1e-16*Nx*area}\n.ends\n"
        ".model stat npn is={1e-16*(1+0.1*sw_stat)}",
    )
    card = mg.load("gummel_poon", f"{library}:dev", {"Nx": 8, "area": 2})
    assert (card.values["is"], card.values["area"]) == (pytest.approx(16e-16, rel=1e-12, abs=0), 1)
    assert mg.load("gummel_poon", f"{library}:stat", {"sw_stat": 1}).values["is"] == pytest.approx(
        1.1e-16, rel=1e-12, abs=0
    )


def test_the_answer_comes_first_and_the_notes_on_request():
    write("sq.va", MODULE)
    brief, whole = (cli(f"op sq.va --terminals d,g,s --bias g=1 {flag}").output for flag in ("", "--notes"))
    assert brief.splitlines()[-1] == "note: --notes shows 2 notes on how the model was read"
    assert "$bound_step" in whole and "$bound_step" not in brief


def test_a_junction_is_named_in_any_letter_case():
    assert current(mg.load(write("sq.va", MODULE), junctions="b,s")) == pytest.approx(0.5e-4)
