"""The plots of a power sweep and of a load-pull."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.figure import Figure
from matplotlib.patches import Circle
from matplotlib.tri import Triangulation

from modelgen.cli.reports.figures import new_figure
from modelgen.studies.amplifier.load_pull import LoadPull
from modelgen.studies.amplifier.performance import NO_POWER
from modelgen.studies.amplifier.power_sweep import PowerSweep

_CHART_LINES = (0.2, 0.5, 1, 2, 5)
_SHADES = LinearSegmentedColormap.from_list("levels", ["#1f4e9c", "#8a3fa0", "#d62718"])


def plot_power_sweep(result: PowerSweep) -> Figure:
    figure, panels = new_figure(3, 2)
    output, gain, efficiency, phase, harmonics, temperature = panels
    order = np.argsort(result.power)
    drive = result.power_dbm[order]
    for axes, values, label in (
        (output, result.output_dbm, "Output power (dBm)"),
        (gain, result.gain, "Gain (dB)"),
        (efficiency, 100 * result.pae, "Power-added efficiency (%)"),
        (phase, result.am_pm, "AM-PM (degrees)"),
        (temperature, result.temperature, "Temperature (K)"),
    ):
        axes.plot(drive, values[order], ".-")
        axes.set_ylabel(label)
        axes.ticklabel_format(useOffset=False)
    supply = efficiency.twinx()
    supply.plot(drive, 1e3 * result.supply_current[order], ".--", color="C1")
    supply.set_ylabel("Supply current (mA)", color="C1")
    supply.ticklabel_format(useOffset=False)
    efficiency.yaxis.label.set_color("C0")
    for n, levels in list(result.harmonics.items())[:4]:
        if (levels > NO_POWER).any():
            harmonics.plot(drive, np.where(levels > NO_POWER, levels, np.nan)[order], ".-", label=f"harmonic {n}")
    harmonics.set_ylabel("Harmonics (dBc)")
    gain.axhline(result.small_signal_gain, color="k", ls=":", lw=1, label="small signal")
    if point := result.compression:
        output.plot(point.power_dbm, point.output_dbm, "kD", label=f"1 dB compression: {point.output_dbm:.2f} dBm")
        gain.plot(point.power_dbm, result.small_signal_gain - 1, "kD")
    for axes in panels:
        axes.set_xlabel("Available power (dBm)")
        for mask, style, label in _marks(result):
            at, named = result.power_dbm[mask], label if axes is output else None
            axes.plot(at, np.full(len(at), 0.04), style, transform=axes.get_xaxis_transform(), label=named)
        if axes.get_legend_handles_labels()[0]:
            axes.legend(fontsize=8)
    if not result.stable:
        figure.suptitle("The stage is not stable at small signal", color="C3")
    return figure


def plot_load_pull(result: LoadPull) -> Figure:
    figure, panels = new_figure(3, height=5.6)
    reflection = result.reflection
    marks = _marks(result)
    if (unstable := ~result.stable & np.isfinite(result.gain)).any():
        marks.append((unstable, "C1+", "not stable"))
    # Unstable loads are left out of the contours, unless there are no others.
    usable = np.isfinite(result.gain) & (result.stable | ~result.stable.any())
    for axes, values, title in zip(
        panels,
        (result.output_dbm, 100 * result.pae, result.temperature),
        ("Output power (dBm)", "Power-added efficiency (%)", "Temperature (K)"),
        strict=True,
    ):
        _smith_chart(axes, result.reference)
        axes.set_title(title, fontsize=11)
        axes.plot(reflection[usable].real, reflection[usable].imag, ".", color="0.55", ms=1.5)
        _contours(axes, reflection, values, usable)
        for mask, style, label in marks:
            axes.plot(reflection[mask].real, reflection[mask].imag, style, ms=4, label=label)
        for best, style, goal in ((result.best_power, "k*", "power"), (result.best_efficiency, "kD", "efficiency")):
            if best:
                at = (best.load - result.reference) / (best.load + result.reference)
                label = f"best {goal}: {best.output_dbm:.2f} dBm, {100 * best.pae:.1f} % at {best.load:.3g} Ω"
                axes.plot(at.real, at.imag, style, ms=10 if goal == "power" else 6, mfc="w", label=label)
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside lower center", ncols=5, fontsize=9)
    return figure


def _marks(result: PowerSweep | LoadPull) -> list[tuple[np.ndarray, str, str]]:
    kinds = ((~result.converged, "kx", "did not converge"), (result.runaway, "C3^", "runaway"))
    return [kind for kind in kinds if kind[0].any()]


def _smith_chart(axes: Axes, reference: float) -> None:
    axes.set(aspect="equal", xlim=(-1.15, 1.15), ylim=(-1.12, 1.12))
    axes.set_axis_off()
    rim = axes.add_patch(Circle((0, 0), 1, fill=False, lw=0.8))
    axes.plot([-1, 1], [0, 0], color="0.8", lw=0.6, zorder=0)
    for n in _CHART_LINES:
        for middle, radius in (((n / (1 + n), 0), 1 / (1 + n)), ((1, 1 / n), 1 / n), ((1, -1 / n), 1 / n)):
            axes.add_patch(Circle(middle, radius, fill=False, color="0.8", lw=0.6, zorder=0)).set_clip_path(rim)
        axes.text((n - 1) / (n + 1), 0.01, f"{n * reference:g}" + (" Ω" if n == 1 else ""), fontsize=7, color="0.4")
        for sign in (1, -1):
            at = 1.06 * (sign * n * 1j - 1) / (sign * n * 1j + 1)
            axes.text(
                at.real, at.imag, f"{sign * n * reference:+g}j", fontsize=7, color="0.4", ha="center", va="center"
            )


def _contours(axes: Axes, reflection: np.ndarray, values: np.ndarray, usable: np.ndarray) -> None:
    """No contour crosses a load that is marked."""
    try:
        mesh = Triangulation(reflection.real, reflection.imag)
    except (ValueError, RuntimeError):  # fewer than three loads, or all on one line
        return
    mesh.set_mask(marked := ~usable[mesh.triangles].all(axis=1))
    if marked.all() or np.ptp(values[usable]) < 1e-6:
        return
    lines = axes.tricontour(mesh, np.where(usable, values, values[usable].mean()), 10, linewidths=1.2, cmap=_SHADES)
    axes.clabel(lines, fontsize=8, fmt="%g")
