"""The check at other values than the card's, against ngspice's own transistor, and on damaged files."""

import json
import re
from dataclasses import replace
from itertools import islice
from pathlib import Path
from xml.etree import ElementTree

import pytest

import modelgen as mg
from modelgen.checks.built_in import compare_with_built_in
from modelgen.checks.card_benches import benches_for
from modelgen.checks.variations import variations
from modelgen.cli.reports.check_page import check_page
from modelgen.compiler.routes import NGSPICE
from tests.support import EXAMPLES, cli
from tests.workloads.mutants import CAUGHT, MISSED, Trial, mutants


def damage(path, pattern, new):
    text, count = re.subn(pattern, new, Path(path).read_text())
    assert count
    Path(path).write_text(text)


@pytest.mark.parametrize(
    "target, pattern, new",
    [
        ("ngspice", r"rb / area", "rb * area"),
        ("veriloga", r"area \* ikf \*", "ikf / area *"),
        ("veriloga", r"(I\(br_ci_ei\) <\+ m \*) type \*", r"\1"),
        ("veriloga", r"(I\(br_s_ci\) <\+) ddt[^;]*", r"\1 0.0"),
    ],
    ids=["area in the subcircuit", "area", "type", "substrate charge"],
)
@pytest.mark.slow
def test_a_fault_that_the_cards_own_values_hide_is_caught(target, pattern, new):
    card = mg.load("gummel_poon", "gaas_hbt")
    damage(mg.export(card, "out", to=[target])[0], pattern, new)
    failures = mg.check(card, exported="out").failures
    assert failures and all(each.bench.startswith("other_values") and "with " in each.note for each in failures)


@pytest.mark.parametrize("model, name", [(model, name) for name, model, _ in mg.list_cards()])
def test_every_parameter_of_a_shipped_card_takes_another_value(model, name):
    card = mg.load(model, name)
    found = variations(card, card.parameters)
    moved = {name for values in found.values for name, value in values.items() if value != card.values[name]}
    assert not found.idle and set(card.parameters) - moved <= {"rth", "cth"}  # the benches themselves set those


def test_a_parameter_at_0_in_a_users_model_is_switched_on():
    model = mg.Model("leaky")
    a, b = model.pins("a b")
    leakage, _ = model.parameter("leakage", 0, "S", "Leakage", ge=0), model.parameter("spare", 0, "", "Unused")
    model.current(a, b, (1e-3 + leakage) * (a - b))
    card = mg.Card(model)
    assert variations(card, card.parameters).idle == ["spare"]
    (path,) = mg.export(card, "out", to=["veriloga"])
    assert mg.check(card, exported="out").passed
    damage(path, r"leakage \+|\+ leakage", lambda found: found[0].replace("leakage", "2.0 * leakage"))
    assert {each.bench[:12] for each in mg.check(card, exported="out").failures} == {"other_values"}


@pytest.mark.slow
def test_seeded_mutants_of_a_subcircuit_are_caught(tmp_path):
    trial = Trial(mg.load("hbv", "uva_nrl_1174"), NGSPICE, tmp_path)
    verdicts = [trial.judge(mutant.text) for mutant in islice(mutants(trial.text, 7), 12)]
    assert verdicts.count(CAUGHT) >= 6 and MISSED not in verdicts


def against_built_in(text, **values):
    Path("card.lib").write_text(text)
    return list(compare_with_built_in(mg.load("gummel_poon", "card.lib:q", values), "q", 30))


@pytest.mark.parametrize("kind", ["npn", "pnp", "lpnp"])
def test_the_documented_differences_from_the_built_in_are_allowed_for(kind):
    text = f".param gain=80\n.model q {kind} is=1f bf={{gain}} rb=50 rbm=5 irb=1m tf=1n ptf=30 cjs=1p iss=1f vaf=50\n"
    outcomes = against_built_in(text, area=3, rth=500, bvcbo=9, td="1n", re=2)
    assert [each.verdict for each in outcomes] == ["pass"] * 4


def test_a_difference_from_the_built_in_is_a_warning():
    Path("card.lib").write_text(".model q npn is=1f bf=100 rb=1k2\n")  # 1200 Ohm in LTspice, and 1000 in ngspice
    cli("check gummel_poon --card card.lib:q --simulator ngspice --json r.json --junit r.xml")
    rows = json.loads(Path("r.json").read_text())["results"]
    assert {row["simulator"] for row in rows if row["verdict"] != "pass"} == {"built-in"}
    assert {row["verdict"] for row in rows if row["simulator"] == "built-in"} == {"warning"}
    report = ElementTree.parse("r.xml")
    assert len(report.findall(".//system-out")) == 4 and not report.findall(".//failure")


def test_a_vendors_own_physics_is_a_warning():
    result = mg.check(mg.load("gummel_poon", f"{Path(__file__).with_name('nf_below_nr.lib')}:qn"), simulators="ngspice")
    (warning,) = result.warnings
    assert result.passed and warning.bench == "heat" and "nf = 0.85 and nr = 1" in warning.note


def test_several_cards_get_a_line_each_and_then_their_failures():
    devices = "".join(f'[[device]]\nmodel = "{EXAMPLES}/diode.py:model"\nname = "{name}"\n' for name in ("good", "bad"))
    Path("p.toml").write_text(f"format = 1\n{devices}")
    cli("export --project p.toml -o out")
    mg.export(mg.load(f"{EXAMPLES}/diode.py:model", set={"n": 1.1}), "out", name="bad", force=True)
    command = "check --project p.toml --exported out --simulator ngspice"
    lines = cli(command, 1).stdout.splitlines()
    assert re.match(r"good +PASS", lines[0]) and re.match(r"bad +FAIL", lines[1])
    assert not any(line.endswith(" pass") for line in lines) and any(line.endswith(" FAIL") for line in lines)
    assert " pass\n" in cli(f"{command} --all-rows", 1).stdout


@pytest.mark.slow
def test_the_page_of_twelve_cards_stays_small():
    one = mg.check(mg.load("hbv"), simulators=["ngspice"])
    rows = [replace(each, card=f"card{number}") for number in range(12) for each in one.outcomes]
    page = check_page(replace(one, outcomes=rows), "modelgen check")
    assert 1e6 < len(page.encode()) < 3e6 and page.count("<details>") == 12
    assert page.index('class="overview"') < page.index("<details>") < page.index("data:image/svg")


def test_other_values_reach_the_compiled_model_through_its_wrapper(osdi_ngspice):
    result = mg.check(mg.load("gummel_poon", "gaas_hbt"), simulators="ngspice")
    rows = [each for each in result.outcomes if each.simulator == "ngspice-osdi" and "other_values" in each.bench]
    assert result.passed and [each.verdict for each in rows] == ["pass"] * 6


def test_a_charge_that_steps_at_zero_bias_has_no_slope_to_test_there():
    def names(**values):
        return {bench.name for bench in benches_for(mg.load("gummel_poon", set={"rco": 5, **values}))}

    assert names() - names(qco=1e-12) == {"two_port_zero_bias"}
