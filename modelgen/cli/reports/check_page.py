"""A check as one self-contained HTML page."""

import base64
from dataclasses import dataclass

import numpy as np
from matplotlib.axes import Axes

from modelgen.checks.outcome import CheckResult, Outcome, Traces
from modelgen.cli.reports.data_files import GENERATOR
from modelgen.cli.reports.figures import figure_bytes, new_figure
from modelgen.core.rendering import render

_MARKS = ("o", "x", "+", "s")
_PROBES_SHOWN = 4
_PLOT_BYTES = 2_200_000
_GRAVEST_FIRST = ("fail", "warning", "pass", "not run", "not applicable")
_UNITS = {"v": "V", "i": "A", "noise": "V²/Hz"}  # by the kind of probe


@dataclass
class _CardSection:
    card: str
    bench: str
    anchor: str
    outcomes: list[Outcome]
    image: str = ""

    @property
    def verdict(self) -> str:
        return min((outcome.verdict for outcome in self.outcomes), key=_GRAVEST_FIRST.index)

    @property
    def urgency(self) -> tuple[int, float]:
        return _GRAVEST_FIRST.index(self.verdict), -max(outcome.share_of_limit for outcome in self.outcomes)


def check_page(result: CheckResult, command: str) -> str:
    cards = result.by_card()
    sections: dict[str, dict[str, _CardSection]] = {card: {} for card in cards}
    for number, outcome in enumerate(result.outcomes):
        new = _CardSection(outcome.card, outcome.bench, f"row{number}", [])
        sections[outcome.card].setdefault(outcome.bench, new).outcomes.append(outcome)
    every = [section for own in sections.values() for section in own.values()]
    return render(
        "report.html.j2",
        generator=GENERATOR,
        result=result,
        command=command,
        cards=cards,
        sections=sections,
        benches=list(dict.fromkeys(section.bench for section in every)),
        notable=sorted(
            (each for each in every if each.verdict in ("fail", "warning")), key=lambda each: each.urgency[0]
        ),
        all_drawn=_draw([list(own.values()) for own in sections.values()]),
    )


def _draw(cards: list[list[_CardSection]]) -> bool:
    """Failures first, and then each card's benches in turn, the nearest to its limit first. Says if all had room."""
    queue = [
        (section.urgency[0], rank, section)
        for own in cards
        for rank, section in enumerate(sorted(own, key=lambda each: each.urgency))
    ]
    used = 0
    for _, _, section in sorted(queue, key=lambda entry: entry[:2]):
        if used > _PLOT_BYTES:
            return False
        section.image = _image(section.outcomes)
        used += len(section.image)
    return True


def _image(outcomes: list[Outcome]) -> str:
    """The curves overlaid, and the error against its tolerance. A baseline has its own circuit, so is drawn alone."""
    drawn = [each for each in outcomes if each.curves and each.simulator != "baseline"] or outcomes[:1]
    compared = [(each, each.curves) for each in drawn if each.curves]
    if not compared or len(compared[0][1].axis) < 2:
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
            first.axis,
            worst,
            f"{_MARKS[index % len(_MARKS)]}-",
            color=f"C{index + 4}",
            ms=3,
            mfc="none",
            label=outcome.simulator,
        )
        errors.axhline(outcome.tolerance or 0, color=f"C{index + 4}", ls="--", lw=1)
    sizes = np.abs(np.concatenate([first.expected[probe] for probe in probes]))
    if sizes.max() > 1e3 * np.percentile(sizes, 25) and sizes.max() > 0 and first.axis_name != "time":
        overlay.set_ylim(max(sizes[sizes > 0].min(), 1e-15 * sizes.max()) / 3, 3 * sizes.max())
        overlay.set_yscale("log")
    units = " or ".join(dict.fromkeys(_UNITS.get(probe.partition("(")[0], "its own unit") for probe in sorted(probes)))
    _label(overlay, first, f"magnitude ({units})", "Reference (lines) and simulators (marks)")
    _label(errors, first, "relative error", "Error, and its limit (dashed)")
    return base64.b64encode(figure_bytes(figure, "svg")).decode()


def _label(axes: Axes, curves: Traces, ylabel: str, title: str) -> None:
    scale = "log" if curves.axis_name == "frequency" and curves.axis[0] > 0 else "linear"
    axes.set(xlabel=f"{curves.axis_name} ({curves.axis_unit})", ylabel=ylabel, xscale=scale)
    axes.set_title(title, fontsize=10)
    axes.minorticks_off()
    axes.legend(fontsize=8, loc="best")
