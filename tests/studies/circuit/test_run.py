"""`convert --run`: the proof, the temperatures and the margin, in real ngspice."""

import json
from pathlib import Path

import pytest

import modelgen as mg
from modelgen.studies.circuit.conversion.proof import prove
from modelgen.studies.circuit.conversion.trials import Trials
from tests.support import EXAMPLES, cli
from tests.workloads.whole_circuits import convert_heated

CARD = ".model n npn(is=1e-14 bf=100 vaf=80 xtb=1.5 cje=5p cjc=2p tf=0.3n {})"
STAGE = "Vcc vcc 0 10\nVin in 0 dc 1.2 ac 1 sin(1.2 0.3 1meg)\nRc vcc c 400\nRe e 0 50\nQ1 c in e n"
FIXED_BIAS = "Vc c 0 10\nVb b 0 0.7\nQ1 c b 0 n"


def converted(circuit, *analyses, card="", to=None, **values):
    Path("deck.cir").write_text("\n".join(["title", circuit, CARD.format(card), *analyses, ".end\n"]))
    return mg.convert("deck.cir", "hot", heat="all", set=values, to=to)


def test_a_stage_is_proved_and_heats_by_its_power(each_ngspice):
    analyses = ".param stop=2u", ".dc vin 0 2 0.1", ".ac dec 3 1k 1g", ".tran 0.2u {stop}", ".tf v(c) vin"
    result = mg.run_conversion(converted(STAGE, *analyses, rth=300, cth=1e-3))
    assert [each.status for each in result.proof] == ["agrees"] * 4 + ["unproved"] and result.passed
    (device,) = result.devices
    assert device.power == pytest.approx(0.055, rel=0.05)
    assert device.temperature - 300.15 == pytest.approx(300 * device.power, rel=1e-4)
    # Class A cools under signal, since the load takes some of the same supply power.
    assert device.signal_power < 0.95 * device.power
    assert device.signal_temperature - 300.15 == pytest.approx(300 * device.signal_power, rel=5e-3)
    assert device.peak_temperature >= device.signal_temperature


@pytest.mark.parametrize(
    "wrong, caught",
    [((b"bf=100", b"bf=98"), {"op", "dc", "ac"}), ((b"cjc=2p", b"cjc=200p"), {"ac", "tran"})],
    ids=["beta", "capacitance"],
)
def test_the_proof_fails_when_the_two_decks_differ(wrong, caught):
    conversion = converted(STAGE, ".dc vin 0 2 0.1", ".ac dec 3 1k 1g", ".tran 20n 2u", to="ngspice", rth=300)
    honest = conversion.trial

    def trial(commands, **how):
        files = honest(commands, **how)
        return {name: text.replace(*wrong) for name, text in files.items()} if how.get("original") else files

    conversion.trial = trial
    result = mg.run_conversion(conversion)
    assert {each.analysis.split()[0] for each in result.proof if each.status == "differs"} >= caught
    assert not result.proved and not result.passed and not result.devices


def test_an_option_that_would_spoil_the_subcircuit_is_refused():
    with pytest.raises(mg.InputError, match="cshunt would also load"):
        converted(STAGE, ".options cshunt=10n", ".ac dec 3 1k 1g", to="ngspice")


def test_ngspices_approximate_ac_is_explained():
    conversion = converted(STAGE, ".ac dec 3 1k 1g", card="rb=500 rbm=10 ikf=10m\n+ ptf=30", to="ngspice")
    _, ac = prove(Trials(conversion, 30))
    assert ac.status == "explained" and ac.difference > 1e-3 and "ptf and rbm" in ac.remark


def test_an_oscillator_is_compared_by_period_and_amplitude(osdi_ngspice):
    tank = "Vcc vcc 0 5\nVee vee 0 pwl(0 0 1n -10)\nQ1 c 0 e n\nRe e vee 4.7k\nRl vcc c 750\nL1 vcc c 5u"
    _, tran = prove(Trials(converted(f"{tank}\nC1 c e 500p\nC2 vcc e 4.5n", ".tran 50n 40u"), 30))
    assert tran.status == "agrees" and "as an oscillator" in tran.remark


def test_a_long_transient_is_cut_and_says_so(osdi_ngspice):
    _, tran = prove(Trials(converted(STAGE, ".tran 20n 1"), 30))
    assert tran.status == "agrees" and "the first 100 us only" in tran.remark


def test_past_the_margin_no_temperature_is_passed_off_as_steady(each_ngspice):
    result = mg.run_conversion(converted(FIXED_BIAS, rth=400, cth=1))
    assert result.runaway and result.margin < 1 and result.devices[0].temperature is None


def test_a_steady_current_runs_past_800_k():
    result = mg.run_conversion(
        converted("Vc c 0 10\nVb b 0 0\nIe e 0 0.1\nQ1 c b e n", card="eg=1.4 xti=0 is=1e-22", rth=100)
    )
    assert result.margin_cause == "past 800 K"
    assert result.branch.temperatures.max() == pytest.approx(800, abs=6)


def test_the_signal_can_run_away_where_the_operating_point_does_not(osdi_ngspice):
    circuit = "Vc c 0 10\nVb b 0 sin(0.6 0.15 1k)\nQ1 c b 0 n"
    result = mg.run_conversion(converted(circuit, ".tran 10u 1m", card="re=0.1", rth=400, cth=1))
    assert result.margin < 1 and result.runaway[0].startswith("tran: ") and result.devices[0].temperature < 310


def test_a_time_limit_is_not_taken_for_runaway():
    result = mg.run_conversion(converted(FIXED_BIAS, rth=20), time_limit=1e-4)
    assert not result.passed and not result.runaway and "timed out" in result.proof[0].remark


def test_the_amplifier_needs_its_bias_transistor_on_the_sink(osdi_ngspice):
    command = (
        f"convert {EXAMPLES}/amplifier.cir --set rth=1.5 --set cth=0.05 --run -o hot --json run.json --plot run.png"
    )
    assert "RUNAWAY in tran" in cli(f"{command} --sink Q7,Q8=3:40", 1).output
    assert json.loads(Path("run.json").read_text())["margin"] < 1
    assert "no runaway" in cli(f"{command} --sink Q7,Q8,Qbias=3:40").output
    report = json.loads(Path("run.json").read_text())
    devices = {each["name"]: each for each in report["devices"]}
    sink = 300.15 + 3 * sum(each["signal_power"] for each in devices.values())
    assert devices["q7"]["signal_temperature"] == pytest.approx(sink + 1.5 * devices["q7"]["signal_power"], abs=0.2)
    assert devices["q7"]["peak_temperature"] > devices["q7"]["signal_temperature"] > devices["q7"]["temperature"] + 20
    assert report["margin"] > 2 and Path("run.png").read_bytes().startswith(b"\x89PNG")


def test_the_run_options_need_run():
    assert "--run" in cli(f"convert {EXAMPLES}/amplifier.cir --heat Q7 --json run.json -o hot", 2).output


@pytest.mark.parametrize("name, route", [("rca3040.cir", "osdi"), ("rtlinv.cir", "ngspice")])
def test_public_circuits_convert_whole(corpus, osdi_ngspice, tmp_path, name, route):
    result = mg.run_conversion(convert_heated(corpus / "circuits" / name, route, tmp_path), time_limit=600)
    assert result.passed and {each.status for each in result.proof} == {"agrees"}
