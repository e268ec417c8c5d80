"""The batched harmonic balance and the envelope solver, against the other solvers and ngspice."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import skrf

import modelgen as mg
from modelgen.simulation.drivers.ngspice import run_deck
from modelgen.simulation.solver import kernel
from modelgen.studies.amplifier.stage_balance import StageBalance

HBT = mg.load("gummel_poon", "gaas_hbt")
STAGE = mg.Amplifier(HBT, 1.8e9, 2e-3, 3, 3e-6)
TUNED = {"zs": {1: 30 + 10j, 2: 5j}, "zl": {0: 0, 1: 120 + 40j, 2: 0}}


@pytest.mark.parametrize("amplifier", [STAGE, replace(STAGE, card=HBT.set(type=-1), **TUNED)])
def test_a_batch_agrees_with_the_general_harmonic_balance(amplifier):
    stage, driven = StageBalance(amplifier, 7), replace(amplifier, power=2e-4)
    phasors, converged = stage.solve(-1j * stage.amplitude([1e-6, driven.power]))
    single = mg.solve(driven.circuit(stage.bias, [driven.frequency]), mg.HarmonicBalance(driven.frequency, 7))
    readings = stage.readings(phasors)
    assert converged.all()
    np.testing.assert_allclose(readings.output_voltage[1], single["v(c)"], atol=1e-8)
    assert readings.temperature[1] == pytest.approx(single["q.t_dev"][0].real, abs=1e-6)


@pytest.mark.parametrize("spacing", [4e3, 3e6])
@pytest.mark.parametrize("more", [{}, TUNED | {"output_feed": (5e-6, 1e-10), "input_feed": (1e-4, 0)}])
def test_two_tones_as_an_envelope_give_the_im3_of_two_tone(spacing, more):
    amplifier = replace(STAGE, **more)
    stage, expected = StageBalance(amplifier, 7), mg.two_tone(amplifier, [spacing])
    samples = 2 * stage.amplitude(amplifier.power) * np.cos(2 * np.pi * np.arange(32) / 32)
    phasors, warnings = stage.modulate(samples, 2 / spacing)
    lines = np.abs(np.fft.fft(stage.readings(phasors).output_voltage[:, 1]))
    im3 = 20 * np.log10([lines[-3] / lines[-1], lines[3] / lines[1]])
    assert list(im3) == pytest.approx([expected.lower[0], expected.upper[0]], abs=0.1) and not warnings


def test_a_constant_envelope_is_the_steady_state():
    stage = StageBalance(replace(STAGE, **TUNED), 5)
    amplitude = stage.amplitude(1e-4) * np.exp(0.7j)
    phasors, _ = stage.modulate(np.full(8, amplitude), 1e-3)
    np.testing.assert_allclose(phasors, np.broadcast_to(stage.solve(amplitude)[0], phasors.shape), atol=1e-7)


def test_a_heat_sink_of_minutes_needs_no_warm_up():
    stage = StageBalance(replace(STAGE, card=HBT.set(cth=0.2, alpha_th=0)), 5)
    phasors, _ = stage.modulate(stage.amplitude(3e-4) * np.sin(np.pi * np.arange(64) / 64) ** 8, 1e-4)
    readings = stage.readings(phasors)
    assert np.ptp(readings.dissipation) > readings.dissipation.mean() / 2
    rise = HBT.values["rth"] * readings.dissipation.mean()
    assert readings.temperature == pytest.approx(STAGE.ambient + rise, abs=1e-4)


@pytest.mark.parametrize(("count", "period", "words"), [(16, 1.2e-8, "for an envelope"), (8, 1e-3, "for its samples")])
def test_a_fast_modulation_is_warned_of(count, period, words):
    stage = StageBalance(STAGE, 4)
    _, warnings = stage.modulate(stage.amplitude(1e-4) * (1 + np.cos(4 * np.pi * np.arange(count) / count)), period)
    assert any(words in warning for warning in warnings.values())


def test_a_termination_may_be_a_function_or_a_network_and_a_new_one_compiles_nothing(monkeypatch):
    def ohms(frequency):
        return 80 + 2j * np.pi * frequency * 2e-9

    def output(zl):
        stage = StageBalance(replace(STAGE, zl=zl), 3)
        return stage.readings(stage.solve(0.2)[0]).output_voltage, stage.warnings

    hertz = np.linspace(0, 5.4e9, 31)
    network = skrf.Network(f=hertz, f_unit="Hz", z=ohms(hertz)[:, None, None])
    expected, _ = output({k: ohms(k * STAGE.frequency) for k in range(4)})
    monkeypatch.setattr(kernel, "_compile", None)
    for zl in (ohms, network):
        np.testing.assert_allclose(output(zl)[0], expected, atol=1e-9)
    assert "no data at harmonic 0, 3" in output(network[5:25])[1][0]


@pytest.mark.parametrize(
    ("zl", "message"),
    [
        ({1: -5}, "not finite and passive"),
        ({1: 5j}, "no resistance at the carrier"),
        ({0: 5j}, "not real"),
        ({-1: 5}, "no harmonic"),
        (lambda f: 50 + 1 / (2j * f), "no impedance at 0"),
        ("50", "zl must be"),
    ],
)
def test_a_bad_termination_is_refused(zl, message):
    with pytest.raises(mg.InputError, match=message):
        replace(STAGE, zl=zl)


@pytest.mark.slow
def test_a_pulses_droop_is_that_of_ngspices_transient_of_the_export():
    carrier, period, width, edge, volts, count = 2e8, 1.5e-6, 2e-7, 2e-8, 0.15, 600
    card = HBT.set(rth=1200, cth=5e-11)
    stage = StageBalance(mg.Amplifier(card, carrier, 5e-4, 6, 1e-3), 9)
    times = np.arange(count) * period / count
    shape = np.interp(times, [0, edge, edge + width, 2 * edge + width], [0, 1, 1, 0])
    ours = stage.readings(stage.modulate(volts * shape, period)[0]).output_voltage[:, 1]

    mg.export(card, ".", to="ngspice", name="hbt")
    deck = f"""pulse
.include hbt.lib
vgate gate 0 pulse(0 1 0 {edge} {edge} {width} {period})
bin in 0 v={stage.bias} + {volts} * v(gate) * cos({2 * np.pi * carrier} * time)
rs in b 50
vcc vcc 0 {stage.amplifier.supply}
rl vcc c 50
x1 c b 0 0 dt hbt
.options temp={stage.amplifier.ambient - 273.15} reltol=1e-5
.save v(c)
.tran 50p {period + 1.2 * width} 0 50p
.end
"""
    raw, _ = run_deck(Path(), deck)
    cycles, early, late = np.linspace(-1.5, 1.5, 301) / carrier, 16, 80

    def droop_of(signal):
        first, last = (np.mean(np.hanning(len(cycles)) * signal(times[n] + cycles)) for n in (early, late))
        return last / first

    droop = droop_of(lambda t: np.interp(t, times, ours))
    expected = droop_of(lambda t: np.interp(period + t, raw["time"], raw["v(c)"]) * np.exp(-2j * np.pi * carrier * t))
    assert abs(abs(expected) - 1) > 0.03
    assert abs(droop) - 1 == pytest.approx(abs(expected) - 1, rel=0.02)
    assert np.angle(droop) == pytest.approx(np.angle(expected), rel=0.02)


def test_a_bias_that_runs_away_is_refused():
    with pytest.raises(mg.ConvergenceError, match="runs away thermally"):
        replace(STAGE, current=0.01, vce=9, zs={0: 0}, zl={0: 0}).input_bias()
