"""A QA suite for a small module, whose stored results come from its closed form."""

import json
from itertools import product
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import modelgen as mg
from modelgen.formats.qa.spec_reader import read_suite
from tests.support import cli, write

MODULE = """`include "disciplines.vams"
module channel(d, g, s, t);
inout d, g, s, t; electrical d, g, s; thermal t;
parameter integer type = 1 from [-1:1] exclude 0;
parameter real k = 1, w = 1, cg = 0, kf = 0;
real drive, i;
analog begin
  drive = type * (V(g, s) + V(g, d)) / 2;
  i = k * w * exp(drive) * V(d, s) * 300 / $temperature;
  I(d, s) <+ i + white_noise(1e-22 * w * exp(drive)) + flicker_noise(kf * i * i, 1);
  I(g, s) <+ ddt(cg * V(g, s)) + $simparam("gmin", 0) * V(g, s);
  I(g, d) <+ ddt(cg * V(g, d)) + $simparam("gmin", 0) * V(g, d);
  Pwr(t) <+ Temp(t) / 50 - i * V(d, s);
end
endmodule
"""
SPEC = """// A channel
`ifdef spectre
nTypeSelectionArguments channel type=1
pTypeSelectionArguments channel type = -1
`endif
keyLetter m
pins drain gate source heat
float heat
temperature 27 100
checkPolarity yes
symmetricPins drain source
scaleParameters m

test dc
biases V(source)=0
biasList V(gate)=0.5,1
biasSweep V(drain)=1,0.2,0.4
outputs I(drain) I(gate) \\
  V(heat)
instanceParameters w=2
modelParameters card

test ac
temperature 50
biases V(source)=0 V(gate,source)=1
biasSweep V(drain)=0.2,0.6,0.4
freq dec 10 1e6 1.4e6
outputs G(drain,gate) G(drain,drain)
+ C(gate,gate) C(gate,drain)
modelParameters card cg=2e-12

test noise
temperature 27
biases V(source)=0 V(gate)=1 V(drain)=0.5
frequency dec 1 1e3 1e9
outputs N(drain)
modelParameters card
"""


def closed_form(celsius, gate, drain, w=1):
    """The current, and the conductance that it has at a fixed drive."""
    conductance = 1e-3 * w * np.exp(gate - drain / 2) * 300 / (celsius + 273.15)
    return conductance * drain, conductance


def store(name, heading, rows):
    write(f"reference/{name}.standard", "\n".join([heading, *(" ".join(f"{x:.12g}" for x in row) for row in rows)]))


@pytest.fixture
def card():
    Path("reference").mkdir()
    write("qaSpec", SPEC)
    write("card", "+ k = ( 1e-3 )\n+ cg=1e-12\n\n+ KF = (1e-12)\n")
    rows = []
    for celsius, gate, drain in product((27, 100), (0.5, 1), (1, 0.6, 0.2)):
        current = closed_form(celsius, gate, drain, w=2)[0]
        rows.append((drain, current, 1e-12 * (2 * gate - drain), 50 * current * drain))
    store("dc", "V(drain) I(drain) I(gate) V(heat)", rows)
    rows = []
    for drain, frequency in product((0.2, 0.6), (1e6, 1.4e6)):
        current, conductance = closed_form(50, 1, drain)
        rows.append((frequency, current, conductance - current / 2, 4e-12, 2e-12))
    store("ac", "Freq g(drain,gate) g(drain,drain) c(gate,gate) c(gate,drain)", rows)
    flicker = 1e-12 * closed_form(27, 1, 0.5)[0] ** 2
    store("noise", "Freq N(drain)", [(f, 1e-22 * np.exp(0.75) + flicker / f) for f in np.logspace(3, 9, 7)])
    return mg.load(write("channel.va", MODULE))


def edit(file, old, new):
    text = Path(file).read_text()
    assert old in text
    write(file, text.replace(old, new, 1))


def on_reference(card, **options):
    return mg.check_qa(card, "qaSpec", simulators="reference", **options)


def test_every_variant_passes_on_the_reference(card):
    result = on_reference(card, tolerance=1e-6)
    variants = ("", ".Flip_N", ".noFlip_P", ".Flip_P", ".m")
    expected = [(test + variant, "pass") for test in ("dc", "ac", "noise") for variant in variants]
    assert [(each.bench, each.verdict) for each in result.outcomes] == expected


@pytest.mark.slow
def test_the_exports_pass_and_a_wrong_value_fails_in_each(card):
    edit("qaSpec", "symmetricPins drain source\n", "")
    result = mg.check_qa(card, "qaSpec", tolerance=1e-5)
    assert result.passed, result.failures
    for simulator in ("ngspice", "vacask"):
        assert [each.verdict for each in result.outcomes if each.simulator == simulator] == ["pass"] * 9
    edit("qaSpec", "checkPolarity yes\nscaleParameters m\n", "")
    wrong = mg.check_qa(card.set(k=1.01e-3), "qaSpec", tests="dc")
    assert {"reference", "ngspice", "vacask"} <= {each.simulator for each in wrong.failures}
    assert [each.error for each in wrong.outcomes] == pytest.approx([0.01] * len(wrong.outcomes), rel=1e-3)


@pytest.mark.parametrize(
    ("old", "new", "failing"),
    [
        ("drive = type *", "drive =", {f"{t}.{v}" for t in ("dc", "ac", "noise") for v in ("noFlip_P", "Flip_P")}),
        ("cg * V(g, s))", "cg * V(g, s) + 1e-13 * V(d, s))", {"ac", "ac.m", "ac.noFlip_P", "ac.Flip_N", "ac.Flip_P"}),
        ("1e-22", "1.01e-22", {"noise", "noise.m", "noise.noFlip_P", "noise.Flip_N", "noise.Flip_P"}),
    ],
)
def test_a_wrong_model_fails_just_where_it_is_wrong(card, old, new, failing):
    result = on_reference(mg.load(write("wrong.va", MODULE.replace(old, new))))
    assert {each.bench for each in result.failures} == failing


@pytest.mark.parametrize(
    ("spoil", "note"),
    [
        (lambda path: path.unlink(), "cannot read the file"),
        (lambda path: path.write_text(""), "no column I(drain)"),
        (lambda path: path.write_text(path.read_text().rpartition("\n")[0]), "11 stored rows, and the test has 12"),
        (lambda path: edit(path, "\n0.6 ", "\n0.7 "), "dc.standard:3: this row's v(drain)"),
        (lambda path: edit(path, "\n0.6 ", "\nnan "), "dc.standard:3: 'nan' is not a number"),
        (lambda path: edit("card", "cg=", "cq="), "has no parameter 'cq'"),
    ],
)
def test_stored_results_or_values_that_do_not_fit_fail(card, spoil, note):
    spoil(Path("reference/dc.standard"))
    result = on_reference(card, tests="dc")
    assert result.failures == result.outcomes
    assert note in result.failures[0].note


def test_what_cannot_be_run_has_a_row(card):
    edit("qaSpec", "scaleParameters m", "scaleParameters shrink")
    edit("qaSpec", "pTypeSelectionArguments channel type = -1\n", "")
    edit("qaSpec", "N(drain)", "N(drain,gate)")
    edit("qaSpec", "test ac", "`ifdef modelgen\n`else\ntest other\nnonsense\n`endif\ntest ac")
    rows = {each.bench: each.verdict for each in on_reference(card).outcomes if each.verdict != "pass"}
    assert rows == dict.fromkeys(("all.noFlip_P", "all.shrink", "noise"), "not run") | {"other": "not applicable"}


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("biasList", "biasLost", "qaSpec:16: biasLost is no keyword in a test"),
        ("`endif", "", "qaSpec:2: `ifdef spectre is never closed"),
        ("keyLetter m", '`include "qaSpec"', "includes go too deep"),
        ("1,0.2,0.4", "1,0.2,1e-300", "more than 100,000 biases"),
        ("biases V(source)=0\n", "", "must either bias source or let it float"),
        ("I(gate)", "C(gate,gate)", "outputs of one kind"),
        ("w=2", "w=2u", "'2u' is not a number"),
        ("test ac", "test ../ac", "cannot name a test"),
    ],
)
def test_a_wrong_spec_is_refused(card, old, new, message):
    edit("qaSpec", old, new)
    with pytest.raises(mg.InputError, match=message):
        on_reference(card)


def test_a_spoilt_spec_is_read_or_refused(card):
    @given(st.integers(0, len(SPEC)), st.integers(0, 12), st.text("(),=`+\\ \n0Ve-", max_size=3))
    @settings(max_examples=60)
    def read(at, cut, put):
        try:
            assert read_suite(write("spoilt", SPEC[:at] + put + SPEC[at + cut :])).tests
        except mg.InputError as error:
            assert error.place

    read()


def test_the_command_writes_its_reports_and_keeps_the_suite(card):
    start = "check channel.va --qa qaSpec --simulator reference --qa-test noise"
    cli(f"{start} --set kf=2e-12 --json a.json --junit a.xml", 1)
    assert {row["verdict"] for row in json.loads(Path("a.json").read_text())["results"]} == {"fail"}
    assert Path("a.xml").read_text().count("<failure") == 6  # five variants, and the original file
    cli(f"{start} --set kf=1.1e-12 --qa-tolerance 0.2")
    for wrong in ("--json reference/dc.standard", "--qa-test none", "--freeze", "--qa-tolerance 0"):
        cli(f"{start} {wrong}", 2)
