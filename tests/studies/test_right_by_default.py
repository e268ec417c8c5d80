"""A study's default answer is right, or its exit code says that it is not."""

import json
from pathlib import Path

import pytest

import modelgen as mg
from modelgen.simulation.solver.truncation import Shortfall, until_settled
from tests.support import cli

HBT = "gummel_poon --card gaas_hbt"
STAGE = f"{HBT} --frequency 1.8GHz --ic 10mA --vce 3"


@pytest.mark.parametrize(
    "line",
    [
        f"op {HBT} --ambient 85",
        f"export {HBT} -o out --fixed-ambient 27",
        "multiplier hbv --frequency 47GHz --power 1mW --optimize --max-temperature 150",
    ],
)
def test_a_small_bare_temperature_is_refused(line):
    assert "is ambiguous" in cli(line, 2).stderr


@pytest.mark.parametrize("text, kelvin", [("85C", 358.15), ("85K", 85), ("-40 °C", 233.15), ("350", 350)])
def test_a_temperature_with_its_unit_is_taken(text, kelvin):
    done = cli(f"op {HBT} --set rth=0 --ambient '{text}' --json -")
    assert json.loads(done.stdout)["temperature"] == pytest.approx(kelvin) and "warning" not in done.stderr


@pytest.mark.parametrize(
    "line, limit",
    [
        (f"op {HBT} --set rth=1e5 --bias b=1mA --bias c=5 --json out", "runaway"),
        (f"sweep {HBT} output --set rth=1e5 --bias b=1uA,1mA --points 5 --csv out", "runaway"),
        (f"sweep {HBT} sparams --set rth=1e5 --bias b=1mA --bias c=5 --points 5 --csv out", "runaway"),
        ("sweep hbv cv --set vbr=0.5 --points 5 --csv out", "breakdown"),
        (
            "multiplier hbv --set vbr=0.2 --frequency 78GHz --power 20mW --z 1=20+200j --z 3=20+70j --json out",
            "breakdown",
        ),
        (f"two-tone {STAGE} --source 5k --set rth=3e4 --power -40dBm --spacing 1MHz --order 3 --json out", "runaway"),
    ],
)
def test_a_result_beyond_the_model_exits_1_and_is_still_written(line, limit):
    assert f"limit is passed: {limit}" in cli(line, 1).stderr and Path("out").read_text()


def test_a_sweep_marks_the_rows_in_runaway():
    curves = mg.sweep(mg.load("gummel_poon", "gaas_hbt", {"rth": 1e5}), "output", bias={"b": ["1uA", "1mA"]}, points=5)
    assert curves.flags["runaway"].tolist() == (curves.columns["temperature"] > 799).tolist()
    assert curves.flags["runaway"][-1] and not curves.flags["runaway"][:5].any()


@pytest.mark.slow
def test_an_amplifier_adds_harmonics_until_it_has_settled():
    card = mg.load(Path(mg.__file__).parents[1] / "examples/fet.py")
    stage = mg.Amplifier(card, frequency=1e8, current=0.08, vce=5, power=1e-3, zl={0: 0, 1: 50, 2: 200, 3: 200})
    chosen, few, many = (mg.power_sweep(stage, [0.5], harmonics=n) for n in (None, 9, 64))
    assert "too few harmonics" in few.warnings[0] and not chosen.warnings and len(chosen.harmonics) > 9
    assert chosen.gain == pytest.approx(many.gain, abs=0.1)
    assert chosen.harmonics[2] == pytest.approx(many.harmonics[2], abs=0.1)


@pytest.mark.slow
def test_two_tones_raise_their_order_until_it_has_settled():
    stage = mg.Amplifier(mg.load("gummel_poon", "gaas_hbt"), frequency=1.8e9, current=2e-3, vce=3, power=3e-4)
    chosen, few = (mg.two_tone(stage, [1e6], order=n) for n in (None, 7))
    assert "raise --order" in few.warnings[0] and not chosen.warnings and chosen.order > 7


def test_figures_that_never_settle_are_no_answer():
    with pytest.raises(mg.ConvergenceError, match="with 18 in place of 14, the gain moves by 0.50 dB"):
        until_settled(lambda n: (n, Shortfall(n, n + 4, "the gain", 0.5)), None, [9, 14], "--harmonics")
