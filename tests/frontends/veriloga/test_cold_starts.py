"""A module with a second solution that no device would reach, and subcircuits that do not solve."""

import math
from pathlib import Path

import pytest
from scipy.optimize import brentq

import modelgen as mg
from modelgen.compiler import subcircuit_trial
from modelgen.compiler.routes import NGSPICE, NGSPICE_OSDI, VACASK
from tests.frontends.veriloga.test_exports import UNDECLARED
from tests.support import simulate, write

# Its law is only meant for a junction's usual voltages. Far above them it is off again, which also solves the circuit.
FOLDED = """module folded(a, c); inout a, c; electrical a, c, j;
    parameter integer type = 1 from [-1:1] exclude 0;
    real v;
    analog begin
        v = type * V(j, c);
        I(j, c) <+ type * 1e-14 * (exp((v < 1 ? v : 2 - v) / 0.026) - 1) + 1e-12 * type * v;
        I(a, j) <+ V(a, j) / 100;
    end
endmodule
"""
SOFT = "module soft(a, c); inout a, c; electrical a, c; analog I(a, c) <+ 1e-3 * tanh(V(a, c) + 1); endmodule"
JUNCTION = brentq(lambda v: 1e-14 * math.expm1(v / 0.026) - (5 - v) / 100, 0, 1)


def driven(sign):
    card = mg.load(write("folded.va", FOLDED))
    return mg.Circuit().voltage("in", "a", "0", 5 * sign).device("x", card, "a 0", type=sign)


@pytest.mark.parametrize("sign", [1, -1])
def test_the_reference_and_the_export_find_the_solution_that_rising_sources_reach(sign):
    expected = pytest.approx(-sign * (5 - JUNCTION) / 100, rel=1e-6)
    assert mg.solve(driven(sign))["i(in)"][0] == expected
    assert simulate(VACASK, driven(sign), mg.OperatingPoint(), ["i(in)"])["i(in)"][0] == expected


def test_the_compiled_model_finds_it_too(osdi_ngspice):
    found = simulate(NGSPICE_OSDI, driven(-1), mg.OperatingPoint(), ["i(in)"])["i(in)"][0]
    assert found == pytest.approx((5 - JUNCTION) / 100, rel=1e-6)


def test_a_junction_that_a_flag_turns_round_gets_no_limiter():
    flagged = FOLDED.replace("type * V(j, c)", "type > 0 ? V(j, c) : V(c, j)")
    fixed = FOLDED.replace("type * V(j, c)", "V(j, c)")
    for name, text in (("flagged", flagged), ("fixed", fixed)):
        (file,) = mg.export(mg.load(write(f"{name}.va", text)), name, to="veriloga")
        assert ("pnjlim" in file.read_text()) == (name == "fixed")


def test_a_subcircuit_is_written_only_if_it_passes_its_trials(monkeypatch):
    monkeypatch.setattr(subcircuit_trial, "FEWEST_TERMS", 0)
    assert mg.export(mg.load(write("plain.va", UNDECLARED)), "good", to=NGSPICE.target)
    assert mg.export(mg.load(write("soft.va", SOFT)), "good", to="spice")
    with pytest.raises(mg.InputError, match="(?s)fails the trial cold_start.*wrong solution.*--to osdi"):
        mg.export(mg.load(write("folded.va", FOLDED.replace("/ 100", "/ 10"))), "bad", to=["veriloga", "spice"])
    assert not Path("bad").exists()


def test_without_a_subcircuit_the_rest_goes_on(monkeypatch):
    monkeypatch.setattr(subcircuit_trial, "MOST_TERMS", 3)
    card = mg.load(write("soft.va", SOFT))
    with pytest.warns(UserWarning, match="(?s)no subcircuit is written.*too large.*--to osdi"):
        assert [path.name for path in mg.export(card, "out")] == ["soft.va"]
    (row,) = (each for each in mg.check(card).outcomes if each.simulator == NGSPICE.name)
    assert row.verdict == "not applicable" and "--to osdi" in row.note
