"""Converted D lines, run in ngspice beside its own diodes."""

import pytest

import modelgen as mg
from modelgen.studies.circuit.conversion.deck_runs import run_trial
from tests.studies.circuit.test_convert import CARD, STAGE, assert_same, deck, printed
from tests.support import write

DIODE = ".model dd d is=2n n=1.6 rs=0.1 cjo=40p m=0.4 tt=50n bv=6.2 ibv=1m eg=1.11 trs1=4m jsw=1n\n"
FED = "v1 feed 0 5\nr1 feed a 10\n"


def test_a_lines_values_probes_and_tnom_are_carried_over():
    body = f"{FED}d1 a 0 dd 2 m=3 dtemp=20 pj=4 off\nv2 z0 0 12\nr2 z0 z 100\nd2 0 z dd temp=60\n.options tnom=40"
    assert_same(deck(body, "op\nprint v(a) v(z) @d1[id] @d2[id]", DIODE))


def test_pj_is_taken_by_a_card_with_no_sidewall():
    assert_same(deck(f"{FED}d1 a 0 dd pj=4", "op\nprint v(a)", ".model dd d rs=1\n"))


@pytest.mark.parametrize("line, volts", [("d1 k 0 dd ic=-3", -3), ("d1 0 k dd ic=-3", 3)])
def test_ic_starts_the_junction(line, volts):
    run = "tran 0.1n 20n uic\nmeas tran early find v(k) at=10n"
    write("amp.cir", deck(f"r1 k 0 1k\n{line}", run, ".model dd d cjo=100p m=0 rs=1\n"))
    mg.convert("amp.cir", "hot", heat="all", set={"rth": 0}, to="ngspice")
    assert printed("hot/amp.cir") == pytest.approx([volts * 0.904], rel=5e-3)


def test_what_ngspice_ignores_on_a_card_stays_ignored():
    body = "v1 in 0 12\nr1 in z 100\nd1 0 z dz\n.temp 100"
    conversion = assert_same(deck(body, "op\nprint v(z)", ".model dz d bv=6 tbv1=1m\n"))
    assert any("tbv1: ignored, as in ngspice" in text for text in conversion.warnings)


def test_nr_defaults_as_in_this_ngspice():
    assert_same(deck("i1 0 a 1u\nd1 a 0 dd", "op\nprint v(a)", ".model dd d is=1f isr=1n\n"))


def test_a_run_reports_the_devices_that_the_conversion_heats():
    """The part's resistor and the diode that stays native must not count, and xtb is for the transistor alone."""
    part = ".subckt part a\nd1 a b dd\nr1 b 0 5\n.ends\nx1 a part\nd2 b 0 odd\n.model odd d jtun=1f\n"
    write("amp.cir", deck(f"{FED}{STAGE}q1 c b 0 qn\n{part}", "op", CARD + DIODE))
    assert mg.convert("amp.cir", "cold", heat="all", set={"xtb": 1}, to="ngspice").paths
    conversion = mg.convert("amp.cir", "hot", heat="all", sinks=["x1=50"], set={"rth": 100}, to="ngspice")
    assert any("d2 is not heated: jtun" in text for text in conversion.warnings)
    reported = {each.name: each.temperature - 300.15 for each in mg.run_conversion(conversion).devices}
    point = run_trial(conversion.trial([".op"]), 60)[0]
    assert reported == pytest.approx({"x1": point["v(dt_x1)"][0], "q1": point["v(dt_q1)"][0]}, abs=0.1)


def test_a_zeners_subcircuit_is_one_part_and_a_transistors_is_not_its_diode_alone():
    zener = ".subckt zener 1 2\nd1 1 2 dd\nd2 1 2 dd\n.ends\n"
    write("parts.lib", f"{DIODE}{zener}.subckt fet d g s\nj1 d g s jj\nd1 s d dd\n.model jj njf\n.ends\n")
    mg.convert_part("parts.lib", "zener", "out", set={"rth": 100}, pins="k,a,dt")
    write("use.cir", deck(".include out/zener.lib\ni1 0 k 10m\nx1 k 0 dt zener", "op\nprint v(k) v(dt)", ""))
    volts, rise = printed("use.cir")
    assert 6 < volts < 6.5
    assert rise == pytest.approx(volts * 10e-3 * 100, rel=1e-4)
    with pytest.raises(mg.InputError, match="fet cannot be heated, since j1 cannot"):
        mg.convert_part("parts.lib", "fet", "out")


OP_AMP = """.subckt amp p n out vp vn
g1 0 x p n 1m
r1 x 0 100meg
c1 x 0 30p
vh vp h 1.5
vl l vn 1.5
d1 x h dx
d2 l x dx
e1 y 0 x 0 1
ro y out 50
d3 out vp dy
d4 vn out dy
d5 p n dx
d6 n p dx
.model dx d is=800e-18
.model dy d is=800e-18 rs=1m cjo=10p
.ends
vp vp 0 15
vn vn 0 -15
vin o0 0 0.3
"""


@pytest.mark.slow
def test_a_chain_of_op_amp_macromodels_still_solves(each_ngspice):
    stages = (f"ri{n} o{n} n{n} 1k\nrf{n} n{n} o{n + 1} 2k\nx{n} 0 n{n} o{n + 1} vp vn amp\n" for n in range(8))
    text = deck(OP_AMP + "".join(stages), "op\nprint v(o4) v(o8)", "").replace("reltol=1e-6", "reltol=1e-4")
    assert len(assert_same(text, 1e-3, to=None, set={"rth": 10, "cth": 1e-3}).transistors) == 48
