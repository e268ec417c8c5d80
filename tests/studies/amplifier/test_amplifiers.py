import json
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
import pytest
import skrf

import modelgen as mg
from modelgen.compiler.routes import NGSPICE, VACASK
from tests.support import EXAMPLES, ROOT, cli, simulate

HBT, FET = mg.load("gummel_poon", "gaas_hbt"), mg.load(EXAMPLES / "fet.py")
STAGE = mg.Amplifier(HBT, 1.8e9, 10e-3, 3, 1e-4)
FET_STAGE = mg.Amplifier(FET, 2e9, 80e-3, 5, 1e-2, zl={0: 0})
RUNS_AWAY = mg.Amplifier(HBT, 1.8e9, 2e-3, 8, 5e-4, zs={0: 20}, zl={0: 0, 1: 5})
FLAGS = f"{EXAMPLES}/fet.py --frequency 2GHz --ic 80mA --vce 5 --zl 0=0"


def watts(*dbm):
    return 10 ** (np.array(dbm) / 10 - 3)


@cache
def gan():
    return mg.Amplifier(
        mg.load(f"{ROOT}/tests/frontends/symbolic/models/gan_fet.py:model"), 2e9, 0.1, 28, 0.3, zl={0: 0}
    )


def built_of_elements(amplifier, source, load, wave):
    """The source is R and L in series. The load is R and L in series, with C across them."""
    sign, circuit = amplifier.card.polarity, mg.Circuit()
    circuit.voltage("in", "in", "0", sign * amplifier.input_bias(), ac=1, wave=wave)
    circuit.resistor("rs", "in", "x", source[0]).inductor("ls", "x", "b", source[1])
    circuit.voltage("supply", "supply", "0", sign * (amplifier.vce + amplifier.current * load[0]))
    circuit.resistor("rl", "supply", "y", load[0]).inductor("ll", "y", "c", load[1]).capacitor("cl", "c", "0", load[2])
    return amplifier.with_transistor(circuit)


def terminated(amplifier, source, load):
    def zl(f):
        return 1 / (1 / (load[0] + 2j * np.pi * f * load[1]) + 2j * np.pi * f * load[2])

    return replace(amplifier, zs=lambda f: source[0] + 2j * np.pi * f * source[1], zl=zl)


@pytest.mark.parametrize("stage, drive, count", [(STAGE, -9, 20), (FET_STAGE, 8, 32)], ids=["hbt", "fet"])
def test_vacask_agrees_in_compression_with_complex_terminations_at_each_harmonic(stage, drive, count):
    source, load, f = (30, 1e-9), (60, 2e-9, 0.4e-12), stage.frequency
    smooth = terminated(stage, source, load)
    zs, zl = ({n: at(n * f) for n in range(count + 1)} for at in (smooth.zs, smooth.zl))
    amplifier = replace(stage, zs=zs, zl=zl)
    ours = mg.power_sweep(amplifier, watts(drive), harmonics=count)

    def theirs(analysis, probes):
        circuit = built_of_elements(amplifier, source, load, mg.Sine(np.sqrt(8 * 30 * watts(drive)[0]), f))
        return simulate(VACASK, circuit, analysis, probes, options="reltol=1e-6")

    large = theirs(
        mg.HarmonicBalance(f, count), ["v(y)", "v(x)", "v(in)", "v(dt)", "v(c)", "v(b)", "i(supply)", "i(in)"]
    )
    small = theirs(mg.AC(f, 1), ["v(y)"])["v(y)"][0]
    levels = 10 * np.log10(np.abs(large["v(y)"][1:4]) ** 2 / (2 * 60)) + 30
    assert ours.gain[0] < ours.small_signal_gain - 1
    assert ours.output_dbm[0] == pytest.approx(levels[0], abs=0.01)
    assert [ours.harmonics[n][0] for n in (2, 3)] == pytest.approx(levels[1:] - levels[0], abs=0.01)
    assert ours.small_signal_gain == pytest.approx(10 * np.log10(4 * 30 / 60 * abs(small) ** 2), abs=1e-3)
    assert ours.am_pm[0] == pytest.approx(np.angle(large["v(y)"][1] / large["v(in)"][1] / small, deg=True), abs=0.01)
    assert ours.temperature[0] == pytest.approx(300.15 + large["v(dt)"][0].real, abs=0.01)
    assert ours.supply_current[0] == pytest.approx(-large["i(supply)"][0].real, rel=1e-3)
    taken = -(large["v(b)"][1] * large["i(in)"][1].conjugate()).real / 2
    drawn = -(large["v(c)"][0] * large["i(supply)"][0] + large["v(b)"][0] * large["i(in)"][0]).real
    assert ours.pae[0] == pytest.approx((watts(levels[0])[0] - taken) / drawn, rel=1e-3)


@pytest.mark.parametrize(
    "card, top",
    # A saturated transistor's stored charge does net work, which is neither heat nor output.
    [(HBT, -9), (HBT.set(tf=0, tr=0, cje=0, cjc=0), 5), (mg.load("hbt_gummel", "algaas_3x30"), 0), (FET, 5)],
    ids=["gummel_poon", "saturated", "hbt_gummel", "fet"],
)
def test_power_balances_with_the_heat(card, top):
    # A reactive source at the harmonics takes none of their power, so the results account for all of it.
    amplifier = replace(STAGE, card=card, zs=dict.fromkeys(range(2, 10), 20j), zl={0: 0, 1: 80 + 30j, 2: 5 - 40j})
    found = mg.power_sweep(amplifier, watts(-30, -15, top), harmonics=9)
    delivered = found.output_power * (1 + sum(10 ** (level / 10) for level in found.harmonics.values()))
    assert found.dc_power + found.input_power == pytest.approx(delivered + found.dissipation, rel=1e-6)


def test_a_pnp_mirrors_an_npn():
    npn, pnp = (mg.power_sweep(replace(STAGE, card=HBT.set(type=sign)), watts(-20, -8)) for sign in (1, -1))
    for name in ("gain", "pae", "am_pm", "supply_current", "temperature"):
        assert getattr(pnp, name) == pytest.approx(getattr(npn, name), rel=1e-5)
    assert (pnp.supply_current > STAGE.current).all() and pnp.stable


def test_the_compression_point_does_not_depend_on_the_sweep():
    fine, single = (mg.power_sweep(STAGE, powers) for powers in (watts(*range(-5, -31, -5)), watts(0)))
    assert single.compression.power_dbm == pytest.approx(fine.compression.power_dbm, abs=1e-3)
    faint, there = mg.power_sweep(STAGE, [1e-12, single.compression.power]).gain
    assert there == pytest.approx(faint - 1, abs=1e-4)
    assert mg.power_sweep(STAGE, watts(fine.compression.power_dbm - 0.1)).compression is None


def test_after_gain_expansion_compression_counts_from_the_small_signal():
    found = mg.power_sweep(replace(STAGE, current=5e-4, zs={0: 5}, zl={0: 0}), watts(-20, 0, 20), harmonics=9)
    assert found.gain.max() > found.small_signal_gain + 3
    point = found.compression
    assert point.output_dbm - point.power_dbm == pytest.approx(found.small_signal_gain - 1, abs=1e-4)
    assert point.power_dbm > 0


@pytest.mark.parametrize("harmonics, drive, too_few", [(1, -5, True), (3, -25, False)])
def test_too_few_harmonics_warn_only_if_the_result_moves(harmonics, drive, too_few):
    ours, exact = (mg.power_sweep(STAGE, watts(drive), harmonics=n) for n in (harmonics, 16))
    assert (abs(ours.gain[0] - exact.gain[0]) > 0.1) == too_few == bool(ours.warnings)
    assert all("too few harmonics" in warning for warning in ours.warnings) and not exact.warnings


@pytest.mark.parametrize("ohms, oscillates", [(5, True), (200, False)])
def test_the_stability_warning_agrees_with_a_transient(ohms, oscillates):
    source, load = (ohms, 10e-9), (5, 5e-9, 1e-13)
    amplifier = terminated(replace(FET_STAGE, frequency=20e9), source, load)  # far from the oscillation
    found = mg.power_sweep(amplifier, [1e-9], harmonics=2)
    circuit = built_of_elements(amplifier, source, load, mg.Pulse(1e-3, 1e-10, 1e-10, 1e-10, 1))
    late = simulate(NGSPICE, circuit, mg.Transient(2e-8), ["v(c)"])["v(c)"]
    assert (np.ptp(late[-len(late) // 4 :]) > 0.5) == oscillates == (not found.stable)
    assert any("would oscillate near" in warning for warning in found.warnings) == oscillates


@pytest.mark.parametrize("farads, swings", [(1e-7, True), (1e-11, False)])
def test_a_bypassed_base_resistor_is_thermally_unstable(farads, swings):
    # The resistor steadies the bias only while the capacitor lets it act as fast as the heat does.
    amplifier = mg.Amplifier(HBT, 1.8e9, 20e-3, 8, 1e-9, zs={0: 2000}, zl={0: 0}, input_feed=(0, farads))
    found = mg.power_sweep(amplifier, [1e-9], harmonics=2)
    assert any("not thermally stable" in warning for warning in found.warnings) == swings == (not found.stable)


def test_runaway_is_marked_and_has_no_results():
    found = mg.power_sweep(RUNS_AWAY, watts(-30, -18), harmonics=3)
    assert found.runaway.tolist() == [False, True] and found.compression is None
    assert np.isfinite(found.gain[0]) and np.isnan([found.gain[1], found.pae[1], found.temperature[1]]).all()
    assert any("thermal runaway at -18 dBm" in warning for warning in found.warnings)
    pulled = mg.load_pull(replace(RUNS_AWAY, power=1e-4), [5, 1000], harmonics=2)
    assert pulled.runaway.tolist() == [True, False] and np.isnan(pulled.output_power[0])
    assert pulled.best_efficiency.temperature < 400


def test_a_bias_that_runs_away_by_itself_has_no_gain():
    with pytest.raises(mg.ConvergenceError, match="runaway with no drive"):
        mg.power_sweep(replace(STAGE, card=HBT.set(rth=1e5), source=5000), [1e-3])


def test_a_network_terminates_the_stage_as_its_impedances_do():
    band = skrf.Frequency(2, 6, 3, "GHz")
    ohms = 40 + 2j * np.pi * band.f * 1e-9
    network = skrf.Network(frequency=band, z=ohms.reshape(-1, 1, 1))
    measured, typed = (
        mg.power_sweep(replace(FET_STAGE, zl=zl), [3e-3]) for zl in (network, dict(enumerate(ohms, start=1)))
    )
    assert measured.gain == pytest.approx(typed.gain) and measured.stable
    assert any("no data at harmonic 0, 4" in warning for warning in measured.warnings)


def test_a_gan_fet_is_solved_deep_in_saturation():
    found = mg.power_sweep(gan(), watts(10, 25, 34), harmonics=9)
    assert found.converged.all() and found.gain[-1] < found.small_signal_gain - 12
    assert found.output_power[-1] < (4 / np.pi * 28) ** 2 / (2 * 50)  # a square wave from 0 to twice the supply


@pytest.mark.parametrize("cells", [1, 40])
def test_the_best_load_at_small_signal_is_the_conjugate_match(cells):
    # Without feedback or heat the output is a plain source, whose impedance ngspice measures.
    card = FET.set(m=cells, rth=0, gds=0.02)
    amplifier = mg.Amplifier(card, 2e9, 0.2 * cells, 5, 1e-9, source=5 / cells, zl={0: 0})
    circuit = mg.Circuit().voltage("in", "in", "0", amplifier.input_bias()).resistor("rs", "in", "b", 5 / cells)
    circuit = amplifier.with_transistor(circuit.voltage("supply", "c", "0", 5, ac=1))
    output = -1 / simulate(NGSPICE, circuit, mg.AC(2e9, 1), ["i(supply)"])["i(supply)"][0]
    found = mg.load_pull(amplifier, points=20, harmonics=2)
    assert found.best_power.load == pytest.approx(output.conjugate(), rel=0.01)
    assert np.abs(found.reflection).min() < 0.5 and not found.warnings


def test_a_pulled_load_is_the_stage_with_that_load_and_the_best_ones_are_peaks():
    found = mg.load_pull(FET_STAGE, points=12, harmonics=5)

    def swept(load):
        return mg.power_sweep(replace(FET_STAGE, zl={0: 0, 1: load}), [FET_STAGE.power], harmonics=5)

    assert swept(found.load[7]).pae[0] == pytest.approx(found.pae[7], rel=1e-6)
    for best, name in ((found.best_power, "output_power"), (found.best_efficiency, "pae")):
        beside = [getattr(swept(best.load * (1 + step)), name)[0] for step in (0.03, -0.03, 0.03j, -0.03j)]
        assert getattr(best, name) > max(*beside, *getattr(found, name))


def test_a_load_that_oscillates_is_marked_and_is_never_best():
    amplifier = replace(FET_STAGE, zs={1: 5 + 150j}, power=1e-3)
    found = mg.load_pull(amplifier, [20 + 30j, 50 - 30j], harmonics=2)
    assert found.stable.tolist() == [False, True]
    assert mg.power_sweep(replace(amplifier, zl={0: 0, 1: found.best_power.load}), [1e-9], harmonics=1).stable
    assert any("beside loads that are not stable" in warning for warning in found.warnings)


def test_the_amplifier_command_reports_and_writes():
    said = cli(f"amplifier {FLAGS} --power -10dBm:10dBm:3 --harmonics 7 --json a.json --csv a.csv --plot a.svg").stdout
    content, rows = json.loads(Path("a.json").read_text()), np.genfromtxt("a.csv", delimiter=",", names=True)
    expected = mg.power_sweep(FET_STAGE, watts(-10, 0, 10), harmonics=7)
    assert content["gain"] == pytest.approx(expected.gain) and rows["harmonic_7"] == pytest.approx(
        expected.harmonics[7]
    )
    assert f"{expected.compression.output_dbm:.2f} dBm out" in said and "AM-PM" in Path("a.svg").read_text()
    assert "not reached by -20.00 dBm" in cli(f"amplifier {FLAGS} --power -20dBm").stdout


def test_the_load_pull_command_reports_and_writes():
    files = "--json a.json --csv a.csv --plot a.svg"
    said = cli(f"load-pull {FLAGS} --power 10dBm --points 9 --harmonics 3 --reference 25 {files}").stdout
    content, rows = json.loads(Path("a.json").read_text()), np.genfromtxt("a.csv", delimiter=",", names=True)
    loads = rows["load_real"] + 1j * rows["load_imag"]
    assert rows["reflection_real"] == pytest.approx(((loads - 25) / (loads + 25)).real) and len(rows) == 9
    assert f"{content['best_power']['output_dbm']:.2f}" in said and "best efficiency" in Path("a.svg").read_text()


def test_the_stages_flags_reach_the_amplifier():
    flags = "--zs 1=20+j15 --zl 2=0 --input-feed 1uH --output-feed 10nH:1nF --power 0dBm --json -"
    content = json.loads(cli(f"amplifier {FLAGS} {flags}", 1).stdout)
    assert not content["stable"]  # the two feeds make an oscillator
    expected = mg.power_sweep(replace(FET_STAGE, zs={1: 20 + 15j}, zl={0: 0, 2: 0}), [1e-3])
    assert content["gain"] == pytest.approx(expected.gain) and content["harmonics"]["2"][0] < -250


@pytest.mark.parametrize(
    "line, message",
    [
        ("amplifier {} --power 0dBm --zl 50", "cannot read --zl 50"),
        ("amplifier {} --power 0dBm --output-feed 1nF", "cannot read --output-feed"),
        ("amplifier {} --power 0dBm --zl 1=30j", "no resistance at the carrier"),
        ("amplifier {} --power -10,0", "as in -10dBm"),
        ("amplifier {} --power -30:0:7", "as in -10dBm"),
        ("load-pull {} --power -10", "as in -10dBm"),
        ("amplifier {} --power 0dBm --harmonics 65", "1 to 64"),
        ("load-pull {} --power 0dBm --points 10001", "1 to 10000 loads"),
    ],
)
def test_mistakes_are_named(line, message):
    assert message in cli(line.format(FLAGS), 2).stderr


def test_loads_must_take_power():
    with pytest.raises(mg.InputError, match="resistance above 0"):
        mg.load_pull(STAGE, [50, 30j])
