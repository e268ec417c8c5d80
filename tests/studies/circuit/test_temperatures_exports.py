"""`temperatures` on decks as KiCad and LTspice export them, against Ohm's law."""

import pytest

import modelgen as mg
from modelgen.core.errors import InputError
from tests.support import write


def run(*lines, rth=1):
    return mg.temperatures(write("deck.cir", "\n".join(["a title", *lines, ""])), heat="r1", set={"rth": rth})


@pytest.mark.parametrize(
    "lines, watts",
    [
        (("V1 a 0 PWL(0 0 +2m 20 +1m 10)", ".tran 5m"), 10),
        (("V1 a 0 PWL REPEAT FOREVER (0 0 1m 10 2m 0) ENDREPEAT", ".tran 10m"), 10 / 3),
        (("V1 a 0 SINE(10 10 1k 0 0 0 2)", ".tran 5m"), 10),  # over after two cycles
        (("V1 a 0 {v}", ".param u = 4 v = ( u + 1 ) * 2", ".op", ".backanno"), 10),
        (("V1 p 0 SINE(0 10 1k)", "L1 p 0 1", "L2 q 0 1", "L3 a 0 4", "R2 q 0 1k", "K L1 L2 L3 1", ".tran 5m"), 20),
        (("V1 a 0 10", ".op", ".control", "if $?sharedmode", "alter v1 1", "else", "run", "end", ".endc"), 10),
    ],
)
def test_what_only_an_exporter_writes_is_followed(lines, watts):
    assert run("R1 a 0 10", *lines).devices[0].mean_power == pytest.approx(watts, rel=0.01)


def test_libraries_of_another_machine_are_found_beside_the_deck_and_only_the_cards_in_use_are_read():
    write("load.lib", "R1 a 0 10\n")
    write("standard.dio", ".model used d\n.model other ako:absent d(is={nonsense})\n")
    included = '.include "D:/My parts/load.lib"', r".lib C:\Program Files\lib\cmp\standard.dio"
    result = run("V1 a 0 10", "D1 0 a used", *included, ".op", ".backanno")
    assert result.devices[0].power == pytest.approx(10) and "load.lib" in result.notes[0]


def test_with_nothing_to_warm_there_is_no_margin_to_look_for():
    result = run("V1 a 0 10", "R1 a 0 10", rth=0)
    assert result.margin is None and result.runs == 2


@pytest.mark.parametrize(
    "lines, message",
    [
        ((".control", "let c = 20", "alter v1 dc = c", "op", ".endc"), "uses a variable"),  # c is the speed of light
        ((".lib secret.sub",), "encrypted"),
        (("Q1 a a 0 0 bc999", ".backanno"), r"(?s)q1 a a 0 0 bc999.*standard\.\*"),
    ],
)
def test_what_cannot_be_followed_is_named(lines, message):
    write("secret.sub", "\r\n<Binary File>\r\n\0\0")
    with pytest.raises(InputError, match=message):
        run("V1 a 0 10", "R1 a 0 10", *lines)


@pytest.mark.parametrize("volts", [0, 1e-5])
def test_any_sink_is_enough_for_next_to_no_power(volts):
    result = mg.temperatures(write("deck.cir", f"a title\nV1 a 0 {volts}\nR1 a 0 10\n"), sinks=["r1=3"])
    assert result.passed and result.margin is None and result.sinks[0].largest_resistance is None


def test_a_behavioural_step_keeps_its_level_when_the_run_is_made_longer():
    result = run("B1 s 0 V=time<11m ? 20 : 0", "R2 s a 10", "C1 a 0 4m", "R1 a 0 10", ".tran 10u 10m uic")
    assert result.devices[0].mean_power == pytest.approx(10, rel=0.03)


def test_each_copy_of_an_instance_has_its_own_rth():
    deck = write("deck.cir", "a title\n.subckt load a\nR1 a 0 100\n.ends\nV1 a 0 10\nX1 a load m=4\n")
    (part,) = mg.temperatures(deck, set={"x1.rth": 10}).devices
    assert (part.power, part.temperature) == pytest.approx((4, 310.15))
