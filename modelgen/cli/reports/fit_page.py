"""A fit as one self-contained HTML page."""

import base64
import re
from dataclasses import dataclass

from matplotlib.figure import Figure

from modelgen.cli.reports import fit_tables
from modelgen.cli.reports.data_files import GENERATOR
from modelgen.cli.reports.figures import figure_bytes
from modelgen.cli.reports.fit_plots import group_sweeps, plot_sweeps
from modelgen.cli.reports.plots import plot_fit
from modelgen.core.rendering import render
from modelgen.core.units import engineering
from modelgen.fitting.gummel_fit import FitResult
from modelgen.fitting.model_fit import POOR_FIT, ModelFit

_MARKS = re.compile(rb'<use [^>]*( style="[^"]*")/>(?: <use [^>]*\1/>)*')


@dataclass(frozen=True)
class _PlotSection:
    kind: str
    files: list[str]
    image: str


def fit_page(result: ModelFit | FitResult, command: str, refined: bool = True) -> str:
    card = result.card
    if isinstance(result, ModelFit):
        errors, parameters = fit_tables.error_rows(result), fit_tables.parameter_rows(result)
        totals = [row for row in result.errors if row.file is None] or result.errors
        headline = [(row.reading, row.mean, f"median {fit_tables.percent(row.median)}") for row in totals if row.points]
        findings = fit_tables.findings(result)
        sections = [
            _PlotSection(each.kind.value, each.files, _image(plot_sweeps(each)))
            for each in group_sweeps(result.comparisons)
        ]
    else:
        errors, findings = fit_tables.gummel_error_rows(result, refined), []
        parameters = [["parameter", "value", "status"]] + [
            [name, engineering(card.values[name], card.parameters[name].unit), entry.source]
            for name, entry in card.entries.items()
        ]
        headline = [(row.current, row.mean, "") for row in result.errors if row.temperature is None]
        sections = [_PlotSection("Gummel plots", card.fit["files"], _image(plot_fit(result)))]
    return render(
        "fit.html.j2",
        generator=GENERATOR,
        command=command,
        result=result,
        general=isinstance(result, ModelFit),
        headline=[(name, fit_tables.percent(mean), median, mean > POOR_FIT) for name, mean, median in headline],
        errors=errors,
        poor=[False] + [row.mean > POOR_FIT for row in result.errors],
        parameters=parameters,
        findings=findings,
        sections=sections,
    )


def _image(figure: Figure) -> str:
    """Coordinates are cut to a tenth of a point, and each run of marks shares its style, which halves the size."""
    svg = figure_bytes(figure, "svg")
    svg = re.sub(rb'( (?:d|x|y)=")([^"]*)', lambda found: found[1] + re.sub(rb"(\.\d)\d+", rb"\1", found[2]), svg)
    svg = re.sub(rb"\s*\n\s*", b" ", svg)
    svg = _MARKS.sub(lambda run: b"<g%b>%b</g>" % (run[1], run[0].replace(run[1], b"")), svg)
    return base64.b64encode(svg).decode()
