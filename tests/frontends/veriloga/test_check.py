"""`check` of a Verilog-A model: its benches, and the original file as a witness against the reader."""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import modelgen as mg
from modelgen.checks.card_benches import benches_for
from modelgen.checks.check import without_reference
from modelgen.checks.compare import Reference
from modelgen.checks.original import ORIGINAL, REWRITTEN, OriginalFile
from modelgen.checks.other_values import check_other_values
from modelgen.checks.probe import probe
from modelgen.checks.running import run_benches
from modelgen.checks.variations import variations
from modelgen.simulation.benches.compact import detached_pins
from tests.support import EXAMPLES, cli, write
from tests.workloads import veriloga_trials

BJT = str(EXAMPLES / "bjt.va")
# A depletion FET with a body, whose thermal pin is declared electrical.
FET = """`include "disciplines.vams"
module Fet(d, g, s, body, heat);
    inout d, g, s, body, heat;
    electrical d, g, s, body, heat;
    parameter integer type = 1 from [-1:1] exclude 0;
    parameter integer hot = 1 from [0:1];
    parameter real ipk = 0.03 from (0:inf), vpk = -2, lambda = 0, rth = 500 from (0:inf);
    parameter real cgs = 0 from [0:inf), tau = 0 from [0:inf);
    real ids;
    analog begin
        ids = ipk * (1 + tanh(2 * (type * `GATE - vpk))) * tanh(V(d, s)) * (1 + lambda * type * V(d, s));
        ids = ids * 300 / ($temperature + V(heat));
        I(d, s) <+ ids + white_noise(1e-22);
        I(g, s) <+ ddt(cgs * V(g, s));
        I(body, s) <+ 1e-4 * V(body, s);
        if (hot) I(heat) <+ V(heat) / rth - ids * V(d, s) + ddt(1e-9 * V(heat));
        else V(heat) <+ 0;
    end
endmodule
"""
RESISTOR = """`include "disciplines.vams"
module {name}(a, b);
    inout a, b;
    electrical a, b;
    {declarations}
    analog I(a, b) <+ {current};
endmodule
"""


def fet(gate="V(g, s)", **values):
    return mg.load(write("fet.va", FET), set=values, defines={"GATE": gate})


def resistor(current, declarations="", name="res", **reading):
    return mg.load(write("res.va", RESISTOR.format(name=name, declarations=declarations, current=current)), **reading)


def against_original(card, *starts):
    benches = [bench for bench in benches_for(card) if bench.name.startswith(starts)]
    return list(run_benches(benches, "x", {ORIGINAL: OriginalFile(card, card.device.original)}, 60, False))


def verdicts(outcomes):
    return {each.verdict for each in outcomes}


@pytest.mark.slow
def test_the_example_passes_by_every_route_and_the_reports_name_the_original():
    output = cli(f"check {BJT} --json out.json --report out.html").output
    rows = json.loads(Path("out.json").read_text())["results"]
    passed = {(row["bench"], row["simulator"]) for row in rows if row["verdict"] == "pass"}
    for bench in ("turn_on_125c", "output", "ac_b_on", "noise_c", "dt_impedance", "large_signal", "other_values_1"):
        assert {(bench, route) for route in ("ngspice", "vacask", "original")} <= passed
    assert ("cold_start_by_current", "ngspice") in passed
    assert "original" in output and "original" in Path("out.html").read_text()


@pytest.mark.parametrize(
    "old, new, bench",
    [
        ("ibe = forward / bf", "ibe = 1.00001 * forward / bf", "turn_on_27c"),
        ("cjc * vbc", "1.001 * cjc * vbc", "ac_b_on"),
        ("kf * abs(ibe)", "1.01 * kf * abs(ibe)", "noise_c"),
        ("Temp(dt) / rth", "Temp(dt) / rth * 1.001", "output"),
    ],
)
def test_a_reading_that_is_not_the_file_fails(old, new, bench):
    text = Path(BJT).read_text()
    card = mg.load(write("bjt.va", text))
    assert old in text
    write("bjt.va", text.replace(old, new))
    (outcome,) = against_original(card, bench)
    assert outcome.verdict == "fail" and outcome.error > outcome.tolerance


def test_a_misread_default_fails_since_only_the_cards_values_are_passed():
    card = resistor("V(a, b) / r", "parameter real r = 100;")
    write("res.va", Path("res.va").read_text().replace("100", "101"))
    assert verdicts(against_original(card, "turn_on_27c")) == {"fail"}
    assert verdicts(against_original(card.set(r=100), "turn_on_27c")) == {"pass"}


def test_a_misread_term_that_the_card_leaves_off_fails_at_other_values():
    card = resistor("V(a, b) / 100 + k * V(a, b) * V(a, b)", "parameter real k = 0;")
    write("res.va", Path("res.va").read_text().replace("+ k", "- k"))
    assert verdicts(against_original(card, "turn_on_27c")) == {"pass"}
    outcomes = list(check_other_values(card, "x", {ORIGINAL: OriginalFile(card, card.device.original)}, 60))
    assert any(each.verdict == "fail" and each.error and "with k=" in each.note for each in outcomes)


def test_names_integers_given_values_and_the_simulators_own_reach_the_original():
    write("parts/half.h", "`define HALF 0.5\n")
    declarations = """`include "half.h"
        parameter real R = 100, r = 1, M = 1, temp = 1, extra = 5, big = 1e9, minr = $simparam("minr", 1e-3);
        parameter integer n = 1;"""
    current = """V(a, b) * `HALF * `GAIN * M * temp * (n / 2) * (1 + minr) / (R + 2 * r) * big / 1e10 * sqrt($mfactor)
        + ($param_given(extra) ? V(a, b) : 0)"""
    card = resistor(current, declarations, "resistor", defines={"GAIN": 3}, include_folders=["parts"])
    values = {"R": 200, "r_va": 7, "M_va": 1.5, "temp_va": 1.1, "n": 5, "big": 2e10, "m": 4}
    assert verdicts(against_original(card.set(values), "turn_on_27c")) == {"pass"}


def test_a_file_that_openvaf_refuses_is_no_pass():
    card = resistor("V(a, b) / 100")
    write("res.va", Path("res.va").read_text().replace("/ 100", "/ unknown"))
    result = mg.check(card, simulators="vacask")
    (failure,) = result.failures
    assert failure.simulator == "original" and "OpenVAF cannot compile" in failure.note and "unknown" in failure.note


def test_a_delay_is_compared_only_where_the_all_pass_holds_and_the_row_says_so():
    card = fet("absdelay(V(g, s), tau)", tau=1e-10)
    (outcome,) = against_original(card, "ac_g_on")
    assert outcome.verdict == "pass" and "compared up to 1.59e+08 Hz" in outcome.note
    found, expected = outcome.curves.found["i(vp1)"], outcome.curves.expected["i(vp1)"]
    assert abs(found[-1] / expected[-1] - 1) > 0.1
    write("fet.va", FET.replace("`GATE", "absdelay(V(g, s), 1.01 * tau)"))
    assert verdicts(against_original(card, "ac_g_on")) == {"fail"}


@pytest.mark.parametrize("polarity", [1, -1])
def test_a_depletion_fet_is_turned_off_and_on_and_heats_through_its_open_electrical_pin(polarity):
    card = fet(type=polarity)
    assert detached_pins(card) == ["heat"]
    benches = {bench.name: bench for bench in benches_for(card)}
    assert {"dc_body", "heat_loaded", "heat_impedance"} <= set(benches) and "dc_heat" not in benches
    values = Reference.solve(benches["turn_on_27c"]).values
    current = -polarity * values["i(vp1)"]
    assert 0 < current[0] < 1e-5 and 0.01 < current[-1] < 0.021
    assert 10 < Reference.solve(benches["output"]).values["v(p5)"][-1] < 30
    assert verdicts(against_original(card, "turn_on_27c", "heat_", "noise_d")) == {"pass"}


def test_other_values_switch_on_what_is_off_and_keep_clear_of_refusals():
    card = fet(hot=0)
    found = variations(card, card.parameters)
    assert found.idle == ["tau"] and any(each.get("hot") == 1 for each in found.values)
    assert {"lambda", "cgs"} <= set(found.values[0])
    card = resistor("V(a, b) / (low + high)", "parameter real low = 100, high = 100 from [low:low];")
    for values in variations(card, card.parameters).values:
        assert card.set(values).values["low"] == card.set(values).values["high"] and values["m"] == 2


def test_a_kink_of_the_source_is_a_warning():
    outcomes = list(probe(resistor("V(a, b) > 0.2 ? V(a, b) - 0.1 : V(a, b) / 2"), "x"))
    assert verdicts(outcomes) == {"pass", "warning"}
    assert any("jumps in slope" in each.note and "accept_jumps" not in each.note for each in outcomes)


def test_the_benchmark_gives_a_row_for_a_model_that_matches_and_for_one_that_is_refused():
    write("code/own/vacode/good.va", RESISTOR.format(name="good", declarations="", current="V(a, b) / 100"))
    write("code/own/vacode/bad.va", RESISTOR.format(name="bad", declarations="", current="V(a, b) +"))
    good = veriloga_trials.Public("own/good.va")
    read, *errors, cold = veriloga_trials.row(good, Path.cwd())
    assert (read, cold) == ("yes", "3 of 3") and np.array(errors, float).max() < 1e-6
    read, *rest = veriloga_trials.row(replace(good, file="own/bad.va"), Path.cwd())
    assert read.startswith("**no**: bad.va:6") and set(rest) == {"-"}


def test_a_charge_that_openvaf_drops_from_a_noise_node_is_not_held_against_the_reader():
    text = RESISTOR.format(name="res", declarations="electrical n;", current="V(a, b) / 100 + V(n)")
    lorentzian = "analog begin I(n) <+ V(n) + ddt(V(n)) + white_noise(1e-10);"
    card = mg.load(write("res.va", text.replace("analog", lorentzian).replace("endmodule", "end endmodule")))
    (outcome,) = against_original(card, "noise")
    assert outcome.verdict == "pass" and outcome.note == REWRITTEN
    found = outcome.curves.found["noise"]
    assert found[0] / found[1] == pytest.approx(100, rel=1e-3)


def test_a_source_with_no_solution_in_one_bench_is_not_run_but_fails_if_only_our_reading_has_none():
    card = resistor("V(a, b) / 100 + 1e-3 * sqrt(V(a, b) + 0.2)")

    def verdict():
        benches = [bench for bench in benches_for(card) if bench.name == "turn_on_27c"]
        original = OriginalFile(card, card.device.original)
        (outcome,) = run_benches(benches, "x", {}, 60)
        assert outcome.simulator == "reference"
        return without_reference(outcome, benches[0], original, 60).verdict

    assert verdict() == "not run"
    write("res.va", Path("res.va").read_text().replace("+ 0.2", "+ 2"))
    assert verdict() == "fail"


def test_a_wrong_charge_is_not_blamed_on_the_compilers_derivatives():
    card = resistor("V(a, b) / 100 + ddt(1e-12 * V(a, b))")
    write("res.va", Path("res.va").read_text().replace("1e-12", "1.0001e-12"))
    (outcome,) = against_original(card, "ac_a_on")
    bench = next(bench for bench in benches_for(card) if bench.name == outcome.bench)
    assert outcome.verdict == "fail" and not OriginalFile(card, card.device.original).has_wrong_slopes(
        bench, outcome, 60
    )


def test_a_device_that_its_control_cannot_turn_off_gets_a_supply_that_does_not_burn_it():
    card = fet("0", vpk=0, rth=20000)
    assert 5 < Reference.solve(next(b for b in benches_for(card) if b.name == "output")).values["v(p5)"].max() < 30
