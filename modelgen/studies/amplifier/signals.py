"""Periodic modulations of a carrier: pi/4-DQPSK, a pulse train, and a user's own I/Q samples."""

import math
import os
import random
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
from scipy import fft

from modelgen.core.arguments import Count, Positive, checked
from modelgen.core.errors import InputError
from modelgen.core.files import PathLike
from modelgen.core.units import engineering
from modelgen.formats.measurements.iq_file import read_iq

MOST_SAMPLES = 100_000
_FEWEST_SOLVED = 128
_ROOM = 5  # the solved band over the signal's own, so that products up to the seventh order fold back outside the third
_CHANNEL_ROOM = 1.25  # the solved band over the alternate channel's outer edge
_NADC_RATE, _NADC_SPACING = 48.6e3, 30e3
_ALL_ZERO = "every sample is 0, so the signal cannot be scaled to a power"
_PHASE_STEPS = (1, 3, -1, -3)  # eighths of a turn, for the bits 00, 01, 10 and 11


@checked
@dataclass(frozen=True, eq=False)
class Signal:
    """Evenly spaced values of i + jq over one `period` in seconds, at any scale and without the end point.

    Channels are `channel_spacing` Hz apart, and as wide as that unless `channel_width` is given.
    """

    samples: Sequence[complex] | np.ndarray = field(repr=False)
    period: Positive
    channel_spacing: Positive | None = None
    channel_width: Positive | None = None

    def __post_init__(self) -> None:
        samples = np.array(self.samples)
        if samples.ndim != 1 or samples.dtype.kind not in "iufc" or not np.isfinite(samples).all():
            raise InputError("the samples must be a list of finite numbers")
        _refuse_count(len(samples))
        if not samples.any():
            raise InputError(_ALL_ZERO)
        if self.channel_width and not self.channel_spacing:
            raise InputError("a channel width needs a channel spacing", "give --channel-spacing too")
        object.__setattr__(self, "samples", samples.astype(complex))

    @property
    def description(self) -> str:
        return f"{len(self.samples):,} samples over {engineering(self.period, 's')}"

    @property
    def warnings(self) -> list[str]:
        return []

    @property
    def is_smooth(self) -> bool:
        """Whether a Fourier series tells what lies between the samples. It would ring at a step or a corner."""
        samples = np.asarray(self.samples)
        is_held = (samples == np.roll(samples, 1)) & (samples == np.roll(samples, 2))
        return not is_held.any() and _roughness(samples) < 0.01

    def times(self) -> np.ndarray:
        return np.arange(len(self.samples)) * self.period / len(self.samples)

    def waveform(self) -> np.ndarray:
        """What is solved: a mean power of 1, on a whole multiple of the samples that leaves room for distortion."""
        samples = np.asarray(self.samples) / np.abs(self.samples).max()
        count, spectrum = len(samples), fft.fft(samples)
        lines = np.rint(fft.fftfreq(count) * count).astype(int)
        power = np.bincount(np.abs(lines), np.abs(spectrum) ** 2)
        highest = np.searchsorted(np.cumsum(power), (1 - 1e-5) * power.sum())
        band = max(_ROOM * highest, _FEWEST_SOLVED / 2)
        reach = _CHANNEL_ROOM * (2 * (self.channel_spacing or 0) + self.channel_edge()) * self.period
        band = reach if band < reach < 4 * band else band  # channels further out than that hold nothing
        factor = min(math.ceil(2 * band / count), MOST_SAMPLES // count)
        if factor > 1 and self.is_smooth:
            padded = np.zeros(factor * count, complex)
            padded[lines] = spectrum
            if count % 2 == 0:  # the line at the band's edge belongs to both sides
                padded[[count // 2, -count // 2]] = spectrum[count // 2] / 2
            samples = fft.ifft(padded)
        return np.asarray(samples / np.sqrt(np.mean(np.abs(samples) ** 2)))

    def channel_edge(self) -> float:
        """How far a channel reaches from its centre, in Hz."""
        return (self.channel_width or self.channel_spacing or 0.0) / 2

    def channel_response(self, offsets: np.ndarray) -> np.ndarray:
        """The share of power that a channel takes at each offset from its centre: half on its very edge."""
        inside = (self.channel_edge() - np.abs(offsets)) * self.period
        return np.where(np.abs(inside) < 1e-3, 0.5, inside > 0)

    def received(self, waveform: np.ndarray) -> np.ndarray:
        """The values on which the error vector is judged."""
        return waveform


@dataclass(frozen=True, eq=False, kw_only=True)
class Dqpsk(Signal):
    symbols: int
    rolloff: float

    @property
    def description(self) -> str:
        rate = engineering(2 * self.symbols / self.period, "b")
        return f"pi/4-DQPSK, {2 * self.symbols:,} bits at {rate}/s, roll-off {self.rolloff:g}"

    @property
    def is_smooth(self) -> bool:
        return True

    def channel_edge(self) -> float:
        return super().channel_edge() if self.channel_width else (1 + self.rolloff) * self.symbols / self.period / 2

    def channel_response(self, offsets: np.ndarray) -> np.ndarray:
        if self.channel_width:
            return super().channel_response(offsets)
        return _raised_cosine(offsets * self.period / self.symbols, self.rolloff)

    def received(self, waveform: np.ndarray) -> np.ndarray:
        """The symbols, after the matched filter."""
        each = len(waveform) // self.symbols
        return _root_raised_cosine(waveform, each, self.rolloff)[::each]


@dataclass(frozen=True, eq=False, kw_only=True)
class PulseTrain(Signal):
    width: float
    edge: float

    @property
    def description(self) -> str:
        width, period, edge = (engineering(each, "s") for each in (self.width, self.period, self.edge))
        return f"a pulse of {width} every {period}, with edges of {edge}"

    @property
    def is_smooth(self) -> bool:
        return False


@dataclass(frozen=True, eq=False, kw_only=True)
class Recording(Signal):
    """`written` has the time of each of the file's rows, so one more than the samples if the end point was repeated."""

    written: np.ndarray = field(repr=False)
    doubts: list[str]

    @property
    def warnings(self) -> list[str]:
        return self.doubts

    def times(self) -> np.ndarray:
        return self.written


def pi4_dqpsk(
    *,
    bits: Count = 512,
    rate: Positive = _NADC_RATE,
    rolloff: float = 0.35,
    seed: int = 0,
    samples_per_bit: Count = 4,
    channel_spacing: Positive | None = None,
    channel_width: Positive | None = None,
) -> Signal:
    """Seeded bits through a root raised cosine. The defaults are NADC's.

    Args:
        bits, seed: How many, and which.
        rate: In b/s.
        rolloff: The filter's, from 0 to 1.
        samples_per_bit: Of the signal.
        channel_spacing: In Hz. By default it follows the rate.
        channel_width: In Hz, for rectangular channels in place of the matched filter.

    Returns:
        A `Signal`.

    Raises:
        InputError: If a value is impossible, or the signal too long.

    Example:
        print(mg.pi4_dqpsk(bits=64).period)
    """
    if bits % 4 or bits < 8:
        raise InputError(f"the phase of {bits} bits cannot repeat", "give a multiple of 4, and at least 8")
    if not 0 < rolloff <= 1:
        raise InputError(f"the roll-off is {rolloff:g}", "give one above 0 and at most 1, such as 0.35")
    _refuse_count(bits * samples_per_bit)
    source = random.Random(int(seed))
    # The last symbol's bits are those that bring the phase back to its start.
    eighths = np.cumsum([0, *(_PHASE_STEPS[source.getrandbits(2)] for _ in range(bits // 2 - 1))])
    impulses = np.zeros(bits * samples_per_bit, complex)
    impulses[:: 2 * samples_per_bit] = np.exp(1j * np.pi / 4 * eighths)
    samples = _root_raised_cosine(impulses, 2 * samples_per_bit, rolloff)
    spacing = channel_spacing or _NADC_SPACING * rate / _NADC_RATE
    return Dqpsk(samples, bits / rate, spacing, channel_width, symbols=bits // 2, rolloff=rolloff)


def pulse_train(
    width: Positive = 577e-6,
    period: Positive = 4.615e-3,
    *,
    edge: Positive | None = None,
    samples: Count | None = None,
    channel_spacing: Positive | None = None,
    channel_width: Positive | None = None,
) -> Signal:
    """A burst in each period. Its edges are half cosines, and the first starts at 0.

    Args:
        width: At half the amplitude, in s.
        period, edge: In s.
        samples: In a period. By default, enough for the edges.
        channel_spacing, channel_width: In Hz.

    Returns:
        A `Signal`.

    Raises:
        InputError: If the burst does not fit its period.

    Example:
        print(len(mg.pulse_train(1e-3, 5e-3).samples))
    """
    edge = edge or min(max(width / 50, period / 1000), width / 5)
    if edge >= width or width + edge >= period:
        sizes = " and ".join(engineering(each, "s") for each in (width, edge))
        cause = f"a width and edges of {sizes} make no pulse in a period of {engineering(period, 's')}"
        raise InputError(cause, "keep the edge below the width, and their sum below the period")
    needed = period / min(edge / 2, (width - edge) / 4)
    if needed > (samples or MOST_SAMPLES):
        cause = f"this pulse needs at least {needed + 0.5:,.0f} samples, and may have {samples or MOST_SAMPLES:,}"
        raise InputError(cause, "lengthen the edge or shorten the period" + (", or give more" if samples else ""))
    count = samples or min(fft.next_fast_len(round(4 * needed)), MOST_SAMPLES)
    _refuse_count(count)
    times = np.arange(count) * period / count
    risen = np.clip(np.minimum(times, width + edge - times) / edge, 0, 1)
    return PulseTrain(np.sin(np.pi / 2 * risen) ** 2, period, channel_spacing, channel_width, width=width, edge=edge)


def read_signal(
    file: PathLike, *, channel_spacing: Positive | None = None, channel_width: Positive | None = None
) -> Signal:
    """Read one period of a modulation.

    Args:
        file: A table with the columns i and q, and evenly spaced times or a sample rate.
        channel_spacing, channel_width: In Hz.

    Returns:
        A `Signal`.

    Raises:
        InputError: If the file holds no such table.

    Example:
        with open("iq.csv", "w") as file:
            file.write("time (us),i,q\\n" + "".join(f"{n},{1 + n % 2},0\\n" for n in range(8)))
        print(mg.read_signal("iq.csv").period)
    """
    path, doubts = os.fspath(file), []
    times, samples = read_iq(path, MOST_SAMPLES)
    if not samples.any():
        raise InputError(_ALL_ZERO, place=path)
    step = np.polyfit(np.arange(len(times)), times - times[0], 1)[0]
    close = 1e-5 * np.abs(samples).max()
    seam, steps = abs(samples[0] - samples[-1]), np.abs(np.diff(samples))
    if seam <= close and min(steps[0], steps[-1]) > close and len(samples) > 3:
        # A period may also begin and end alike by symmetry. The true one is the smoother.
        without, whole = _roughness(samples[:-1]), _roughness(samples)
        if without < whole / 2:
            samples = samples[:-1]
            doubts.append(f"{path}: the last row repeats the first, and is taken as the start of the next period")
        elif whole > without / 2:
            doubts.append(f"{path}: the last row equals the first; remove it if it is the start of the next period")
    elif seam > max(3 * steps.max(initial=0), close):
        jump = "the signal jumps from its last sample to its first"
        if channel_spacing:
            hint = "give a whole period, or taper both ends to 0"
            raise InputError(f"{jump}, which would spill into the adjacent channels", hint, path)
        doubts.append(f"{path}: {jump}; the file must hold a whole period")
    return Recording(samples, float(step * len(samples)), channel_spacing, channel_width, written=times, doubts=doubts)


def _refuse_count(count: int) -> None:
    if not 2 <= count <= MOST_SAMPLES:
        raise InputError(f"the signal has {count:,} samples", f"give 2 to {MOST_SAMPLES:,}")


def _roughness(samples: np.ndarray) -> float:
    """The peak of what lies in the outer fifth of the sampled band, over the signal's peak."""
    is_outer = np.abs(fft.fftfreq(len(samples))) >= min(0.4, len(samples) // 2 / len(samples) - 1e-9)
    return float(np.abs(fft.ifft(fft.fft(samples) * is_outer)).max() / np.abs(samples).max())


def _raised_cosine(frequencies: np.ndarray, rolloff: float) -> np.ndarray:
    """`frequencies` are in units of the symbol rate."""
    return np.asarray(0.5 - 0.5 * np.sin(np.pi * np.clip((np.abs(frequencies) - 0.5) / rolloff, -0.5, 0.5)))


def _root_raised_cosine(waveform: np.ndarray, samples_per_symbol: int, rolloff: float) -> np.ndarray:
    response = np.sqrt(_raised_cosine(fft.fftfreq(len(waveform)) * samples_per_symbol, rolloff))
    return np.asarray(fft.ifft(fft.fft(waveform) * response))
