"""M lines in `convert`, proved against the original in ngspice."""

import pytest

import modelgen as mg
from tests.support import write
from tests.workloads.buck import held_temperatures, settled_temperatures

CARDS = """.model FULL VDMOS(vto=3 kp=2 rd=.1 rs=.05 rg=3 cgs=1n cgdmin=10p cgdmax=.3n cjo=100p m=.4 mfg=Foo Vds=30)
.model BARE VDMOS(vto=3.5 kp=1 rd=.1 cgso=300p)
.model HIGH VDMOS(pchan vto=-3 kp=1 rd=.2 cgs=200p cgdmin=10p cgdmax=.1n cjo=50p vj=7)
.model SMALL nmos(level=1 vto=1)
"""
DECK = f"""MOSFETs of every form
Vd vd 0 20
Vg in 0 4.5 ac 1
Rg in g 100
R1 vd d1 10
R2 vd d2 10
R3 vd d3 10k
R4 d4 0 20
M1 d1 g 0 FULL m=2
M2 d2 g 0 0 BARE
M3 d3 g 0 0 SMALL w=10u l=1u
M4 d4 d1 vd vd HIGH
{CARDS}.ac dec 1 1k 10meg
.end
"""


@pytest.mark.slow
def test_every_form_of_line_agrees_with_the_original_and_heats_a_shared_sink(each_ngspice):
    conversion = mg.convert(write("deck.cir", DECK), "hot", heat="all", set={"rth": 2}, sinks=["M1,M2=3"])
    assert any("m3 is not heated: SMALL is a card of type NMOS" in text for text in conversion.warnings)
    run = mg.run_conversion(conversion)
    assert {each.status for each in run.proof} == {"agrees"}
    parts = {each.name: each for each in run.devices}
    assert parts.keys() == {"m1", "m2", "m4"}
    rise = 2 * parts["m2"].power + 3 * (parts["m1"].power + parts["m2"].power)
    assert parts["m2"].temperature == pytest.approx(300.15 + rise, abs=0.1)


@pytest.mark.parametrize(
    ("name", "cause"), [("M3", "SMALL is a card of type NMOS"), ("M5", "ngspice's own self-heating")]
)
def test_a_mosfet_that_cannot_be_heated_is_refused_when_named(name, cause):
    deck = write("deck.cir", DECK.replace(".ac", "M5 d3 g 0 tj tc FULL thermal\nRcase tc 0 1\n.ac"))
    with pytest.raises(mg.InputError, match=cause):
        mg.convert(deck, "hot", heat=name, to="ngspice")


def test_a_vendors_part_gains_a_thermal_pin():
    library = write("parts.lib", f".subckt PART 1 2 3\nLs 4 3 5n\nM1 1 2 4 4 FULL\n{CARDS}.ends\n")
    assert list(mg.convert_part(library, "PART", "parts", set={"rth": 2}).pins) == ["1", "2", "3", "dt"]


def test_a_converted_buck_converter_settles_within_2_k_of_temperatures(osdi_ngspice):
    held = held_temperatures()
    assert held["m1"] > 340
    assert settled_temperatures("osdi") == pytest.approx(held, abs=2)
