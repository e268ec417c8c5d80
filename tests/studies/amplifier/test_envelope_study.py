"""`modelgen envelope` and `mg.envelope`, on devices whose answers are known."""

import json
from pathlib import Path

import numpy as np
import pytest

import modelgen as mg
from tests.support import EXAMPLES, cli, write

FET = (
    f"envelope {EXAMPLES}/fet.py --card {EXAMPLES}/power_fet.toml --thermal {EXAMPLES}/mounting.toml "
    "--frequency 835MHz --ic 300mA --vce 8 --load 24 --zl 0=0 --harmonics 4 --power 5dBm"
)
GM, CUBIC, DRIFT, RTH, TAU = 0.1, -0.02, -2e-3, 50.0, 1e-4


def cubic_stage(power, **values):
    """A transconductor with a cubic term, whose signal current falls with temperature while its bias does not."""
    model = mg.Model("cubic")
    d, g, s = model.pins("d g s")
    rise = model.self_heating(rth=RTH, cth=TAU / RTH) - 300
    drift, cubic = model.parameter("drift", 0.0), model.parameter("cubic", 0.0)
    model.current(d, s, 0.2 + (GM * (g - s) + cubic * (g - s) ** 3) * (1 + drift * rise))
    model.current(g, s, (g - s) / 50)
    return mg.Amplifier(mg.load(model, set=values), 1e9, 0.2, 10, power, ambient=300, zl={0: 0})


def two_tones(count=8, end=0):
    rows = (f"{n / count:.6f},{3 * np.cos(2 * np.pi * n / count):.9f},0\n" for n in range(count + end))
    return write("tones.csv", "time (ms),i,q\n" + "".join(rows))


def as_json(flags):
    return json.loads(cli(f"{FET} {flags} --json -").stdout)


def test_two_coarse_tones_through_a_cubic_give_the_textbooks_figures():
    power = 5e-3
    result = mg.envelope(cubic_stage(power, cubic=CUBIC), mg.read_signal(two_tones(), channel_spacing=3e3), harmonics=3)
    each = np.sqrt(2 * 50 * power / 2)  # volts at the matched gate
    tone, product = GM * each + 9 / 4 * CUBIC * each**3, 3 / 4 * CUBIC * each**3
    delivered, run = 50 * (tone**2 + product**2), result.heated
    assert result.peak_power == pytest.approx(2 * power) and not result.warnings
    assert run.gain == pytest.approx(10 * np.log10(delivered / power))
    assert run.pae == pytest.approx((delivered - power) / 2)
    assert [run.adjacent_lower, run.adjacent_upper] == pytest.approx([10 * np.log10(product**2 / tone**2 / 2)] * 2)
    assert run.evm == pytest.approx(abs(product / tone)) and run.alternate_lower < -120
    columns, phases = result.columns(), 2 * np.pi * np.arange(8) / 8
    assert columns["i"] == pytest.approx(-100 * (tone * np.cos(phases) + product * np.cos(3 * phases)), abs=1e-6)
    assert columns["time"] == pytest.approx(np.arange(8) / 8e3)


def test_a_class_a_pulse_cools_the_device_and_so_rises():
    signal = mg.pulse_train(1e-3, 4e-3, edge=4e-6, samples=4000)
    result = mg.envelope(cubic_stage(1e-3, drift=DRIFT), signal, harmonics=1)
    peak, rest = result.peak_power, 2 * RTH

    def delivered(rise):
        return 50 * (GM * (1 + DRIFT * rise)) ** 2 * 50 * peak

    settled = rest
    for _ in range(20):
        settled = RTH * (2 + peak - delivered(settled))
    run, cold = result.heated, result.isothermal
    assert run.amplitude_droop == pytest.approx(10 * np.log10(delivered(rest) / delivered(settled)), rel=0.03)
    assert (run.peak_temperature, run.temperature.min()) == pytest.approx((300 + rest, 300 + settled), abs=0.02)
    assert run.mean_temperature == pytest.approx(300 + RTH * run.dissipation)
    assert (cold.amplitude_droop, cold.peak_temperature, cold.dc_power) == pytest.approx((0, 300, 2), abs=1e-6)


def test_runaway_is_flagged():
    result = mg.envelope(cubic_stage(1e-3, rth=5000), mg.Signal([1, 1], 1e-3), harmonics=1)
    assert result.heated.flags == ["runaway"] and not result.isothermal.flags
    assert any("runaway" in warning for warning in result.warnings)


def test_a_constant_envelope_gives_the_figures_of_a_power_sweep():
    card = mg.load("gummel_poon", "gaas_hbt")
    amplifier = mg.Amplifier(card, 1.8e9, 5e-3, 3, 1e-4, zl={0: 0, 1: 150 + 40j})
    run, swept = mg.envelope(amplifier, mg.Signal([2j, 2j], 1e-3)).heated, mg.power_sweep(amplifier, [1e-4])
    assert [run.gain, run.pae, run.mean_temperature] == pytest.approx([*swept.gain, *swept.pae, *swept.temperature])


def test_too_few_harmonics_are_warned_of():
    assert "raise --harmonics" in cli(f"{FET} --bits 8 --power 15dBm --harmonics 1").output
    assert "warning" not in cli(f"{FET} --bits 8").output


def test_a_pnp_mirrors_an_npn():
    write("pair.lib", "".join(f".model {kind} {kind} is=1e-15 bf=80 cje=1p tf=20p\n" for kind in ("npn", "pnp")))
    cards = (mg.load("gummel_poon", f"pair.lib:{kind}", {"rth": 500, "cth": 1e-7}) for kind in ("npn", "pnp"))
    signal = mg.pi4_dqpsk(bits=16)
    npn, pnp = (mg.envelope(mg.Amplifier(card, 1e8, 5e-3, 3, 1e-5), signal, harmonics=5).heated for card in cards)
    for name in ("gain", "pae", "dc_power", "evm", "peak_temperature"):
        assert getattr(pnp, name) == pytest.approx(getattr(npn, name), rel=1e-3) and getattr(npn, name) > 0


def test_the_flags_shape_dqpsk():
    flags = (
        "--bits 32 --rate 100kb/s --rolloff 0.5 --seed 3 --samples-per-bit 8 --channel-spacing 80k --channel-width 75k"
    )
    found = as_json(f"--signal pi4-dqpsk {flags} --csv out.csv --plot out.png")
    signal = mg.pi4_dqpsk(bits=32, rate=1e5, rolloff=0.5, seed=3, samples_per_bit=8)
    assert found["peak_power"] / found["power"] == pytest.approx(abs(signal.waveform()).max() ** 2)
    assert found["input_channels"]["adjacent_upper"] == -200 < -80 < found["heated"]["adjacent_upper"]
    assert found["heated"]["gain"] < found["isothermal"]["gain"] and found["heated"]["amplitude_droop"] is None
    columns = np.genfromtxt("out.csv", delimiter=",", names=True)
    assert columns.dtype.names == ("time", "i", "q", "temperature")
    assert columns["time"] == pytest.approx(np.arange(256) / 8e5)
    assert np.mean(columns["i"] ** 2 + columns["q"] ** 2) / 48 == pytest.approx(found["heated"]["output_power"])
    assert Path("out.png").read_bytes().startswith(b"\x89PNG")


def test_the_flags_shape_a_pulse():
    output = cli(f"{FET} --signal pulse --width 200us --period 1ms --edge 40us --samples 200 --plot out.svg").output
    assert "200 us every 1 ms, with edges of 40 us; solved at 200 samples" in output
    assert f"5.00 dBm mean, {5 + 10 * np.log10(1000 / 190):.2f} dBm peak" in output and "phase droop" in output
    assert "along the pulse" in Path("out.svg").read_text()


def test_the_csv_has_a_row_for_each_of_the_files_and_never_replaces_it():
    output = cli(f"{FET} --signal {two_tones(end=1)} --csv out.csv").output
    rows = np.loadtxt("out.csv", delimiter=",", skiprows=1)
    assert "repeats the first" in output and rows[:, 0] == pytest.approx(np.arange(9) / 8e3)
    assert rows[-1, 1:] == pytest.approx(rows[0, 1:])
    cli(f"{FET} --signal tones.csv --csv tones.csv", 2)


def test_a_drive_that_looks_like_dbm_is_questioned():
    assert "write 3dBm" in cli(f"{FET} --power 3 --harmonics 99", 2).output


@pytest.mark.parametrize(
    "flags, message",
    [
        ("--signal qpsk", "did you mean pi4-dqpsk"),
        ("--width 1ms", "--width is for --signal pulse"),
        ("--signal pulse --bits 64", "--bits is for --signal pi4-dqpsk"),
        ("--signal pulse --width 577", "make no pulse"),
        ("--signal pulse --width 0", "above 0"),
        ("--rate 0", "above 0"),
    ],
)
def test_a_mistake_gets_its_remedy(flags, message):
    assert message in cli(f"{FET} {flags}", 2).output
