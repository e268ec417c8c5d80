"""The power MOSFET, against ngspice's own held at a temperature, and against closed forms."""

import random
import re
import subprocess

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.optimize import brentq

import modelgen as mg
from modelgen.formats.spice.library import Library
from modelgen.simulation.circuits.analyses import AC
from modelgen.simulation.circuits.circuit import Circuit
from modelgen.simulation.solver.solve import solve
from tests.support import EXAMPLES, write
from tests.workloads.mosfet_cards import TRIALS, Trial, errors, judge

PLAIN = "vto=3 kp=20 rd=20m rs=5m rg=2 rb=8m is=2p cgs=1n cgdmin=30p cgdmax=0.8n cjo=0.5n"
EVERY_LAW = (
    f"{PLAIN} lambda=0.02 theta=0.1 mtriode=1.6 ksubthres=0.15 subshift=0.04 a=0.4 n=1.2 m=0.4 vj=0.7 fc=0.6 tt=40n "
    "bv=55 ibv=250u nbv=3 tnom=25 tcvth=5m mu=-1.8 trd1=6m trd2=20u trs1=2m trs2=3u trg1=1m trg2=2u trb1=3m trb2=4u "
    "tksubthres1=2m tksubthres2=5u eg=1.2 xti=2.5"
)
SHIPPED = mg.load("vdmos", "power_60v")


def read(text, **settings):
    return mg.load("vdmos", f"{write('parts.lib', f'.model part {text}')}:part", settings)


def test_every_law_matches_ngspices_own_device(each_ngspice):
    texts = [f"vdmos {EVERY_LAW}", f"vdmos pchan {EVERY_LAW} vto=-2 bv=-40 texp0=2.1", f"vdmos {PLAIN} m=1.4 vj=2"]
    for trial in (*TRIALS, Trial("cold", TRIALS[0].analysis, 233.15, 1e-3)):
        assert max(errors(list(map(read, texts)), texts, trial)) < 1e-4, trial.name
    # ngspice's slope of the reverse current is not its derivative, which shows when a hot diode leaks.
    tight = [f"{text} is=1e-16" for text in texts]
    assert max(errors(list(map(read, tight)), tight, Trial("hot", AC(1e4, 4, 1), 423.15, 1e-2))) < 1e-4
    crowded = f"vdmos {PLAIN} rq=50m vq=3 texp1=0.6 rds=10k"
    assert errors([read(crowded)], [crowded], TRIALS[1])[0] < 1e-4


@pytest.mark.parametrize("wrong", [{"mu": -1.7}, {"trd1": 5e-3}, {"xti": 3}, {"nbv": 2}])
def test_that_comparison_sees_a_wrong_law(wrong):
    text = f"vdmos {EVERY_LAW}"
    assert errors([read(text, **wrong)], [text], TRIALS[1])[0] > 1e-3


def test_a_sample_of_the_corpus_matches_or_is_explained(corpus, osdi_ngspice):
    library = Library(corpus / "mosfets" / "standard.mos")
    verdicts = [verdict for _, verdict in judge(library, random.Random(0).sample(library.models, 24))]
    assert set(verdicts) <= {"match", "AC: ngspice lowers vj"}
    assert verdicts.count("match") >= 23


def test_the_channels_noise_is_two_thirds_of_4kt_gm():
    card = read("vdmos vto=3 kp=2 ksubthres=0.01 cgs=0 cgdmin=0 cgdmax=0 cjo=0")
    circuit = Circuit(300.15).voltage("vg", "g", "0", 4).voltage("vd", "in", "0", 10).resistor("load", "in", "d", 2)
    noise = solve(circuit.device("q", card, "d g 0 0"), mg.Noise("d", 10, 1))["noise"]
    assert noise == pytest.approx(4 * 1.380649e-23 * 300.15 * (2 / 3 * 2 + 1 / 2) * 2**2, rel=1e-6, abs=0)


def test_a_card_is_read_as_vendors_write_it():
    card = read("VDMOS(Rg=3 Vto=-2 Kp=9 M=.3 Cgso=395p Is=0 BV=-30 mfg=Some Maker Vds=-30 Ron=70m Qg=5n Pchan)")
    expected = {"type": -1, "mj": 0.3, "m": 1, "bv": 30, "is": 1e-28}
    assert {name: card.values[name] for name in expected} == expected
    said = "\n".join(card.warnings)
    assert "unknown" not in said and "stray" not in said
    assert "cgso is ignored" in said and "has no cgs, cgdmin, cgdmax, cjo" in said
    assert "rd and rs do not rise" in said and "threshold does not" in said
    assert not read(f"vdmos {PLAIN} tcvth=5m", texp0=2).warnings


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("NMOS(level=1 vto=1)", "part is a card of type NMOS"),
        ("D(is=1n)", "part is a card of type D"),
        ("VDMOS(nchan pchan)", "both nchan and pchan"),
        ("VDMOS(kp=1 w=3)", "w would change the result"),
        ("VDMOS(rd=1 rq=1 vq=0)", "rq cannot act"),
    ],
)
def test_what_is_something_else_is_refused_by_name(text, cause):
    with pytest.raises(mg.InputError, match=cause):
        read(text)


@pytest.mark.slow
def test_a_p_channel_library_card_passes_its_check():
    report = mg.check(read(f"vdmos pchan {PLAIN} vto=-2"), simulators=["ngspice"])
    assert report.passed
    assert [each.verdict for each in report.outcomes if each.bench.startswith("spice_")] == ["pass"] * 4


def measured(deck):
    log = subprocess.run(["ngspice", "-n", "-b", EXAMPLES / deck], capture_output=True, text=True, check=True).stdout
    return {name: float(value) for name, value in re.findall(r"(?m)^(\w+) += +(\S+)", log)}


def test_the_short_circuit_reaches_175_c_when_a_quasi_static_estimate_says():
    """The estimate has the manual's square law and the Foster terms themselves, and no electrical charge."""
    mg.export(SHIPPED, "out", to="ngspice", name="switch", thermal=EXAMPLES / "mosfet_zth.toml")
    r, tau = np.array([0.02, 0.13, 0.45, 0.6]), np.array([8e-6, 0.15e-3, 1.8e-3, 14e-3])

    def slopes(_, state):
        current, kelvin = state[0], 353.15 + state[1:].sum()
        ratio, rise = kelvin / 300.15, kelvin - 300.15
        rs, rd = 4e-3 * (1 + 0.002 * rise), 0.01 * ratio**2.2
        overdrive = 10 - current * rs - 3.5 + 0.006 * rise

        def excess(vds):
            drop = min(vds, overdrive)
            return 30 * ratio**-1.5 * (1 + 0.003 * vds) * drop * (overdrive - drop / 2) - current

        volts = brentq(excess, -1, 1e4) + current * (rs + rd)
        return [(24 - 0.02 * current - volts) / 1e-7, *((volts * current * r - state[1:]) / tau)]

    def hot(_, state):
        return state[1:].sum() - 95

    hot.terminal = True
    estimate = 0.5e-6 + solve_ivp(slopes, (0, 1e-4), np.zeros(5), events=hot, max_step=2e-8).t_events[0][0]
    assert measured("short_circuit.cir")["time_to_175c"] == pytest.approx(estimate, rel=0.03)


def test_parallel_mosfets_share_when_fully_on_and_hog_below_the_zero_coefficient_point():
    mg.export(SHIPPED, "out", to="ngspice")
    amperes = measured("parallel_mosfets.cir")
    assert amperes["on_1"] == pytest.approx(amperes["on_2"], rel=2e-3)
    assert amperes["linear_1"] > 100 * amperes["linear_2"] > 0
    mg.export(SHIPPED.set(tcvth=0), "out", to="ngspice", force=True)
    amperes = measured("parallel_mosfets.cir")
    assert amperes["linear_1"] < 1.3 * amperes["linear_2"]
