import json
import shutil
import subprocess
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
import sympy

import modelgen as mg
from modelgen.checks.compare import Reference
from modelgen.checks.decks import decks
from modelgen.checks.probe import probe
from modelgen.simulation.drivers import process
from tests.support import EXAMPLES, ROOT, cli

MAIN_PARAMETERS = {
    "rectifier_1a": "is",
    "power_60v": "kp",
    "algaas_3x30": "ic0",
    "gaas_hbt": "bf",
    "uva_nrl_1174": "a_gaas",
    "inp_141ghz": "nd",
}
SHIPPED = [(model, name) for name, model, _ in mg.list_cards()]


@pytest.mark.parametrize(
    "options",
    [{}, pytest.param({"freeze": True, "sink_pin": True}, marks=pytest.mark.slow)],
    ids=["plain", "frozen with sink"],
)
@pytest.mark.parametrize("model, name", SHIPPED)
def test_every_shipped_card_passes_in_both_simulators(model, name, options):
    result = mg.check(mg.load(model, name), simulators=["ngspice", "vacask"], **options)
    assert {outcome.verdict for outcome in result.outcomes} == {"pass"}, result.failures


@pytest.mark.parametrize(
    "card",
    [None, f"{EXAMPLES}/parts.lib:POWER_P", f"{EXAMPLES}/parts.lib:2N0001"],
    ids=["defaults", "power pnp", "slow switch"],
)
@pytest.mark.slow
def test_the_benches_suit_other_cards(card):
    result = mg.check(mg.load("gummel_poon", card))
    assert result.passed, result.failures


@pytest.mark.parametrize("model, name", SHIPPED)
@pytest.mark.slow
def test_an_error_of_a_thousandth_fails_in_each_simulator(model, name):
    card = mg.load(model, name)
    mg.export(card.set({MAIN_PARAMETERS[name]: 1.001 * card.values[MAIN_PARAMETERS[name]]}), "out")
    result = mg.check(card, exported="out")
    assert {outcome.simulator for outcome in result.failures} >= {"ngspice", "vacask"}
    assert all(outcome.error is not None and outcome.error < 0.1 for outcome in result.failures)
    assert {"deck.log", "deck.cir"} <= {path.name for path in Path(result.failures[0].kept).iterdir()}


def test_benches_that_need_what_an_export_lacks_are_not_applicable():
    card = mg.load("hbt_gummel")
    mg.export(card, "out", to=["ngspice"])
    verdicts = {(each.bench, each.simulator): each.verdict for each in mg.check(card, exported="out").outcomes}
    assert [verdicts[key] for key in (("gummel_27c", "ngspice"), ("heated_27c", "ngspice"), ("all", "vacask"))] == [
        "pass",
        "not applicable",
        "not run",
    ]


def test_the_check_names_runaway():
    result = mg.check(mg.load("hbt_gummel", set={"rth": 1e8}), simulators=["ngspice"], time_limit=2)
    assert any("runaway" in each.note and each.error is not None for each in result.outcomes)


def test_a_nan_is_a_failure():
    bench = mg.Bench(
        "b", mg.Circuit().voltage("v", "a", "0").resistor("r", "a", "0", 1), mg.Sweep("v", 0, 1, 2), ["v(a)"]
    )
    assert Reference.solve(bench).compare({"v(a)": np.array([0, np.nan])}, "card", "x").verdict == "fail"


def test_a_missing_simulator_is_exit_code_3_and_export_needs_none(monkeypatch):
    monkeypatch.setenv("PATH", "")
    monkeypatch.setattr(process, "_PACKAGED", {})
    assert "apt-get install ngspice" in cli("check hbv", 3).output
    cli("check hbv --simulator vacask", 3)
    cli("export hbv -o out")
    assert "missing" in cli("doctor").output


@pytest.mark.parametrize(
    "law, finding",
    [
        (lambda v: sympy.sqrt(sympy.Abs(v)), "the slope of flow"),
        (lambda v: sympy.sqrt(v), "is NaN"),
        (lambda v: 1e-14 * sympy.exp(v / 0.025), "overflows"),
        (lambda v: mg.where(v > 0.3, v + 0.1, v), "jumps in value"),
        (lambda v: sympy.Max(v, 2 * v - 1), "jumps in slope"),
        (lambda v: -1e-3 * sympy.tanh(v), "p_diss is negative"),
        (lambda v: mg.where(v > 0.3, (v - 0.3) ** 2, 0), None),
    ],
    ids=range(7),
)
def test_probes_name_the_quantity_and_the_point(law, finding):
    model = mg.Model("m")
    a, b = model.pins("a b")
    model.self_heating()
    model.current(a, b, model.define("flow", law(a - b)))
    failures = [each for each in probe(mg.Card(model), "m") if each.verdict == "fail"]
    assert any(finding in each.note and "V(a" in each.where for each in failures) if finding else not failures


@pytest.mark.slow
def test_reports_and_baselines():
    diode = f"{EXAMPLES}/diode.py:model --simulator vacask"
    assert json.loads(cli(f"check {diode} --json - --save-baseline base.json").stdout)["passed"]
    cli(f"check {diode} --set n=1.001 --baseline base.json --json r.json --junit r.xml --report r.html", 1)
    failed = [row for row in json.loads(Path("r.json").read_text())["results"] if row["verdict"] == "fail"]
    assert {row["simulator"] for row in failed} == {"baseline"}
    assert len(ElementTree.parse("r.xml").findall(".//failure")) == len(failed)
    page = Path("r.html").read_text()
    assert page.index("FAIL") < page.index("modelgen check /") < page.index("data:image/svg") and "http" not in page


def test_a_format_1_baseline_still_opens():
    card, stored = mg.load("hbv", "uva_nrl_1174"), Path(__file__).with_name("baseline_format_1.json")
    assert len(mg.check_baseline(card, stored).outcomes) == 6 and mg.check_baseline(card, stored).passed
    assert not mg.check_baseline(card.set(tb="20.01nm"), stored).passed
    Path("newer.json").write_text(stored.read_text().replace('"format": 1', '"format": 3'))
    with pytest.raises(mg.InputError, match="upgrade"):
        mg.check_baseline(card, "newer.json")


def test_the_committed_decks_are_fresh_and_run_as_they_are():
    folder = ROOT / "ngspice_decks"
    committed = {path.relative_to(folder).as_posix(): path.read_bytes() for path in folder.glob("*/*")}
    assert [name for name, content in decks().items() if committed.pop(name, None) != content] + list(
        committed
    ) == [], "run `make decks`"
    for deck in sorted(folder.glob("*/*.cir")):
        done = subprocess.run([shutil.which("ngspice"), "-b", str(deck)], capture_output=True, text=True)
        assert done.returncode == 0 and "Index" in done.stdout, deck
