"""A circuit's temperatures against their limit, and its powers in time."""

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter

from modelgen.cli.reports.figures import new_figure
from modelgen.core.constants import ZERO_CELSIUS
from modelgen.studies.circuit.heat.results import CaseHeat

_MOST_PARTS = 10


def plot_temperatures(case: CaseHeat, limit: float | None) -> Figure:
    figure, (bars, *timed) = new_figure(2 if case.trace else 1)
    ranked = sorted(
        enumerate(case.devices), key=lambda pair: (pair[1].highest_temperature or 0, pair[1].mean_power or 0)
    )
    rows, devices = zip(*ranked[::-1][:_MOST_PARTS], strict=True) if ranked else ((), ())
    names, places = [each.name.replace("$", r"\$") for each in devices], np.arange(len(devices))
    colours, ambient = [f"C{n}" for n in places], (case.ambient or 0.0) - ZERO_CELSIUS
    bars.set_yticks(places, names)
    bars.invert_yaxis()
    bars.set_title(case.label, fontsize=10, parse_math=False)
    if case.runaway or case.failures:
        bars.text(0.5, 0.5, "runaway" if case.runaway else "failed", ha="center", size=16, transform=bars.transAxes)
    elif any(each.mean_temperature for each in devices):
        means = np.array([each.mean_temperature or np.nan for each in devices]) - ZERO_CELSIUS
        bars.barh(places, means - ambient, 0.6, ambient, color=colours)
        if any(each.peak_temperature for each in devices):
            bars.plot(
                [(each.peak_temperature or np.nan) - ZERO_CELSIUS for each in devices],
                places,
                "k|",
                ms=14,
                label="peak",
            )
        if limit:
            bars.axvline(limit - ZERO_CELSIUS, color="k", ls="--", lw=1, label="limit")
        if bars.get_legend_handles_labels()[0]:
            bars.legend(fontsize=8, loc="lower right")
        bars.set_xlabel("Temperature (°C)")
    else:
        bars.barh(places, [each.mean_power or 0.0 for each in devices], 0.6, color=colours)
        bars.set_xlabel("Power (W)")
    if trace := case.trace:
        (axes,) = timed
        for row, colour in reversed(list(zip(rows, colours, strict=True))):
            axes.stairs(trace.powers[row], trace.edges, baseline=None, color=colour, lw=0.8)
        axes.axvspan(*trace.window, color="0.5", alpha=0.2, label="averaged")
        axes.set(xlabel="Time", ylabel="Power (W)")
        axes.xaxis.set_major_formatter(EngFormatter("s"))
        axes.legend(fontsize=8, loc="upper left")
    return figure
