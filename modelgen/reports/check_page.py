"""A check as one self-contained HTML page."""

import base64
from dataclasses import dataclass

import numpy as np
from matplotlib.axes import Axes

from modelgen.backends.render import render
from modelgen.checks.outcome import CheckResult, Outcome
from modelgen.reports.data_files import GENERATOR
from modelgen.reports.figures import figure_bytes, new_figure

_MARKS = ("o", "x", "+")
_PROBES_SHOWN = 4


@dataclass(frozen=True)
class _Section:
    card: str
    bench: str
    outcomes: list[Outcome]
    failed: bool
    image: str


def check_page(result: CheckResult, command: str) -> str:
    grouped: dict[tuple[str, str], list[Outcome]] = {}
    for outcome in result.outcomes:
        grouped.setdefault((outcome.card, outcome.bench), []).append(outcome)
    sections = [
        _Section(card, bench, outcomes, any(each.verdict == "fail" for each in outcomes), _image(outcomes))
        for (card, bench), outcomes in grouped.items()
    ]
    sections.sort(key=lambda section: not section.failed)
    return render("report.html.j2", generator=GENERATOR, result=result, command=command, sections=sections)


def _image(outcomes: list[Outcome]) -> str:
    """The curves overlaid, and the error against its tolerance. A baseline has its own circuit, so is drawn alone."""
    drawn = [each for each in outcomes if each.curves and each.simulator != "baseline"] or outcomes[:1]
    compared = [(each, each.curves) for each in drawn if each.curves]
    if not compared:
        return ""
    first = compared[0][1]
    probes = sorted(first.expected, key=lambda probe: -max(curves.errors[probe].max() for _, curves in compared))[
        :_PROBES_SHOWN
    ]
    figure, (overlay, errors) = new_figure(2, height=2.9, tidy=False)
    for colour, probe in enumerate(sorted(probes)):
        overlay.plot(first.axis, np.abs(first.expected[probe]), color=f"C{colour}", label=f"|{probe}|")
        for mark, (_, curves) in zip(_MARKS, compared, strict=False):
            overlay.plot(
                first.axis,
                np.abs(curves.found[probe]),
                mark,
                color=f"C{colour}",
                ms=4,
                mfc="none",
                markevery=len(first.axis) // 25 + 1,
            )
    for index, (outcome, curves) in enumerate(compared):
        worst = np.clip(np.max(list(curves.errors.values()), axis=0), 1e-16, 1e3)
        errors.semilogy(
            first.axis, worst, f"{_MARKS[index % 3]}-", color=f"C{index + 4}", ms=3, mfc="none", label=outcome.simulator
        )
        errors.axhline(outcome.tolerance or 0, color=f"C{index + 4}", ls="--", lw=1)
    sizes = np.abs(np.concatenate([first.expected[probe] for probe in probes]))
    if sizes.max() > 1e3 * np.percentile(sizes, 25) and sizes.max() > 0 and first.axis_name != "time":
        overlay.set_ylim(max(sizes[sizes > 0].min(), 1e-15 * sizes.max()) / 3, 3 * sizes.max())
        overlay.set_yscale("log")
    _label(overlay, first.axis, first.axis_name, "Reference (lines) and simulators (marks)")
    _label(errors, first.axis, first.axis_name, "Error, and its limit (dashed)")
    return base64.b64encode(figure_bytes(figure, "svg")).decode()


def _label(axes: Axes, axis: np.ndarray, name: str, title: str) -> None:
    axes.set(xlabel=name, xscale="log" if name == "frequency" and axis[0] > 0 else "linear")
    axes.set_title(title, fontsize=10)
    axes.minorticks_off()
    axes.legend(fontsize=8, loc="best")
