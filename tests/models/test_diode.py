"""The diode beside ngspice 44's own, its cards as vendors write them, and its fit to ngspice's curves."""

import random
from pathlib import Path

import numpy as np
import pytest

import modelgen as mg
from modelgen.compiler.routes import VACASK
from modelgen.formats.spice.library import Library
from modelgen.simulation.drivers import ngspice
from tests.support import cli, simulate, write
from tests.workloads.diode_cards import MATCH, TRIALS, Subject, errors, judge

RECTIFIER = "is=2n n=1.6 rs=0.04 ikf=0.5 bv=100 ibv=10u nbv=2 cjo=40p vj=0.7 m=0.4 tt=50n"
CARDS = [
    ("", ""),
    (RECTIFIER, "area=3 m=2 dtemp=10"),
    (f"{RECTIFIER} tnom=50 trs=4m trs2=10u ttt1=5m ttt2=8u tm1=1m tm2=2u tcv=-0.05 fc=0.8 ikr=1m", ""),
    ("is=1f rs=2 bv=5.1 ibv=5m nbv=0.4 tlev=1 tcv=1m cjo=100p tlevc=1 cta=1m tpb=2m", ""),
    ("is=30u n=1.1 rs=0.05 eg=0.69 xti=2 bv=40 ibv=1m cjo=200p m=1.4 vj=0.6", ""),
    ("is=1p rs=1 jsw=3p cjo=1p cjp=2p php=0.9 mjsw=0.3 fcs=0.6 bv=20", "pj=4"),
    ("is=1p rs=1 jsw=3n ns=1.7 bv=20", "pj=4"),
    ("is=1n n=1.2 rs=0.01 ikf=0.1u", ""),
]


def card_of(text, **values):
    return mg.load("diode", f"{write('parts.lib', f'.model part {text}')}:part", values)


def subject(text, line=""):
    return Subject(card_of(f"d {text}", **dict(word.split("=") for word in line.split())), f"d {text}", line)


@pytest.mark.parametrize("trial", TRIALS)
def test_each_law_matches_ngspices_diode(osdi_ngspice, trial):
    subjects = [subject(*each) for each in CARDS] + [subject(f"{RECTIFIER} isr=50n nr=2.5")] * (trial != "AC")
    wrong = Subject(subjects[1].card.set(n=1.65), subjects[1].text, subjects[1].line)
    *found, control = errors([*subjects, wrong], trial)
    assert np.max(found) < 2e-4, found
    assert control > 1e-3


def test_noise_and_recovery_match_ngspices_diode(osdi_ngspice):
    text = f"{RECTIFIER} kf=1e-13 af=1.2"
    card = card_of(f"d {text}", m=2)
    head = f"native\n.model card d {text}\n.options reltol=1e-6\nr1 in a 100\nd1 a 0 card m=2\n"

    def fed(volts, wave=None):
        circuit = mg.Circuit().voltage("v", "in", "0", volts, ac=1, wave=wave).resistor("r", "in", "a", 100)
        return circuit.device("d", card, "a 0 0")

    raw = ngspice.run_deck(Path.cwd(), f"{head}v1 in 0 sin(0 5 2meg)\n.tran 0.1n 1u\n.end\n")[0]
    ours = mg.solve(fed(0, mg.Sine(5, 2e6)), mg.Transient(1e-6, 41))
    assert ours["v(a)"] == pytest.approx(np.interp(np.linspace(0, 1e-6, 41), raw["time"], raw["v(a)"]), abs=5e-3)
    run = ".control\nnoise v(a) v1 dec 1 1 1e6\nsetplot noise1\nwrite deck.raw\nquit\n.endc\n.end\n"
    raw = ngspice.run_deck(Path.cwd(), f"{head}v1 in 0 2 ac 1\n{run}")[0]
    assert mg.solve(fed(2), mg.Noise("a", 1, 6, 1))["noise"] == pytest.approx(
        raw["onoise_spectrum"].real ** 2, rel=1e-3, abs=0
    )


def test_a_sample_of_vendors_cards_matches_or_is_explained(corpus, osdi_ngspice):
    verdicts = []
    for file in sorted((corpus / "diodes").iterdir()):
        library = Library(file)
        verdicts += judge(library, random.Random(1).sample(library.models, 15))
    assert [each for each in verdicts if any(text.startswith("unexplained") for text in each[1].values())] == []
    assert sum(verdict["DC at 27 C"] == MATCH for _, verdict in verdicts) >= 27


def volts_at(card, amperes, kelvin=300.15):
    return mg.operating_point(card, {"a": f"{amperes}A"}, ambient=kelvin).voltages["a"]


def test_pspices_coefficients_follow_its_manual():
    zener = card_of("D(Is=1f Bv=12 Ibv=5m)", tbv1=6e-4, tbv2=1e-6)
    assert volts_at(zener, -5e-3, 400.15) == pytest.approx(-12 * 1.07, rel=1e-5)
    leaky = card_of("d bv=12", ibvl=1e-5, nbvl=20)
    assert volts_at(leaky, -1e-5 / np.e) == pytest.approx(-12 + 20 * 0.025865, rel=1e-4)
    drifting, doubled = card_of("d ikf=1m", tikf=0.01), card_of("d ikf=2m")
    assert volts_at(drifting, 0.1, 400.15) == pytest.approx(volts_at(doubled, 0.1, 400.15))


def test_a_cards_pspice_coefficients_are_ignored_as_in_ngspice_and_named():
    zener = card_of("D(Is=1f Bv=12 Ibv=5m Tbv1=6e-4)")
    assert volts_at(zener, -5e-3, 400.15) == pytest.approx(-12, rel=1e-5)
    assert "--set tbv1=0.0006" in zener.warnings[0]


def test_ltspices_notes_pass_and_m_is_the_grading():
    card = card_of("D(Is=2.5n Rs=.5 Cjo=4p M=.4 Iave=200m Vpk=75 mfg=On Semi type=silicon)", m=3)
    assert (card.values["mj"], card.multiplicity, card.warnings) == (0.4, 3, [])
    assert "is mj" in card.set(m=0.4).warnings[0]
    assert cli("list parts.lib").output.split()[:2] == ["part", "D"]


@pytest.mark.parametrize(
    "text, cause",
    [
        ("D(Ron=.1 Roff=1Meg Vfwd=.4)", "LTspice's ideal diode"),
        ("npn bf=100", "type NPN, not a junction diode"),
        ("d level=3", "geometric"),
        ("d jtun=1n", "jtun would change the result"),
        ("d is=1n\nm=0.3", r"\+"),
    ],
)
def test_another_kind_of_card_is_refused_by_name(text, cause):
    with pytest.raises(mg.InputError, match=cause):
        card_of(text)


def test_a_subcircuit_gives_its_one_diode_and_refuses_two():
    write(
        "parts.lib",
        ".subckt one a k\nd1 a k dd 3 pj=2\n.ends\n.subckt two a k\nd1 a k dd\nd2 k a dd\n.ends\n.model dd d",
    )
    values = mg.load("diode", "parts.lib:one").values
    assert (values["area"], values["pj"]) == (3, 2)
    with pytest.raises(mg.InputError, match="has 2 semiconductors"):
        mg.load("diode", "parts.lib:two")


def test_a_card_without_temperature_coefficients_says_what_it_assumes():
    card_of(f"d {RECTIFIER}")
    said = cli("export diode --card parts.lib:part --set rth=50 --to veriloga -o out").stderr
    assert all(f"has no {name}" in said for name in ("eg", "trs1", "tcv"))
    assert "has no" not in cli("export diode --card rectifier_1a --to veriloga -o out").stderr


@pytest.mark.slow
def test_vacask_does_not_stop_short_of_breakdown():
    circuit = mg.Circuit().voltage("v", "in", "0").resistor("r", "in", "k", 5.5e5)
    circuit.device("d", mg.load("diode", "rectifier_1a"), "0 k dt", area=1.07)
    sweep = mg.Sweep("v", 0, 440, 22)
    assert simulate(VACASK, circuit, sweep, ["v(k)"])["v(k)"] == pytest.approx(
        mg.solve(circuit, sweep)["v(k)"], abs=1e-3
    )


def test_a_fit_with_no_starting_values_recovers_ngspices_card():
    truth = {"is": 2e-9, "n": 1.5, "rs": 0.08, "eg": 0.9, "trs1": 4e-3, "cjo": 4e-11, "vj": 0.65, "mj": 0.38}
    model = f"measured\n.model card d bv=12 ibv=1m nbv=3 {' '.join(f'{k}={v}' for k, v in truth.items())}\n"
    noise, rows = np.random.default_rng(0), []
    for celsius in (27, 85):
        for span in ("0.2 1 0.02", "-12.3 -0.1 0.1"):
            deck = f"{model}.options reltol=1e-7\n.temp {celsius}\nv1 a 0 0\nd1 a 0 card\n.dc v1 {span}\n.end\n"
            raw = ngspice.run_deck(Path.cwd(), deck)[0]
            currents = -raw["i(v1)"] * noise.normal(1, 2e-3, len(raw["v(a)"]))
            rows += [f"{celsius},{v},{i}" for v, i in zip(raw["v(a)"], currents, strict=True)]
    write("iv.csv", "\n".join(["temp (C),V,I", *rows]))
    write(
        "cv.csv",
        "\n".join(["temp (C),V,C", *(f"27,{-v},{4e-11 / (1 + v / 0.65) ** 0.38}" for v in np.arange(0, 10, 0.25))]),
    )
    card = mg.fit(["iv.csv", "cv.csv"], model="diode").card
    assert {name: card.values[name] for name in truth} == pytest.approx(truth, rel=0.03)
    assert volts_at(card, -1e-3) == pytest.approx(-12, abs=0.01)
