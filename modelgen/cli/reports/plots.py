"""The plot of each study."""

import numpy as np
from matplotlib.figure import Figure

from modelgen.cli.reports.amplifier_plots import plot_load_pull as plot_load_pull
from modelgen.cli.reports.amplifier_plots import plot_power_sweep as plot_power_sweep
from modelgen.cli.reports.figures import new_figure
from modelgen.cli.reports.fit_plots import plot_fit as plot_fit
from modelgen.cli.reports.heat_plots import plot_temperatures as plot_temperatures
from modelgen.fitting.foster import TOLERANCE, FosterFit
from modelgen.studies.amplifier.two_tone import Intermodulation
from modelgen.studies.curves.fingers import Collapse
from modelgen.studies.curves.sweeps import Curves
from modelgen.studies.multiplier.multiplier import MultiplierResult


def plot_curves(curves: Curves) -> Figure:
    figure, (axes,) = new_figure(1)
    swept = next(iter(curves.columns))
    for number, label in enumerate(curves.labels):
        own = curves.curve == number
        for name in curves.plotted:
            values = curves.columns[name][own]
            shown = (
                20 * np.log10(np.abs(values) + 1e-30)
                if curves.kind == "sparams"
                else np.abs(values)
                if curves.kind == "gummel"
                else values
            )
            axes.plot(curves.columns[swept][own], shown, label=f"{name} {label}".strip())
    across, up = {"sparams": ("Hz", "Magnitude (dB)"), "cv": ("V", "Capacitance (F)")}.get(
        curves.kind, ("V", "Current (A)")
    )
    axes.set(xlabel=f"{swept} ({across})", ylabel=up, xscale="log" if across == "Hz" else "linear")
    axes.set_yscale("log" if curves.kind == "gummel" else "linear")
    axes.legend(fontsize=8)
    return figure


def plot_multiplier(result: MultiplierResult) -> Figure:
    figure, (efficiency, output, temperature) = new_figure(3)
    milliwatts = np.array([point.power for point in result.points]) * 1e3
    for axes, names, scale, label in (
        (efficiency, {"efficiency": "diode", "flange_efficiency": "flange"}, 100, "Efficiency (%)"),
        (output, {"output_power": "diode", "flange_power": "flange"}, 1e3, "Output power (mW)"),
        (temperature, {"temperature": "junction"}, 1, "Temperature (K)"),
    ):
        for name, legend in names.items():
            axes.plot(
                milliwatts, scale * np.array([getattr(p, name) for p in result.points], dtype=float), ".-", label=legend
            )
        axes.set(xlabel="Input power (mW)", ylabel=label)
    if others := [(point.power * 1e3, 100 * other) for point in result.points for other in point.other_efficiencies]:
        efficiency.plot(*np.transpose(others), "kx", label="other solutions")
    for axes in (efficiency, output):
        axes.legend()
    return figure


def plot_foster(result: FosterFit) -> Figure:
    figure, (curve, errors) = new_figure(2)
    seconds = np.geomspace(result.seconds[0], 3 * result.seconds[-1], 300)
    curve.loglog(result.seconds, result.impedance, ".", label="points")
    curve.loglog(seconds, result.at(seconds), lw=1, label="network")
    curve.set(xlabel="Pulse width (s)", ylabel="Thermal impedance (K/W)")
    curve.legend(fontsize=8)
    errors.axhspan(-100 * TOLERANCE, 100 * TOLERANCE, alpha=0.1)
    errors.semilogx(result.seconds, 100 * (result.at(result.seconds) / result.impedance - 1), ".-", lw=0.6)
    errors.set(xlabel="Pulse width (s)", ylabel="Error (%)")
    return figure


def plot_collapse(result: Collapse) -> Figure:
    figure, (currents, temperatures) = new_figure(2)
    currents.plot(result.vce, 1e3 * result.currents)
    temperatures.plot(result.vce, result.temperatures)
    currents.set(xlabel="V_CE (V)", ylabel="Current of each finger (mA)")
    temperatures.set(xlabel="V_CE (V)", ylabel="Temperature of each finger (K)")
    if result.onset:
        for axes in (currents, temperatures):
            axes.axvline(result.onset.vce, color="k", ls="--", lw=1, label="onset of collapse")
        currents.legend()
    return figure


def plot_intermodulation(result: Intermodulation) -> Figure:
    figure, (axes,) = new_figure(1)
    axes.semilogx(result.spacing, result.lower, "o-", ms=4, label="lower")
    axes.semilogx(result.spacing, result.upper, "x-", label="upper")
    axes.set(xlabel="Tone spacing (Hz)", ylabel="IM3 (dBc)")
    axes.legend()
    return figure
