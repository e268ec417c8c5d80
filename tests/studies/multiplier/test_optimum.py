import json

import pytest

import modelgen as mg
from tests.support import cli
from tests.workloads.multipliers import coarse_search, draw

INP = mg.load("hbv", "inp_141ghz")
QUINTUPLER = {"output_harmonic": 5, "harmonics": 13}


@pytest.mark.parametrize(
    "idler, guess, limit",
    [(110j, {1: 100 + 235j, 5: 20 + 55j}, "punch-through"), (40j, {1: 55 + 250j, 5: 23 + 68j}, "fold")],
)
def test_a_quintupler_beats_a_good_guess_and_survives_rounding(idler, guess, limit):
    best = mg.multiplier(INP, 35e9, 0.5, {3: idler}, optimize=True, **QUINTUPLER)
    rounded = {n: complex(round(z.real, 1), round(z.imag, 1)) for n, z in best.impedances.items()}
    guessed, typed = (mg.multiplier(INP, 35e9, 0.5, z | {3: idler}, **QUINTUPLER).points[0] for z in (guess, rounded))
    assert best.points[0].efficiency > guessed.efficiency > 0.2
    assert typed.efficiency == pytest.approx(best.points[0].efficiency, rel=0.01)
    assert best.limited_by == [limit] and not best.warnings


def test_the_idler_is_tuned_past_a_sharp_fold():
    best = mg.multiplier(INP, 35e9, 0.5, optimize_idler=True, **QUINTUPLER)
    assert best.points[0].efficiency > 0.35 and best.impedances[3].real == 0 and not best.warnings


@pytest.mark.slow
def test_the_idlers_flag_beats_the_best_idler_found_by_hand():
    design = "multiplier hbv --card inp_141ghz --frequency 35GHz --power 500mW --output-harmonic 5"
    (point,) = json.loads(cli(f"{design} --optimize-idler --json -").stdout)["points"]
    assert point["efficiency"] > 0.338


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.slow
def test_no_coarse_search_does_better(seed):
    case = draw(seed)
    result = case.solve({}, optimize=True)
    assert result.points[0].efficiency > coarse_search(case, steps=4) > 0 and result.limited_by


def test_a_hot_design_warns_and_a_highest_temperature_binds():
    design = (
        "multiplier hbv --card inp_141ghz --set area=700um2 --frequency 47GHz --power 1.5W --harmonics 9 --optimize"
    )
    hot, cool = cli(design), cli(f"{design} --max-temperature 150C --json cool.json")
    assert "implausibly hot" in hot.stderr
    assert "limited by --max-temperature" in cool.stdout and "hot" not in cool.stderr
    with open("cool.json") as file:
        stored = json.load(file)
    assert 422 < stored["points"][0]["temperature"] <= 423.15 and stored["limited_by"] == ["max-temperature"]


def test_a_given_design_warns_above_the_highest_temperature():
    cool, hot = mg.multiplier(INP, 47e9, [0.1, 0.5], {1: 20 + 159j, 3: 42 + 69j}, max_temperature=400).points
    assert not cool.warnings and "allowed, 400 K" in hot.warnings[0]


@pytest.mark.parametrize(
    "options, cause",
    [
        ({"optimize_idler": True}, "there is no idler"),
        ({"optimize": True, "output_harmonic": 2}, "no power at harmonic 2"),
        ({"optimize": True, "max_temperature": 150}, "cannot stay below 150 K"),
        ({"optimize": True, "max_temperature": -5.0}, "above 0 K"),
    ],
)
def test_a_search_with_no_answer_is_refused(options, cause):
    with pytest.raises(mg.InputError, match=cause):
        mg.multiplier(INP, 47e9, 0.5, **options)
