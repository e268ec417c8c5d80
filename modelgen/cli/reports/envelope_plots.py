"""The plot of an envelope analysis."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter

from modelgen.cli.reports.figures import new_figure
from modelgen.studies.amplifier import distortion
from modelgen.studies.amplifier.envelope import Envelope, Response
from modelgen.studies.amplifier.signals import Dqpsk

_BARS, _FLOOR = 256, -100.0  # of a spectrum; dB
_SYMBOLS = 32  # more amplitudes than these run together
Run = tuple[str, str, Response]  # with its label and colour


def plot_envelope(result: Envelope) -> Figure:
    figure, (spectra, shape, outputs, temperatures) = new_figure(2, 2)
    runs: list[Run] = [("output", "C3", result.heated)]
    if result.isothermal and result.isothermal is not result.heated:
        runs.insert(0, ("without self-heating", "C0", result.isothermal))
    times = result.signal.times()[0] + np.arange(len(result.input)) * result.signal.period / len(result.input)
    _draw_spectra(spectra, result, runs)
    if (top := distortion.flat_top(result.input)) is None:
        _draw_constellation(shape, result, runs)
    else:
        _draw_droop(shape, result, runs, top)
    for _, colour, run in runs:
        outputs.plot(times, np.abs(run.output), color=colour, lw=0.7)
    if isinstance(result.signal, Dqpsk):
        outputs.set_xlim(0, result.signal.period * min(_SYMBOLS / result.signal.symbols, 1))
    temperatures.plot(times, result.heated.temperature, color="C3", lw=0.9)
    temperatures.ticklabel_format(axis="y", useOffset=False)
    for axes, label in ((outputs, "Amplitude at the load (V)"), (temperatures, "Temperature (K)")):
        axes.set(xlabel="Time", ylabel=label)
        axes.xaxis.set_major_formatter(EngFormatter("s"))
    figure.legend(*spectra.get_legend_handles_labels(), loc="outside upper center", ncols=3, frameon=False)
    return figure


def _draw_spectra(axes: Axes, result: Envelope, runs: list[Run]) -> None:
    """Each is relative to its own peak. Many lines are averaged in groups, as a spectrum analyser would."""
    waveforms = [("input", "0.4", result.input), *((label, colour, run.output) for label, colour, run in runs)]
    group = max(len(result.input) // _BARS, 1)
    few_lines = np.sum(distortion.spectrum(result.input, 1.0)[1] > 1e-8) < 16
    reach = 0.0
    for (label, colour, waveform), marker in zip(waveforms, "_xo"[-len(waveforms) :], strict=True):
        offsets, powers = distortion.spectrum(waveform, result.signal.period)
        if not few_lines:
            whole = len(offsets) // group * group
            offsets, powers = (each[:whole].reshape(-1, group).mean(axis=1) for each in (offsets, powers))
        levels = 10 * np.log10(powers / powers.max() + 1e-30)
        axes.plot(offsets, levels, marker if few_lines else "-", color=colour, lw=0.9, mfc="none", label=label)
        reach = max(reach, np.abs(offsets[levels > _FLOOR]).max() + 1 / result.signal.period)
    if spacing := result.signal.channel_spacing:
        for centre in spacing * np.arange(-2, 3):
            edge = (result.signal.channel_width or spacing) / 2
            axes.axvspan(centre - edge, centre + edge, facecolor="0.95", edgecolor="0.75", zorder=0)
    axes.set(xlabel="Offset from the carrier", ylabel="Spectrum (dB)", xlim=(-reach, reach), ylim=(_FLOOR, 5))
    axes.xaxis.set_major_formatter(EngFormatter("Hz"))
    axes.locator_params(axis="x", nbins=5)


def _draw_constellation(axes: Axes, result: Envelope, runs: list[Run]) -> None:
    sent, is_symbols = result.signal.received(result.input), isinstance(result.signal, Dqpsk)
    ideal = distortion.equalised(sent, sent)
    axes.plot(ideal.real, ideal.imag, "+" if is_symbols else "-", color="0.4", lw=0.5, zorder=3 if is_symbols else 1)
    for _, colour, run in runs:
        points = distortion.equalised(sent, result.signal.received(run.output))
        axes.plot(points.real, points.imag, ".", color=colour, ms=2, rasterized=len(points) > 5000)
    axes.update_datalim([(-1, -1), (1, 1)])
    axes.set(xlabel="I", ylabel="Q")
    axes.set_aspect("equal", "datalim")


def _draw_droop(axes: Axes, result: Envelope, runs: list[Run], top: np.ndarray) -> None:
    times, phases = np.arange(len(top)) * result.signal.period / len(result.input), axes.twinx()
    for _, colour, run in runs:
        gain = run.output[top] / result.input[top]
        axes.plot(times, 20 * np.log10(np.abs(gain / gain[0])), color=colour)
        phases.plot(times, np.angle(gain / gain[0], deg=True), "--", color=colour)
    axes.set(xlabel="Time along the pulse's top", ylabel="Change in amplitude (dB)")
    phases.set(ylabel="Change in phase (°), dashed")
    axes.xaxis.set_major_formatter(EngFormatter("s"))
    axes.locator_params(axis="x", nbins=5)
