"""Measured sweeps against the model: one figure for each file and kind of sweep."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter, LogLocator, MaxNLocator, NullLocator

from modelgen.cli.reports.figures import new_figure
from modelgen.core.curve import S_MATRIX, TRANSIT_FREQUENCY, Curve, Kind, Reading
from modelgen.core.units import engineering
from modelgen.fitting.estimates import CurveComparison
from modelgen.fitting.model_fit import ModelFit, relative_errors

_UNITS = {"current": "A", "voltage": "V", "capacitance": "F", "ft": "Hz"}
_COLUMNS, _PANEL_INCHES = 3, (3.9, 3.1)
_MARKS_ON_CURVE, _MARKS_IN_PANEL = 50, 300
_BIASES_SHOWN, _FREQUENCIES_MARKED, _LABELS_SHOWN = 5, 20, 6
_GRID = "#d9dde2"


@dataclass
class Sweeps:
    """The curves that share a figure."""

    kind: Kind
    comparisons: list[CurveComparison] = field(default_factory=list)

    @property
    def files(self) -> list[str]:
        return list(dict.fromkeys(each.curve.file for each in self.comparisons))


@dataclass(frozen=True)
class _Trace:
    """`used` marks the points that were fitted."""

    label: str
    x: np.ndarray
    measured: np.ndarray
    model: np.ndarray
    used: np.ndarray
    errors: np.ndarray


def group_sweeps(comparisons: Sequence[CurveComparison]) -> list[Sweeps]:
    """Files of S-parameters at one bias each, as Touchstone's are, make one sweep together."""
    groups: dict[tuple[Any, ...], Sweeps] = {}
    for each in comparisons:
        curve = each.curve
        alone = curve.kind is Kind.S_PARAMETERS and len(curve) == 1
        key = (curve.kind, curve.ports, curve.z0, *(() if alone else (curve.file, curve.swept)))
        groups.setdefault(key, Sweeps(curve.kind)).comparisons.append(each)
    return list(groups.values())


def plot_sweeps(sweeps: Sweeps) -> Figure:
    comparisons = sweeps.comparisons
    readings = [
        reading
        for reading in dict.fromkeys(reading for each in comparisons for reading in each.model)
        if any(reading in each.model and np.isfinite(each.curve.measured[reading]).any() for each in comparisons)
    ]
    panels: list[Callable[[Axes], None]] = []
    if S_MATRIX in readings:
        ports = range(len(comparisons[0].curve.ports))
        entries = [(n, n) for n in ports] + [(i, j) for j in ports for i in ports if i != j]
        panels += [partial(_s_panel, _shown_biases(comparisons), entry) for entry in entries]
    panels += [partial(_reading_panel, sweeps, reading) for reading in readings if reading != S_MATRIX]
    panels.append(partial(_error_panel, sweeps, readings))
    columns = 4 if len(panels) in (4, 7, 8) else _COLUMNS
    rows, (width, height) = -(-len(panels) // columns), _PANEL_INCHES
    figure = Figure((width * columns, height * rows))
    # Fixed margins draw several times faster than a layout that measures its text.
    margins = {"left": 0.2 / columns, "right": 0.99, "bottom": 0.16 / rows, "top": 1 - 0.09 / rows}
    grid = figure.add_gridspec(rows, columns, wspace=0.27, hspace=0.33, **margins)
    for number, draw in enumerate(panels):
        axes = figure.add_subplot(grid[divmod(number, columns)])
        axes.tick_params(labelsize=8, length=0)
        axes.spines[:].set_color("#9aa3ad")
        draw(axes)
    return figure


def plot_fit(result: ModelFit) -> Figure:
    """A direct extraction's own panels."""
    assert result.panels
    rows = result.panels()
    figure, grid = new_figure(len(rows[0]), len(rows), height=3.2)
    for axes, panel in zip(grid, (panel for row in rows for panel in row), strict=True):
        for each in panel.series:
            style = ("." if each.dots else "") + ("-" if each.line else "")
            axes.plot(each.x, each.y, style, color=f"C{each.colour % 10}", lw=1, ms=4, label=each.label)
        axes.set(xlabel=panel.x_label, ylabel=panel.y_label, yscale="log" if panel.logarithmic else "linear")
        if any(each.label for each in panel.series):
            axes.legend(fontsize=8)
    return figure


def _colours(count: int) -> list[Any]:
    return ["#1f5fa8"] if count == 1 else list(0.85 * colormaps["turbo"](np.linspace(0.1, 0.9, count))[:, :3])


def _name(reading: Reading) -> str:
    return f"{reading} in {_UNITS[reading.quantity]}"


def _traces(sweeps: Sweeps, reading: Reading, across: Callable[[Curve], np.ndarray]) -> list[_Trace]:
    own = [each for each in sweeps.comparisons if reading in each.model]
    several_ambients = len({round(each.curve.ambient, 1) for each in own}) > 1
    parts: dict[Any, list[tuple[np.ndarray, ...]]] = {}
    for each in own:
        curve, errors = each.curve, relative_errors(each, reading)
        ambient = f"{curve.ambient:.0f} K" if several_ambients else ""
        if len(curve) == 1:  # single points are joined into one trace
            key = (ambient, 0)
        else:
            key = (", ".join(filter(None, (curve.label, "" if " K" in curve.label else ambient))), id(curve))
        values = (curve.measured[reading], each.model[reading])
        if reading == S_MATRIX:
            with np.errstate(all="ignore"):
                errors = np.nansum(errors, axis=1) / np.isfinite(errors).sum(axis=1)
            values = (errors, errors)
        parts.setdefault(key, []).append((across(curve), *values, each.used[reading], errors))
    traces = []
    for (label, _), pieces in parts.items():
        columns = [np.concatenate(column) for column in zip(*pieces, strict=True)]
        order = np.argsort(columns[0], kind="stable")
        traces.append(_Trace(label, *(column[order] for column in columns)))
    return traces


def _swept(curve: Curve) -> np.ndarray:
    return curve.forced[curve.swept]


def _reading_panel(sweeps: Sweeps, reading: Reading, axes: Axes) -> None:
    first = sweeps.comparisons[0].curve
    across, across_name, log_x = _swept, _name(first.swept), False
    if reading == TRANSIT_FREQUENCY:
        output = first.ports[-1]
        with_ft = [each.curve for each in sweeps.comparisons if reading in each.model]
        if all(np.isfinite(curve.current(output)).any() for curve in with_ft):
            across, across_name, log_x = (lambda curve: np.abs(curve.current(output))), f"|I({output})| in A", True
    traces = _traces(sweeps, reading, across)
    sizes = np.abs(np.concatenate([trace.measured for trace in traces]))
    sizes = sizes[sizes > 0]
    wide = len(sizes) > 0 and sizes.max() > 300 * np.percentile(sizes, 10)
    is_gummel = sweeps.kind in (Kind.FORWARD_GUMMEL, Kind.REVERSE_GUMMEL)
    log_y = reading.quantity == "current" and sweeps.kind is not Kind.OUTPUT and (wide or is_gummel)
    shown: Callable[[np.ndarray], np.ndarray] = np.abs if log_y else np.asarray
    for trace, colour in zip(traces, _colours(len(traces)), strict=True):
        _marks(axes, trace.x, shown(trace.measured), trace.used, colour, len(traces))
    _scale(axes, log_x, log_y)
    # The data sets the view, so that a model that runs away does not flatten it.
    axes.margins(0.04, 0.08)
    axes.set(xlim=axes.get_xlim(), ylim=axes.get_ylim())
    for trace, colour in zip(traces, _colours(len(traces)), strict=True):
        axes.plot(trace.x, shown(trace.model), "-" if len(trace.x) > 1 else "+", c=colour, lw=1.1, label=trace.label)
    _titles(axes, f"|{reading}| in A" if log_y else _name(reading), across_name)
    if len(traces) > 1:
        _legend(axes)


def _error_panel(sweeps: Sweeps, readings: list[Reading], axes: Axes) -> None:
    for number, reading in enumerate(readings):
        traces = _traces(sweeps, reading, _swept)
        for trace in traces:
            errors = np.clip(100 * trace.errors, 0.012, 800)
            _marks(axes, trace.x, errors, trace.used, f"C{number}", len(traces) * len(readings))
        axes.plot([], [], "o", ms=3, color=f"C{number}", label=str(reading))
    _scale(axes, False, True)
    axes.set_ylim(0.01, 1000)
    axes.yaxis.set(major_locator=LogLocator(numticks=7), major_formatter="{x:g}")
    _titles(axes, "Error in %", _name(sweeps.comparisons[0].curve.swept))
    _legend(axes)


def _marks(axes: Axes, x: np.ndarray, y: np.ndarray, used: np.ndarray, colour: Any, curves: int) -> None:
    """Dense sweeps are thinned, which keeps the page small."""
    known = np.flatnonzero(np.isfinite(x) & np.isfinite(y))
    known = known[_spread(len(known), min(_MARKS_ON_CURVE, max(_MARKS_IN_PANEL // curves, 4)))]
    for chosen, face in ((known[used[known]], colour), (known[~used[known]], "none")):
        if len(chosen):
            axes.plot(x[chosen], y[chosen], "o", ms=3, mew=0.6, color=colour, mfc=face)


def _spread(count: int, most: int) -> np.ndarray:
    return np.linspace(0, count - 1, min(count, most)).round().astype(int)


def _scale(axes: Axes, log_x: bool, log_y: bool) -> None:
    for axis, logarithmic, set_scale in ((axes.xaxis, log_x, axes.set_xscale), (axes.yaxis, log_y, axes.set_yscale)):
        low, high = axis.get_data_interval()
        if logarithmic and high > 0:
            set_scale("log", nonpositive="mask")
            axis.set_major_locator(LogLocator(numticks=7, subs=(1, 2, 5) if high < 30 * low else (1,)))
            axis.set_minor_locator(NullLocator())
        else:
            axis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10]))
        plain = not logarithmic and 0.3 < max(abs(low), abs(high)) < 1000
        axis.set_major_formatter("{x:g}" if plain else EngFormatter(sep=""))
    axes.grid(color=_GRID, lw=0.6)


def _titles(axes: Axes, title: str, across: str = "") -> None:
    axes.set_title(title, fontsize=10, loc="left", y=1, parse_math=False)
    axes.set_xlabel(across, fontsize=9, parse_math=False)


def _legend(axes: Axes, **place: Any) -> None:
    lines = [line for line in axes.lines if not str(line.get_label()).startswith("_") and line.get_label()]
    if lines:
        shown = [lines[n] for n in _spread(len(lines), _LABELS_SHOWN)]
        legend = axes.legend(handles=shown, fontsize=7, handlelength=1, labelspacing=0.2, edgecolor="none", **place)
        legend.set_zorder(1.8)  # over the grid, and under the data
        for text in legend.get_texts():
            text.set_parse_math(False)


def _shown_biases(comparisons: list[CurveComparison]) -> list[tuple[CurveComparison, int]]:
    """A few biases across the sweep, from those that were fitted if any were."""
    every = [
        (each, n)
        for each in comparisons
        if S_MATRIX in each.model
        for n in range(len(each.curve))
        if np.isfinite(each.curve.measured[S_MATRIX][n]).any()
    ]
    chosen = [(each, n) for each, n in every if each.used[S_MATRIX][n]] or every
    return [chosen[n] for n in _spread(len(chosen), _BIASES_SHOWN)]


def _s_panel(biases: list[tuple[CurveComparison, int]], entry: tuple[int, int], axes: Axes) -> None:
    """A reflection on a Smith chart, and a transmission on a polar one."""
    row, column = entry
    largest = 0.0
    for (each, n), colour in zip(biases, _colours(len(biases)), strict=True):
        measured, model = (s[S_MATRIX][n, :, row, column] for s in (each.curve.measured, each.model))
        largest = max(largest, np.abs(measured[np.isfinite(measured)]).max(initial=0))
        marked = measured[_spread(len(measured), _FREQUENCIES_MARKED)]
        _marks(axes, marked.real, marked.imag, np.full(len(marked), each.used[S_MATRIX][n]), colour, 1)
        axes.plot(model.real, model.imag, color=colour, lw=1.1, label=_bias_label(each.curve, n))
    radius = _smith_grid(axes, largest) if row == column else _polar_grid(axes, largest)
    axes.set(xlim=(-1.04 * radius, 1.04 * radius), ylim=(-1.04 * radius, 1.04 * radius), aspect="equal")
    axes.set_axis_off()
    curve = biases[0][0].curve
    span = " to ".join(engineering(f, "Hz", 3) for f in (curve.frequencies.min(), curve.frequencies.max()))
    _titles(axes, f"S{row + 1}{column + 1}, {span}" + (f", {curve.z0:g} Ω" if row == column else ""))
    if entry == (0, 0):
        _legend(axes, loc="upper center")


def _bias_label(curve: Curve, bias: int) -> str:
    """Rounding takes an instrument's 2e-16 V to 0."""
    values = {reading: round(float(each[bias]), 12) for reading, each in curve.forced.items() if each.any()}
    return ", ".join(f"{r} = {engineering(v + 0.0, _UNITS[r.quantity], 3)}" for r, v in values.items()) or "no bias"


def _smith_grid(axes: Axes, largest: float) -> float:
    along = np.tan(np.linspace(-1, 1, 81) * (np.pi / 2 - 1e-3))
    steps = (0.2, 0.5, 1, 2, 5)
    impedances = [r + 1j * (1 + r) * along for r in (0, *steps)]
    impedances += [np.hypot(1, x) * along[40:] + 1j * x for step in steps for x in (step, -step)] + [along[40:] + 0j]
    _grid_lines(axes, [(z - 1) / (z + 1) for z in impedances])
    return max(1.0, largest)


def _polar_grid(axes: Axes, largest: float) -> float:
    rings = MaxNLocator(4, steps=[1, 2, 5, 10]).tick_values(0, largest or 1)[1:]
    circle = np.exp(2j * np.pi * np.linspace(0, 1, 73))
    _grid_lines(
        axes, [ring * circle for ring in rings[::-1]] + [rings[-1] * z * np.array([-1, 1]) for z in circle[:36:6]]
    )
    for ring in rings:
        axes.text(0, -ring, f"{ring:g}", fontsize=7, color="#5b6570", ha="center", va="bottom")
    return float(rings[-1])


def _grid_lines(axes: Axes, lines: list[np.ndarray]) -> None:
    """The first is the rim."""
    inner = np.concatenate([np.append(line, np.nan) for line in lines[1:]])
    axes.plot(inner.real, inner.imag, color=_GRID, lw=0.6, zorder=0)
    axes.plot(lines[0].real, lines[0].imag, color="#9aa3ad", lw=0.8, zorder=0)
