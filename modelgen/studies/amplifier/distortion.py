"""What an amplifier has done to a periodic signal: power in other channels, error vectors, and a pulse's droop."""

import numpy as np
from scipy import fft

from modelgen.core.units import engineering
from modelgen.studies.amplifier.signals import Signal

CHANNELS = {"adjacent_lower": -1, "adjacent_upper": 1, "alternate_lower": -2, "alternate_upper": 2}
_ROUND_OFF = 1e-20


def spectrum(waveform: np.ndarray, period: float) -> tuple[np.ndarray, np.ndarray]:
    """Each line's offset from the carrier in Hz, rising, and its part of the mean square."""
    offsets = fft.fftfreq(len(waveform), period / len(waveform))
    return fft.fftshift(offsets), fft.fftshift(np.abs(fft.fft(waveform, norm="forward")) ** 2)


def channel_powers(signal: Signal, waveform: np.ndarray) -> dict[str, float | None]:
    """In dB relative to the main channel. None for one that is not wholly in the sampled band, or holds no line."""
    offsets, powers = spectrum(waveform, signal.period)
    found: dict[str, float | None] = dict.fromkeys(CHANNELS)
    if signal.channel_spacing and (main := powers @ signal.channel_response(offsets)) > _ROUND_OFF * powers.sum():
        for name, number in CHANNELS.items():
            centre = number * signal.channel_spacing
            response = signal.channel_response(offsets - centre)
            if abs(centre) + signal.channel_edge() <= len(waveform) / signal.period / 2 and response.any():
                found[name] = float(10 * np.log10(max(powers @ response / main, _ROUND_OFF)))
    return found


def channel_warnings(signal: Signal, waveform: np.ndarray) -> list[str]:
    if not signal.channel_spacing:
        return []
    (offsets, powers), found = spectrum(waveform, signal.period), []
    if (share := powers @ (signal.channel_response(offsets) > 0) / powers.sum()) < 0.9:
        found.append(f"the main channel holds only {share:.0%} of the input's power; check its spacing and width")
    missing = {name.split("_")[0] for name, level in channel_powers(signal, waveform).items() if level is None}
    if missing and share > _ROUND_OFF:
        band, gap = engineering(len(waveform) / signal.period / 2, "Hz"), engineering(1 / signal.period, "Hz")
        cause = f"the samples give lines {gap} apart, up to {band} from the carrier"
        found.append(f"the {' and '.join(sorted(missing))} channels are left out: {cause}")
    return found


def equalised(sent: np.ndarray, received: np.ndarray) -> np.ndarray:
    """`received` over the one complex gain that explains it best, on the scale where `sent` has a mean square of 1."""
    return np.asarray(received * np.vdot(sent, sent) / np.vdot(sent, received) / np.sqrt(np.mean(np.abs(sent) ** 2)))


def error_vector_magnitude(sent: np.ndarray, received: np.ndarray) -> float:
    """The RMS error, as a fraction of the RMS signal."""
    return float(np.sqrt(np.mean(np.abs(equalised(sent, received) - equalised(sent, sent)) ** 2)))


def flat_top(waveform: np.ndarray) -> np.ndarray | None:
    """The indices of a pulse's top, in order of time; of the longest, if there are several. None if it is no pulse."""
    size = np.abs(waveform) / np.abs(waveform).max()
    if size.min() > 0.1:
        return None
    order = np.roll(np.arange(len(size)), -int(size.argmin()))  # a pulse may span the period's end
    is_top = size[order] > 1 - 1e-6
    starts, stops = np.flatnonzero(np.diff(is_top, prepend=False, append=False)).reshape(-1, 2).T
    longest = (stops - starts).argmax()
    top = order[starts[longest] : stops[longest]]
    return top if len(top) > 2 and is_top.sum() > 0.1 * (size > 0.5).sum() else None


def droop(sent: np.ndarray, received: np.ndarray) -> tuple[float, float] | tuple[None, None]:
    """How far the amplitude falls in dB, and the phase in degrees, from the first to the last sample of a top."""
    if (top := flat_top(sent)) is None:
        return None, None
    first, last = received[top[[0, -1]]] / sent[top[[0, -1]]]
    return float(20 * np.log10(abs(first / last))), float(np.angle(first / last, deg=True))
