"""A fit as one self-contained HTML page."""

import base64
import re
from dataclasses import dataclass

from matplotlib.figure import Figure

from modelgen.cli.reports import fit_tables
from modelgen.cli.reports.data_files import GENERATOR
from modelgen.cli.reports.figures import figure_bytes
from modelgen.cli.reports.fit_plots import group_sweeps, plot_fit, plot_sweeps
from modelgen.core.rendering import render
from modelgen.fitting.model_fit import POOR_FIT, ModelFit

_MARKS = re.compile(rb'<use [^>]*( style="[^"]*")/>(?: <use [^>]*\1/>)*')


@dataclass(frozen=True)
class _PlotSection:
    kind: str
    files: list[str]
    image: str


def fit_page(result: ModelFit, command: str, refined: bool = True) -> str:
    totals = fit_tables.totals(result)
    headline = [(row.reading, row.mean, f"median {fit_tables.percent(row.median)}") for row in totals if row.points]
    if fit_tables.is_direct(result):
        kind = result.comparisons[0].curve.kind
        sections = [_PlotSection(kind.value, result.card.fit["files"], _image(plot_fit(result)))]
    else:
        sections = [
            _PlotSection(each.kind.value, each.files, _image(plot_sweeps(each)))
            for each in group_sweeps(result.comparisons)
        ]
    return render(
        "fit.html.j2",
        generator=GENERATOR,
        command=command,
        result=result,
        general=not fit_tables.is_direct(result),
        headline=[(name, fit_tables.percent(mean), median, mean > POOR_FIT) for name, mean, median in headline],
        errors=fit_tables.error_rows(result, refined),
        poor=[False] + [row.mean > POOR_FIT for row in result.errors],
        parameters=fit_tables.parameter_rows(result),
        findings=fit_tables.findings(result),
        sections=sections,
    )


def _image(figure: Figure) -> str:
    """Coordinates are cut to a tenth of a point, and each run of marks shares its style, which halves the size."""
    svg = figure_bytes(figure, "svg")
    svg = re.sub(rb'( (?:d|x|y)=")([^"]*)', lambda found: found[1] + re.sub(rb"(\.\d)\d+", rb"\1", found[2]), svg)
    svg = re.sub(rb"\s*\n\s*", b" ", svg)
    svg = _MARKS.sub(lambda run: b"<g%b>%b</g>" % (run[1], run[0].replace(run[1], b"")), svg)
    return base64.b64encode(svg).decode()
