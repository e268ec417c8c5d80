"""The signals, the reader of I/Q files, and the figures of distortion, against closed forms."""

import contextlib

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.integrate import quad

import modelgen as mg
from modelgen.studies.amplifier import distortion
from tests.support import write

PHASES = 2 * np.pi * np.arange(16) / 16
TONES = np.cos(PHASES) + 0.25j * np.sin(2 * PHASES + 1)


def table(samples=TONES, heading="time,i,q", row="{t!r},{i!r},{q!r}", step=1e-6):
    rows = (row.format(t=n * step, i=float(x.real), q=float(x.imag)) for n, x in enumerate(samples))
    return "\n".join([heading, *rows, ""])


def read(text, **channels):
    return mg.read_signal(write("signal.csv", text), **channels)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("each", [1, 4])
def test_every_phase_step_of_dqpsk_is_an_odd_eighth_of_a_turn_around_the_whole_period(seed, each):
    signal = mg.pi4_dqpsk(seed=seed, samples_per_bit=each)
    symbols = signal.received(signal.waveform())
    steps = symbols / np.roll(symbols, 1)
    assert len(signal.samples) == 512 * each and len(symbols) == 256 and signal.period == 512 / 48.6e3
    assert steps**4 == pytest.approx(-np.ones(256)) and len(set(np.round(np.angle(steps), 6))) == 4


def test_dqpsk_is_a_sum_of_the_textbooks_pulses():
    signal, a = mg.pi4_dqpsk(bits=256), 0.35
    t = np.arange(-512, 512) / 8 + 1e-9
    pulse = (np.sin(np.pi * t * (1 - a)) + 4 * a * t * np.cos(np.pi * t * (1 + a))) / (
        np.pi * t * (1 - (4 * a * t) ** 2)
    )
    symbols = signal.received(signal.samples)
    summed = sum(symbol * np.roll(pulse, 8 * n - 512) for n, symbol in enumerate(symbols))
    assert distortion.error_vector_magnitude(summed, signal.samples) < 1e-3


def test_the_clean_signal_leaks_into_the_next_channel_as_its_filters_overlap():
    def response(f):
        return np.cos(np.pi / 2 * np.clip((abs(f) / 24.3 - 0.325) / 0.35, 0, 1)) ** 2

    leak = quad(lambda f: response(f) * response(f - 30), 13, 17)[0] / quad(lambda f: response(f) ** 2, -17, 17)[0]
    signal = mg.pi4_dqpsk(bits=16384)
    levels = distortion.channel_powers(signal, signal.waveform())
    assert [levels["adjacent_lower"], levels["adjacent_upper"]] == pytest.approx([10 * np.log10(leak)] * 2, abs=0.5)
    assert levels["alternate_upper"] == -200
    wide = mg.pi4_dqpsk(rolloff=1)
    assert not distortion.channel_warnings(wide, wide.waveform())


@pytest.mark.parametrize("count", [4, 5, 8, 16])
def test_a_cubic_gives_its_closed_forms_however_coarse_the_two_tones(count):
    low, high, a = 0.6, 0.8, -0.05 + 0.02j
    turn = np.exp(2j * np.pi * np.arange(count) / count)
    signal = mg.Signal(7e5 * (low / turn + high * turn), 1e-3, channel_spacing=3e3, channel_width=2.5e3)
    x = signal.waveform()
    y = 3j * (x + a * x * abs(x) ** 2)
    tones = np.array([low * (1 + a * (low**2 + 2 * high**2)), high * (1 + a * (high**2 + 2 * low**2))])
    products = abs(a) * np.array([low**2 * high, high**2 * low])
    levels = distortion.channel_powers(signal, y)
    expected = 20 * np.log10(products / np.linalg.norm(tones))
    assert [levels["adjacent_lower"], levels["adjacent_upper"]] == pytest.approx(expected)
    gain = tones @ [low, high]
    error = np.sqrt(np.sum(abs(tones) ** 2) + np.sum(products**2) - abs(gain) ** 2) / abs(gain)
    assert distortion.error_vector_magnitude(x, y) == pytest.approx(error)


def test_the_matched_filter_takes_an_error_in_band_and_none_outside():
    signal = mg.pi4_dqpsk()
    x, turn = signal.waveform(), np.exp(2j * np.pi * np.arange(2048) / 2048)
    for line, expected in ((20, 0.01), (400, 0)):
        evm = distortion.error_vector_magnitude(signal.received(x), signal.received(2j * (x + 0.01 * turn**line)))
        assert evm == pytest.approx(expected, rel=0.02, abs=1e-12)


def test_a_smooth_signal_is_interpolated_past_its_alternate_channels():
    signal = mg.Signal(np.cos(2 * np.pi * 30 * np.arange(100) / 100), 1.0, channel_spacing=75)
    x = signal.waveform()
    assert x == pytest.approx(np.sqrt(2) * np.cos(2 * np.pi * 30 * np.arange(len(x)) / len(x)))
    assert distortion.channel_powers(signal, x**5)["alternate_upper"] == pytest.approx(10 * np.log10(1 / 200))
    assert len(mg.pi4_dqpsk().waveform()) == 2048


def test_a_step_is_not_interpolated_and_no_channel_is_reported_beyond_its_band():
    signal = mg.Signal([1] * 4 + [0] * 4, 1.0, channel_spacing=2)
    assert signal.waveform() == pytest.approx(np.sqrt(2) * signal.samples)
    levels = distortion.channel_powers(signal, signal.waveform())
    assert levels["adjacent_upper"] < 0 and levels["alternate_upper"] is None
    assert "alternate channels are left out" in distortion.channel_warnings(signal, signal.waveform())[0]
    narrow = mg.pi4_dqpsk(channel_width=10e3)
    assert "main channel holds only" in distortion.channel_warnings(narrow, narrow.waveform())[0]


@pytest.mark.parametrize("shift", [0, -100])
def test_the_droop_is_that_along_the_top(shift):
    signal = mg.pulse_train(1e-3, 4e-3, edge=1e-4, samples=800)
    x, t = signal.waveform(), signal.times()
    assert abs(x).max() ** 2 == pytest.approx(4e-3 / (1e-3 - 1e-4 / 4))
    found = distortion.droop(np.roll(x, shift), np.roll(-x * np.exp(-(100 + 50j) * t), shift))
    assert found == pytest.approx((20 * np.log10(np.e) * 100 * 9e-4, np.degrees(50 * 9e-4)))


def test_only_a_pulse_has_a_droop():
    for samples in (np.ones(8), np.cos(np.arange(50_000) * 2 * np.pi / 50_000), mg.pi4_dqpsk().samples):
        assert distortion.droop(samples, samples) == (None, None)


@pytest.mark.parametrize(
    "text",
    [
        table(),
        table(heading="A capture\n\nQ (V);Time [µs];I (V);note", row="{q!r};{t};{i!r};ok", step=1).replace(".", ","),
        table(heading="# time i q", row="{t:.18e}  {i:.18e} {q:.18e}") + "end of data\n",
        table(heading=",t,I,Q\n,ms,V,V", row="7,{t!r},{i!r},{q!r}", step=1e-3).replace("\n", "\r\n"),
        table(heading="# time in microseconds\ntime,i,q", step=1),
        table(heading="Burst (time in us)\ntime,i,q", step=1),
        table(heading="# time [us]\ntime,i,q", step=1),
        table(heading="# sample rate = 1 MHz\nI,Q", row="{i!r},{q!r}"),
        table(heading="SampleRate (kHz),1000\nI,Q", row="{i!r},{q!r}"),
        table(heading="Captured at 1 MS/s\nn,I,Q", step=1),
        table(heading="XDelta;1e-6\nI;Q", row="{i!r};{q!r}"),
        table(heading="% Fs: 1e6\ntime,i,q", step=1),
        table(heading="% dt = 1 us\ntime,i,q", step=1e-3),
        table(heading="time\ti\tq", row="{t} us\t{i!r}\t{q!r}", step=1),
    ],
)
def test_a_file_reads_alike_however_it_is_saved(text):
    signal = read(text)
    assert signal.samples == pytest.approx(TONES) and signal.period == pytest.approx(16e-6) and not signal.warnings


def test_times_may_be_rounded():
    signal = read(table(np.tile(TONES, 300), row="{t:.5g},{i},{q}", step=1 / 194.4e3))
    assert signal.period == pytest.approx(4800 / 194.4e3, rel=1e-6)


def test_a_repeated_end_point_is_dropped_but_a_symmetric_period_is_whole():
    repeated = read(table([*TONES, TONES[0]]))
    assert repeated.samples == pytest.approx(TONES) and repeated.period == pytest.approx(16e-6)
    assert "repeats the first" in repeated.warnings[0] and len(repeated.times()) == 17
    for whole in (np.cos(PHASES + np.pi / 16), np.ones(16), np.r_[np.zeros(6), np.ones(4), np.zeros(6)]):
        signal = read(table(whole))
        assert len(signal.samples) == 16 and not signal.warnings
    assert "a whole period" in read(table(TONES.real[:8])).warnings[0]
    with pytest.raises(mg.InputError, match="spill into the adjacent"):
        read(table(TONES.real[:8]), channel_spacing=1e5)


@pytest.mark.parametrize(
    "text, message",
    [
        ("time,i,q\n0,1,0\n1,0,1\n3,1,1\n4,1,0\n5,0,0\n", "csv:4: the times are not evenly spaced"),
        ("time,i,q\n0,1,0\n1,0,1\n1,1,1\n", "csv:4: the time does not rise"),
        ("time,i,q\n0,0,0\n1,0,0\n", "csv: every sample is 0"),
        ("time,i,q\n0,1,0\n1,nan,0\n", "csv:3: cannot use 'nan' under i"),
        ("time,i,q\n0,1,0\n1,1\n", "csv:3: q is empty"),
        ("time,i,q\n0,1,0\nsecond burst\n1,1,1\n", "csv:3: this line among the samples"),
        ("time,i,q\n0,1,5,0\n1,1,5,0\n", "more cells than the headings"),
        ("time (samples),i,q\n0,1,0\n1,0,1\n", "cannot read the unit"),
        ("# fs = 1 kHz\ni,q\n#REF!,0\n1,0\n0,1\n", "csv:3: this line among the samples"),
        ("# symbol rate 10 kS/s\ni,q\n1,0\n0,1\n", "no time and no sample rate"),
        ("Capture (us)\ntime,i,q\n0,1,0\n1,0,1\n", "names a unit"),
        ("i,q\n1,0\n0,1\n", "no time and no sample rate"),
        ("# fs = 80,000 Hz\ni,q\n1,0\n0,1\n", "csv:1: cannot read the sample rate"),
        ("# fs = 80 kHz\ntime (us),i,q\n0,1,0\n1,0,1\n", "csv:1: .* but the times step by 1e-06 s"),
        ("time,i,q\n0,1,0\n", "1 rows"),
        ("0,1,0\n1,0,1\n", "no row of headings"),
        pytest.param("time,i,q\n" + "0,1,0\n" * 200_000, "over the limit", id="long"),
    ],
)
def test_a_bad_file_is_refused_with_its_cause(text, message):
    with pytest.raises(mg.InputError, match=message):
        read(text)


@settings(max_examples=100, derandomize=True, deadline=None)
@given(st.integers(0, 90), st.integers(0, 6), st.text('0123456789.,;e-\n\t" #tiqus(', max_size=6))
def test_a_damaged_file_is_read_or_refused(start, length, inserted):
    text = table(np.round(TONES[:6], 2), step=1)
    with contextlib.suppress(mg.InputError):
        waveform = read(text[:start] + inserted + text[start + length :]).waveform()
        assert np.mean(abs(waveform) ** 2) == pytest.approx(1)


@pytest.mark.parametrize(
    "call, message",
    [
        (lambda: mg.pi4_dqpsk(bits=510), "multiple of 4"),
        (lambda: mg.pi4_dqpsk(bits=10**12), "give 2 to"),
        (lambda: mg.pi4_dqpsk(rolloff=35), "at most 1"),
        (lambda: mg.pulse_train(5e-3), "make no pulse"),
        (lambda: mg.pulse_train(samples=64), "needs at least"),
        (lambda: mg.pulse_train(1e-9, 1), "needs at least"),
        (lambda: mg.Signal(np.ones((4, 2)), 1), "a list of finite numbers"),
        (lambda: mg.Signal([1, 2], 1, channel_width=1), "needs a channel spacing"),
    ],
)
def test_an_impossible_signal_is_refused(call, message):
    with pytest.raises(mg.InputError, match=message):
        call()
